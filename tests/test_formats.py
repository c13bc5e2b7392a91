"""Files of format 1 keep opening, and keep their meaning. The samples in formats/ are never rewritten.

The values are worked out here, with NumPy. The sample of weights is run in runner/train/test_training.py.
"""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from cellwire.runner import Log, Simulation, compare, load_cell, run_study, write_log

SAMPLES = Path(__file__).with_name("formats")


def by_hand(current=2.0, noise=0.01):
    """diagram-1.yaml. Its cell is linear, so its EKF is a plain Kalman filter."""
    time = np.arange(0.0, 101, 10)
    voltage = 3.2 + 0.8 - current * (time / 7200 + 0.03 + 0.02 * (1 - np.exp(-time / 20)))
    mean, covariance, slope, rows = np.array([0.5, 0]), np.diag([0.2, 0.01]) ** 2, np.array([1, -1]), []
    for dt, reading in zip(np.diff(time, prepend=0), voltage, strict=True):
        decay = np.diag([1, np.exp(-dt / 20)])
        mean = decay @ mean + current * np.array([-dt / 7200, 0.02 * (1 - decay[1, 1])])
        covariance = decay @ covariance @ decay + np.diag([1e-4, 1e-3]) ** 2 * dt
        gain = covariance @ slope / (slope @ covariance @ slope + noise**2)
        mean = mean + gain * (reading - (3.2 + slope @ mean - 0.03 * current))
        covariance = covariance - np.outer(gain, slope @ covariance)
        rows.append([mean[0], np.sqrt(covariance[0, 0])])
    soc, soc_std = np.transpose(rows)
    percent, last_voltage = 100 * soc[np.arange(11) // 3 * 3], np.append(0, voltage[:-1])
    return pl.DataFrame(
        {"time": time, "soc": soc, "soc_std": soc_std, "percent": percent, "last_voltage": last_voltage}
    )


def assert_same(found, expected):
    assert found.columns == expected.columns
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-10)


def test_a_diagram_with_a_sub_diagram_and_a_hand_written_cell():
    assert_same(Simulation(SAMPLES / "diagram-1.yaml").run().to_frame(), by_hand())


def test_a_diagram_that_is_based_on_another():
    assert_same(Simulation(SAMPLES / "based-on-1.yaml").run().to_frame(), by_hand(current=4, noise=0.05))


def test_a_diagram_with_copies_an_xy_scope_and_a_layout():
    simulation = Simulation(SAMPLES / "edited-1.yaml")
    result = simulation.run()
    assert (result["each"] == [2, 4, 6]).all() and (result["most"] == 6).all()
    assert simulation.built.scopes[0].against == "level.output"
    assert tuple(simulation.built.sheet.sections.layout["copies"]) == (192, 112)


def test_a_fitted_cell():
    cell, time = load_cell(SAMPLES / "fitted-cell-1.yaml"), np.arange(60.0)
    result = Simulation(SAMPLES / "model-1.yaml", cell).run({"time": time, "current": 1, "temperature": 10})
    # 10 °C and 1 A are each a quarter of the way along their axes.
    r1 = 0.75 * (0.75 * 0.04 + 0.25 * 0.02) + 0.25 * (0.75 * 0.02 + 0.25 * 0.01)
    assert result["voltage"] == pytest.approx(4.125 - time / 9000 - 0.07 - r1 * (1 - np.exp(-time / 15)))
    assert cell.values["curves.polynomial"].at({"soc": 0.5}) == pytest.approx(3.65)
    assert cell.values["full_cell.hysteresis"].at({"soc": 0.5}) == pytest.approx(0.015)
    assert (cell.values["one_rc.tau1"], cell.values["full_cell.tau2"]) == (40, 200)
    assert cell.fingerprints == {"401966d3428e4167"}


def test_a_state_that_was_saved_at_40_seconds():
    simulation = Simulation(SAMPLES / "diagram-1.yaml")
    simulation.load_state(SAMPLES / "state-1.json")
    assert_same(pl.DataFrame([{"time": t, **simulation.step(t)} for t in range(50, 101, 10)]), by_hand()[5:])


@pytest.mark.parametrize(("suffix", "read"), [(".csv", pl.read_csv), (".parquet", pl.read_parquet)])
def test_results_are_still_written_as_they_were(suffix, read, tmp_path):
    sample, new = SAMPLES / f"result-1{suffix}", tmp_path / f"new{suffix}"
    Simulation(SAMPLES / "diagram-1.yaml").run().save(new)
    assert_same(read(sample), by_hand())
    assert_same(read(new), by_hand())
    assert read(new).schema == read(sample).schema


def test_a_scenario():
    time = np.arange(1801.0)
    soc = 0.9 - time / 7200
    log = Log(time, np.ones_like(time), 3.15 + soc, reference=soc)
    files = [SAMPLES / f"{name}-1.yaml" for name in ("counter", "cell", "scenario")]
    cases = compare(files[:1], files[1], [log], files[2], workers=1).cases.filter(estimator="counter-1")
    # A counter drifts by its sensor's offset, in C, times the hours.
    drift = 100 * np.sqrt(np.mean((time[100:] / 3600) ** 2))
    assert cases["rmse"].to_list() == pytest.approx([0.05 * drift, 0.1 * drift])


def test_a_study(tmp_path):
    for name in ("study", "counter", "cell", "scenario"):
        shutil.copy(SAMPLES / f"{name}-1.yaml", tmp_path)
    time = np.arange(1801.0)
    write_log(Log(time, np.ones_like(time), 4.05 - time / 7200), tmp_path / "drive.csv")
    comparison = run_study(tmp_path / "study-1.yaml")
    drift = 100 * np.sqrt(np.mean((time[100:] / 3600) ** 2))
    assert comparison.cases.filter(estimator="mine")["rmse"].to_list() == pytest.approx(
        [0.05 * drift, 0.1 * drift]
    )
    assert [check.outcome for check in comparison.checks] == ["failed", "passed"]
