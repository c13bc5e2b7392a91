import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from scipy.io import savemat

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, limits, read_log, write_log

pytestmark = pytest.mark.filterwarnings("error")
HEADER = ["Test_Time(s)", "Current(A)", "Voltage(V)"]


def workbook(path, sheets, time_format="General"):
    with xlsxwriter.Workbook(path, {"default_date_format": time_format}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return path


def rows_of(pulses):
    return np.array([pulses.time, -pulses.current, pulses.voltage]).T.tolist()


def test_one_test_over_several_sheets(pulses):
    rows = rows_of(pulses)
    sheets = {
        "Info": [["Channel", "Mass"], [8, 1.5]],
        "Channel_Chart": [],
        "Channel_8": [["A title"], [], HEADER, *rows[:50]],
        "Statistics_8": [HEADER, rows[9], rows[19]],
        "Channel_8_2": [HEADER, *rows[50:90]],
        "Channel_8_3": rows[90:],
    }
    pulses.check(read_log(workbook(pulses.folder / "named.csv", sheets)))


def test_separate_tests_need_a_sheet(pulses):
    rows = [HEADER, *rows_of(pulses)]
    path = workbook(pulses.folder / "log.xlsx", {"Cell A": rows[:60], "Cell B": rows})
    with pytest.raises(CellwireError, match=r"'Cell A', 'Cell B'.*--sheet"):
        read_log(path)
    with pytest.raises(CellwireError, match="Did you mean 'Cell B'"):
        read_log(path, LogOptions(sheet="CellB"))
    pulses.check(read_log(path, LogOptions(sheet="cell b")))


@pytest.mark.parametrize(
    ("start", "time_format"),
    [
        (datetime(2024, 5, 1, 23, 30), "yyyy-mm-dd hh:mm:ss"),
        (timedelta(hours=23.5), "[h]:mm:ss"),
        (timedelta(hours=23.5), "hh:mm:ss"),
    ],
)
def test_excel_dates_and_durations(pulses, start, time_format):
    rows = [[start + timedelta(seconds=row[0]), *row[1:]] for row in rows_of(pulses)]
    path = workbook(pulses.folder / "log.xlsx", {"Data": [["Time", "I", "U"], *rows]}, time_format)
    pulses.check(read_log(path))


def test_a_bad_cell_names_its_sheet_and_row(pulses):
    rows = [HEADER, *rows_of(pulses)]
    rows[7][2] = "overload"
    with pytest.raises(CellwireError, match="sheet 'Data', row 8: 'overload'"):
        read_log(workbook(pulses.folder / "log.xlsx", {"Data": rows}))


def test_matlab_structs_vectors_and_matrices(pulses):
    path = pulses.folder / "log.mat"
    record = {
        "time": pulses.time,
        "Current_mA": (-1000 * pulses.current).astype("int16"),
        "V": pulses.voltage,
    }
    for contents in (record, {"lab": {"cell": {"run": record, "mass": 45.0}}}):
        savemat(path, contents, do_compression=True)
        pulses.check(read_log(path))
    savemat(path, {"runs": np.array([{**record, "V": pulses.voltage + 0.1}, record])})
    with pytest.raises(CellwireError, match=r"'runs\(1\)', 'runs\(2\)'.*--sheet"):
        read_log(path)
    pulses.check(read_log(path, LogOptions(sheet="runs(2)")))
    savemat(path, {"data": rows_of(pulses)})
    pulses.check(read_log(path, LogOptions(columns={"time": "1", "current": "2", "voltage": "3"})))


def test_parquet_with_typed_times(pulses):
    elapsed = pl.Series((pulses.time * 1e6).astype(int)).cast(pl.Duration("us"))
    for time in (elapsed, elapsed + datetime(2024, 1, 1, 23, 30)):
        frame = pl.DataFrame({"voltage": pulses.voltage, "time": time, "current": pulses.current})
        frame.write_parquet(pulses.folder / "log[1].dat")
        pulses.check(read_log(pulses.folder / "log[1].dat"))


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.bdf.csv", "out.bdf", "out.bdf.parquet"])
def test_what_is_written_reads_back(pulses, name):
    log = read_log(pulses.save(), LogOptions(temperature=0))
    write_log(log, pulses.folder / name)
    again = read_log(pulses.folder / name)
    pulses.check(again)
    assert set(again.temperature) == {0}
    assert again.fingerprint == log.fingerprint


def test_bdf_is_charge_positive(pulses):
    write_log(read_log(pulses.save()), pulses.folder / "out.bdf.csv")
    frame = pl.read_csv(pulses.folder / "out.bdf.csv")
    assert frame.columns[:3] == ["Test Time / s", "Voltage / V", "Current / A"]
    np.testing.assert_array_equal(frame["Current / A"], -pulses.current)
    np.testing.assert_allclose(frame["Net Capacity / Ah"], -pulses.charge, atol=1e-12)


def test_the_source_is_never_overwritten(pulses):
    path = pulses.save("A title\n" + pulses.text())
    with pytest.raises(CellwireError, match="is an input"):
        write_log(read_log(path), path)
    assert path.read_text().startswith("A title")
    assert list(pulses.folder.iterdir()) == [path]


@pytest.mark.parametrize("kind", ["xlsx", "mat", "parquet"])
def test_cut_off_binary_files_are_refused(pulses, kind):
    path = pulses.folder / f"log.{kind}"
    if kind == "xlsx":
        workbook(path, {"Data": [HEADER, *rows_of(pulses)]})
    elif kind == "mat":
        savemat(path, {"data": rows_of(pulses)})
    else:
        write_log(read_log(pulses.save()), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(CellwireError, match="damaged"):
        read_log(path)


def test_limits(pulses, monkeypatch):
    path = pulses.folder / "big"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(60 * limits.MB))
    with pytest.raises(CellwireError, match="unpacks to over 50 MB"):
        read_log(path)
    savemat(path, {"x": np.zeros(8_000_000)}, appendmat=False, do_compression=True)
    with pytest.raises(CellwireError, match="unpacks to over 50 MB"):
        read_log(path)
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD5000", 1)
    with pytest.raises(CellwireError, match="spans over"):
        read_log(path)
    nested = {"x": [1.0, 2.0]}
    for _ in range(20):
        nested = {"inner": nested}
    savemat(path, nested, appendmat=False)
    with pytest.raises(CellwireError, match="nests structs"):
        read_log(path)
    monkeypatch.setattr(limits, "STREAMED_BYTES", 100)
    with pytest.raises(CellwireError, match="limit for its format"):
        read_log(pulses.save())


def test_neware_without_the_extra(pulses, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastnda", None)
    with pytest.raises(CellwireError, match=r"cellwire\[neware\]"):
        read_log(pulses.save(b"NEWARE20240403" + bytes(100)))


def test_a_temperature_on_a_sheet_of_its_own(pulses):
    log, aux = (
        [HEADER, *rows_of(pulses)],
        [["DataPoint", "T1(°C)"], *([row, 20 + row / 10] for row in range(120))],
    )
    read = read_log(workbook(pulses.folder / "log.xlsx", {"record": log, "auxTemp": aux}))
    pulses.check(read)
    np.testing.assert_array_equal(read.temperature, 20 + np.arange(120) / 10)
    with pytest.warns(CellwireWarning, match=r"'T1\(°C\)' on the sheet 'auxTemp' has other rows"):
        read_log(workbook(pulses.folder / "log.xlsx", {"record": log, "auxTemp": aux[:50]}))
