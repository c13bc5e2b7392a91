# A drive in which something breaks. The events are simulated, and the swap is a splice.
format: 1
title: Field test of events
soc0: far
current_offset: 0.025
voltage_noise: 0.002
event: [swap, current_zero, current_stuck, current_reversed, temperature_stuck]
event_at: [0.25, 0.6]    # as a part of the run's duration. An event waits for load
swap_to: 0.05            # the new battery is the old one as it was so far into the run
by_time: true
closed: true
