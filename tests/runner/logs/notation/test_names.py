import numpy as np
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log

pytestmark = pytest.mark.filterwarnings("error")
DECOYS = [
    "motor_current",
    "Charge Current Limit (A)",
    "max_voltage_limit",
    "VoltR",
    "solar_voltage",
    "current_step",
]


@pytest.mark.parametrize(
    ("header", "scales"),
    [
        ("time,hv_current,hv_voltage", (1, 1, 1)),
        ("timestamp_ms,batt_current_mA,batt_voltage_mV", (1e3, 1e3, 1e3)),
        ("TimeUS,Curr,Volt", (1e6, 1, 1)),
        ("time_boot_ms,packCurrent,packVoltage", (1e3, 1, 1)),
        ("ts,Ibat,Vbat", (1, 1, 1)),
        ("uptime_s,ina219_current_ma,ina219_bus_voltage_v", (1, 1e3, 1)),
        ("Time,BMS_PackCurrent_A,BMS_PackVoltage_V", (1, 1, 1)),
        ("log_time,mydevice_battery_current,mydevice_battery_voltage", (1, 1, 1)),
        ("time,battery/current,battery/voltage", (1, 1, 1)),
        ("time,battery_amps,battery_volts", (1, 1, 1)),
        ("Time（s）,Current（mA）,Voltage（V）", (1, 1e3, 1)),
        ("时间【s】,电流【mA】,电压【V】", (1, 1e3, 1)),
        ("Time#min,Current#mA,Voltage#V", (1 / 60, 1e3, 1)),
        ("Time (10ms),Current (0.1A),Voltage (0.1mV)", (100, 10, 1e4)),
    ],
)
def test_prefixes_and_suffixes(drive, header, scales):
    values = np.array([drive.time, drive.current, drive.voltage]) * np.array(scales)[:, None]
    columns = dict.fromkeys(DECOYS, [7.0] * 120) | dict(zip(header.split(","), values, strict=True))
    drive.check(read_log(drive.save(columns)))


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_newares_chinese_headers(drive, encoding):
    columns = {
        "数据序号": range(120),
        "工步类型": ["恒流放电"] * 120,
        "时间": drive.dates("%H:%M:%S", "2025-01-01", -(drive.time // 60 * 60)),
    }
    columns |= {
        "总时间": drive.dates("%H:%M:%S", "2025-01-01"),
        "电流(A)": -drive.current,
        "电压(V)": drive.voltage,
    }
    log = read_log(drive.save(drive.text(columns).encode(encoding)))
    drive.check(log)
    assert log.notes[0].startswith("Read as Neware")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
@pytest.mark.parametrize("space", ["", " "])
@pytest.mark.parametrize("header", ["Current", "Current (mA)"])
def test_units_inside_cells(drive, separator, mark, space, header):
    columns = {
        "Time": [f"{t:g} s" for t in drive.time],
        header: [f"{1000 * i:g} mA" if i < 1 else f"{i:.2f} A" for i in drive.current],
        "Voltage": [f"{u} V" for u in drive.voltage],
        "Temp": ["77.0 °F"] * 120,
        "SOC": [f"{100 * soc:.4f} %" for soc in drive.soc],
    }
    columns = {
        name: [cell.replace(" ", space).replace(".", mark) for cell in cells]
        for name, cells in columns.items()
    }
    log = read_log(drive.save(drive.text(columns, separator)))
    drive.check(log)
    np.testing.assert_allclose(log.temperature, 25)
    np.testing.assert_allclose(log.reference, drive.soc, atol=1e-6)


def test_a_cell_in_another_quantity_is_refused(drive):
    cells = [f"{u} {'A' if row == 70 else 'V'}" for row, u in enumerate(drive.voltage)]
    with pytest.raises(CellwireError, match=r"line 72: '[\d.]+ A'"):
        read_log(drive.save(drive.columns(**{"U (V)": cells})))


def test_a_bitrode_export_without_its_header(drive):
    rows = zip(drive.time, drive.current, drive.voltage, drive.charge, strict=True)
    log = read_log(
        drive.save(
            "".join(f"No,{t},1,1,1,1,2,{t},{-i},{u},0.0,{-q:.5f},0.00,DCHG, ,\n" for t, i, u, q in rows)
        )
    )
    drive.check(log)
    assert log.notes[0].startswith("Read as Bitrode")


@pytest.mark.parametrize(("header", "scale"), [("time,current,voltage", 40), ("t,I,U", 20), ("t,I,U", 75)])
def test_a_current_that_could_be_milliamperes_is_a_warning(drive, header, scale):
    path = drive.save(
        dict(zip(header.split(","), (drive.time, scale * drive.current, drive.voltage), strict=True))
    )
    with pytest.warns(CellwireWarning, match="has no unit.*read as A.*--unit current=mA"):
        assert read_log(path).current.max() == 2 * scale
    assert read_log(path, capacity=2.0 * scale).current.max() == 2 * scale


def test_milliamperes_on_a_weak_witness_are_a_warning(drive):
    path = drive.save({"t": drive.time, "I": 100 * drive.current, "U": 1000 * drive.voltage})
    with pytest.warns(CellwireWarning, match="read as mA"):
        assert read_log(path).current.max() == 0.2
    assert read_log(path, capacity=200).current.max() == 200


@pytest.mark.parametrize("rests_first", [True, False])
@pytest.mark.parametrize("hours", [8, 15])
def test_a_slow_test_in_minutes_does_not_pass_for_seconds(drive, rests_first, hours):
    minutes = np.arange(60.0 * hours)
    drive.simulate(60 * minutes, np.where(rests_first & (minutes < 10), 0, 0.1))
    path = drive.save({"time": minutes, "current": drive.current, "voltage": drive.voltage})
    with pytest.warns(CellwireWarning, match="--unit time=min"):
        read_log(path, LogOptions(sign="discharge-positive"))
    drive.check(read_log(drive.save()))


@pytest.mark.parametrize(
    ("header", "is_bms"),
    [
        ("bcell_soc", True),
        ("BMS SOC (%)", True),
        ("batteryStateOfCharge", True),
        ("True SOC", False),
        ("SOC", False),
    ],
)
def test_a_bmss_soc_is_the_reference_under_its_own_label(drive, header, is_bms):
    path = drive.save(drive.columns(**{header: 100 * drive.soc}))
    log = read_log(path)
    np.testing.assert_allclose(log.reference, drive.soc)
    assert log.reference_is_from_bms == is_bms == any("BMS's own estimate" in note for note in log.notes)
    assert not read_log(path, LogOptions(start_soc=0.7), capacity=2).reference_is_from_bms


@pytest.mark.parametrize("idle", [0, ""])
def test_charge_and_discharge_current_in_two_columns(pulses, idle):
    out, into = ([amperes if amperes >= 0 else idle for amperes in way * pulses.current] for way in (1, -1))
    columns = {"Charge Current (A)": into, "Discharge Current (A)": out}
    pulses.check(read_log(pulses.save({"t (s)": pulses.time, "U (V)": pulses.voltage, **columns})))
