import numpy as np
import pytest

from cellwire.runner import Result
from cellwire.runner.engine.result import rows_of
from cellwire.runner.plots.decimation import decimate, envelope
from cellwire.runner.plots.panels import Trace
from cellwire.runner.window.playback.tiles import TiledTrace

TRACE = Trace("x", "x", "#000000", std="x_std")


@pytest.fixture(scope="module")
def spiky():
    """Uneven times, with one-sample spikes of distinct heights."""
    chance = np.random.default_rng(0)
    time = np.cumsum(np.where(np.arange(300_000) % 100_000 < 200, 60.0, 0.1))
    values, rows = chance.uniform(-1, 1, len(time)), np.linspace(0, len(time) - 1, 20).astype(int)
    values[rows] = (10 + np.arange(20)) * (-1.0) ** np.arange(20)
    return Result(time, {"x": values, "x_std": np.full(len(time), 0.5)}), rows


def test_each_bin_keeps_its_extremes():
    chance = np.random.default_rng(1)
    time, values, edges = np.sort(chance.uniform(0, 10, 500)), chance.normal(size=500), np.arange(2.0, 9.0)
    pairs = envelope(time, values, edges)[1].reshape(-1, 2)
    bins = [values[(time >= edge) & (time < edge + 1)] for edge in edges[:-1]]
    assert np.sort(pairs).tolist() == [[each.min(), each.max()] for each in bins]


def test_a_gap_appears_only_where_all_is_missing():
    values = np.array([1, np.nan, 3, np.nan, np.nan, np.nan])
    np.testing.assert_equal(envelope(np.arange(6.0), values, np.array([0, 3, 6]))[1], [1, 3, np.nan, np.nan])


def test_a_figure_keeps_every_spike(spiky):
    result, rows = spiky
    time, values = decimate(result.time, result["x"])
    assert len(time) <= 4000 and set(result["x"][rows]) <= set(values)


@pytest.mark.parametrize("part", [(0, 1), (0.2, 0.7), (0.3, 0.31), (0.02, 0.03), (-1, 3)])
def test_a_window_keeps_every_spike_in_its_place(spiky, part):
    result, rows = spiky
    start, end = np.array(part) * result.time[-1]
    shown = TiledTrace(TRACE).thinned(result, start, end, 500)
    assert len(shown.time) < 2000 and (np.diff(shown.time) >= 0).all()
    assert shown.time[0] <= max(start, result.time[0]) and shown.time[-1] >= min(end, result.time[-1])
    for row in rows[(result.time[rows] >= start) & (result.time[rows] <= end)]:
        at = np.flatnonzero(shown.values == result["x"][row])
        assert np.abs(shown.time[at] - result.time[row]).min() <= 1.5 * (end - start) / 500
    assert (shown.band[0] <= shown.values - 1.5).all() and (shown.band[1] >= shown.values + 1.5).all()


def test_a_trace_that_grew_looks_like_one_drawn_at_once(spiky):
    result, growing = spiky[0], TiledTrace(TRACE)
    for count in (1, 5000, 123_457, len(result)):
        shown = growing.thinned(rows_of(result, slice(count)), 0, result.time[-1], 500)
    np.testing.assert_equal(shown.values, TiledTrace(TRACE).thinned(result, 0, result.time[-1], 500).values)


def test_many_samples_at_one_time_beside_the_view_do_no_harm():
    result = Result(np.repeat([0.0, 100.0], 5000), {"x": np.arange(10_000.0), "x_std": np.ones(10_000)})
    assert TiledTrace(TRACE).thinned(result, 40, 50, 100).values.tolist() == [4999, 5000]
