import json

import numpy as np
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log, read_table, write_log

VENDORS = ["arbin", "basytec", "bdf", "biologic", "landt", "maccor", "matlab", "neware", "novonix"]


@pytest.mark.filterwarnings("ignore::cellwire.runner.errors.CellwireWarning")
@pytest.mark.parametrize("vendor", VENDORS)
def test_exports_give_the_expected_values_and_convert_unchanged(shared, tmp_path, vendor):
    files = json.loads((shared / "cycler-files/expected.json").read_text())["files"]
    names = [name for name in files if name.startswith(vendor) and not name.endswith(".mpr")]
    assert names
    for name in names:
        expected = files[name]
        options = LogOptions(sheet="T0.SoC9.Cell19" if vendor == "matlab" else None)
        log = read_log(shared / "cycler-files" / name, options)
        assert len(log) == expected["rows"], name
        assert log.duration == pytest.approx(expected["duration_s"]), name
        voltages = [log.voltage[0], log.voltage[-1], log.voltage.min(), log.voltage.max()]
        assert voltages == pytest.approx(list(expected["voltage_V"].values())), name
        currents = [log.current.min(), log.current.max()]
        assert currents == pytest.approx([expected["current_A"][end] for end in ("min", "max")]), name
        tolerance = 1e-5 * expected["throughput_Ah"]
        for percent, taken_out in expected["discharged_Ah_curve"].items():
            rows = slice(int(int(percent) / 100 * (len(log) - 1)) + 1)
            integral = np.trapezoid(log.current[rows], log.time[rows]) / 3600
            assert integral == pytest.approx(taken_out, abs=tolerance), name
        if len(log) > 200 and vendor != "landt":
            assert log.charge[-1] == pytest.approx(expected["net_discharged_Ah_file_counter"], abs=tolerance)
        write_log(log, tmp_path / "out.csv")
        again = read_log(tmp_path / "out.csv")
        for signal, values in log.signals().items():
            np.testing.assert_array_equal(again.signals()[signal], values, err_msg=name)
        np.testing.assert_array_equal(again.time, log.time, err_msg=name)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("biologic/00_test_04_MB_C01.mpr", r"Export it .*\.mpt"),
        ("matlab/LGM50_5Ah_Pulse.mat", r"216 records: .*T0\.SoC9\.Cell19.*--sheet"),
    ],
)
def test_refusals_say_what_to_do(shared, name, advice):
    with pytest.raises(CellwireError, match=advice):
        read_log(shared / "cycler-files" / name)


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("bdf/batmo_bdf.csv", "against Battery Data Format's convention"),
        ("landt/SINTEF__LiGrR2032__2024-04-30__25degC__Landt.csv", "counter moves"),
    ],
)
def test_doubtful_exports_warn(shared, name, doubt):
    with pytest.warns(CellwireWarning, match=doubt):
        assert read_log(shared / "cycler-files" / name).temperature is None


def test_a_samsung_workbook_gets_its_reference_with_no_options(shared):
    path = shared / "data/samsung-20r/11_11_2015_SP20-2_US06_80SOC.xls"
    log = read_log(path, LogOptions(profile=True), capacity=2.0)
    assert log.reference[0] == pytest.approx(0.8, abs=0.002)
    assert log.step[0] == 7


def test_speed_schedules_are_plain_tables(shared):
    table = read_table(shared / "data/speed-schedules/us06.txt")
    assert len(table) == 601
    assert table["target speed"].max() == 80.3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("number", "series", "days", "amperes"), [(1, 91, 29.8, 200.2), (10, 162, 24.9, 354.2)]
)
def test_a_month_of_a_vehicle_needs_no_options(shared, number, series, days, amperes):
    log = read_log(shared / f"field-data/vehicles/vehicle#{number}.xlsx")
    assert (log.series, round(log.duration / 86400, 1), np.abs(log.current).max()) == (series, days, amperes)
    assert log.reference_is_from_bms and 15 < log.temperature.min() < log.temperature.max() < 36
    signals = log.signals()
    assert 3.2 < np.nanmin(signals["min_cell_voltage"]) < np.nanmax(signals["max_cell_voltage"]) < 4.3
    # What went out came in again, as it must over a month.
    flow = log.current * np.diff(log.time, prepend=0)
    assert abs(flow.sum()) < 0.02 * np.abs(flow).sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", ["1_0c", "2_75c"])
def test_a_string_of_six(shared, rate):
    log = read_log(shared / f"field-data/leaf/module123-irdischarge-65ah-{rate}.csv", LogOptions(parallel=2))
    assert (log.cell_voltage.shape[1], log.cell_temperature.shape[1], log.cell_voltage[-1].argmin()) == (
        6,
        3,
        0,
    )
    assert log.charge[-1] == pytest.approx(55 / 2, abs=0.2)
    assert np.median(np.abs(log.voltage - log.cell_voltage.mean(axis=1))) < 0.03
