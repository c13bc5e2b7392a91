import numpy as np
import polars as pl
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, log_from_columns, read_log, read_log_blocks, write_log
from cellwire.runner.logs.log import join

pytestmark = pytest.mark.filterwarnings("error")
OFFSETS = np.linspace(-0.022, 0.022, 12)


def pack(drive, header="Cell{} (V)", scale=1, total="Pack Voltage (V)", **others):
    """Twelve cells, whose columns stand in the order of their headers as text."""
    cells = {header.format(at + 1): scale * (drive.voltage + offset) for at, offset in enumerate(OFFSETS)}
    whole = {total: 12 * drive.voltage} if total else {}
    return drive.columns(**{"U (V)": None} | dict(sorted(cells.items())) | whole | others)


@pytest.mark.parametrize(
    "total", ["Pack Voltage (V)", "Voltage", "hv_voltage", "vbat", "BMS_SumVoltage", None]
)
@pytest.mark.parametrize(
    ("header", "scale"),
    [
        *[
            (header, 1)
            for header in (
                "Cell{} (V)",
                "cell_{}_voltage",
                "V{}",
                "U_cell_{:02}",
                "Cell Voltage A{}",
                "vcell{}",
            )
        ],
        *[
            (header, 1e3)
            for header in ("Cell{}", "cell{}_mV", "CellVolt[{}]", "BMS_CellVoltage_{}", "C{}", "单体电压{}")
        ],
    ],
)
def test_numbered_cells_in_the_order_of_their_numbers(drive, header, scale, total):
    log = read_log(drive.save(pack(drive, header, scale, total)))
    drive.check(log)
    signals = log.signals()
    assert (log.series, log.parallel) == (12, 1)
    np.testing.assert_allclose(signals["cell_voltage"], drive.voltage[:, None] + OFFSETS)
    np.testing.assert_allclose(signals["max_cell_voltage"] - signals["min_cell_voltage"], 0.044)


def test_cells_numbered_within_modules(drive):
    cells = {f"M{m}_Cell{c}_V": drive.voltage + OFFSETS[6 * m + c - 7] for c in range(1, 7) for m in (1, 2)}
    log = read_log(drive.save(drive.columns(**{"U (V)": 12 * drive.voltage}, **cells)))
    np.testing.assert_allclose(log.cell_voltage, drive.voltage[:, None] + OFFSETS)


@pytest.mark.parametrize("total", ["Pack Voltage (V)", None])
@pytest.mark.parametrize("code", [0, 65.535, ""])
def test_spare_inputs_are_no_cells_but_a_dead_sense_wire_is_one(drive, total, code):
    log = read_log(drive.save(pack(drive, total=total, **{f"Cell{at} (V)": code for at in (13, 14)})))
    assert log.cell_voltage.shape == (120, 12) and log.series == 12
    log = read_log(drive.save(pack(drive, total=total, **{"Cell4 (V)": code})))
    assert np.isnan(log.cell_voltage).all(axis=0).tolist() == [at == 3 for at in range(12)]
    np.testing.assert_allclose(log.voltage, drive.voltage, atol=0.001)


def test_other_columns_of_each_cell_are_told_apart(drive):
    others = {
        f"Cell{at} {what}": value
        for at in range(1, 13)
        for what, value in (("Temp", 20 + at), ("Balancing", 1), ("Resistance", 3.1))
    }
    log = read_log(drive.save(pack(drive, "Cell{}", **others, **{"MOSFET Temp": 60, "Ambient Temp": 5})))
    np.testing.assert_allclose(log.cell_voltage, drive.voltage[:, None] + OFFSETS)
    np.testing.assert_array_equal(log.cell_temperature[0], 21 + np.arange(12))
    assert set(log.temperature) == {26.5}


@pytest.mark.parametrize(
    ("highest", "lowest", "hottest", "coldest", "scale"),
    [
        ("bcell_maxVoltage", "bcell_minVoltage", "bcell_maxTemp", "bcell_minTemp", 1),
        ("Max Cell (mV)", "Min Cell (mV)", "Temp Max (°C)", "Temp Min (°C)", 1e3),
        ("cell_voltage_max", "cell_voltage_min", "cell_temp_max", "cell_temp_min", 1),
        ("Vmax", "Vmin", "Tmax", "Tmin", 1e3),
        ("HighestCellVoltage", "LowestCellVoltage", "HighestTemperature", "LowestTemperature", 1),
        ("电池单体电压最高值", "电池单体电压最低值", "最高温度值", "最低温度值", 1),
    ],
)
def test_the_highest_and_lowest_cell_show_the_series_count(drive, highest, lowest, hottest, coldest, scale):
    mostly_missing = np.where(np.arange(120) % 3, 65535, scale * (drive.voltage + 0.012))
    columns = {highest: mostly_missing, lowest: scale * (drive.voltage - 0.009), hottest: 30, coldest: 26}
    columns |= {"Max Cell Voltage ID": 17, "Max Charge Voltage": 403, "Max Current": 300}
    path = drive.save(
        drive.columns(
            **{"U (V)": None, "I (A)": None},
            hv_voltage=96 * drive.voltage,
            hv_current=100 * drive.current,
            **columns,
        )
    )
    log = read_log(path, LogOptions(parallel=100))
    drive.check(log)
    assert (log.series, set(log.temperature), log.cell_voltage) == (96, {28}, None)
    np.testing.assert_allclose(
        log.signals()["max_cell_voltage"], np.where(np.arange(120) % 3, np.nan, drive.voltage + 0.012)
    )


@pytest.mark.parametrize(
    ("header", "scale"), [("U (V)", 1), ("U", 1), ("U", 1e3), ("U (mV)", 1e3), ("U (0.1V)", 10)]
)
@pytest.mark.parametrize("series", [4, 96, 400])
def test_series_and_parallel_give_the_mean_cell(drive, header, scale, series):
    columns = {
        "U (V)": None,
        header: series * scale * drive.voltage,
        "I (A)": 3 * drive.current,
        "Ah": 3.03 * drive.charge,
    }
    log = read_log(drive.save(drive.columns(**columns)), LogOptions(series=series, parallel=3))
    drive.check(log)
    np.testing.assert_allclose(log.charge, 1.01 * drive.charge)


def test_what_to_do_about_a_pack_of_unknown_length(drive):
    with pytest.warns(CellwireWarning, match="more than one cell gives.*--series"):
        read_log(drive.save(drive.columns(**{"U (V)": 96 * drive.voltage})))
    with pytest.raises(CellwireError, match="--series"):
        read_log(drive.save(drive.columns(**{"U (V)": None}, U=96 * drive.voltage)))
    with pytest.warns(CellwireWarning, match="show 12 in series, but --series 13"):
        read_log(drive.save(pack(drive)), LogOptions(series=13))
    drive.check(
        read_log(
            drive.save(
                drive.columns(**{"U (V)": None}, pack_voltage=7 * drive.voltage, cell_voltage=drive.voltage)
            )
        )
    )


@pytest.mark.parametrize("count", [0, -1, 2.5, "6"])
def test_a_count_of_cells_is_a_whole_number(count):
    with pytest.raises(CellwireError, match="--series is a whole number"):
        LogOptions(series=count)


def test_auxiliary_voltages_are_no_cells(drive):
    electrodes = {"Aux_Voltage_1(V)": drive.voltage + 0.1, "Aux_Voltage_2(V)": 0.1}
    log = read_log(drive.save(drive.columns(**electrodes)))
    drive.check(log)
    assert set(log.signals()) == {"current", "voltage", "temperature"}
    maccor = {
        "Rec#": range(120),
        "Step": [1] * 120,
        "Test (Sec)": drive.time,
        "Amps": -drive.current,
        "Volts": drive.voltage,
    }
    for aux in (
        {"Aux #1": [0.1] * 120, "Units": ["V"] * 120},
        {"Aux Volts 1": [0.1] * 120},
        {"Aux #1": [3.1] * 120},
    ):
        log = read_log(drive.save(maccor | aux))
        drive.check(log)
        assert log.temperature is None


@pytest.mark.parametrize("dies_at", [0, 5, 100])
@pytest.mark.parametrize("code", [0, "", 65535])
@pytest.mark.parametrize("names", [("Voltage (V)", "Terminal Voltage (V)"), ("V1 (V)", "V2 (V)")])
def test_where_one_voltage_dies_another_goes_on(drive, dies_at, code, names, recwarn):
    dying = [*drive.voltage[:dies_at], *[code] * (120 - dies_at)]
    drive.check(
        read_log(drive.save(drive.columns(**{"U (V)": None, names[0]: dying, names[1]: drive.voltage})))
    )


def test_the_cells_stand_in_for_the_packs_voltage(drive):
    drive.check(
        read_log(drive.save(pack(drive, **{"Pack Voltage (V)": 12 * drive.voltage * (drive.time < 500)})))
    )


def test_a_pack_is_cut_resampled_written_and_read_back(drive):
    log = read_log(drive.save(pack(drive, Temp1=20, Temp2=22)))
    assert log[10:20].cell_voltage.shape == (10, 12)
    np.testing.assert_allclose(log.resample(20).cell_voltage[1], log.cell_voltage[1:3].mean(axis=0))
    for name, options in (("out.csv", None), ("out.parquet", LogOptions(series=12))):
        write_log(log, drive.folder / name)
        again = read_log(drive.folder / name, options).signals()
        for signal, values in log.signals().items():
            np.testing.assert_allclose(again[signal], values, err_msg=signal)


def test_a_pack_in_memory_and_in_parquet_lists(drive):
    cells = drive.voltage[:, None] + OFFSETS
    columns = {"time": drive.time, "current": 2 * drive.current, "voltage": 12 * drive.voltage}
    drive.check(log_from_columns(columns, series=12, parallel=2))
    frame = pl.DataFrame(columns | {"cell_voltage": cells})
    frame.write_parquet(drive.folder / "pack.parquet")
    for log in (
        log_from_columns(columns | {"cell_voltage": cells}, parallel=2),
        log_from_columns(frame, parallel=2),
        read_log(drive.folder / "pack.parquet", LogOptions(parallel=2)),
    ):
        drive.check(log)
        np.testing.assert_allclose(log.cell_voltage, cells)


def test_a_wide_log_comes_in_shorter_chunks(tmp_path):
    rows = np.arange(100_000)
    current = rows // 50 % 2 * 2.0 - 1
    cells = (3.7 - 0.02 * current)[:, None] + np.arange(96) / 1000
    columns = {"t (s)": rows / 10, "I (A)": current} | {
        f"cell{at + 1}": cell for at, cell in enumerate(cells.T)
    }
    pl.DataFrame(columns).write_csv(tmp_path / "log.csv", float_precision=3)
    chunks = list(read_log_blocks(tmp_path / "log.csv"))
    assert max(map(len, chunks)) < 30_000
    np.testing.assert_allclose(join(chunks).cell_voltage, cells)


def test_probes_in_two_units_are_not_mixed(drive):
    probes = {f"Pack T{at} {unit}": value for at in (1, 2) for unit, value in (("F", 77), ("C", 25))}
    log = read_log(drive.save(pack(drive, **probes)))
    np.testing.assert_allclose(log.cell_temperature, np.full((120, 2), 25))
