import json

import numpy as np
import pytest
import xlsxwriter
from scipy.io import savemat

from cellwire.runner.errors import CellwireError
from cellwire.runner.logs import LogOptions, read_log

pytestmark = pytest.mark.filterwarnings("error")
UTC = "%Y-%m-%dT%H:%M:%S.%fZ"


def readings(drive, names, late=0.0):
    """Rows of time, name and value, in which each further signal is read a little later."""
    signals = zip(names, (drive.current, drive.voltage, np.full(len(drive.time), 21.5)), strict=False)
    return [
        (time, name, value)
        for at, (name, values) in enumerate(signals)
        for time, value in zip(drive.dates(UTC, shift=at * late), values, strict=True)
    ]


@pytest.mark.parametrize("late", [0, 0.03, -2])
@pytest.mark.parametrize(
    "order", [list, lambda rows: sorted(rows, key=str), lambda rows: sorted(rows, key=str)[::-1]]
)
def test_home_assistant(drive, late, order):
    names = ["sensor.jk_bms_current", "sensor.jk_bms_total_voltage", "sensor.jk_bms_temperature_sensor_1"]
    rows = readings(drive, names, late)
    rows += [(rows[5][0], names[2], "unavailable"), (rows[5][0], "sensor.solar_panel_voltage", 31.0)]
    text = "".join(f"{name},{value},{time}\n" for time, name, value in order(rows))
    log = read_log(drive.save("entity_id,state,last_changed\n" + text))
    drive.check(log)
    assert set(log.temperature) == {21.5}


def test_home_assistants_history_as_json(drive):
    rows = readings(drive, ["sensor.battery_current", "sensor.battery_voltage"])
    states = [{"entity_id": name, "state": str(value), "last_changed": time} for time, name, value in rows]
    drive.check(read_log(drive.save(json.dumps([states[:120], states[120:]], indent=1))))


def test_influxdb_with_annotations_and_a_tag_for_the_cell(drive):
    header = (
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        "#default,_result,,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement,cell\n"
    )
    times, text = drive.dates(UTC), ""
    signals = [("current", "", drive.current), ("voltage", "", 2 * drive.voltage)]
    signals += [("cell_voltage", cell, drive.voltage + offset) for cell, offset in ((1, 0.01), (2, -0.01))]
    for table, (field, cell, values) in enumerate(signals):
        rows = zip(times, values, strict=True)
        text += (
            header
            + "".join(f",,{table},{times[0]},{times[-1]},{t},{v},{field},bms,{cell}\n" for t, v in rows)
            + "\n"
        )
    log = read_log(drive.save(text))
    drive.check(log)
    np.testing.assert_allclose(log.cell_voltage, drive.voltage[:, None] + [0.01, -0.01])


@pytest.mark.parametrize("row", ["{};{};{};{}", "{};{};{} {};"])
def test_units_beside_each_reading(drive, row):
    lines = ["millis;Signal;Value;Unit"]
    for time, current, voltage in zip(drive.time, drive.current, drive.voltage, strict=True):
        lines += [
            row.format(1000 * time, "I", 1000 * current, "mA"),
            row.format(1000 * time, "U", voltage, "V"),
        ]
    drive.check(read_log(drive.save("\n".join(lines) + "\n")))


def test_a_current_that_is_logged_as_it_changes_holds_forwards(drive):
    starts, levels = np.array([0, 40, 400, 450, 1000]), np.array([0.5, 2.0, 0.0, 1.0, 0.25])
    current = levels[np.searchsorted(starts, drive.time, "right") - 1]
    rows = [f"{t},current,{level}" for t, level in zip(starts, levels, strict=True)]
    rows += [f"{t},voltage,{3.9 - 0.05 * i - t / 1e4}" for t, i in zip(drive.time, current, strict=True)]
    log = read_log(drive.save("time (s),name,value\n" + "\n".join(rows) + "\n"))
    assert log.charge[-1] * 3600 == pytest.approx(levels @ np.diff(starts, append=1190))
    read = np.isfinite(log.voltage)
    np.testing.assert_allclose(log.voltage[read], 3.9 - 0.05 * log.current[read] - log.time[read] / 1e4)


def test_a_voltage_that_is_read_less_often_corrects_only_its_own_rows(drive):
    rows = readings(drive, ["current", "voltage"])
    log = read_log(
        drive.save(
            "time,name,value\n" + "".join("{},{},{}\n".format(*row) for row in rows[:120] + rows[120::3])
        )
    )
    np.testing.assert_array_equal(log.current, drive.current)
    np.testing.assert_array_equal(log.voltage, np.where(np.arange(120) % 3, np.nan, drive.voltage))


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),Current (A),Time (s),Voltage (V),Time (s),Temp",
        "t_current,current,t_voltage,voltage,t_temp,temp",
        "time,current,time.1,voltage,time.2,temperature",
        "Current Time (s),Current (A),Voltage Time (s),Voltage (V),Temp Time (s),Temp",
    ],
)
def test_a_column_of_times_beside_each_signal(drive, header):
    lines = [
        f"{t},{i},{t + 0.4},{u}," + (f"{60 * row},{20 + row}" if row < 20 else ",")
        for row, (t, i, u) in enumerate(zip(drive.time, drive.current, drive.voltage, strict=True))
    ]
    log = read_log(drive.save("\n".join([header, *lines]) + "\n"))
    drive.check(log)
    np.testing.assert_array_equal(log.temperature, 20 + drive.time // 60)


def test_a_wall_clock_between_the_signals_is_not_theirs(drive):
    columns = {
        "Test Time": drive.time,
        "I (A)": drive.current,
        "Unix Time": drive.time + 1.7e9,
        "U": drive.voltage,
    }
    log = read_log(drive.save(columns))
    drive.check(log)
    assert len(log.notes) == 1


def test_signals_are_chosen_by_name_as_columns_are(drive):
    rows = readings(drive, ["ch0", "ch1"])
    path = drive.save("time,channel,value\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    with pytest.raises(CellwireError, match=r"--column current=HEADER.*'ch0', 'ch1'"):
        read_log(path)
    drive.check(read_log(path, LogOptions(columns={"current": "ch0", "voltage": "ch1"})))


def test_the_rows_of_two_batteries_are_refused(drive):
    with pytest.raises(CellwireError, match="several batteries: 'Instance' is '0', '1'"):
        read_log(drive.save(drive.columns(Instance=np.arange(120) % 2)))


def test_matlab_vectors_and_sheets_with_their_own_times(drive):
    signals = {"current": (drive.time, drive.current), "voltage": (drive.time[::2] + 0.2, drive.voltage[::2])}
    savemat(
        drive.folder / "log.mat",
        {name: values for name, (_, values) in signals.items()}
        | {f"t_{name}": times for name, (times, _) in signals.items()},
    )
    with xlsxwriter.Workbook(drive.folder / "log.xlsx") as book:
        for name, (times, values) in signals.items():
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["time", *times])
            sheet.write_column(0, 1, [name, *values])
    for name in ("log.mat", "log.xlsx"):
        log = read_log(drive.folder / name)
        np.testing.assert_array_equal(log.current, drive.current)
        np.testing.assert_array_equal(log.voltage, np.where(np.arange(120) % 2, np.nan, drive.voltage))


def test_rows_that_each_hold_one_signal(drive, recwarn):
    rows = zip(drive.time, drive.current, drive.voltage, strict=True)
    log = read_log(
        drive.save("t (s),U (V),I (A)\n" + "".join(f"{t},,{-i}\n{t + 0.01},{u},\n" for t, i, u in rows))
    )
    np.testing.assert_array_equal([log.current[1::2], log.voltage[1::2]], [drive.current, drive.voltage])
    assert log.charge[-1] == pytest.approx(drive.charge[-1], abs=1e-4)
