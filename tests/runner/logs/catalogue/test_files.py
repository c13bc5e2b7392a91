from dataclasses import replace

import numpy as np
import pytest

from cellwire.runner import (
    CellwireError,
    CellwireWarning,
    LogFormat,
    LogOptions,
    load_log_format,
    preview_log,
    read_log,
    save_log_format,
    stream_samples,
)
from cellwire.runner.files.releases import RELEASE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWIRE_FORMATS", str(tmp_path / "formats"))
    return tmp_path / "formats"


@pytest.fixture
def odd(drive):
    """A log in which nothing can be guessed."""
    return drive.save({"k": 100 * drive.time, "x": -16 * drive.current, "y": 2e4 * drive.voltage})


FLAGS = "--column time=k --column current=x --column voltage=y --unit time=10ms --unit current=0.0625A"
FLAGS += " --unit voltage=0.1mV --series 2"


def test_a_saved_format_is_recognised_and_can_be_overruled(cellwire, drive, odd, folder):
    status, _, said = cellwire("log", odd, *FLAGS.split(), "--save-format", "acme")
    assert status == 0 and "now read in this way" in said
    assert f"release: {RELEASE}" in (folder / "acme.yaml").read_text()
    drive.check(log := read_log(odd))
    assert log.notes[0].startswith("Read as acme text")
    assert load_log_format("acme").sign == "charge-positive"
    np.testing.assert_allclose(
        read_log(odd, LogOptions(units={"current": "0.125A"})).current, 2 * log.current
    )
    with pytest.raises(CellwireError, match="no column that is clearly"):
        read_log(odd, LogOptions(format="none"))


def test_a_format_in_a_file_is_used_only_where_it_is_named(cellwire, drive, odd):
    assert cellwire("log", odd, *FLAGS.split(), "--save-format", "mine.yaml")[0] == 0
    assert cellwire("log", odd)[0] == 1
    for arguments in ([odd, "--format", "mine.yaml"], [f"{odd}@format=mine.yaml"]):
        assert cellwire("log", *arguments, "--out", "plain.csv")[0] == 0
        drive.check(read_log("plain.csv"))


def test_a_format_never_claims_the_logs_that_cellwire_writes(cellwire, drive):
    path = drive.save({"time": drive.time, "current": 1000 * drive.current, "voltage": drive.voltage})
    assert "give --format ma" in cellwire("log", path, "--unit", "current=mA", "--save-format", "ma")[2]
    drive.check(read_log(path, LogOptions(format="ma")))
    drive.check(read_log(drive.save()))


def test_what_was_only_assumed_is_not_saved(drive):
    path = drive.save({"t": drive.time, "I": 5 * drive.current, "U": drive.voltage})
    save_log_format(preview_log(path).format, "unsure")
    with pytest.warns(CellwireWarning, match="'I' has no unit"):
        assert read_log(path).notes[0].startswith("Read as unsure")


def test_a_preview_shows_a_file_that_cannot_be_read_and_all_that_it_lacks(drive, odd):
    preview = preview_log(odd)
    assert preview.lines[0] == "k,x,y" and preview.signals == ["k", "x", "y"] and len(preview.rows) == 120
    assert "the time, nor the current" in preview.problem
    units = {"time": "10ms", "current": "0.0625A", "voltage": "0.05mV"}
    chosen = replace(preview.format, columns={"time": "k", "current": "2", "voltage": "y"}, units=units)
    assert preview_log(odd, LogOptions(format=chosen)).problem == ""
    save_log_format(chosen, "chosen")
    drive.check(read_log(odd))


def test_a_format_for_a_row_for_each_reading_goes_by_its_signals(drive):
    def save(current):
        signals = {current: drive.current, "U (V)": drive.voltage, "other (A)": 0 * drive.time}
        rows = (f"{t},{name},{x[row]}\n" for row, t in enumerate(drive.time) for name, x in signals.items())
        return drive.save("time (s),signal,value\n" + "".join(rows))

    options = LogOptions(columns={"current": "x1"}, units={"current": "A"})
    save_log_format(preview_log(save("x1"), options).format, "long")
    drive.check(read_log(save("x1")))
    assert read_log(save("I (A)")).notes[0].startswith("Read as text")


def test_all_that_is_open_about_units_and_sign_is_said_at_once(drive):
    path = drive.save({"t (ticks)": drive.time, "I (A)": [1] * 120, "U": [400] * 120, "SOC": [900] * 120})
    with pytest.raises(CellwireError, match=r"(?s)--series.*--unit time=.*--sign.*--unit soc="):
        read_log(path)


def test_a_layout_with_offsets_codes_and_dates(drive, write):
    text = """
        format: 1
        recognise: {headers: [Pack I]}
        skip_rows: 2
        header_rows: 2
        parallel: '1'
        decimal: ','
        date_layout: '%m/%d/%y %Hh%Mm%S'
        columns: {time: 1, current: Pack I, voltage: Pack U, temperature: Pack T}
        units: {current: mA, voltage: V}
        offsets: {current: -32000, temperature: -40}
        no_reading: {current: [12, ERR], temperature: 99}
        sign: discharge-positive
    """
    write("formats/mine.yaml", text)
    drive.voltage = drive.voltage.round(3)
    currents = [f"{32000 + 1000 * current:.0f}" for current in drive.current]
    currents[2:4] = "12", "ERR"
    columns = {
        "": drive.dates("%m/%d/%y %Hh%Mm%S"),
        "I": currents,
        "U": drive.voltage,
        "T": [99] + [70] * 119,
    }
    path = drive.save("1;2;3;4\n\nWhen;Pack;;\n" + drive.text(columns, ";").replace(".", ","))
    with pytest.warns(CellwireWarning, match="Empty current cells take the value before them: 2"):
        log = read_log(path)
    drive.check(log)
    assert set(log.temperature) == {30}


def test_a_file_with_no_header_and_no_clock(drive):
    path = drive.save(drive.text({"I": drive.current, "U": drive.voltage}).partition("\n")[2] + "\n")
    options = LogOptions(format=LogFormat(header=["I (A)", "U (V)"], period=10))
    drive.check(read_log(path, options))
    drive.check(read_log(path, LogOptions(format=preview_log(path, options).format)))


def test_another_column_for_a_role_does_not_take_the_formats_unit(drive):
    format = LogFormat(columns={"current": "raw"}, units={"current": "mA"})
    path = drive.save(drive.columns(raw=1000 * drive.current))
    for column in ("I", "raw", "4"):
        drive.check(read_log(path, LogOptions(format=format, columns={"current": column})))


def test_a_live_feed_takes_a_format(drive):
    format = LogFormat(header=["time", "current", "voltage"], units={"time": "ms"}, offsets={"current": -100})
    samples = stream_samples(["1000,101,3.7", "3000,102,3.6"], LogOptions(format=format))
    assert [(sample["time"], sample["current"]) for sample in samples] == [(0, 1), (2, 2)]


def test_two_formats_that_fit_and_differ_are_refused(drive):
    for unit in ("A", "mA"):
        save_log_format(LogFormat(recognise=[{"headers": ["I"]}], units={"current": unit}), f"in-{unit}")
    with pytest.raises(CellwireError, match=r"in-A.yaml.*in-mA.yaml.*--format"):
        read_log(drive.save(drive.columns()))


def test_each_mistake_in_a_format_is_named_with_its_line(write):
    path = write("bad.yaml", "colums: {}\nunits: {current: V}\nkeep_lines: '('\nskip_rows: -1\nsign: up\n")
    with pytest.raises(CellwireError) as error:
        load_log_format(path)
    wanted = [
        "'columns'",
        "not a unit of current",
        "no regular expression",
        "whole number",
        "charge-positive",
    ]
    for number, (line, words) in enumerate(zip(str(error.value).splitlines(), wanted, strict=True), 1):
        assert f"bad.yaml:{number}" in line and words in line
    with pytest.raises(CellwireError, match="leafspy"):
        load_log_format("leafspi")


def test_a_format_that_does_not_fit_names_every_column_that_is_missing(drive):
    with pytest.raises(CellwireError, match=r"(?s)'ms_today'.*'current_in'.*'input_voltage'"):
        read_log(drive.save(), LogOptions(format="vesc-tool"))
