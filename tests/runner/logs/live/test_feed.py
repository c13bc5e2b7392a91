import math

import numpy as np
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import Log, LogOptions, read_log, stream_samples

pytestmark = pytest.mark.filterwarnings("error")


def test_each_line_is_answered_before_the_next_is_read():
    lines = iter(
        ["\ufeffBMS v2 ready\r\n", "t (ms);I (mA);U (mV);SOC\r\n", "5000;1500,5;3700;80\r\n", "next"]
    )
    first = next(stream_samples(lines, LogOptions(sign="charge-positive", temperature=10)))
    assert first == pytest.approx(
        {"time": 0, "current": -1.5005, "voltage": 3.7, "temperature": 10, "logged": 1}
    )
    assert next(lines) == "next"


def test_a_feed_gives_what_the_file_would(pulses):
    samples = list(stream_samples(pulses.text().splitlines()))
    pulses.check(Log(*([sample[name] for sample in samples] for name in ("time", "current", "voltage"))))


def test_garbled_lines_and_empty_cells():
    lines = [
        "time,current,voltage",
        "23:59:59,1,3.7",
        "00:00:0",
        "00:00:00,1,3.700:00:01,1,3.7",
        "00:00:02,,",
    ]
    with pytest.warns(CellwireWarning, match="line [34]: .* is not a whole sample"):
        _, last = stream_samples(lines)
    assert (last["time"], last["current"]) == (3, 1)
    assert math.isnan(last["voltage"])


def test_a_feed_without_a_header_joined_in_mid_line():
    options = LogOptions(columns={"time": "1", "current": "2", "voltage": "3"})
    samples = stream_samples([".5,3.7", "10,1.5,3.7", "11,2,3.6"], options)
    assert [sample["current"] for sample in samples] == [1.5, 2]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "No samples came"),
        (["0,1,3.7", "1,1,3.7"], "--column time="),
        (
            ["time,current,voltage", *(f"{t},{t // 5 % 2},{3.7 + t // 5 % 2 / 20}" for t in range(30))],
            "--sign charge",
        ),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(CellwireError, match=message):
        list(stream_samples(lines))


def streamed(lines, options=None, **arguments):
    samples = list(stream_samples(lines, options, **arguments))
    return Log(
        *([sample[name] for sample in samples] for name in ("time", "current", "voltage", "temperature"))
    )


def with_cell(drive, row, position, cell):
    lines = [line.split(",") for line in drive.text(drive.columns(Temp=25)).splitlines()]
    lines[row + 1][position] = str(cell)
    return map(",".join, lines)


@pytest.mark.parametrize("capacity", [None, 2.0])
@pytest.mark.parametrize("false", [10234, -999, 9.91e37, 65535, 655.35, 50, -20])
def test_one_false_current_is_not_used(drive, false, capacity):
    with pytest.warns(CellwireWarning, match="line 52: a current of .* is no true reading"):
        drive.check(streamed(with_cell(drive, 50, 1, false), capacity=capacity))


def test_a_true_leap_of_the_current_is_used(drive):
    drive.simulate(drive.time[:30] / 10, [0] * 20 + [15] * 10)
    drive.check(streamed(drive.text().splitlines(), capacity=2.0))


@pytest.mark.parametrize("row", [0, 1, 50])
@pytest.mark.parametrize("false", [65535, 0, 65.535, 37.1, 39193])
def test_one_false_voltage_is_missing(drive, row, false, recwarn):
    log = streamed(with_cell(drive, row, 2, false))
    np.testing.assert_array_equal(log.voltage, np.where(np.arange(120) == row, np.nan, drive.voltage))


@pytest.mark.parametrize("false", [-40, 255, 85, 0])
def test_one_false_temperature_is_held(drive, false):
    assert set(streamed(with_cell(drive, 50, 3, false)).temperature) == {25}


@pytest.mark.parametrize("garbled", [5, 0, 5000, 1e9, 560, 480, -3])
def test_one_garbled_time_ends_nothing(drive, garbled, recwarn):
    log = streamed(with_cell(drive, 50, 0, garbled))
    assert log.duration == 1190 and len(log) >= 119
    assert log.charge[-1] == pytest.approx(drive.charge[-1], abs=0.015)


@pytest.mark.parametrize("kind", ["parked", "restart", "wrap", "summer", "packed", "midnight"])
def test_gaps_and_clocks_are_treated_as_in_a_file(drive, kind, recwarn):
    late = drive.time >= 600
    path = drive.timed(
        *{
            "parked": ("time", drive.time + 28800 * late),
            "restart": ("millis", 1000 * (drive.time - 600 * late) + 2000),
            "wrap": ("millis", (1000 * drive.time - 600_000) % 2**32),
            "summer": ("time", drive.dates("%Y-%m-%d %H:%M:%S", "2025-03-30 01:50", 3600 * late)),
            "packed": ("time", drive.dates("%m%d%H%M%S")),
            "midnight": ("time", drive.dates("%H:%M:%S", "2025-03-30 23:50")),
        }[kind]
    )
    live, file = streamed(path.read_text().splitlines()), read_log(path)
    assert live.charge[-1] == pytest.approx(drive.charge[-1], abs=0.001)
    for name in ("time", "current", "voltage"):
        np.testing.assert_allclose(getattr(live, name), getattr(file, name), err_msg=name)


@pytest.mark.parametrize(
    "line", ['{{"t": {}, "current": {}, "cells": [{u}, {u}]}}', "t={}s I={}A Cell1={u}V Cell2={u}V"]
)
def test_a_pack_that_names_its_values(drive, line):
    lines = [
        line.format(t, 3 * i, u=u) for t, i, u in zip(drive.time, drive.current, drive.voltage, strict=True)
    ]
    drive.check(streamed(lines, LogOptions(parallel=3)))
    assert next(stream_samples(lines))["cell_voltage"].tolist() == [drive.voltage[0]] * 2


def test_what_is_usual_and_impossible_is_an_error(drive, recwarn):
    lines = drive.text(
        drive.columns(**{"U (V)": 96 * drive.voltage, "I (A)": 1000 * drive.current})
    ).splitlines()
    for given in (lines, lines[:2]):
        with pytest.raises(CellwireError, match="--series"):
            streamed(given)
    with pytest.raises(CellwireError, match="--parallel"):
        streamed(lines, LogOptions(series=96), capacity=2.0)
    drive.check(streamed(lines, LogOptions(series=96, parallel=1000), capacity=2.0))
