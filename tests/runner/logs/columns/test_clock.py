from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwire.runner.errors import CellwireError
from cellwire.runner.logs import LogOptions, read_log
from cellwire.runner.logs.notation.timestamps import TimeColumn

pytestmark = pytest.mark.filterwarnings("error")

DURATIONS = [
    "{hours}:{m:02}:{s:02}.{ms:03}",
    "{hours}:{m:02}:{s:02},{ms:03}",
    "{hours}:{m:02}:{s:02}:{ms:03}",
    "  {d}d {h:02}:{m:02}:{s}.{ms:03}",
    "{d} days {h:02}:{m:02}:{s:02}.{ms:03}",
    "{d}-{h:02}:{m:02}:{s:02}.{ms:03}",
    "{d}.{h:02}:{m:02}:{s:02}.{ms:03}",
    "{d}:{h:02}:{m:02}:{s:02}.{ms:03}",
    "{minutes}:{s:02}.{ms:03}",
]
DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %H:%M:%S+02:00",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%y %H:%M:%S",
    "%d-%b-%y %I:%M:%S %p",
    "%B %d, %Y %H:%M:%S",
]


@given(st.integers(0, 10**10), st.sampled_from(DURATIONS))
def test_durations(milliseconds, layout):
    seconds, ms = divmod(milliseconds, 1000)
    minutes, s = divmod(seconds, 60)
    hours, m = divmod(minutes, 60)
    text = layout.format(d=hours // 24, h=hours % 24, hours=hours, minutes=minutes, m=m, s=s, ms=ms)
    values, _ = TimeColumn("log", "Time", False).read(pl.Series([text]))
    assert values[0] == pytest.approx(milliseconds / 1000, abs=1e-6)


@settings(max_examples=80)
@given(st.datetimes(datetime(2001, 1, 1), datetime(2040, 1, 1)), st.sampled_from(DATES))
def test_dates_over_midnight_in_pieces(start, layout):
    column = TimeColumn("log", "Date", False)
    cells = [(start + timedelta(hours=5 * k)).strftime(layout) for k in range(12)]
    values = np.concatenate([column.read(pl.Series(piece))[0] for piece in (cells[:3], cells[3:])])
    np.testing.assert_allclose(np.diff(values), 5 * 3600)


def test_dates_that_could_be_either_are_refused():
    with pytest.raises(CellwireError, match="day or the month first"):
        TimeColumn("log", "Date", False).read(pl.Series(["01/02/2024 10:00", "02/05/2024 10:00"]))


def clock(pulses, layout):
    return [(datetime(2024, 3, 30, 23, 40) + timedelta(seconds=t)).strftime(layout) for t in pulses.time]


def test_every_way_to_write_time(pulses):
    for columns in (
        {"Time": clock(pulses, "%H:%M:%S")},
        {"Time": clock(pulses, "%I:%M:%S %p"), "Date": clock(pulses, "%d/%m/%Y")},
        {"Timestamp": clock(pulses, "%Y-%m-%d %H:%M:%S")},
        {"time": pulses.time + 1.7e9},
        {"time": (pulses.time + 1.7e9) * 1000},
        {"Date Time": pulses.time / 86400 + 45000},
        {"Time [h]": pulses.time / 3600 + 75},
        {"TestTime": pulses.time / 60, "Date": clock(pulses, "%m/%d/%Y %H:%M:%S")},
    ):
        pulses.check(read_log(pulses.save({**columns, "I": pulses.current, "V": pulses.voltage})))


def test_times_in_two_parts(pulses):
    pulses.time *= 2
    columns = {
        "I": pulses.current,
        "V": pulses.voltage,
        "Time": [f"{t // 60}:{t % 60:02}" for t in range(120)],
    }
    with pytest.raises(CellwireError, match="minutes and seconds, or hours and minutes"):
        read_log(pulses.save(columns))
    pulses.check(read_log(pulses.save(columns), LogOptions(units={"time": "min"})))
    pulses.check(
        read_log(pulses.save({**columns, "Time": clock(pulses, "%H:%M"), "Date": clock(pulses, "%d.%m.%Y")}))
    )


def test_a_time_that_restarts_with_each_step_is_summed(pulses):
    step = np.arange(120) // 10
    since_step = pulses.time - np.maximum(300 * step - 30, 0)
    columns = {"Time": since_step, "I": pulses.current, "V": pulses.voltage}
    pulses.check(read_log(pulses.save({**columns, "Step": step})))
    options = LogOptions(columns={"step_time": "Time"})
    pulses.check(read_log(pulses.save(columns), options))
    pulses.check(read_log(pulses.save({**columns, "Time": pulses.time, "Step": step}), options))


def test_a_stated_date_is_the_day_and_not_the_clock(pulses):
    columns = {"Time": clock(pulses, "%H:%M:%S"), "Tag": clock(pulses, "%d.%m.%Y")}
    path = pulses.save({**columns, "I": pulses.current, "V": pulses.voltage})
    pulses.check(read_log(path, LogOptions(columns={"date": "Tag"})))
