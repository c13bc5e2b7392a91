"""The blocks that the full cell adds to a circuit, against closed forms."""

import numpy as np
import pytest

from cellwire.blocks.cell.circuit import Diffusion, Hysteresis, RCNetwork, SeriesResistance
from cellwire.blocks.cell.model_error import VoltageError


def after(block, steps, **inputs):
    state = block.initial_state()
    for dt, current in steps:
        state, outputs = block.step(state, dt, {"current": current, **inputs})
    return {name: float(value) for name, value in {**state, **outputs}.items()}


@pytest.mark.parametrize("current", [-30.0, 0.01, 30.0])
def test_a_tafel_voltage_gives_the_butler_volmer_current(current):
    for block in (
        SeriesResistance(resistance=0.05, tafel_voltage=0.1),
        RCNetwork(resistance=0.05, time_constant=1.0, tafel_voltage=0.1),
    ):
        drop = after(block, [(100.0, current)])["voltage"]
        assert 0.1 / 0.05 * np.sinh(drop / 0.1) == pytest.approx(current)


def test_the_surface_lags_whatever_the_steps():
    found = after(
        Diffusion(depth=0.01, time_constant=200.0), [(30.0, 3.0), (0.0, 9.0), (170.0, 3.0)], soc=0.5
    )
    assert found["surface_soc"] == pytest.approx(0.5 - 0.03 * (1 - np.exp(-1)))


def test_a_past_current_is_as_if_it_had_flowed_for_ever():
    lived = after(Diffusion(depth=0.01, time_constant=200.0), [(1e6, 2.0), (90.0, 3.0)], soc=0.5)
    told = after(Diffusion(depth=0.01, time_constant=200.0, past_current=2.0), [(90.0, 3.0)], soc=0.5)
    assert told["surface_soc"] == pytest.approx(lived["surface_soc"])


def test_linear_hysteresis_counts_net_charge_and_saturates():
    block = Hysteresis(magnitude=0.02, rate=50.0, capacity=1.0, law="linear")
    assert after(block, [(18.0, 2.0), (18.0, -1.0)] * 2)["voltage"] == pytest.approx(0.01)
    assert after(block, [(3600.0, 1.0), (18.0, -1.0)])["level"] == pytest.approx(0.75)


def test_errors_add_in_quadrature():
    found = after(VoltageError(at_rest=0.003, per_volt=0.02), [(1.0, 0.0)], overpotential=-0.2)
    assert found["error"] == pytest.approx(0.005)
