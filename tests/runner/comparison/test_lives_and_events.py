"""The CRPS, and the scenarios for a cell's whole life and for things that break."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from cellwire.runner import Diagram, compare, join_logs, read_log
from cellwire.runner.logs import log_from_columns
from cellwire.runner.scenarios.life import delivered
from cellwire.runner.scenarios.metrics import crps, score
from cellwire.runner.scenarios.scenario import Conditions
from cellwire.runner.scenarios.stimulus import make_stimulus, scored_part

CAPACITIES = np.linspace(2.0, 1.2, 41)


@pytest.mark.parametrize(("error", "std"), [(0, 1), (2, 0.5), (-1, 3)])
def test_the_crps_is_the_integral_that_defines_it(error, std):
    below = integrate.quad(lambda x: stats.norm.cdf(x, error, std) ** 2, -np.inf, 0)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x, error, std) ** 2, 0, np.inf)[0]
    assert crps(np.array(float(error)), np.array(std)) == pytest.approx(below + above)


def test_an_honest_band_beats_a_narrow_one_a_padded_one_and_none():
    error = np.random.default_rng(0).normal(0, 1, 20_000)
    honest, *others = (
        crps(error, std).mean() for std in (1 + 0 * error, 0.5 + 0 * error, 2 + 0 * error, None)
    )
    assert honest == pytest.approx(1 / np.sqrt(np.pi), rel=0.02) and honest < min(others)


@pytest.fixture(scope="module")
def life():
    """A cell rated at 2 Ah that loses 0.02 Ah a cycle. Its voltage falls straight from 4.2 to 3 V."""
    parts = [(np.zeros(1), np.zeros(1), np.full(1, 4.2))]
    for capacity in CAPACITIES:
        out = np.linspace(0, capacity, round(capacity * 100) + 1)
        for taken, current in ((out[1:], 2.0), (out[-2::-1], -2.0)):
            parts.append((taken, np.full(len(taken), current), 4.2 - 1.2 * taken / capacity))
    taken, current, voltage = map(np.concatenate, zip(*parts, strict=True))
    columns = {
        "time": 18.0 * np.arange(len(taken)),
        "current": current,
        "voltage": voltage,
        "soc": 1 - taken / 2,
    }
    return log_from_columns(columns)


def test_a_life_ends_at_70_percent_and_its_truth_is_what_the_discharges_gave(life):
    case = make_stimulus(life, Conditions(), 0, 2.0, 0, by_time=True, cut_off=3.0)
    truth = case.usable[np.isfinite(case.usable)]
    assert truth[4:] == pytest.approx(CAPACITIES[4 : len(truth)]) and truth[-1] == pytest.approx(1.38)
    assert (case.inputs["current"][case.scored] > 0).all() and set(case.inputs) <= {*life.signals(), "logged"}
    outputs = {"soc": case.reference, "capacity": np.nan_to_num(case.usable) + 0.04}
    found = score(case, {**outputs, "capacity_std": np.full(len(case.time), 0.01)}, 2.0)
    assert (found["capacity_rmse"], found["capacity_coverage"]) == (pytest.approx(2), 0)


def test_a_shallow_life_keeps_the_count_and_the_truth_and_never_shows_the_cut_off(life):
    deep, case = (make_stimulus(life, Conditions(depth=d), 0, 2.0, 0, cut_off=3.0) for d in (None, 0.5))
    steps, is_off = np.diff(case.time, prepend=0), case.inputs["logged"] == 0
    assert 1 - np.cumsum(case.inputs["current"] * steps) / 7200 == pytest.approx(case.reference, abs=1e-9)
    assert case.reference.min() == pytest.approx(0.5, abs=0.006) and (steps[is_off] == 600).all()
    ends = np.flatnonzero(np.isfinite(case.usable))
    assert case.usable[ends] == pytest.approx(deep.usable[np.isfinite(deep.usable)])
    assert is_off[ends[:-1] + 1].all()


@pytest.mark.parametrize(
    ("event", "name", "after"),
    [
        ("current_zero", "current", lambda log, row: 0),
        ("current_stuck", "current", lambda log, row: log.current[row]),
        ("current_reversed", "current", lambda log, row: -log.current[row:]),
        ("temperature_stuck", "temperature", lambda log, row: 25),
    ],
)
def test_an_event_spoils_one_reading_from_its_time_on(event, name, after):
    time = np.arange(1001.0)
    columns = {"current": 2 + np.sin(time), "voltage": 3.7 + 0 * time, "temperature": 0 * time}
    log = log_from_columns({"time": time, **columns}).with_reference(2.0, 1.0)
    inputs = make_stimulus(log, Conditions(event=event, event_at=0.4), 60, 2.0, 0).inputs
    assert inputs[name][:400] == pytest.approx(columns[name][:400])
    assert inputs[name][400:] == pytest.approx(after(log, 400))


def test_a_counter_misleads_from_a_swap_on_unless_it_says_so():
    time = np.arange(2001.0)
    log = log_from_columns({"time": time, "current": 2 + 0 * time, "voltage": 4 - time / 4000})
    warning = Diagram(inputs=["current"], parameters={"soc0": 1}).add("on", "constant", value=1)
    warning.add("count", "coulomb_counter", capacity=2, soc0="$soc0").connect("current -> count")
    scenario = {"soc0": "known", "event": "swap", "event_at": 0.5, "swap_to": 0.1, "profile": False}
    estimators = {"warns": warning.output(soc="count", mismatch="on")}
    found = compare(estimators, "samsung-20r", log.with_reference(2.0, 1.0), scenario).cases
    assert found["mislead_time"].to_list() == [0, 1801]
    assert found["max_error"][1] == pytest.approx(100 * 801 / 3600, abs=0.1)


def test_the_capacities_of_a_measured_life_are_those_that_were_published_with_it(shared):
    folder = shared / "life-data"
    log = scored_part(join_logs([read_log(folder / "nasa/B0006.parquet")]), 2.0, False, None)
    published = pl.read_csv(folder / "capacities.csv").filter(cell="B0006")
    rows, amounts = delivered(log, 2.0, 2.7)
    nearest = np.abs(log.time[rows][:, None] - published["seconds_since_first_row"].to_numpy()).argmin(axis=0)
    assert np.quantile(np.abs(amounts[nearest] - published["delivered_ah"].to_numpy()), 0.95) < 0.015
