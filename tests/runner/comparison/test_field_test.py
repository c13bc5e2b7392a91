import dataclasses
import json

import numpy as np
import pytest

from cellwire.runner import CellwireError, Log, compare, tune
from cellwire.runner.logs import write_log
from cellwire.runner.scenarios.metrics import score
from cellwire.runner.scenarios.scenario import Conditions, load_scenarios
from cellwire.runner.scenarios.stimulus import make_stimulus, scored_part
from cellwire.runner.scenarios.switch_on import Passing

SURE_OF_ITS_HEALTH = """
    format: 1
    parameters: {left: {value: 1.6, min: 0.5, max: 3}}
    inputs: [current]
    blocks:
      level: {type: constant, value: 0.5}
      spread: {type: constant, value: 0.01}
      holds: {type: constant, value: $left}
      unused: {type: gain, gain: 1}
    wires: [current -> unused]
    outputs: {soc: level.output, soc_std: spread.output, capacity: holds.output}
"""


def log_of(*steps, soc0=1.0):
    """A 2 Ah cell through steps of (seconds, seconds a row, amperes)."""
    dt = np.concatenate([[0], *(np.full(round(length / row), row) for length, row, _ in steps)])
    current = np.concatenate([[0], *(np.full(round(length / row), amps) for length, row, amps in steps)])
    soc = soc0 - np.cumsum(current * dt) / 7200
    return Log(np.cumsum(dt), current, np.minimum(3.3 + soc, 4.2), np.full(len(dt), 25.0), soc)


def case_of(log, by_time=False, **conditions):
    return make_stimulus(log, Conditions(**conditions), 60, 2.0, 0, by_time=by_time)


@pytest.mark.parametrize(
    ("name", "starts"),
    [
        ("drive", [0, 0.333333]),
        ("day", [0, Passing("discharge", 0.7), Passing("charge", 0.5)]),
        ("aged_day", [0, Passing("discharge", 0.7), Passing("charge", 0.5)]),
    ],
)
def test_the_shipped_scenarios(name, starts):
    (found,) = load_scenarios(name)
    assert list(found.cases.values()) == [
        Conditions(soc0="far", start=start, current_offset=offset, voltage_noise=0.002)
        for start in starts
        for offset in (1 / 40, -1 / 40)
    ]
    assert (found.period, found.settle, found.by_time, found.closed) == (1, 60, True, True)
    assert (found.profile, found.taken_out) == (name == "drive", name == "aged_day")


@pytest.mark.parametrize(("truth", "guess"), [(1, 0.2), (0.5, 0.2), (0.49, 0.8), (0.05, 0.8)])
def test_a_far_guess_is_on_the_other_side_of_half(truth, guess):
    assert case_of(log_of((100, 1, 0), soc0=truth), soc0="far").soc0 == guess


def test_switching_on_in_a_discharge_and_in_a_charge_but_not_in_braking():
    # Down to 0.495, braking up to 0.505, down to 0.405, a rest, and from 2,814 s a charge at 1C.
    log = log_of((1818, 18, 2), (36, 1, -2), (360, 10, 2), (600, 60, 0), (1200, 60, -2))
    assert case_of(log, start=Passing("discharge", 0.702)).switched_on == 1080
    late = case_of(log, start=Passing("charge", 0.5), soc0="far")
    assert (late.switched_on, late.soc0) == (2814 + 360, 0.2)
    with pytest.raises(CellwireError, match="no charge that passes 50%"):
        case_of(log.between(0, 2800), start=Passing("charge", 0.5))


def test_a_record_that_starts_low_waits_for_a_discharge_from_above():
    log = log_of((100, 10, 2), (1800, 60, -2), (900, 10, 2), soc0=0.3)
    assert case_of(log, start=Passing("discharge", 0.701)).switched_on == 1900 + 260


@pytest.mark.parametrize("start", ["charge 50", "charge", "recharge 0.5", "discharge 70%"])
def test_a_start_that_names_no_soc_is_refused(start):
    with pytest.raises(CellwireError, match="between 0 and 1"):
        load_scenarios({"start": start})


def test_weighted_by_time_one_slow_row_outweighs_many_fast_ones():
    log = log_of((160, 1, 0), (300, 300, 0), soc0=0.5)
    slow = log.time > 160
    found = score(
        case_of(log, True),
        {"soc": 0.5 + np.where(slow, 0.04, 0), "soc_std": np.where(slow, 0.01, 0.002)},
        2.0,
    )
    expected = {"rmse": 12**0.5, "mae": 3, "max_error": 4, "coverage": 0.25, "band": 3 * 0.8}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_the_time_to_settle_is_left_out_of_a_slow_row_too():
    assert case_of(log_of((200, 100, 0)), True).weight.tolist() == pytest.approx([0, 40 / 140, 100 / 140])


def test_fast_rows_are_averaged_and_slow_ones_stay():
    log = log_of((120, 60, 0), (10, 0.125, 2), (120, 60, 0))
    run = scored_part(log, 2.0, False, 1.0, by_time=True)
    assert run.time.tolist() == [0, 60, *range(120, 131), 190, 250]
    assert run.current.tolist() == pytest.approx([0] * 3 + [2] * 10 + [0] * 2)
    assert len(scored_part(log, 2.0, False, 1.0)) == 251


def test_a_thinned_trace_keeps_the_slow_part_of_a_day(cell):
    log = log_of((600, 1, 1), (5400, 60, 0))
    (trace,) = compare("coulomb", cell, log, {"by_time": True, "profile": False}, traces=11).traces.values()
    assert trace.time.tolist() == list(range(0, 6001, 600))


def test_the_reference_is_closed_through_a_full_charge():
    # 1 Ah comes out, and the counter shows 0.98 Ah going back in.
    log = log_of((1800, 60, 2), (1500, 60, -2), (480, 60, -1), (480, 60, -0.1), (120, 60, 0))
    assert scored_part(log, 2.0, False, 1.0).reference[-1] == pytest.approx(0.99)
    run = scored_part(log, 2.0, False, 1.0, closed=True)
    assert np.interp([1800, 2700, 4380], run.time, run.reference) == pytest.approx(
        [0.5, 0.5 + 0.25 / 0.98, 1]
    )


def test_an_aged_cell_is_scored_by_the_charge_taken_out(cell, write):
    sure, log = write("sure.yaml", SURE_OF_ITS_HEALTH), log_of((200, 1, 0), soc0=0.58)
    found = compare(sure, cell, log, {"taken_out": True}, traces=True, workers=1)
    # Half of 1.6 Ah is gone, which leaves 0.6 of the rated 2 Ah. The counter stays at 0.5.
    assert found.cases["rmse"].to_list() == pytest.approx([2, 8])
    assert found.cases["band"][0] == pytest.approx(2.4)
    assert next(iter(found.traces.values()))["soc"][-1] == pytest.approx(0.6)
    assert compare(sure, cell, log, {"soc0": 0.5}, workers=1).cases["rmse"][0] == pytest.approx(8)
    shrunk = compare(
        sure, cell, log_of((200, 1, 0), soc0=0.5), {"taken_out": True, "capacity": 0.8}, workers=1
    )
    assert shrunk.cases["rmse"][0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("gradients", [True, False])
def test_tuning_minimises_what_the_scenario_scores(cell, write, gradients):
    sure = write("sure.yaml", SURE_OF_ITS_HEALTH.replace("soc_std: spread.output, ", ""))
    log = log_of((160, 1, 0), (300, 300, 0))
    log = dataclasses.replace(log, reference=np.where(log.time > 160, 0.7, 0.5))
    scenario = {"taken_out": True, "by_time": True}
    tuned = tune(sure, cell, log, scenarios=scenario, parameters=["left"], gradients=gradients, workers=1)
    assert tuned.used_gradients == gradients
    assert tuned.values["left"] == pytest.approx(2 * (1 - 0.65) / 0.5, abs=0.05)  # By rows it would be 2.


def test_joined_files_are_scored_as_one_record(cellwire, cell, tmp_path):
    log = log_of((2400, 10, 2), (1500, 10, -2))
    write_log(log.between(0, 2400), tmp_path / "part1.csv")
    write_log(log.between(2410), tmp_path / "part2.csv")
    flags = ["--cell", cell.name, "--join", "part*.csv", "--start-soc", "1", "--scenario", "day"]
    cellwire("compare", "coulomb", *flags, "--workers", "1", "--out", "o.json", "--report", "o.html")
    cases = json.loads((tmp_path / "o.json").read_text())["cases"]
    assert [(case["log"], case["error"]) for case in cases] == [("part1.csv and 1 more", None)] * 6
    # Told 0.2 for 1, the counter drifts further off until it stops at 0, after 700 s.
    assert cases[0]["max_error"] == pytest.approx(80 + 100 * 700 / 3600 / 40)
    assert "start: 0, discharge 0.7, charge 0.5" in (tmp_path / "o.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("from_bms", [True, False])
def test_a_reference_from_a_bms_is_labelled(cell, drive, tmp_path, from_bms):
    found = compare("coulomb", cell, dataclasses.replace(drive(), reference_is_from_bms=from_bms), "clean")
    assert ("BMS's own estimate" in (found.cases["warning"][0] or "")) == from_bms
    found.save(tmp_path / "report.html")
    assert ("differences from the BMS" in (tmp_path / "report.html").read_text(encoding="utf-8")) == from_bms
