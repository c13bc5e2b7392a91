"""Join a trace's samples truthfully: not across gaps, and in steps where the signal moves in steps."""

from __future__ import annotations

import numpy as np

from ..engine.result import Floats, Result, rows_of
from ..logs.arrays import is_gap
from .decimation import rows_of_extremes
from .panels import Trace

_WIDE_PIXELS = 2.0
_XY_SLICES = 3000


def gaps_in(time: Floats) -> Floats:
    """A row with the start and the end of each stretch in which nothing was logged."""
    ends = np.flatnonzero(is_gap(time)) if len(time) > 2 else np.empty(0, int)
    return np.column_stack([time[ends - 1], time[ends]])


def table_of(trace: Trace, result: Result) -> Floats:
    """Rows of time and values, and of the band's two sides if there is one."""
    return np.array([result.time, trace.values(result), *(trace.band(result) if trace.has_band else ())])


def joined_up(table: Floats, trace: Trace, result: Result, gaps: Floats, pixel: float) -> Floats:
    """A table of the result's samples, or of their extremes, with more points between any that are apart.

    ``pixel`` is the seconds that one covers. A gap becomes a point of NaN.
    """
    wide = np.flatnonzero(np.diff(table[0]) > _WIDE_PIXELS * pixel)
    # A thinned trace's last point before a long interval may be a pulse's peak, and not its last sample.
    before = table_of(trace, rows_of(result, np.searchsorted(result.time, table[0, wide], "right") - 1))
    after = table_of(trace, rows_of(result, np.searchsorted(result.time, table[0, wide + 1])))
    is_whole = not trace.unit and not np.any(table[1] % 1 > 0)
    corner = (after if trace.steps == "before" else before).copy()
    corner[0] = (before if trace.steps == "before" else after)[0]
    has_corner = _differ(before[1], after[1]) & bool(trace.steps or is_whole)
    in_gap = _in_gaps((before[0] + after[0]) / 2, gaps)
    corner[1:, in_gap] = np.nan
    added = np.stack([before, corner, after], axis=2)
    needed = np.column_stack(
        [_differ(before[1], table[1, wide]), has_corner | in_gap, _differ(after[1], table[1, wide + 1])]
    )
    return np.insert(table, np.repeat(wide + 1, 3)[needed.ravel()], added[:, needed], axis=1)


def xy_line(trace: Trace, against: Trace, result: Result, gaps: Floats) -> tuple[Floats, Floats]:
    """One signal over another, in the order of time, with the extremes of both kept."""
    time, x, y = result.time, against.values(result), trace.values(result)
    if len(time) > 4 * _XY_SLICES:
        firsts = np.linspace(0, len(time), _XY_SLICES, endpoint=False).astype(int)
        edges = [np.searchsorted(time, gaps[:, 0], "right") - 1, np.searchsorted(time, gaps[:, 1])]
        extremes = [
            rows_of_extremes(pick, values, firsts) for pick in (np.fmin, np.fmax) for values in (x, y)
        ]
        rows = np.unique(np.concatenate([*extremes, *edges]).clip(0, len(time) - 1))
        time, x, y = time[rows], x[rows], y[rows]
    breaks = np.flatnonzero(_in_gaps((time[1:] + time[:-1]) / 2, gaps)) + 1
    return np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan)


def _differ(one: Floats, other: Floats) -> np.ndarray:
    return np.asarray((one != other) & ~(np.isnan(one) & np.isnan(other)))


def _in_gaps(times: Floats, gaps: Floats) -> np.ndarray:
    return np.asarray(np.searchsorted(gaps[:, 0], times) > np.searchsorted(gaps[:, 1], times, "right"))
