"""The fit on whole days, several files, a BMS's SOC and skewed sampling. All data is simulated."""

import dataclasses

import numpy as np
import pytest

from cellwire.blocks import Table, look_up
from cellwire.runner import (
    Cell,
    CellwireError,
    CellwireWarning,
    Log,
    fit_cell,
    join_logs,
    load_cell,
    write_log,
)
from cellwire.runner.fit.data.experiment import prepare
from cellwire.runner.fit.data.field_logs import bms_capacity, without_skew
from cellwire.runner.fit.data.survey import survey
from cellwire.runner.fit.data.weights import weigh
from cellwire.runner.fit.dynamics.circuits import circuit_of
from cellwire.runner.fit.dynamics.least_squares import solve
from cellwire.runner.fit.dynamics.parameters import FreeValue, Prior
from cellwire.runner.fit.dynamics.pulses import pulse_tables
from cellwire.runner.fit.dynamics.response import Response
from cellwire.runner.fit.properties.full_charge import full_charge_values
from cellwire.runner.fit.properties.model_error import regime_errors
from cellwire.runner.fit.report.next_test import next_test
from cellwire.runner.graph.syntax.diagram import load_diagram
from cellwire.runner.logs.records import averaged

SOC = np.linspace(0, 1, 101)
HALF_GAP = 0.015


@pytest.fixture
def slow(known):
    """The known cell with time constants at the limits that the fit keeps real cells within."""
    cell = type(known)()
    cell.r1, cell.tau1, cell.r2, cell.tau2 = 0.015, 20.0, 0.02, 200.0
    return cell


def whole_day(known, seed):
    """A drive with rests, and a charge with rests, of a cell with hysteresis."""
    drive = np.concatenate([np.append(part, np.zeros(1200)) for part in np.split(known.drive(seed, 5000), 4)])
    current = np.concatenate([drive, np.tile(np.repeat([-drive.sum() / 4 / 1500, 0], [1500, 1200]), 4)])
    levels = [-1.0]
    for amperes in current:
        levels.append(np.clip(levels[-1] + 50 * amperes / 7200, -1, 1))
    log = known.log(current, noise=0.001, extra_drop=HALF_GAP * np.array(levels), source=f"day {seed}")
    return log.with_reference(2.0, 1.0)


def test_the_all_day_cell_has_the_rested_ocv_and_both_branches(known, cellwire, tmp_path):
    Cell("old", {"capacity": 2.0, "ocv": Table([3.3, 4.2], soc=[0, 1]), "r0": 0.1}).save(
        tmp_path / "old.yaml"
    )
    day = whole_day(known, 0)
    for name, log in (("a1", day[:7000]), ("a2", day[7000:]), ("other", whole_day(known, 1))):
        write_log(dataclasses.replace(log, reference=None), tmp_path / f"{name}.csv")
    status, said, _ = cellwire(
        *["fit", "--join", "a?.csv", "--validate", "other.csv"],
        *["--cell", "old.yaml", "--out", "new.yaml", "--start-soc", "1"],
    )
    values, at = load_cell(tmp_path / "new.yaml").values, {"soc": np.linspace(0.3, 0.9, 7)}
    assert status == 0 and values["r0"] == 0.1
    assert look_up(values["all_day.ocv"], at) == pytest.approx(known.ocv(at["soc"]), abs=0.002)
    assert look_up(values["all_day.hysteresis"], at) == pytest.approx(HALF_GAP, abs=0.002)
    assert "a1.csv and 1 more" in said and "coldest temperature" in said
    assert (
        float(said.partition("logs left out")[2].partition("other.csv")[2].splitlines()[0].split()[-1]) < 2.0
    )

    status, said, _ = cellwire(
        *["fit", "--cell", "new.yaml", "--validate", "other.csv", "--start-soc", "1", "--plot", "check.png"]
    )
    assert status == 0 and "logs left out" in said and "fitted logs" not in said
    assert (tmp_path / "check.png").is_file() and (tmp_path / "new_validation.png").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit", "Give the logs to fit"),
        ("fit a.csv --capacity 2", "--out mine.yaml"),
        ("fit a.csv --out mine.yaml", "rated capacity"),
        ("fit --cell samsung-20r --validate a.csv --capacity 3", "has a capacity of 2 Ah"),
    ],
)
def test_flags_that_make_no_job_are_refused(cellwire, words, message):
    status, _, said = cellwire(*words.split())
    assert status == 1 and message in said


@pytest.mark.parametrize("tau2", [200.0, 400.0])
def test_an_exact_cell_is_recovered_whatever_the_priors_expect(slow, tau2, two_rc):
    slow.tau2 = tau2
    experiments = [prepare(slow.log(slow.drive(seed), noise=0.001), 2.0) for seed in (0, 1)]
    model, cell = two_rc(experiments), Cell("it", survey(experiments, 2.0).first_values())
    response = Response(model.diagram, cell, model.free)
    values = solve(response, model.free, weigh(experiments), lambda _: None).values
    assert (values["two_rc.tau1"], values["two_rc.tau2"]) == pytest.approx((20, tau2), rel=0.04)
    assert look_up(values["two_rc.r2"], {"soc": SOC[20:90]}).mean() == pytest.approx(0.02, rel=0.05)


def test_short_rests_give_a_steady_r2_and_a_warning(slow, two_rc):
    experiments = [prepare(slow.log(np.tile(np.repeat([4.0, 0.0], [10, 40]), 170), noise=0.001), 2.0)]
    with pytest.warns(CellwireWarning, match="Rests of 40 s are too short"):
        tables = pulse_tables(experiments, survey(experiments, 2.0), circuit_of(two_rc(experiments)))
    r2 = look_up(tables["two_rc.r2"], {"soc": SOC[10:90], "current": 4.0})
    assert r2.min() > 0.02 / 3 and r2.max() < 0.02 * 3


def test_a_log_that_is_left_out_is_predicted_by_the_others(known):
    logs = [
        known.log(known.drive(0), extra_drop=shift * np.append(0, known.drive(0)))
        for shift in (0.001, -0.001)
    ]
    experiments = [prepare(log, 2.0) for log in logs]
    written = {key: getattr(known, key) for key in ("capacity", "r0", "r1", "tau1", "r2", "tau2")}
    cell = Cell("it", {"ocv": Table(known.ocv(SOC), soc=SOC), **written})
    free = [FreeValue("r0", np.array(0.05), Prior(1.0))]
    solution = solve(
        Response(load_diagram("parts/two_rc"), cell, free), free, weigh(experiments), lambda _: None
    )
    rows = experiments[0].rows.take(experiments[0].rows.measured)
    error = solution.cross_validated()[0][experiments[0].rows.measured] - rows.voltage
    assert np.polyfit(rows.current, error, 1)[0] == pytest.approx(0.002, rel=0.2)


def test_the_error_is_sized_apart_for_rest_discharge_and_charge(known):
    current = np.random.default_rng(0).choice([0, 0, -3, -1.5, 2, 3.9], 20_000)
    experiment = prepare(known.log(current), 2.0)
    drop = 0.1 * experiment.rows.current
    size = np.hypot(0.003, np.where(drop > 0, 0.03, 0.15) * drop)
    voltage = np.nan_to_num(experiment.rows.voltage) + size * np.random.default_rng(1).standard_t(
        6, len(drop)
    )
    tables = regime_errors([experiment], [voltage], [voltage], [drop], np.empty(0))
    seen, colder = (
        [table.at({"soc": 0.6, "temperature": t}) for table in tables.values()] for t in (25.0, 5.0)
    )
    assert seen == pytest.approx([0.003, 0.03, 0.15], rel=0.2)
    assert np.greater(colder, np.multiply(seen, 2)).all()


def test_the_end_of_a_charge_is_measured():
    time = np.arange(0.0, 8000, 10)
    current, voltage = -2 * np.exp(-np.maximum(time - 2000, 0) / 500), np.minimum(3.7 + time / 4000, 4.2)
    log = Log(time, np.where(current < -0.002, current, 0), voltage)
    assert full_charge_values([prepare(log, 2.0)]) == pytest.approx(
        {"full_voltage": 4.2, "taper_time": 500}, rel=0.05
    )


def test_the_next_test_is_the_use_that_is_missing(known):
    def advised(*logs):
        return next_test([prepare(log, 2.0) for log in logs], "that one", 2.0)

    day, drive = whole_day(known, 0), known.log(known.drive())
    assert advised(known.log(known.drive(seconds=2500))).startswith("a discharge from full")
    assert advised(known.log(known.pulses())).startswith("a drive cycle like your own")
    assert advised(drive).startswith("a full charge")
    assert advised(day, dataclasses.replace(drive, temperature=0 * drive.time)).startswith(
        "another run like that one"
    )


def test_a_bms_that_rounds_and_holds_a_reserve_is_a_smooth_anchor(known):
    log = whole_day(known, 0)
    truth = 1 - log.charge / 1.8
    by_bms = dataclasses.replace(log, reference=np.round(truth, 2), reference_is_from_bms=True)
    assert bms_capacity([by_bms]) == pytest.approx(1.8, rel=0.02) and bms_capacity([log]) is None
    experiment = prepare(by_bms, 1.8)
    assert experiment.log.reference == pytest.approx(truth, abs=0.002)
    assert experiment.rows.current.max() == pytest.approx(log.current.max(), rel=0.01)


@pytest.mark.parametrize("late", [2, -1])
def test_a_voltage_that_is_late_or_early_is_moved_back(known, late):
    log = known.log(known.drive(), noise=0.001)
    assert without_skew(log) is log
    with pytest.warns(CellwireWarning, match=f"{abs(late)} s {'behind' if late > 0 else 'ahead of'}"):
        moved = without_skew(dataclasses.replace(log, voltage=np.roll(log.voltage, late)))
    assert moved.voltage[3:-3].tolist() == log.voltage[3:-3].tolist()


def test_a_voltage_that_is_sampled_between_the_currents_is_averaged(known):
    log = known.log(known.drive())
    with pytest.warns(CellwireWarning, match="averaged over 6 s"):
        assert (
            len(without_skew(dataclasses.replace(log, voltage=(log.voltage + np.roll(log.voltage, -1)) / 2)))
            == 1001
        )


def test_dated_files_are_joined_in_order_with_a_rest_between():
    first, second = (Log([0, 1, 2], [3.6] * 3, [4.0] * 3, origin=1.7e9 + start) for start in (0, 1002))
    whole = join_logs([second, first])
    assert whole.time.tolist() == [0, 1, 2, 1001, 1002, 1003, 1004] and len(whole.gaps) == 1
    assert whole.charge == pytest.approx([0, 0.001, 0.002, 0.002, 0.003, 0.004, 0.005])
    with pytest.raises(CellwireError, match="overlap"):
        join_logs([first, dataclasses.replace(second, origin=1.7e9 + 1, voltage=[3.9] * 3)])


def test_only_the_fast_part_of_a_record_is_averaged():
    time = np.concatenate([[0, 60, 120], 120 + np.arange(1, 41) / 10, [184]])
    assert averaged(Log(time, time, time), 1.0).time.tolist() == pytest.approx(
        [0, 60, 120, 121, 122, 123, 124, 184]
    )


def test_a_count_is_scaled_to_end_each_full_charge_at_one():
    taper = -np.geomspace(1, 0.05, 100)
    current = np.concatenate([np.full(500, 1.0), np.full(450, -1.0), taper, np.zeros(10)])
    voltage = np.concatenate([np.linspace(4.18, 3.4, 500), np.linspace(3.5, 4.2, 450), [4.2] * 110])
    log = Log(10.0 * np.arange(len(current)), current, voltage).with_reference(2.0, 1.0)
    closed = log.closed(2.0).reference
    assert log.reference[-1] < 0.98 and closed[-10:] == pytest.approx(1.0)
    assert closed[:500] == pytest.approx(log.reference[:500]) and np.abs(np.diff(closed)).max() < 0.0015


def test_only_least_squares_adds_to_a_cell(known):
    with pytest.raises(CellwireError, match="by least squares"):
        fit_cell([known.log(known.drive())], 2.0, method="pulse", onto="samsung-20r")
