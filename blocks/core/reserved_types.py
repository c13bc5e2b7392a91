"""The names that users' blocks cannot take: those of the library in release 0.1.0.

A later block of the library gives way to a user's of its name, which may have been written first.
"""

_NAMES = """
cautious_ekf compare constant coulomb_counter current_source delay demux diffusion disturbance dual_ekf ekf
even_steps expression feed_forward fusion_switch gain gru hold hysteresis idle_reading integrator
inverse_ocv kalman_filter limit lookup low_pass lstm mux ocv one_rc_values particle_filter past_load
power_load product range_check rc_network rls sensor series_resistance sru stop sum switch thermal ukf
usable_capacity vehicle voltage_error weighted_fusion window
"""
RESERVED_TYPES = frozenset(_NAMES.split())
