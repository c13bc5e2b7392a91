"""Small operations on columns of numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

#: A gap lasts over so many seconds, and so many times as long as the steps around it.
SHORTEST_GAP, GAP_RATIO = 5.0, 10
#: A step of over so many seconds need only stand out from the log's usual one.
SURE_GAP = 1800.0


def changes(values: Floats) -> Floats:
    """Each value less the one before it, and 0 for the first."""
    steps = np.empty_like(values)
    np.subtract(values[:1], values[:1], out=steps[:1])
    np.subtract(values[1:], values[:-1], out=steps[1:])
    return steps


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
    high, low = (float(extreme.reduce(values, initial=0.0)) for extreme in (np.fmax, np.fmin))
    return max(high, -low)


def mean_of_known(values: Floats) -> Floats:
    """The mean of each row of a matrix, NaN aside."""
    means = values.mean(axis=1)
    if (partial := np.isnan(means)).any():
        with np.errstate(invalid="ignore"):
            means[partial] = np.nansum(values[partial], axis=1) / np.isfinite(values[partial]).sum(axis=1)
    return np.asarray(means)


def resolution(steps: Floats) -> float:
    """The smallest of these steps that is more than rounding, or 0 if there is none."""
    sizes = np.abs(steps)[np.abs(steps) > 1e-9 * peak(steps)]
    return float(sizes.min()) if sizes.size else 0.0


def usual_step(time: Floats) -> float:
    """The median of the steps forward, or 0 if there is none."""
    steps = np.diff(time)
    if steps.size and 0 < steps.min() == steps.max():
        return float(steps[0])
    steps = steps[steps > 0]
    return float(np.partition(steps, (steps.size - 1) // 2)[(steps.size - 1) // 2]) if steps.size else 0.0


def steps_around(time: Floats, rows: NDArray[np.intp], leave_out: Flags | None = None) -> Floats:
    """For each of these rows, the median of the ten or so steps of time around it."""
    steps = changes(time)
    moving = np.flatnonzero((steps > 0) if leave_out is None else (steps > 0) & ~leave_out)
    if not moving.size:
        return steps[rows]
    width = min(11, len(moving))
    first = np.clip(np.searchsorted(moving, rows) - width // 2, 0, len(moving) - width)
    return np.asarray(np.sort(steps[moving][first[:, None] + np.arange(width)], axis=1)[:, (width - 1) // 2])


def is_gap(time: Floats) -> Flags:
    """Which rows follow a step of time that is far longer than the others."""
    steps = changes(time)
    if not np.any(steps > SHORTEST_GAP):
        return np.zeros(len(time), dtype=bool)
    gaps = steps > max(SURE_GAP, 3 * usual_step(time))
    long = np.flatnonzero(steps > max(SHORTEST_GAP, GAP_RATIO * resolution(steps)))
    gaps[long] |= steps[long] > GAP_RATIO * steps_around(time, long)
    return gaps


def load_steps(current: Floats, voltage: Floats, rows: int = 2) -> tuple[Floats, Floats]:
    """Each clear change of current over ``rows`` rows, and the change of voltage that came with it.

    Two rows, not one, because some cyclers read the voltage a sample after the current.
    """
    if np.isnan(voltage).mean() > 0.3 and (known := np.isfinite(voltage)).sum() > rows:
        current, voltage = current[known], voltage[known]  # The voltage is read less often than the current.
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
