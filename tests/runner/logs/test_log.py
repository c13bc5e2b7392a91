import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwire.runner.errors import CellwireError, CellwireWarning
from cellwire.runner.logs import Log, LogOptions, log_from_columns, read_log, read_log_blocks, write_log
from cellwire.runner.logs.log import join

pytestmark = pytest.mark.filterwarnings("error")


def cycle(period=5.0, start=0.5):
    """A simulated 2 Ah cell: charge with a taper, rest, discharge to 80%, rest, then a drive profile."""
    time = np.arange(0, 9000, period)
    step = 1 + np.searchsorted([4500, 5000, 5720, 6500], time)
    current = np.array([0, 0, 0, 2.0, 0, 0])[step]
    current[step == 5] = np.array([3.0, 0.5, -1.0])[(time[step == 5] // 20 % 3).astype(int)]
    tau = 200.0
    held_from = (1 - start) * 3600 - tau
    current[step == 1] = -2 * np.exp(-np.maximum(time[step == 1] - held_from, 0) / tau) - 0.002
    soc = -np.cumsum(current * np.diff(time, prepend=0)) / 7200
    soc += 1 - soc[step == 1][-1]
    voltage = np.minimum(3.4 + 0.8 * soc - 0.03 * current, 4.2)
    return {"time": time, "current": current, "voltage": voltage, "step": step}, soc


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "log.csv"
    pl.DataFrame(cycle(period=0.025)[0]).write_csv(path, float_precision=6)
    return path


@pytest.mark.parametrize(
    ("options", "first"),
    [
        (LogOptions(), 0),
        (LogOptions(time_range=(6000, None)), 1200),
        (LogOptions(steps=(5, 5)), 1301),
        (LogOptions(profile=True), 1301),
    ],
)
def test_a_full_charge_before_the_kept_rows_anchors_the_reference(pulses, options, first):
    columns, soc = cycle()
    log = read_log(pulses.save(columns), options, capacity=2.0)
    np.testing.assert_allclose(log.reference, soc[first:], atol=1e-9)
    assert (log.time[0], log.charge[0], log.origin) == (0, 0, 5 * first)
    assert set(log.signals()) == {"current", "voltage", "temperature"}


def test_a_stated_start_belongs_to_the_first_row_kept(pulses):
    columns, soc = cycle()
    log = read_log(pulses.save(columns), LogOptions(steps=(4, 5), start_soc=0.6), capacity=2.0)
    np.testing.assert_allclose(log.reference, soc[-len(log) :] - soc[-len(log)] + 0.6)


def test_no_reference_is_invented(pulses):
    log = read_log(pulses.save(), capacity=2.0)
    assert log.reference is None
    assert "--start-soc" in log.notes[-1]


def test_a_cold_cell_under_load_is_not_taken_for_a_full_lfp_cell():
    log = Log(np.arange(0, 5000, 50), np.ones(100), np.linspace(3.65, 2.8, 100))
    assert log.with_reference(2.0).reference is None


def test_a_full_start_anchors_the_discharge_before_a_later_charge():
    columns, _ = cycle()
    out = np.linspace(0, 0.45, 325)  # Less than the charge that follows puts back.
    log = Log(
        time=5.0 * np.arange(325 + 1800),
        current=np.concatenate([[0], np.full(324, 2.0), columns["current"]]),
        voltage=np.concatenate([[4.19], 4.13 - 0.8 * out[1:], columns["voltage"]]),
    ).with_reference(2.0)
    np.testing.assert_allclose(log.reference[:325], 1 - out)
    assert log.reference[325 + 950] == pytest.approx(1)
    assert "jumps by up to 5" in log.notes[-1]


@pytest.mark.parametrize(("header", "scale"), [("SOC", 1), ("SOC", 100), ("True SoC (%)", 100)])
def test_an_soc_column_is_the_reference_and_no_signal(pulses, header, scale):
    soc = 0.7 - pulses.charge / 2
    log = read_log(
        pulses.save({"t": pulses.time, "I": pulses.current, "V": pulses.voltage, header: scale * soc}),
        capacity=2,
    )
    np.testing.assert_allclose(log.reference, soc)
    assert set(log.signals()) == {"current", "voltage", "temperature"}


@given(
    st.lists(st.tuples(st.integers(0, 5000), st.floats(-50, 50)), min_size=1, max_size=40),
    st.floats(0.05, 90),
)
def test_resampling_conserves_charge(rows, period):
    steps, current = np.array(rows).T
    log = Log(np.cumsum(steps) / 100 - steps[0] / 100, current, current)
    new = log.resample(period)
    assert new.duration == log.duration
    assert np.sum(new.current[1:] * np.diff(new.time)) == pytest.approx(
        np.sum(current[1:] * steps[1:]) / 100, abs=1e-6
    )


@pytest.mark.parametrize(
    "options",
    [
        LogOptions(temperature=10),
        LogOptions(resample=0.7),
        LogOptions(resample=4000, start_soc=0.5),
        LogOptions(time_range=(1000, 8000), steps=(2, 5), start_soc=1.0, resample=1),
    ],
)
def test_blocks_join_up_to_the_whole_log(long_file, options):
    whole, pieces = (
        read_log(long_file, options, capacity=2),
        list(read_log_blocks(long_file, options, capacity=2)),
    )
    joined = join(pieces)
    assert len(pieces) > 1
    assert max(map(len, pieces)) < 200_000
    assert (joined.fingerprint, joined.origin) == (whole.fingerprint, whole.origin)
    for name in ("time", "current", "voltage", "charge", "reference"):
        np.testing.assert_allclose(getattr(joined, name), getattr(whole, name), atol=1e-6, err_msg=name)
    np.testing.assert_array_equal(joined.signals()["temperature"], whole.signals()["temperature"])


def test_blocks_are_written_as_one_file(long_file, tmp_path):
    write_log(read_log_blocks(long_file), tmp_path / "out.parquet")
    written, source = pl.read_parquet(tmp_path / "out.parquet"), pl.read_csv(long_file)
    np.testing.assert_array_equal(written, source.drop("step"))
    assert [path.name for path in tmp_path.iterdir()] == ["out.parquet"]


def test_late_rows_still_decide_and_are_still_checked(tmp_path):
    path, index = tmp_path / "log.parquet", np.arange(700_000)
    current = np.where(index < 250_000, 0.0, index // 100 % 2) * np.where(index < 500_000, 1, -1)
    columns = {"t": index / 100, "V": 3.7 - 0.05 * current}
    pl.DataFrame({**columns, "I": -current}).write_parquet(path)
    np.testing.assert_array_equal(read_log(path).current, current)
    state = np.where(current < 0, "C", "D")
    pl.DataFrame({**columns, "I": np.abs(current), "State": state}).write_parquet(path)
    np.testing.assert_array_equal(read_log(path).current, current)
    pl.DataFrame({**columns, "I": np.abs(current)}).write_parquet(path)
    with pytest.warns(CellwireWarning, match="After 5,000 s the voltage rises"):
        read_log(path)


@pytest.mark.parametrize("kind", [dict, pl.DataFrame])
def test_columns_in_memory(pulses, kind):
    current = pulses.current.copy()
    current[3] = np.nan
    columns = {"time": pulses.time + 50, "current": current, "voltage": pulses.voltage, "temperature": 5.0}
    log = log_from_columns(kind({**columns, "soc": np.full(120, 0.5), "force": pulses.time}))
    pulses.check(log)
    assert set(log.temperature) == {5.0}
    assert set(log.reference) == {0.5}
    assert set(log.signals()) == {"current", "voltage", "temperature", "force"}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [0, 2, 1], "current": [1, 1, 1]}, "row 3: time runs backwards"),
        ({"time": [0, 1], "current": [1]}, "current has 1 rows"),
        ({"time": [0, 1], "current": [1, np.inf]}, "row 2: 'inf'"),
        ({"time": [0, 1], "current": [np.nan, np.nan]}, "current holds no numbers"),
        ({"time": [0, 1], "I": [1, 1]}, "no column 'current'"),
        ({"time": [], "current": []}, "no rows"),
        ([1, 2], "not list"),
    ],
)
def test_bad_columns_in_memory(columns, message):
    with pytest.raises(CellwireError, match=message):
        log_from_columns(columns)


def test_columns_with_the_wrong_sign_warn(pulses):
    with pytest.warns(CellwireWarning, match="discharge must be positive"):
        log_from_columns({"time": pulses.time, "current": -pulses.current, "voltage": pulses.voltage})
