"""Simulated logs in the forms that the apps and chargers write."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from cellwire.runner import CellwireError, CellwireWarning, LogOptions, read_log


def test_leafspy_with_balancing_marks_a_missing_probe_and_a_clock_of_minutes(drive):
    cells = np.round(1000 * drive.voltage[:, None] + np.arange(96) % 5 - 2)
    columns = {
        "Date/Time": drive.dates("%d/%m/%Y %H:%M"),
        "Gids": [250] * 120,
        "SOC": np.round(1e6 * drive.soc),
        "AHr": [600000] * 120,
        "Pack Volts": 96 * drive.voltage,
        "Pack Amps": drive.current,
        **{f"Pack T{n} {unit}": [value] * 120 for n, unit, value in PROBES},
        **{f"CP{n + 1}": cells[:, n] * (-1) ** n for n in range(96)},
        "12v Bat Amps": [1.5] * 120,
        "Ambient": [40] * 120,
        "epoch time": 1741945800 + drive.time,
    }
    log = read_log(drive.save(columns))
    drive.check(log)
    np.testing.assert_allclose(log.extra["cell_voltage"], cells / 1000)
    np.testing.assert_allclose(log.reference, drive.soc, atol=1e-6)
    assert log.series == 96 and set(log.temperature) == {15} and log.reference_is_from_bms


PROBES = [(1, "F", 50), (1, "C", 10), (3, "F", "none"), (3, "C", "none"), (4, "F", 68), (4, "C", 20)]


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("sign", [1, -1])
def test_car_scanner_takes_the_traction_battery_and_runs_past_midnight(drive, layout, sign):
    signals = {
        ("[ICCU] Aux. Battery Current", "A"): 3 + 0 * drive.time,
        ("[BMS] Auxillary Battery Voltage", "V"): 14 + 0 * drive.time,
        ("[BMS] Battery Inlet Temperature", "℃"): 35 + 0 * drive.time,
        ("[BMS] Battery Max Temperature", "℃"): 22 + 0 * drive.time,
        ("[BMS] Battery Min Temperature", "℃"): 20 + 0 * drive.time,
        ("[BMS] Battery DC Voltage", "V"): 96 * drive.voltage,
        ("[BMS] Battery Current", "A"): sign * drive.current,
    }
    readings = [
        ((86000 + time + at / 10) % 86400, at, name, unit, values[row])
        for row, time in enumerate(drive.time)
        for at, ((name, unit), values) in enumerate(signals.items())
    ]
    if layout == "long":
        lines = ['"SECONDS";"PID";"VALUE";"UNITS";"LATITUDE";"LONGTITUDE";']
        lines += [f'"{t:.3f}";"{name}";"{value}";"{unit}";"0";"0";' for t, _, name, unit, value in readings]
    else:
        lines = ["time," + "".join(f'"{name} ({unit})",' for name, unit in signals)]
        for time, at, _, _, value in readings:
            clock = (datetime(2025, 1, 1) + timedelta(seconds=time)).strftime("%H:%M:%S.%f")[:-3]
            lines.append(f"{clock}{',' * (at + 1)}{value}{',' * (len(signals) - at)}")
    log = read_log(drive.save("\ufeff" + "\n".join(lines) + "\n"), LogOptions(series=96))
    drive.check(log)
    assert set(log.temperature) == {21}


def test_car_scanner_without_the_traction_battery_takes_no_other(drive):
    rows = (
        f'"{t}";"OBD Module Voltage";"14.1";"V";\n"{t}";"Alternator current";"9";"A";\n' for t in range(30)
    )
    with pytest.raises(CellwireError, match=r"clearly the current, nor the voltage.*'OBD Module Voltage"):
        read_log(drive.save('"SECONDS";"PID";"VALUE";"UNITS";\n' + "".join(rows)))


@pytest.mark.parametrize("controllers", [1, 2])
def test_vesc_tool_has_the_current_of_all_controllers_and_runs_past_midnight(drive, controllers):
    columns = {f"unused_{at}": [0] * 120 for at in range(40)}
    known = {
        0: ("ms_today", (86_000_000 + 1000 * drive.time.astype(int)) % 86_400_000),
        1: ("input_voltage", 20 * drive.voltage),
        2: ("temp_mos_max", [52] * 120),
        7: ("current_motor", 3 * drive.current),
        8: ("current_in", drive.current / controllers),
        31: ("current_in_setup", drive.current * (controllers > 1)),
        36: ("num_vescs", [controllers] * 120),
    }
    columns = dict(known.get(at, column) for at, column in enumerate(columns.items()))
    log = read_log(drive.save(drive.text(columns, ";").replace("\n", ";\n")), LogOptions(series=20))
    drive.check(log)
    assert log.temperature is None


@pytest.mark.parametrize(
    ("inputs", "probe", "title"), [(10, 0, "@Model:4010DUO; Fireware:V2.20\0\n"), (8, 234, "")]
)
def test_icharger_leaves_out_resistances_the_checksum_and_its_own_temperature(drive, inputs, probe, title):
    drive.voltage, lines = drive.voltage.round(3), [title]
    for row, (time, amperes, volts) in enumerate(zip(drive.time, drive.current, drive.voltage, strict=True)):
        fields = [2, 1000 * time, 1, 0, -100 * amperes, 23759, 2000 * volts, -1000 * drive.charge[row], 429]
        fields += [probe, 1000 * volts, 1000 * volts, *[0] * (inputs - 2), 17 + row % 40]
        lines.append("$2;" + ";".join(f"{field:.0f}" for field in fields) + "\n")
        lines += [f"$2;128;{1000 * time:.0f};320;170;85;85;{'0;' * (inputs - 2)}1\n"] * (row % 50 == 9)
    log = read_log(drive.save("".join(lines)))
    drive.check(log)
    assert log.series == 2 and log.extra["cell_voltage"].shape == (120, 2)
    assert log.temperature == pytest.approx([23.4] * 120) if probe else log.temperature is None


def zketech(drive, amperes, rows=slice(None), listed=None):
    drive.simulate(10.0 * np.arange(1 + 40 * len(amperes)), [0, *np.repeat(amperes, 40)])
    lines = ["-----------EB Tester Software-----------", "*Step,Mode,Capacity,Energy"]
    for number, current in enumerate(amperes[:listed], 1):
        mode = "Wait" if not current else "D-CC" if current > 0 else "C-CV"
        lines.append(f"*1-{number},{mode},{0.995 * abs(current) / 9:.3f},1")
    lines += ["Title:EB Tester Software", "------------www.zketech.com--------------", ""]
    columns = {"Time(S)": drive.time[rows], "Cur(A)": abs(drive.current[rows]), "Vol(V)": drive.voltage[rows]}
    return drive.save("\n".join(lines) + drive.text(columns))


@pytest.mark.parametrize("amperes", [[2, 0, -1, 0, 2], [2, -2, 2, 1, 0, -1], [-1, 0], [2, 0, 1]])
def test_zketech_takes_each_direction_from_the_listed_steps(drive, amperes):
    drive.check(read_log(zketech(drive, amperes)))


@pytest.mark.parametrize(
    ("amperes", "listed"), [([2, 0, -1], 2), ([2, -2], 1), ([2, 0, -1, 0, 2], 4), ([2, 0, 2], 1)]
)
def test_zketech_saved_during_a_step_takes_that_steps_direction_from_the_voltage(drive, amperes, listed):
    with pytest.warns(CellwireWarning, match="of no step in the list"):
        drive.check(read_log(zketech(drive, amperes, listed=listed)))


def test_zketech_with_unlisted_steps_in_both_directions_is_refused(drive):
    with pytest.raises(CellwireError, match="Add the missing steps"):
        read_log(zketech(drive, [2, 0, -2, 0, 2, 0], listed=1))


def test_cell_voltages_that_were_not_read_for_a_while_do_not_change_the_series_count(drive):
    lines = ['"SECONDS";"PID";"VALUE";"UNITS";']
    for row, (time, amperes, volts) in enumerate(zip(drive.time, drive.current, drive.voltage, strict=True)):
        signals = {"HV Battery Current": (amperes, "A"), "HV Battery Voltage": (96 * volts, "V")}
        if row < 40:
            signals |= {"Max Cell Voltage": (volts + 0.01, "V"), "Min Cell Voltage": (volts - 0.01, "V")}
        lines += [f'"{time}";"[BMS] {name}";"{value}";"{unit}";' for name, (value, unit) in signals.items()]
    assert read_log(drive.save("\n".join(lines))).series == 96


def test_a_quoted_header_may_hold_a_line_break(drive):
    columns = {'"Time\n(s)"': drive.time, '"Current\n(mA)"': 1000 * drive.current, "U (V)": drive.voltage}
    drive.check(read_log(drive.save(columns)))


def test_zketech_steps_that_do_not_fit_the_rows_are_not_used(drive):
    with pytest.warns(CellwireWarning, match="not that of its rows"):
        log = read_log(zketech(drive, [2, 0, -1, 0, 2], slice(70, 150)))
    np.testing.assert_array_equal(log.current, drive.current[70:150])


@pytest.mark.parametrize("monitors", [1, 2])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_victron_vrm_takes_the_main_battery_monitor(drive, monitors, kind):
    devices = {"Solar Charger [279]": 0.5, "Battery Monitor [512]": 1 / monitors}
    devices |= {"Battery Monitor [513]": 0.5, "System overview [0]": 1} if monitors > 1 else {}
    columns = [["", "Europe/Lisbon (+00:00)", "", *drive.dates("%Y-%m-%d %H:%M:%S")[::-1]]]
    for device, share in devices.items():
        columns.append([device, "Voltage", "V", *(16 * drive.voltage[::-1]).tolist()])
        columns.append([device * (kind == "csv"), "Current", "A", *(-share * drive.current[::-1]).tolist()])
        columns.append([device * (kind == "csv"), "Yield today", "kWh", *[1] * 120])
    rows = list(zip(*columns, strict=True))
    path = drive.save("".join(",".join(map(str, row)) + "\n" for row in rows))
    if kind == "xlsx":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    drive.check(read_log(path, LogOptions(series=16)))
