import dataclasses

import numpy as np
import pytest

from cellwire.runner import CellwireError, Log
from cellwire.runner.cli.main import main
from cellwire.runner.fit import OcvPoints, fit_cell
from cellwire.runner.fit.data.experiment import prepare
from cellwire.runner.fit.data.sources import read_source
from cellwire.runner.fit.data.survey import survey
from cellwire.runner.fit.report.advice import poor_fit, warnings_about
from cellwire.runner.logs import write_log


def test_each_kind_of_test_is_recognised(known):
    logs = {
        "drive cycle": known.log(known.drive()),
        "pulse test": known.log(known.pulses()),
        "incremental OCV": known.log(np.tile(np.repeat([1.0, 0.0], [65, 360]), 10), dt=10),
        "low-current OCV": known.log(np.repeat([0.1, -0.1], 1150), dt=60),
        "constant rate": known.log(np.full(340, 2.0), dt=10),
    }
    assert {kind: prepare(log, 2.0).kind for kind, log in logs.items()} == {kind: kind for kind in logs}


def counted(rows, capacity=2.0):
    return rows.soc[0] - np.cumsum(rows.current * rows.dt) / 3600 / capacity


def test_thinning_keeps_the_charge_and_the_measured_voltages(known):
    log = known.log(known.pulses())
    rows = prepare(log, 2.0).rows
    assert len(rows.dt) < len(log) / 10
    assert counted(rows) == pytest.approx(rows.soc, abs=1e-9)
    assert np.isin(rows.voltage[rows.measured], log.voltage).all()


@pytest.mark.parametrize("clock_runs_on", [True, False])
def test_a_discharge_that_the_log_omits_is_put_back(known, clock_runs_on):
    log = known.log(known.pulses()).with_reference(2.0, 1.0)
    kept = (log.time % 2720 < 920) | (log.time % 2720 > 2700)
    time = log.time[kept] if clock_runs_on else np.arange(kept.sum())
    gappy = Log(time, log.current[kept], log.voltage[kept], reference=log.reference[kept])
    rows = prepare(gappy, 2.0).rows
    assert counted(rows)[rows.measured] == pytest.approx(rows.soc[rows.measured], abs=1e-3)
    assert rows.current.max() == pytest.approx(4.0, abs=0.05)


def test_a_slow_charge_is_closed_against_a_current_offset(known):
    log = known.log(np.repeat([0.1, -0.1], 1150), dt=60)
    offset = Log(log.time, log.current + 0.004, log.voltage).with_reference(2.0, 1.0)
    assert offset.reference[-1] < 0.93
    assert prepare(offset, 2.0).rows.soc[-1] == pytest.approx(1.0, abs=0.002)


def said(logs, capacity=2.0):
    experiments = [prepare(log, capacity) for log in logs]
    return " ".join(warnings_about(experiments, survey(experiments, capacity)))


def test_good_logs_raise_no_doubt(known):
    assert said([known.log(known.drive())]) == ""


def test_doubts_name_the_test_to_add(known):
    assert "SOC 7" in said([known.log(known.drive(seconds=1500))]).replace("SOC 6", "SOC 7")
    assert "Add a pulse (HPPC) test" in said([known.log(np.full(340, 2.0), dt=10)])
    assert "@start-soc=" in said([known.log(known.drive(seconds=3000), start=0.7)])
    assert "looks empty after 2.1 Ah" in said([known.log(np.full(378, 2.0), dt=10)], capacity=4.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": 1.0}, "takes 1.9.* Ah out of a full cell, well over the stated 1 Ah"),
        ({"capacity": 2000.0}, "--capacity is in Ah"),
        ({"capacity": float("nan")}, "positive number"),
        ({"method": "puls"}, "Did you mean 'pulse'"),
        ({"method": "pulse"}, "Add an HPPC test"),
        ({"ocv": "fused"}, "needs both a low-current discharge and rested points"),
        ({"guesses": {"k": 1}}, "--model"),
        ({"model": "parts/two_rc", "guesses": {"k": 1}}, r"never reads \$cell.k"),
        ({"model": "ekf"}, "not a cell model"),
        ({"logs": []}, "at least one log"),
        ({"logs": [OcvPoints([0, 0.5, 1], [3, 3.7, 4.2])]}, "say nothing of resistance"),
    ],
)
def test_what_cannot_be_fitted_is_refused(known, changes, message):
    with pytest.raises(CellwireError, match=message):
        fit_cell(**{"logs": [known.log(known.drive())], "capacity": 2.0, **changes})


@pytest.mark.parametrize("capacity", [1.0, 2000.0])
def test_a_capacity_that_contradicts_the_soc_column_is_refused(known, capacity):
    log = known.log(known.drive()).with_reference(2.0, 1.0)
    with pytest.raises(CellwireError, match="that of a cell of 2 Ah"):
        fit_cell([Log(log.time, log.current, log.voltage, reference=log.reference)], capacity)


def test_a_missed_knee_is_told_apart_from_a_poor_fit(known):
    item = prepare(known.log(known.drive(seconds=4500)), 2.0)
    found, rows = survey([item], 2.0), item.rows
    assert poor_fit(item, rows.voltage + 0.02, found) is None
    assert "fits poorly, to 200 mV" in poor_fit(item, rows.voltage + 0.2, found)
    assert "does not follow the end" in poor_fit(
        item, rows.voltage + (rows.soc < rows.soc.min() + 0.08), found
    )


def test_a_voltage_that_rises_under_load_is_refused(known):
    log = known.log(known.drive(), scale=-1.0).with_reference(2.0, 1.0)
    with pytest.raises(CellwireError, match="--sign"):
        fit_cell([dataclasses.replace(log)], 2.0)


@pytest.mark.parametrize(
    "text",
    [
        "SOC,OCV\n0.1,3.4\n0.5,3.7\n0.9,4.1\n",
        "State of charge (%);Voltage (mV)\n90;4100\n50;3700\n10;3400\n",
        "DOD,U\n10,4.1\n50,3.7\n90,3.4\n",
    ],
)
def test_a_table_of_points_is_read_in_any_usual_form(tmp_path, text):
    (tmp_path / "points.csv").write_text(text)
    (points,) = read_source(f"{tmp_path / 'points.csv'}@temperature=5", 2.0)
    assert [*points.soc, *points.voltage, points.temperature] == pytest.approx(
        [0.1, 0.5, 0.9, 3.4, 3.7, 4.1, 5]
    )


def test_columns_name_their_branch_and_temperature(tmp_path):
    text = "soc,OCV discharge 25C,OCV charge 25C,OCV_-10degC\n0,3,3.1,2.9\n0.5,3.7,3.8,3.6\n1,4.2,4.2,4.1\n"
    (tmp_path / "points.csv").write_text(text)
    found = read_source(tmp_path / "points.csv", 2.0)
    assert [(points.charging, points.temperature) for points in found] == [
        (False, 25),
        (True, 25),
        (False, -10),
    ]


def test_a_refused_fit_leaves_the_old_cell_file(known, tmp_path, capsys):
    write_log(known.log(known.drive()), tmp_path / "drive.csv")
    (tmp_path / "cell.yaml").write_text("old")
    assert (
        main(["fit", str(tmp_path / "drive.csv"), "--capacity", "1", "--out", str(tmp_path / "cell.yaml")])
        == 1
    )
    assert "well over the stated 1 Ah" in capsys.readouterr().err
    assert (tmp_path / "cell.yaml").read_text() == "old"
