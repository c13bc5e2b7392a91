import numpy as np
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, read_log

pytestmark = pytest.mark.filterwarnings("error")
ISO = "%Y-%m-%d %H:%M:%S"
LATE = np.arange(120) >= 60


@pytest.mark.parametrize(
    "start", ["2025-04-01 04:50:00", "2024-12-31 23:50:00", "2024-02-28 23:50:03", "2025-02-28 23:50:00"]
)
@pytest.mark.parametrize(
    "layout",
    [
        *("%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%m%d%H%M%S", "%d%m%Y%H%M%S", "%H%M%S", "%H%M%S.00"),
        *("%Y%m%d%H%M%S000", "%Y%m%d%H%M%S.0", "%Y%m%dT%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%d %H:%M:%S"),
        *("%Y-%m-%d_%H-%M-%S", "%d.%m.%Y %H.%M.%S", "%m/%d/%Y %H.%M.%S", "%H.%M.%S", "%H.%M.%S.000"),
        *("%a %b %d %H:%M:%S %Y", "%Y年%m月%d日 %H:%M:%S", "%Y-%m-%d %Hh%Mm%Ss"),
    ],
)
def test_dates_however_they_are_packed(drive, layout, start):
    drive.check(read_log(drive.timed("time", drive.dates(layout, start))))


@pytest.mark.parametrize(
    ("day", "time"), [("%Y%m%d", "%H%M%S"), ("%Y%m%d", "%H:%M:%S"), ("%d.%m.%Y", "%H.%M.%S")]
)
def test_a_packed_day_beside_the_time_of_day(drive, day, time):
    drive.time[60:] += 2 * 86400
    start = "2025-03-14 23:55:00"
    log = read_log(drive.timed("Time", drive.dates(time, start), Date=drive.dates(day, start)))
    assert log.duration == 1190 + 2 * 86400


@pytest.mark.parametrize("period", [60, 300])
@pytest.mark.parametrize("layout", ["%Y%m%d%H%M", "%m%d%H%M%S", "%Y%m%d%H%M%S"])
def test_packed_dates_of_a_slow_logger(drive, layout, period):
    drive.simulate(period * np.arange(120), drive.current * 10 / period)
    drive.check(read_log(drive.timed("time", drive.dates(layout)), LogOptions(sign="discharge-positive")))


@pytest.mark.parametrize(
    "times",
    [
        [0, 10, 20, 30, 130, 230, 330, 340, 350, 450],
        100 * np.arange(50),
        50 * np.arange(100),
        1701202400 + 10 * np.arange(6),
        np.cumsum(np.random.default_rng(0).choice([0.001, 1.0, 5.0], 100)),
    ],
)
def test_a_count_of_seconds_is_no_packed_date(drive, times):
    drive.simulate(times, np.resize([0.1, 0.1, 0.4, 0.4], len(times)))
    log = read_log(drive.timed("time (s)", times), LogOptions(sign="discharge-positive", gaps="hold"))
    np.testing.assert_allclose(log.time, drive.time - drive.time[0], atol=1e-9)


@pytest.mark.parametrize("layout", [ISO, "%H:%M:%S", "%Y%m%d%H%M%S", "%d/%m/%Y %H:%M:%S", None])
def test_newest_first(drive, layout):
    times = drive.dates(layout, "2025-03-14 23:50:00") if layout else drive.time
    drive.check(read_log(drive.timed("time", times, slice(None, None, -1))))


@pytest.mark.parametrize("order", [np.random.default_rng(0).permutation(120), np.r_[60:120, :60]])
def test_dated_rows_out_of_order_are_sorted(drive, order):
    drive.check(read_log(drive.timed("time", drive.dates(ISO), order)))


def test_two_logs_of_one_time_are_not_sorted_into_each_other(drive):
    lines = drive.timed("time", drive.dates(ISO)).read_text()
    drive.voltage -= 0.3
    other = drive.timed("time", drive.dates(ISO, shift=5)).read_text().partition("\n")[2]
    with pytest.raises(
        CellwireError, match=r"line 122: time runs backwards in 'time', by 1185 s.*split the file"
    ):
        read_log(drive.save(lines + other))


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("layout", [ISO, "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H%M%S", "%m%d%H%M%S"])
@pytest.mark.parametrize(
    ("start", "shift"),
    [
        ("2025-03-30 01:50", 3600),
        ("2025-03-09 01:50", 3600),
        ("2025-10-05 01:50", 3600),
        ("2025-03-30 00:50", 3600),
        ("2025-10-26 02:50", -3600),
        ("2025-11-02 01:50", -3600),
    ],
)
def test_summer_time(drive, layout, start, shift, rows):
    drive.check(read_log(drive.timed("time", drive.dates(layout, start, shift * LATE), rows)))


@pytest.mark.parametrize(("start", "shift"), [("2025-03-30 01:50", 3600), ("2025-10-26 02:50", -3600)])
def test_summer_time_with_the_day_apart_and_in_a_spreadsheets_days(drive, start, shift):
    time, day = (drive.dates(layout, start, shift * LATE) for layout in ("%H:%M:%S", "%Y-%m-%d"))
    drive.check(read_log(drive.timed("Time", time, Date=day)))
    first = (np.datetime64(start) - np.datetime64("1899-12-30")) / np.timedelta64(1, "D")
    drive.check(read_log(drive.timed("Date Time", first + (drive.time + shift * LATE) / 86400)))


@pytest.mark.parametrize(("layout", "start"), [(ISO, "2025-06-11 13:50"), (ISO + "Z", "2025-03-30 01:50")])
def test_an_hour_that_really_passed_is_a_gap(drive, layout, start):
    log = read_log(drive.timed("time", drive.dates(layout, start, 3600 * LATE)), LogOptions(gaps="rest"))
    assert log.duration == 4790


@pytest.mark.parametrize(
    ("header", "period", "ticks", "low", "high"),
    [
        ("millis", 10, 1e3, 0, 2**32),
        ("millis", 10, 1e3, -(2**31), 2**31),
        ("micros", 10, 1e6, 0, 2**32),
        ("time_ms", 1, 1e3, 0, 2**16),
        ("time (s)", 10, 1, 0, 2**16),
        ("time (s)", 10, 1, 0, 2**32 / 1000),
        ("time", 10, 1, 0, 86400),
    ],
)
def test_counters_that_wrap(drive, header, period, ticks, low, high):
    drive.time *= period / 10
    count = (high - 33.5 * period * ticks + drive.time * ticks - low) % (high - low) + low
    drive.check(read_log(drive.timed(header, count)))


@pytest.mark.parametrize(("layout", "start"), [("%M:%S.0", "09:50"), ("%I:%M:%S", "12:50")])
def test_times_of_day_that_wrap_early(drive, layout, start):
    drive.check(read_log(drive.timed("time", drive.dates(layout, f"2025-03-14 {start}"))))


@pytest.mark.parametrize("kind", ["millis", "seconds", "elapsed", "date", "thrice"])
def test_a_restart_is_a_rest_of_unknown_length(drive, kind):
    since = drive.time - 600 * LATE
    header, times = {
        "millis": ("millis", 1000 * since + 2000),
        "seconds": ("time (s)", since + 5000 * ~LATE),
        "elapsed": ("time", drive.dates("%H:%M:%S", "2025-01-01", -600 * LATE)),
        "date": ("time", np.where(LATE, drive.dates(ISO, "2000-01-01", -600), drive.dates(ISO))),
        "thrice": ("time (s)", drive.time % 300),
    }[kind]
    with pytest.warns(CellwireWarning, match="restarts after a pause of unknown length"):
        log = read_log(drive.timed(header, times))
    assert log.duration == 1190
    assert [(gap.taken_as, gap.is_of_known_length) for gap in log.gaps] == [("rest", False)] * (
        3 if kind == "thrice" else 1
    )
    assert not log.current[log.ends_gap].any() and np.isnan(log.voltage[log.ends_gap]).all()
    assert log.charge[-1] == pytest.approx(drive.charge[-1], abs=0.007)


def test_a_logger_that_learns_the_date_late(drive):
    times = np.where(LATE, drive.dates(ISO), drive.dates(ISO, "1970-01-01"))
    with pytest.warns(CellwireWarning, match="unknown length"):
        assert read_log(drive.timed("time", times)).duration == 1190


@pytest.mark.parametrize("faulty", ["restarts", "zeros", "stuck", "empty", "by step"])
@pytest.mark.parametrize("sound", ["Timestamp", "Unix Time (s)"])
def test_the_sound_clock_is_taken(drive, faulty, sound):
    rows = np.arange(120)
    times = {
        "restarts": drive.time % 600,
        "zeros": drive.time * (rows % 6 > 0),
        "stuck": 0 * drive.time,
        "empty": [""] * 120,
        "by step": drive.time % 60,
    }[faulty]
    other = drive.dates(ISO) if sound == "Timestamp" else drive.time + 1.75e9
    drive.check(read_log(drive.timed("Time (s)", times, **{sound: other, "Step": rows // 6})))


@pytest.mark.parametrize("garbled", [0, 35, 9999999, -1])
def test_one_garbled_time_is_put_between_its_neighbours(drive, garbled):
    times = np.where(np.arange(120) == 50, garbled, drive.time)
    with pytest.warns(CellwireWarning, match="out of place"):
        log = read_log(drive.timed("time (s)", times))
    assert (log.duration, len(log), log.gaps) == (1190, 120, ())
    assert log.charge[-1] == pytest.approx(drive.charge[-1])


def test_a_slip_of_a_second_costs_no_time(drive):
    drive.simulate(np.insert(drive.time, 60, 590), np.insert(drive.current, 60, 0.5))
    times = drive.time - (np.arange(121) == 60)
    drive.check(read_log(drive.timed("time (s)", times)))


def test_a_clock_that_is_set_back_is_refused(drive):
    with pytest.raises(CellwireError, match="line 62: time runs backwards in 'time \\(s\\)', by 190"):
        read_log(drive.timed("time (s)", 5000 + drive.time - 200 * LATE))


def test_a_spreadsheets_dates_under_a_plain_header(drive):
    with pytest.warns(CellwireWarning, match="in days"):
        drive.check(read_log(drive.timed("Time", 45730.4 + drive.time / 86400)))
    drive.simulate(drive.time / 1000, drive.current)
    drive.check(read_log(drive.timed("Time", 45730.4 + drive.time)))


@pytest.mark.parametrize("first", [0, 3])
def test_a_time_that_is_spread_over_columns(drive, first):
    parts = list(zip(("Year", "Month", "Day", "Hour", "Minute", "Second"), "YmdHMS", strict=True))[first:]
    columns = {name: list(map(int, drive.dates(f"%{part}", "2024-12-31 23:50"))) for name, part in parts}
    drive.check(read_log(drive.save(drive.columns(**{"time (s)": None}, **columns))))


@pytest.mark.parametrize("layout", ["%H:%M:%S", ISO + " CET"])
def test_summer_time_without_a_date_or_with_a_zones_name(drive, layout):
    drive.check(read_log(drive.timed("time", drive.dates(layout, "2025-03-30 01:50", 3600 * LATE))))


def test_a_time_of_day_that_goes_on_the_next_morning(drive):
    with pytest.warns(CellwireWarning, match="unknown length"):
        log = read_log(drive.timed("time", drive.dates("%H:%M:%S", "2025-03-12 12:50", 75_000 * LATE)))
    assert log.charge[-1] == pytest.approx(drive.charge[-1], abs=0.001)


def test_a_clock_that_stands_still_is_refused(drive):
    with pytest.raises(CellwireError, match="never moves on"):
        read_log(drive.timed("time", 7))


def test_milliseconds_do_not_pass_for_seconds(drive):
    with pytest.warns(CellwireWarning, match="steps of 1000 .* --unit time=ms"):
        read_log(drive.timed("time", 100 * drive.time))
