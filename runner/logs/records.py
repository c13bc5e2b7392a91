"""A record whose parts were logged at different rates."""

from __future__ import annotations

import dataclasses

import numpy as np

from .arrays import changes, integrate
from .log import Log, noted, on_grid
from .resampling import grid


def averaged(log: Log, period: float) -> Log:
    """The log with the parts that were sampled at least twice as fast as ``period`` averaged to that."""
    steps = changes(log.time)
    is_fast = (steps > 0) & (steps < 0.51 * period)
    if is_fast.sum() < 0.5 * np.count_nonzero(steps):
        return log
    is_slow = steps > 10 * period
    even = grid(log.time[0], log.time[-1], period)
    rows = np.minimum(np.searchsorted(log.time, even), len(log) - 1)
    times = np.union1d(even[~is_slow[rows]], log.time[is_slow | np.roll(is_slow, -1)])
    return noted(on_grid(log, times), f"Averaged to {period:g} s where it was sampled faster.")


def with_counted_current(log: Log) -> Log:
    """For a cycler that logs the current of the moment: in slow rows, the mean that its counter shows."""
    steps = changes(log.time)
    mean = 3600 * changes(log.charge) / np.maximum(steps, 1e-9)
    current = np.where((steps > 5) & (log.logged > 0), mean, log.current)
    is_sound = np.ptp(integrate(log.time, current) - log.charge) < 0.05 * np.ptp(log.charge) + 1e-6
    return dataclasses.replace(log, current=current) if is_sound else log
