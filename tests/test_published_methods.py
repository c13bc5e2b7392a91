"""The shipped diagrams of the five papers, with their shipped weights, on measured data.

test_published_ideas.py shows each method's idea on a simulated cell.
"""

import dataclasses
import warnings

import numpy as np
import pytest

from cellwire.runner import CellwireWarning, Log, Simulation, compare
from cellwire.runner.datasets import DATA_SETS, find_runs
from cellwire.runner.files.shipped import CELLS, DIAGRAMS
from cellwire.runner.graph.resources.weights import trained_on

CELL = "samsung-20r"
NETWORKS = ["low_soc_fusion", "dual_ekf_bpnn", "ekf_bpnn", "sru_ukf", "lstm", "gru", "ekf_bp_fusion"]
MEASURED_RMSE = {
    "low_soc_fusion": 0.35,
    "dual_ekf_bpnn": 0.48,
    "ekf_bpnn": 0.46,
    "sru_ukf": 0.81,
    "lstm": 0.53,
    "gru": 1.49,
    "ekf_bp_fusion": 0.83,
    "rls_ekf": 0.35,
    "joint_ukf": 0.49,
    "particle_filter": 0.47,
    "dual_ekf": 0.42,
}
"""In points, on the worst of the held-out runs at 25 °C. A method may be 5% above its figure."""
WEIGHTS = sorted(CELLS.glob("*/*.npz"))


@pytest.fixture(scope="module")
def held_out(shared):
    return [run.load() for run in find_runs(shared / "data", CELL, "test") if run.ambient == 25]


@pytest.fixture(scope="module", params=MEASURED_RMSE)
def simulation(request):
    return Simulation(request.param, CELL, {"soc0": 0.5})


@pytest.mark.filterwarnings("error::cellwire.runner.CellwireWarning")
def test_it_is_as_accurate_as_was_measured_on_held_out_runs_at_25_degrees(simulation, held_out):
    assert len(held_out) == 3 and not trained_on(simulation.built.files) & {
        log.fingerprint for log in held_out
    }
    assert (
        max(simulation.run(log).errors().rmse for log in held_out)
        < 1.05 * MEASURED_RMSE[simulation.built.name]
    )


@pytest.mark.parametrize("method", ["joint_ukf", "dual_ekf", "rls_ekf", "ekf_bp_fusion"])
def test_it_stays_within_5_points_in_the_field_test_at_minus_10_degrees(method, shared):
    (run,) = (run for run in find_runs(shared / "data", "lg-hg2", "test") if run.drive_cycle)
    cases = compare([method], "lg-hg2", {run.name: run.load()}, ["drive"], workers=1).cases
    cases = cases.filter(estimator=method)
    assert cases["rmse"].null_count() == 0 and cases["rmse"].mean() < 5


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize(("role", "limit"), [("fit", 2), ("test", 3)])
def test_ekf_bp_fusion_follows_constant_rates_down_to_minus_10_degrees(role, limit, shared):
    simulation = Simulation("ekf_bp_fusion", "lg-hg2")
    runs = find_runs(shared / "data", "lg-hg2", role)
    logs = [run.load() for run in runs if "discharge" in run.test and run.ambient >= -10]
    assert max(simulation.run(log).errors(after=60).rmse for log in logs) < limit


def test_the_reference_changes_no_estimate(simulation, held_out):
    log = held_out[0][:300]
    first, second = (simulation.run(dataclasses.replace(log, reference=r)) for r in (log.reference, None))
    assert all((first[name] == second[name]).all() for name in simulation.built.outputs)


@pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("period", [0.25, 10])
def test_it_holds_at_other_sample_rates_from_a_start_under_load_with_dropouts(simulation, held_out, period):
    log = held_out[0].between(1500, 3000).resample(period)
    gaps = (log.time < 20) | (log.time % 300 > 270)
    result = simulation.run(dataclasses.replace(log, voltage=np.where(gaps, np.nan, log.voltage)))
    assert result.errors(after=300).rmse < 4


def test_wild_inputs_give_a_number_from_0_to_1_and_a_network_says_so(simulation):
    random = np.random.default_rng(0)
    time = np.cumsum(random.choice([0, 0.01, 1, 1e5], 60, p=[0.1, 0.1, 0.7, 0.1]))
    log = Log(time, random.normal(0, 30, 60), random.uniform(1, 6, 60), np.full(60, -30.0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        soc = simulation.run(log)["soc"]
    assert ((soc >= 0) & (soc <= 1 + 1e-9)).all()
    if simulation.built.name in NETWORKS:
        assert any(item.category is CellwireWarning and "outside" in str(item.message) for item in caught)


@pytest.mark.filterwarnings("error::cellwire.runner.CellwireWarning")
@pytest.mark.parametrize("file", WEIGHTS, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_shipped_weights_fit_their_cell(file):
    """If this fails, run: python gallery/make_papers.py DATA --retrain"""
    assert file in Simulation(file.stem, file.parent.name).built.files


def test_every_shipped_cell_has_weights_for_the_small_networks():
    small = set(NETWORKS) - {"sru_ukf", "lstm", "gru"}
    assert {CELLS / data.cell / f"{name}.npz" for data in DATA_SETS for name in small} <= set(WEIGHTS)


def test_shipped_weights_are_small():
    assert sum(file.stat().st_size for file in WEIGHTS) < 15e6


def test_a_copy_with_another_kind_of_network_finds_the_weights_that_fit(write):
    text = (DIAGRAMS / "sru_ukf.yaml").read_text(encoding="utf-8")
    mine = write("mine.yaml", text.replace("type: sru", "type: gru").replace("type: ukf", "type: ekf"))
    assert CELLS / CELL / "gru.npz" in Simulation(mine, CELL).built.files
