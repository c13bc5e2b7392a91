"""Move signals to an even grid without losing their integrals."""

from __future__ import annotations

import math

import numpy as np

from ..errors import CellwireError
from .arrays import Floats, changes
from .limits import RESAMPLED_ROWS


def check_grid(duration: float, period: float) -> None:
    """Refuse a period that is no number of seconds, or would make too many rows."""
    if not 0 < period < math.inf:
        raise CellwireError(f"The resampling period must be a positive number of seconds, not {period:g}.")
    if duration / period > RESAMPLED_ROWS:
        raise CellwireError(
            f"Resampling {duration:g} s every {period:g} s would make over {RESAMPLED_ROWS:,} rows. "
            "Choose a longer period."
        )


def grid(first: float, last: float, period: float) -> Floats:
    """Times one period apart from ``first``, and then ``last``, so that no charge is left out."""
    check_grid(last - first, period)
    if last == first:
        return np.array([first], dtype=np.float64)
    intervals = max(1, math.ceil((last - first) / period - 1e-6))
    return np.append(first + period * np.arange(intervals, dtype=np.float64), last)


def interval_means(time: Floats, values: Floats, new_time: Floats) -> Floats:
    """The mean of a signal over each interval of ``new_time``. Missing values are left out."""
    known = np.isfinite(values)
    weight = changes(time) * known

    def over_intervals(amounts: Floats) -> Floats:
        return np.diff(np.interp(new_time, time, np.cumsum(amounts)))

    covered = over_intervals(weight)
    means = np.full(len(new_time), np.nan)
    means[0] = values[min(int(np.searchsorted(time, new_time[0])), len(time) - 1)]
    np.divide(
        over_intervals(np.where(known, values, 0.0) * weight), covered, out=means[1:], where=covered > 0
    )
    return means
