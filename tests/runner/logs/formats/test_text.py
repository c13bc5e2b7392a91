import contextlib
import gzip
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.files.text import decode
from cellwire.runner.logs import LogOptions, limits, read_log, read_table
from cellwire.runner.logs.notation.numerals import to_numbers

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=80)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "gbk"]),
    separator=st.sampled_from([",", ";", "\t", "|", "   "]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    cell=st.sampled_from(["{}", " {} ", '"{}"']),
    title=st.sampled_from(["", "Cell 7, 2nd test\n\n", "Operator;Ann\nCapacity;2;Ah\n", "sep=;\n"]),
    decimal_comma=st.booleans(),
    footer=st.sampled_from(["", "\n\n", "End of test\n"]),
    order=st.permutations(range(4)),
)
def test_a_file_as_people_save_it(
    new_pulses, encoding, separator, line_end, case, cell, title, decimal_comma, footer, order
):
    pulses = new_pulses()
    names = [case(name) for name in ("Time (s)", "Current (mA)", "Voltage (V)", "Temp (°C)")]
    values = np.array([pulses.time, 1000 * pulses.current, pulses.voltage, 25.5 + 0 * pulses.time]).T
    if separator == "   ":
        cell = "{}"
    mark = "," if decimal_comma and (separator != "," or '"' in cell) else "."
    rows = [names, *([str(value).replace(".", mark) for value in row] for row in values)]
    body = "".join(separator.join(cell.format(row[at]) for at in order) + "\n" for row in rows)
    log = read_log(pulses.save((title + body + footer).replace("\n", line_end).encode(encoding)))
    pulses.check(log)
    assert set(log.temperature) == {25.5}


@given(st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=8), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_digits(values, marks):
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    numbers, unreadable = to_numbers(pl.Series(cells), decimal_comma=marks[1] == ",")
    assert not unreadable.any()
    assert numbers.tolist() == [float(f"{value:.2f}") for value in values]


@settings(max_examples=250)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 30),
            st.binary(max_size=4) | st.text('",;\n:-e9. ', max_size=6).map(str.encode),
        ),
        max_size=5,
    )
)
def test_damaged_text_is_read_or_refused_but_never_crashes(new_pulses, edits):
    pulses = new_pulses(25)
    content = pulses.text().encode()
    for at, removed, inserted in edits:
        content = content[:at] + inserted + content[at + removed :]
    with warnings.catch_warnings(), contextlib.suppress(CellwireError):
        warnings.simplefilter("ignore", CellwireWarning)
        read_table(pulses.save(content))
        log = read_log(pulses.save(content), capacity=2.0)
        assert np.all(np.diff(log.time) >= 0)
        assert np.isfinite(log.current).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_decode(encoding):
    assert decode("title: 25 °C\r\nformat: 1\r\n".encode(encoding)) == "title: 25 °C\nformat: 1\n"


def test_gzip_under_any_name(pulses):
    pulses.check(read_log(pulses.save(gzip.compress(pulses.text().encode()), "log.xlsx")))


def test_units_row_and_repeated_header(pulses):
    lines = pulses.text({"t": pulses.time / 60, "I": pulses.current * 1e3, "U": pulses.voltage}).splitlines()
    log = read_log(pulses.save("\n".join([lines[0], "min,mA,V", *lines[1:50], lines[0], *lines[50:]])))
    pulses.check(log)
    assert "Rows of text among the data were left out: 1." in log.notes


def test_a_long_preamble_with_tables_of_its_own(pulses):
    preamble = "Settings\nName Low High\n" + "limit 1 2\n" * 300
    pulses.check(read_log(pulses.save(preamble + pulses.text(separator="\t"))))


def test_spaces_between_cells_and_inside_dates(pulses):
    dates = [f"05.05.2025 10:{second // 60:02.0f}:{second % 60:02.0f}" for second in pulses.time]
    columns = {
        "~Time[h]": pulses.time / 3600,
        "DateTime": dates,
        "U[V]": pulses.voltage,
        "I[A]": -pulses.current,
    }
    pulses.check(read_log(pulses.save(pulses.text(columns, " "))))


def test_no_header_needs_positions(pulses):
    path = pulses.save(pulses.text().partition("\n")[2])
    with pytest.raises(CellwireError, match="--column time=HEADER, or give its position"):
        read_log(path)
    pulses.check(read_log(path, LogOptions(columns={"time": "1", "current": "2", "voltage": "3"})))


@pytest.mark.parametrize("tail", ["3600.0,2.", "3600.0,2.0,3", "3600.0,2.0,3.", "36\n"])
def test_a_cut_off_last_line_is_left_out(pulses, tail):
    log = read_log(pulses.save(pulses.text() + tail))
    pulses.check(log)
    assert "Line 122, the last, is cut off and was left out." in log.notes


def test_a_whole_last_line_needs_no_line_end(pulses):
    pulses.check(read_log(pulses.save(pulses.text().rstrip())))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("60.0,two,3.7", "line 5: 'two' under 'current'"),
        ("60.0,inf,3.7", "line 5: 'inf' under 'current'"),
        ("60,0,2,0,3,7", "line 5 has more values"),
    ],
)
def test_a_bad_row_is_named(pulses, line, message):
    lines = pulses.text().splitlines()
    with pytest.raises(CellwireError, match=message):
        read_log(pulses.save("\n".join([*lines[:3], "", line, *lines[4:]])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,current,voltage\n", "no rows of numbers"),
        (bytes(range(256)) * 20, "binary file"),
        (b"1," * limits.LINE_BYTES, "line of over"),
        (gzip.compress(b"time,current,voltage\n" + b"0,0,3\n" * 999)[:-20], "damaged gzip"),
    ],
    ids=["empty", "header", "binary", "long line", "gzip"],
)
def test_files_that_are_no_log(pulses, content, message):
    with pytest.raises(CellwireError, match=message):
        read_log(pulses.save(content))


def test_a_missing_file_suggests_its_neighbour(pulses):
    with pytest.raises(CellwireError, match=r"Did you mean 'log\.csv'"):
        read_log(pulses.save().with_name("lgo.csv"))


def test_a_plain_table_keeps_empty_cells_and_numeric_headers(pulses):
    table = read_table(pulses.save("OCV of cell 3\nSOC;0;25;note\n0,1;3,4;;a\n0,5;3,6;3,65;b\n1;4,1;4,2;c\n"))
    assert table.names == ["SOC", "0", "25"]
    np.testing.assert_array_equal(table["25"], [np.nan, 3.65, 4.2])
    with pytest.raises(CellwireError, match="line 3: 'x' under 'v'"):
        read_table(pulses.save("t,v\n0,1\n1,x\n2,3\n"))
