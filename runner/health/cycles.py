"""What can be counted in a record with no model: its cycles, and the capacity that the deep ones show."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..logs import Log
from ..logs.arrays import Floats, changes, hold, step_resistance
from .record import DISCHARGED

DAY = 86_400.0
Rows = NDArray[np.intp]

_LEAST_SWING = 0.1
"""The part of the capacity by which the charge must fall and rise again to make a cycle."""
_AT_CUT_OFF = 0.005
"""Volts. A cycler that stops at the cut-off may log its last row this far above it."""
_OVERSHOOT = 0.2
_EMPTY_BELOW = 0.76
"""Of the top voltage. A cell of any usual chemistry that falls further under load is at its knee."""


def usual_swing(log: Log) -> float:
    """The Ah between the fullest and the emptiest of a busy day, which stands for an unknown capacity."""
    firsts = np.unique(np.searchsorted(log.time, np.arange(log.time[0], log.time[-1] + 1e-9, DAY)))
    swings = np.maximum.reduceat(log.charge, firsts) - np.minimum.reduceat(log.charge, firsts)
    return max(float(np.percentile(swings, 95)), 1e-9)


def apparent_cut_off(log: Log) -> float | None:
    """The voltage at which the log's deepest discharges end, if they are deep."""
    voltage = hold(log.voltage)
    lows = np.array([voltage[first : last + 1].min() for first, last in discharges(log, usual_swing(log))])
    if not (deep := lows[lows < _EMPTY_BELOW * np.percentile(voltage, 99.5)]).size:
        return None
    # Readings overshoot a cut-off by chance, so the highest of the usual ends is the nearest to it.
    return float(np.ceil(100 * deep[deep < np.median(deep) + _OVERSHOOT].max() - 0.5) / 100)


def discharges(log: Log, capacity: float) -> list[tuple[int, int]]:
    """The fullest and the emptiest row of each. Smaller swings, as in braking, are part of it."""
    moving = np.flatnonzero(steps := changes(log.charge))
    signs = np.sign(steps[moving])
    turns = [0, *moving[:-1][signs[1:] != signs[:-1]].tolist(), *moving[-1:].tolist()]
    least, found = _LEAST_SWING * capacity, []
    fullest, emptiest, is_falling = (0, float(log.charge[0])), (0, float(log.charge[0])), False
    for row, charge in zip(turns, log.charge[turns].tolist(), strict=True):
        if is_falling and charge < emptiest[1] - least:
            found.append((fullest[0], emptiest[0]))
            fullest, is_falling = (row, charge), False
        elif is_falling:
            emptiest = (row, charge) if charge > emptiest[1] else emptiest
        elif charge > fullest[1] + least:
            emptiest, is_falling = (row, charge), True
        elif charge < fullest[1]:
            fullest = row, charge
    return found + [(fullest[0], emptiest[0])] * is_falling


def counted_table(log: Log, capacity: float, cut_off: float | None) -> pl.DataFrame:
    """A row at the end of each discharge, and of each day that has none. ``row`` is its place in the log."""
    cycles = discharges(log, capacity)
    full, voltage = np.array(log.full_charges(capacity), int), hold(log.voltage)
    days = ((log.time - log.time[0]) // DAY).astype(int)
    last_of_day = np.append(np.flatnonzero(np.diff(days)), len(log) - 1)
    ends = {last: number for number, (_, last) in enumerate(cycles, 1)}
    idle = last_of_day[~np.isin(days[last_of_day], days[list(ends)])]
    rows, before = [], 0
    for row in sorted({*ends, *idle.tolist()}):
        span, measured = slice(before, row + 1), {}
        if row in ends and cut_off:
            measured = _measured(log, voltage, full, before, cycles[ends[row] - 1], cut_off, capacity)
        rows.append(
            {
                "row": row,
                "time": log.time[row],
                "cycle": ends.get(row),
                "throughput": log.extra[DISCHARGED][row],
                "temperature": None
                if log.temperature is None
                else _mean(log.temperature[span], log.time[span]),
                "step_resistance": step_resistance(log.current[span], log.voltage[span])
                if row > before + 2
                else None,
                **measured,
            }
        )
        before = row
    numbers = (
        "time",
        "throughput",
        "temperature",
        "step_resistance",
        "measured_capacity",
        "measured_at_current",
    )
    return pl.DataFrame(rows, {"row": pl.Int64, "cycle": pl.Int64, **dict.fromkeys(numbers, pl.Float64)})


def _measured(
    log: Log,
    voltage: Floats,
    full: Rows,
    before: int,
    cycle: tuple[int, int],
    cut_off: float,
    capacity: float,
) -> dict[str, float]:
    """The Ah from a full charge to the cut-off, and the mean current while they flowed."""
    first, last = cycle
    charged = full[(full >= before) & (full < last)]
    rows = np.arange(first + 1, last + 1)
    low = rows[(voltage[rows] <= cut_off + _AT_CUT_OFF) & (log.current[rows] > 0)]
    if not charged.size or not low.size or abs(log.charge[charged[-1]] - log.charge[first]) > 0.02 * capacity:
        return {}
    pair, span = [low[0], low[0] - 1], slice(first + 1, low[0] + 1)
    amount = float(np.interp(cut_off, voltage[pair], log.charge[pair]) - log.charge[first])
    seconds = np.diff(log.time[first : low[0] + 1])[log.current[span] > capacity / 100].sum()
    return {"measured_capacity": amount, "measured_at_current": 3600 * amount / seconds} if seconds else {}


def _mean(values: Floats, time: Floats) -> float:
    weights = changes(time) + 1e-9
    return float(np.average(hold(values), weights=weights))
