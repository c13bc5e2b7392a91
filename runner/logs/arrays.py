"""Small operations on columns of numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def changes(values: Floats) -> Floats:
    """Each value less the one before it, and 0 for the first."""
    return np.diff(values, prepend=values[:1])


def integrate(time: Floats, current: Floats) -> Floats:
    """Ah since the first row. A row's current holds over the interval that ends there."""
    return np.cumsum(current * changes(time)) / 3600


def hold(values: Floats, before: float = np.nan) -> Floats:
    """Fill each NaN with the last value. Leading ones take ``before``, or else the first value."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    held = values[np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))))]
    held[np.isnan(held)] = values[np.argmin(missing)] if np.isnan(before) else before
    return held


def stretches(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def sums_in_parts(values: Floats, parts: int) -> Floats:
    """Sums over up to ``parts`` equal runs of rows, which average out noise and rounding."""
    if not values.size:
        return values
    return np.add.reduceat(values, np.arange(0, len(values), -(-len(values) // parts)))


def peak(values: Floats) -> float:
    """The largest magnitude, NaN aside."""
    return float(np.fmax.reduce(np.abs(values), initial=0.0))


def load_steps(current: Floats, voltage: Floats, rows: int = 2) -> tuple[Floats, Floats]:
    """Each clear change of current over ``rows`` rows, and the change of voltage that came with it.

    Two rows, not one, because some cyclers read the voltage a sample after the current.
    """
    rise, response = current[rows:] - current[:-rows], voltage[rows:] - voltage[:-rows]
    clear = (np.abs(rise) > 0.1 * peak(current)) & np.isfinite(response)
    # Where a voltage limit is reached the current tapers because of the voltage, not the other way round.
    ends = voltage[rows:]
    at_limit = (ends < np.fmin.reduce(voltage) + 0.015) | (ends > np.fmax.reduce(voltage) - 0.015)
    sizes = np.abs(current)
    easing = (sizes[1:] < 0.99 * sizes[:-1]) & (sizes[1:] > 0.3 * sizes[:-1])
    keeps_easing = easing[rows - 1 :] & np.append(easing[rows:], True)[: len(rise)]
    clear &= ~(at_limit & keeps_easing)
    return rise[clear], response[clear]


def step_resistance(current: Floats, voltage: Floats) -> float | None:
    """The typical resistance seen when the load changes, if it ever does."""
    rise, response = load_steps(current, voltage)
    return float(np.median(np.abs(response / rise))) if rise.size else None
