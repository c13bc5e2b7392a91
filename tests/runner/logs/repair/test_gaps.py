import numpy as np
import polars as pl
import pytest

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import LogOptions, log_from_columns, read_log, read_log_blocks, write_log
from cellwire.runner.logs.log import join

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.filterwarnings("ignore:.*gaps? in time")]
WITNESSES = ["none", "capacity", "counter", "soc"]


def lfp(soc):
    return 3.25 + 0.08 * soc


def unlogged(drive, seconds, current, before=None, after=None, **cell):
    """The drive, with a time in its middle that is simulated but not logged. Gives the rows that are."""
    first, second = (drive.current[:60] if level is None else np.full(60, level) for level in (before, after))
    currents = np.concatenate([first, np.full(seconds // 10, current), second])
    drive.simulate(10 * np.arange(len(currents)), currents, **cell)
    return np.r_[:60, len(currents) - 60 : len(currents)]


def read(drive, rows, witness, counter=None, **options):
    columns = {
        "counter": {"Ah": drive.charge if counter is None else counter},
        "soc": {"SOC": np.round(100 * drive.soc)},
    }
    options = LogOptions(sign="discharge-positive", **options)
    path = drive.save(drive.columns(rows, **columns.get(witness, {})))
    return read_log(path, options, capacity=2.0 if witness == "capacity" or options.start_soc else None)


@pytest.mark.parametrize("witness", WITNESSES)
@pytest.mark.parametrize("seconds", [900, 1800, 8 * 3600, 9 * 86400])
@pytest.mark.parametrize(
    ("before", "after"), [(None, None), (1.0, 1.0), (0.0, 1.0), (1.0, -1.0), (-0.5, -0.5), (1.0, 0.0)]
)
@pytest.mark.parametrize("cell", [{}, {"ocv": lfp}], ids=["nmc", "lfp"])
def test_a_logger_that_is_off_leaves_a_rest(drive, witness, seconds, before, after, cell):
    rows = unlogged(drive, min(seconds, 3600), 0.0, before, after, **cell)
    drive.time[-60:] += seconds - min(seconds, 3600)
    log = read(drive, rows, witness)
    assert [(gap.start, gap.end, gap.taken_as) for gap in log.gaps] == [(590, 590 + seconds, "rest")]
    assert (log.time[60], log.current[60], np.flatnonzero(log.ends_gap).tolist()) == (590 + seconds, 0, [60])
    np.testing.assert_array_equal(log.voltage, np.insert(drive.voltage[rows], 60, np.nan))
    np.testing.assert_allclose(np.delete(log.charge, 60), drive.charge[rows], atol=1e-9)


@pytest.mark.parametrize("witness", WITNESSES)
@pytest.mark.parametrize("seconds", [200, 1800, 3600])
@pytest.mark.parametrize(("before", "level"), [(0.5, 0.5), (-0.2, -0.2), (0.0, 0.8)])
def test_a_steady_step_that_is_logged_sparsely_holds(drive, witness, seconds, before, level):
    rows = unlogged(drive, seconds, level, before, level)
    log = read(drive, rows, witness)
    assert [gap.taken_as for gap in log.gaps] == ["hold"] and len(log) == 120
    assert log.charge[-1] == pytest.approx(drive.charge[-1], abs=0.02 * (witness == "soc") + 1e-9)


@pytest.mark.parametrize("cell", [{}, {"ocv": lfp}], ids=["nmc", "lfp"])
def test_a_cycler_holds_unless_its_counter_says_that_it_paused(drive, cell):
    for level, taken_as in ((0.5, "hold"), (0.0, "rest")):
        rows = unlogged(drive, 3600, level, 0.5, 0.5, **cell)
        log = read_log(
            drive.save(drive.columns(rows, Step=1, Ah=drive.charge)), LogOptions(sign="discharge-positive")
        )
        assert [gap.taken_as for gap in log.gaps] == [taken_as]


def test_a_cyclers_sparse_rest_gets_no_row(drive):
    rows = unlogged(drive, 3600, 0.0, None, 0.0)
    assert len(read_log(drive.save(drive.columns(rows, Step=1)))) == 120


def test_a_vehicle_that_wakes_for_one_row_an_hour(drive):
    wakes = 590 + 3600 * np.arange(1, 10)
    time = np.concatenate([drive.time[:60], wakes, wakes[-1] + 10 + drive.time[:60]])
    current = np.concatenate([drive.current[:60], np.full(9, 0.5), drive.current[:60]])
    drive.simulate(10 * np.arange(129), current)
    log = read_log(drive.timed("time (s)", time))
    assert [gap.taken_as for gap in log.gaps] == ["rest"] * 9
    assert log.charge[-1] == pytest.approx(drive.charge[-1])


@pytest.mark.parametrize("witness", ["counter", "soc"])
def test_the_reference_follows_a_witness_of_charge_that_moved_unseen(drive, witness):
    rows = unlogged(drive, 7200, -0.25)
    log = read(drive, rows, witness, start_soc=0.8)
    assert log.current[60] == 0 and np.isnan(log.voltage[60])
    np.testing.assert_allclose(
        np.delete(log.reference, 60), drive.soc[rows], atol=0.03 if witness == "soc" else 1e-9
    )


def test_a_counter_that_restarts_with_its_logger(drive):
    rows = unlogged(drive, 7200, 0.0)
    log = read(drive, rows, "counter", counter=drive.charge - drive.charge[60] * (drive.time > 600))
    assert log.charge[-1] == pytest.approx(drive.charge[-1])


def test_the_user_has_the_last_word_and_the_notes_say_which_was_taken(drive):
    rows = unlogged(drive, 1800, 0.0)
    held, rested = (read(drive, rows, "none", gaps=gaps) for gaps in ("hold", "rest"))
    assert held.charge[-1] - rested.charge[-1] == pytest.approx(0.5 * 1800 / 3600)
    assert "taken to hold (by --gaps)" in held.notes[-1] and "taken as rest (by --gaps)" in rested.notes[-1]
    with pytest.raises(CellwireError, match="--gaps is rest, hold or auto"):
        LogOptions(gaps="skip")


def test_much_charge_held_without_a_measure_is_a_warning(drive):
    path = drive.save(drive.columns(unlogged(drive, 1800, 0.5, 0.5, 0.5)))
    with pytest.warns(CellwireWarning, match=r"by the voltage\), 0.251 Ah in all.*--gaps rest"):
        read_log(path)


def test_arrays_get_rows_for_gaps_only_when_asked(drive):
    rows = unlogged(drive, 7200, 0.0)
    columns = {"time": drive.time[rows], "current": drive.current[rows], "voltage": drive.voltage[rows]}
    assert [
        len(log_from_columns(columns, **asked)) for asked in ({}, {"gaps": "rest"}, {"gaps": "auto"})
    ] == [120, 121, 121]


def test_a_rest_survives_cutting_resampling_and_writing(drive):
    log = read(drive, unlogged(drive, 7200, 0.0), "none")
    assert [(gap.start, gap.end) for gap in log[10:].gaps] == [(490, 7690)]
    assert log[:60].gaps == log[61:].gaps == ()
    coarse = log.resample(30)
    assert np.diff(coarse.time).max() > 7100 and np.isnan(coarse.voltage[np.diff(coarse.time).argmax() + 1])
    assert np.sum(coarse.current[1:] * np.diff(coarse.time)) / 3600 == pytest.approx(drive.charge[-1])
    write_log(log, drive.folder / "out.csv")
    again = read_log(drive.folder / "out.csv")
    np.testing.assert_array_equal(again.voltage, log.voltage)
    assert [(gap.start, gap.end, gap.taken_as) for gap in again.gaps] == [(590, 7790, "rest")]


@pytest.mark.parametrize("options", [LogOptions(), LogOptions(resample=7, time_range=(100, None))])
def test_gaps_and_wraps_at_the_seams_of_chunks(tmp_path, options):
    rows = np.arange(400_000)
    current = rows // 50 % 2 * 2.0 - 1
    time = rows + 40_000 * (rows // 100_000)
    columns = {
        "millis": (1000 * time + 2**32 - 380_000_000 + 40_500) % 2**32,
        "I (A)": current,
        "U (V)": 3.7 - 0.02 * current,
    }
    pl.DataFrame(columns).write_parquet(tmp_path / "log.parquet")
    whole = read_log(tmp_path / "log.parquet", options, capacity=2)
    joined = join(list(read_log_blocks(tmp_path / "log.parquet", options, capacity=2)))
    assert whole.time[-1] + (100 if options.time_range else 0) == time[-1]
    assert [gap.taken_as for gap in whole.gaps] == ["rest"] * 3 and joined.gaps == whole.gaps
    for name in ("time", "current", "voltage"):
        np.testing.assert_allclose(getattr(joined, name), getattr(whole, name), atol=1e-6)
