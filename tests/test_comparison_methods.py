"""The methods that papers compare with, and the gauge that has no current."""

import numpy as np
import pytest

from cellwire.runner import CellwireError, Simulation, find_runs, join_logs, read_log

CELL = "samsung-20r"


@pytest.fixture(scope="module")
def drives(shared):
    runs = find_runs(shared / "data", CELL, "test")
    return [run.load() for run in runs if run.ambient == 25 and run.start_soc == 0.8]


@pytest.mark.parametrize("method", ["adaptive_ekf", "h_infinity", "cubature", "sliding_mode", "pi_observer"])
def test_the_rmse_from_a_wrong_start_is_under_one_and_a_half_points_on_warm_measured_drives(method, drives):
    simulation = Simulation(method, CELL, {"soc0": 0.5})
    assert max(simulation.run(log).errors().rmse for log in drives) < 1.5


def test_the_voltage_gauge_has_an_honest_band_on_measured_drives(drives):
    gauge = Simulation("voltage_gauge", CELL)
    assert "current" not in gauge.built.inputs and drives
    for log in drives:
        result = gauge.run(log)
        assert np.mean(abs(result["soc"] - log.reference) < 3 * result["soc_std"]) > 0.95
        assert result.errors().rmse < 5


@pytest.mark.parametrize("method", ["sliding_mode", "pi_observer"])
def test_an_observer_rides_through_missing_readings_and_a_long_step(method):
    time = np.append(np.arange(600.0), 30_000 + np.arange(3.0))
    log = {"time": time, "current": 0.0, "temperature": 25.0}
    voltage = Simulation("parts/two_rc", CELL, {"soc0": 0.7}).run(log)["voltage"]
    result = Simulation(method, CELL).run({**log, "voltage": np.where(time % 7 == 3, np.nan, voltage)})
    assert result["soc"][-10:] == pytest.approx(0.7, abs=0.005)


@pytest.fixture
def voltage_only(write):
    return write(
        "voltage.csv", "time_s,voltage_V\n" + "".join(f"{60 * i},{3.9 - 1e-3 * i:.3f}\n" for i in range(60))
    )


def test_a_log_with_no_current_is_shown_converted_and_run(voltage_only, cellwire, tmp_path):
    status, out, _ = cellwire("log", voltage_only, "--out", "copy.csv", "--plot", "copy.png")
    assert status == 0 and "voltage_gauge" in out and "Ah" not in out
    assert (tmp_path / "copy.csv").read_text(encoding="utf-8").startswith("time,voltage\n")
    assert cellwire("run", "voltage_gauge", "--cell", CELL, "--log", "copy.csv")[0] == 0
    assert Simulation("voltage_gauge", CELL).run(voltage_only)["estimated_current"][-1] > 0


def test_what_needs_a_current_refuses_such_a_log(voltage_only, cellwire):
    status, _, errors = cellwire("run", "ekf", "--cell", CELL, "--log", voltage_only)
    assert status == 1 and "--column current=HEADER" in errors and "voltage_gauge" in errors
    log = read_log(voltage_only, need_current=False)
    assert log.with_reference(2.0, start=0.8).reference is None and not join_logs([log]).has_current
    with pytest.raises(CellwireError, match="needs the input 'current'"):
        Simulation("ekf", CELL).run(log)
