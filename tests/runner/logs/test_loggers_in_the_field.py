"""What phones, spreadsheets and memory cards do to a log. All logs here are simulated."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cellwire.runner import (
    CellwireError,
    CellwireWarning,
    LogOptions,
    preview_log,
    read_log,
    save_log_format,
    stream_samples,
)
from cellwire.runner.errors import collecting_warnings
from cellwire.runner.logs.columns.coarse_clock import Tick, spread_chunks

pytestmark = pytest.mark.filterwarnings("error::cellwire.runner.errors.CellwireWarning")


@pytest.mark.parametrize("start", ["09:50:00", "09:50:40"])
@pytest.mark.parametrize("layout", ["%d/%m/%Y %H:%M", "%Y-%m-%d %H:%M:00"])
def test_rows_that_share_a_minute_are_spread_over_it(drive, start, layout):
    log = read_log(drive.timed("Time", drive.dates(layout, f"2025-03-14 {start}")))
    drive.check(log)
    assert "About 6 rows share each time" in log.notes[-1]


def test_a_finer_clock_is_taken_in_place_of_whole_minutes(drive):
    drive.simulate(np.cumsum(np.arange(120) % 7 + 8.0) - 8, drive.current)
    drive.check(
        read_log(
            drive.timed("Date/Time", drive.dates("%d/%m/%Y %H:%M"), **{"epoch time": 1.7e9 + drive.time})
        )
    )


def test_minutes_are_spread_alike_in_any_chunks_and_beside_a_gap():
    true = np.concatenate([np.arange(20, 400, 10.0), np.arange(3030, 3320, 10.0)])
    chunks = [{"time": part} for part in np.array_split(true // 60 * 60, 13)]
    np.testing.assert_allclose(np.concatenate([c["time"] for c in spread_chunks(chunks, Tick(60, 6))]), true)


def test_whole_seconds_are_spread_only_if_charge_would_be_lost(drive):
    time = np.arange(600) / 10
    drive.simulate(time, np.where(np.arange(600) % 10 < 5, 0.0, 2.0))
    drive.check(read_log(drive.timed("time (s)", time // 1)))
    drive.simulate(time, np.where(time < 30, 1.9, 2.0))
    log = read_log(drive.timed("time (s)", time // 1), LogOptions(sign="discharge-positive"))
    np.testing.assert_array_equal(log.time, time // 1)


def test_a_clock_that_is_set_back_runs_on_in_a_file_and_live(drive):
    drive.simulate(np.arange(120) / 5, drive.current)
    path = drive.timed("time", drive.dates("%H:%M:%S.%f", shift=-7.5 * (drive.time > 10)))
    drive.check(log := read_log(path))
    assert "set back by some seconds, time runs on: 1" in log.notes[-1]
    with pytest.warns(CellwireWarning, match="set back"):
        times = [sample["time"] for sample in stream_samples(path.read_text().splitlines())]
    np.testing.assert_allclose(times, drive.time, atol=1e-6)


@pytest.mark.parametrize(
    "spoilt", [b"700.0,0.5,3." + b"\0" * 99, b"70" + b"\0" * 99 + b"5,3.8", b"\xff" * 99 + b".5,3.8"]
)
def test_a_line_that_a_power_cut_spoilt_is_left_out(drive, spoilt):
    lines = drive.text(drive.columns()).encode().split(b"\n")
    lines[71], lines[90] = spoilt, b"\0" * 50 + lines[90]
    log = read_log(drive.save(b"\n".join(lines) + b"\0" * 512))
    np.testing.assert_array_equal(log.voltage, np.delete(drive.voltage, 70))
    assert "loss of power, were left out: 1." in " ".join(log.notes)


def test_lines_that_are_all_padded_with_zeros_are_kept(drive):
    drive.check(read_log(drive.save(drive.text().replace("\n", "\0\0\0\n"))))


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("shape", range(8))
def test_the_usual_shapes_of_json(drive, shape, indent):
    columns = {name: values.tolist() for name, values in drive.columns().items()}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    document = [
        {"device": {"serial": 7}, "alarms": [{"code": 1}, {"code": 2}], "data": records},
        [{"name": "ride", "result": {"samples": records}}],
        columns | {"tags": ["a", "b"]},
        {"log": columns},
        {"columns": list(columns), "index": list(range(120)), "data": rows},
        {name: dict(enumerate(values)) for name, values in columns.items()},
        dict(enumerate(records)),
        [list(columns), *rows],
    ][shape]
    drive.check(read_log(drive.save(json.dumps(document, indent=indent))))


def test_json_with_several_logs_needs_a_key(drive):
    columns = {name: values.tolist() for name, values in drive.columns().items()}
    path = drive.save(json.dumps({"a": {name: values[:9] for name, values in columns.items()}, "b": columns}))
    with pytest.raises(CellwireError, match=r"'a', 'b'.*--sheet"):
        read_log(path)
    drive.check(read_log(path, LogOptions(sheet="b")))


def test_a_probe_that_always_reads_zero_is_not_used_unless_it_is_named(drive):
    path = drive.save(drive.columns(**{"T-Mosfet": 31.5, "T-Batt": 0}))
    with pytest.warns(CellwireWarning, match=r"'T-Batt' is 0 throughout.*--temperature 0"):
        assert read_log(path).temperature is None
    assert set(read_log(path, LogOptions(columns={"temperature": "T-Batt"})).temperature) == {0}
    assert set(read_log(path, LogOptions(temperature=10)).temperature) == {10}
    with pytest.warns(CellwireWarning, match="'temperature' is 0 °C throughout"):
        read_log(drive.save(drive.columns(temperature=0)))


@pytest.mark.parametrize("header", ["InteriorIntakeTemp", "HVAC temperature (degC)", "Indoor Temperature"])
def test_the_cabins_temperature_is_not_the_cells(drive, header):
    log = read_log(drive.save(drive.columns(**{header: 45})))
    assert log.temperature is None and not log.possible_temperatures


def test_extremes_that_never_move_give_no_count_in_series(drive):
    columns = drive.columns(**{"U (V)": 96 * drive.voltage, "Cell V min": 2.5, "Cell V max": 4.21})
    with pytest.warns(CellwireWarning, match="more than one cell gives"):
        assert read_log(drive.save(columns)).series == 1


@pytest.mark.parametrize("capacity", [None, 2.0])
def test_amperes_in_the_header_are_believed_for_a_cell_of_very_low_resistance(drive, capacity):
    current, voltage = 29.5 * drive.current, 3.3 - drive.current / 1000 - drive.charge / 100
    path = drive.save({"Test Time / s": 5 * drive.time, "Voltage / V": voltage, "Current / A": -current})
    with collecting_warnings() as said:
        np.testing.assert_array_equal(read_log(path, capacity=capacity).current, current)
    assert "odd for a cell of 2 Ah" in said[0] if capacity else not said


def test_the_charge_of_each_row_gives_the_current_also_of_a_single_pulse(drive):
    drive.simulate(drive.time, np.where(np.arange(120) == 50, 9, drive.current * (drive.time > 10)))
    columns = {"time/s": drive.time, "Ewe/V": drive.voltage, "dq/mA.h": -drive.current * 10 / 3.6}
    drive.check(read_log(drive.save(columns)))


def test_a_unit_before_the_name_and_a_motors_axes(drive):
    columns = {"ms_uptime": 1000 * drive.time, "q_axis_current": 3 * drive.current, "voltage": drive.voltage}
    with pytest.raises(CellwireError, match="clearly the current"):
        read_log(drive.save(columns))
    drive.check(read_log(drive.save(columns | {"current": drive.current})))


@pytest.mark.parametrize(
    ("name", "seconds", "ah"),
    [
        ("minutes.csv", 899, 0.3333),
        ("leafspy.csv", 580, 5.787),
        ("vesc_tool.csv", 119, 0.4057),
        ("carscanner_long.csv", 138, 1.687),
        ("carscanner_wide.csv", 138, 1.687),
        ("icharger.txt", 1990, 1.1),
        ("zke_cycle.csv", 9610, 2.778 - 2.222),
        ("vrm.csv", 85500, 104.5),
        ("phone_clock.csv", 39.8, 0.2186),
        ("no_current_column.mpt", 1080, 0.5),
        ("unfinalized.mf4", 59, 0.5391),
        ("savvycan.csv", 149, 1.782),
        ("pcan.trc", 149, 1.782),
    ],
)
def test_logs_that_others_made_give_their_figures_also_by_a_saved_format(shared, tmp_path, name, seconds, ah):
    path, options = shared / "field-logs" / name, LogOptions()
    if name.startswith(("unfinalized", "savvycan", "pcan")):
        options = LogOptions(dbc=path.with_name("pack.dbc"))
    with collecting_warnings():
        saved = save_log_format(preview_log(path, options).format, tmp_path / "saved.yaml")
        for log in (read_log(path, options), read_log(path, replace(options, format=saved))):
            assert (log.duration, log.charge[-1]) == pytest.approx((seconds, ah), rel=1e-3)
