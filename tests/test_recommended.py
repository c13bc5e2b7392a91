"""What docs/recommended.md promises: on simulated cells, whose truth is known, and on measured runs."""

import numpy as np
import pytest
import soak

from cellwire.runner import Simulation, compare, find_runs, load_cell

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")


def simulated(cell, soc0, depth, **health):
    random = np.random.default_rng(0)
    current = soak.drive(random, depth) * load_cell(cell).capacity
    load = {"time": np.arange(len(current), dtype=float), "current": current, "temperature": 25}
    truth = Simulation("parts/full_cell", cell, {"soc0": soc0, **health}).run(load)
    return {**load, "voltage": truth["voltage"] + random.normal(0, 0.002, len(current))}, truth["soc"]


def test_it_finds_a_simulated_sensors_offset():
    log, truth = simulated("samsung-20r", 0.95, 0.85)
    result = Simulation("recommended", "samsung-20r").run({**log, "current": log["current"] + 0.06})
    assert result["current_offset"][-1] == pytest.approx(0.06, abs=0.02)
    assert np.abs(result["soc"] - truth)[300:].max() < 0.015


def test_it_finds_a_simulated_cells_growth_in_resistance():
    log, _ = simulated("samsung-20r", 0.95, 0.85, resistance_factor=1.3)
    resistance = Simulation("recommended", "samsung-20r").run(log)["resistance"]
    assert resistance[-1] / resistance[0] == pytest.approx(1.3, abs=0.1)


def test_the_band_holds_when_slow_losses_saturate_under_a_load_heavier_than_was_fitted():
    weaker = {"cell.full_cell.r2": 0.008}
    log, truth = simulated("a123-26650", 0.6, 0.4, **weaker)
    inside = {}
    for fitted in (0.28, 100):
        result = Simulation("recommended", "a123-26650", {"cell.sustained_current": fitted}).run(log)
        inside[fitted] = np.mean(np.abs(result["soc"] - truth) <= 3 * result["soc_std"])
    assert inside[0.28] > 0.95 > inside[100]


def test_an_early_knee_does_not_throw_the_count_away():
    log, truth = simulated("samsung-20r", 0.9, 0.65)
    log["voltage"][-150:] -= 0.25 * np.maximum(log["current"][-150:], 0)
    result = Simulation("recommended", "samsung-20r", record=["filter.restarted"]).run(log)
    assert not result["filter.restarted"].any() and abs(result["soc"][-1] - truth[-1]) < 0.02


def test_the_band_says_that_the_lfp_plateau_tells_little():
    bands = {}
    for cell in ("a123-26650", "samsung-20r"):
        log, truth = simulated(cell, 0.62, 0.15)
        result = Simulation("recommended", cell).run(log)
        assert (np.abs(result["soc"] - truth) <= 3 * result["soc_std"]).all()
        bands[cell] = result["soc_std"][-1]
    assert bands["a123-26650"] > 4 * bands["samsung-20r"]


@pytest.mark.parametrize(
    ("cell", "ambient", "baseline", "inside"),
    [
        ("samsung-20r", 0, 0.82, 0.95),
        ("panasonic-18650pf", 0, 1.78, 0.95),
        ("panasonic-18650pf", -10, 3.4, 0.9),  # A known shortfall: the aim is 0.95 here too.
        ("a123-26650", 25, 13.15, 0.95),
    ],
)
def test_it_beats_the_field_tests_baseline_with_an_honest_band(shared, cell, ambient, baseline, inside):
    runs = [
        run for run in find_runs(shared / "data", cell, "test") if run.drive_cycle and run.ambient == ambient
    ]
    cases = compare(["recommended"], cell, [run.load() for run in runs], workers=1).cases
    own = cases.filter(estimator="recommended")
    assert len(own) == 4 * len(runs) and own["rmse"].mean() < baseline and own["coverage"].mean() >= inside


def test_the_capacity_moves_towards_the_truth_on_the_aged_cell(shared):
    runs = [run for run in find_runs(shared / "data", "panasonic-18650pf", "test") if "1C" in run.test]
    logs = {run.aged: run.load() for run in runs}
    simulation = Simulation("recommended", "panasonic-18650pf")
    found = {aged: simulation.run(log)["capacity"][-1] for aged, log in logs.items()}
    truly_left = logs[True].charge.max() / logs[False].charge.max()
    assert truly_left < 0.9 and abs(found[True] / found[False] - truly_left) < (1 - truly_left) / 2


def test_every_model_based_diagram_survives_a_short_soak():
    """Days of drives, charges, rests and sensor faults. benchmarks/soak.py runs a year of them."""
    records = soak.soak(soak.model_based(), "samsung-20r", count=2, days=3)
    assert len(records) >= 10
    assert {name: record.failure for name, record in records.items() if record.failure} == {}
