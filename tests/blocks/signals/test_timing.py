import numpy as np
import pytest

from cellwire.blocks import Table
from cellwire.runner import Cell, Simulation

TIME = np.array([0.0, 1, 3, 3, 7, 8, 10])
NAN = np.nan


def test_a_clock_adds_up_uneven_steps(alone):
    result = alone("clock", elapsed0=5).run({"time": TIME})
    assert result["elapsed"].tolist() == (TIME + 5).tolist()
    assert result["interval"].tolist() == [0, 1, 2, 0, 4, 1, 2]


def test_a_timer_starts_again_when_its_input_is_off_or_missing(alone):
    result = alone("timer", ["input"], duration=2, elapsed0=1).run(
        {"time": TIME, "input": [1, -1, 0, 1, 1, NAN, 1]}
    )
    assert result["elapsed"].tolist() == [1, 2, 0, 0, 4, 0, 2]
    assert result["done"].tolist() == [0, 1, 0, 0, 1, 0, 1]


def test_a_latch_keeps_its_state_and_reset_wins(alone):
    inputs = {"set": [0, 1, 0, 1, 0, NAN, 1], "reset": [0, 0, 0, 1, 0, 0, 0]}
    assert alone("latch", [*inputs]).run({"time": TIME, **inputs})["output"].tolist() == [0, 1, 1, 0, 0, 0, 1]


def test_hold_samples_only_while_it_is_enabled(alone):
    inputs = {"input": [1, 2, 3, NAN, 5, 6, 7], "enable": [0, 1, 0, 1, 0, 1, 0]}
    result = alone("hold", [*inputs], initial=9).run({"time": TIME, **inputs})
    assert result["output"].tolist() == [9, 2, 2, 2, 2, 6, 6]


def test_an_integrator_goes_back_to_its_initial_value(alone):
    inputs = {"input": np.ones(7), "reset": [0, 0, 1, 0, 0, 0, 1]}
    result = alone("integrator", [*inputs], initial=10).run({"time": TIME, **inputs})
    assert result["output"].tolist() == [10, 11, 10, 10, 14, 15, 10]


def test_a_counter_is_reset_unless_the_new_value_is_missing(alone):
    inputs = {
        "current": np.full(7, 36.0),
        "reset": [0, 0, 1, 0, 1, 0, 0],
        "reset_to": [0, 0, 0.5, 0, NAN, 0, 0],
    }
    result = alone("coulomb_counter", [*inputs], capacity=1).run({"time": TIME, **inputs})
    assert result["soc"] == pytest.approx([1, 0.99, 0.5, 0.5, 0.46, 0.45, 0.43])


def test_the_gauge_counts_under_load_and_reads_the_ocv_after_a_rest():
    cell = Cell("straight", {"capacity": 2.0, "ocv": Table([3.0, 4.0], soc=[0, 1]), "r0": 0.05})
    time = np.arange(0.0, 7201, 10)
    current = np.where((time > 0) & (time <= 3600), 1.0, 0.0)
    truth = 0.9 - np.cumsum(current) * 10 / 7200
    log = {"time": time, "current": 1.1 * current, "voltage": 3 + truth - 0.05 * current, "temperature": 25}
    soc = Simulation("classic_gauge", cell).run(log)["soc"]
    assert soc[[0, 360, 539, 540]] == pytest.approx([0.9, 0.35, 0.35, 0.4])
