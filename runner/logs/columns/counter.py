"""The cycler's own count of charge. It may be net or unsigned, one column or two, and it may restart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, changes, hold, peak, sums_in_parts

_PARTS = 15
_FEWEST_ROWS = 20


@dataclass(frozen=True)
class CounterFit:
    """How a counter follows the current.

    Attributes:
        paired: Whether charge and discharge are counted apart.
        direction: 1 if it rises under discharge, -1 if it falls, 0 if it rises under any current.
        ratio: Its movement per unit of current times time, all in the file's units.
    """

    paired: bool
    direction: int
    ratio: float


def paired_steps(values: Mapping[str, Floats]) -> Floats:
    """Each row's net discharge by two counters, either of which may restart from zero."""

    def rises(count: Floats) -> Floats:
        rise = changes(count)
        return np.where(rise < -1e-4 * count, count, rise)

    return rises(np.abs(values["discharged"])) - rises(np.abs(values["charged"]))


def fit_counter(values: Mapping[str, Floats], current: Floats) -> CounterFit | None:
    """Compare a counter with the discharge-positive current, if there is enough of both."""
    flow = current * changes(values["time"])
    # Under no load the counter moves only for rows that are missing, which says nothing of its unit.
    loaded = np.maximum(np.abs(current), np.abs(np.roll(current, 1))) > 0.02 * peak(current)
    for paired in (True, False):
        if ("charged" if paired else "counter") not in values:
            continue
        if paired:
            moved, rows = paired_steps(values), loaded
        else:
            count = values["counter"]
            moved = changes(count)
            rows = loaded & (np.abs(count) >= 0.5 * np.abs(count - moved))
        rows = rows & np.isfinite(moved) & (flow != 0)
        moved = moved[rows]
        if rows.sum() < _FEWEST_ROWS or not moved.any():
            continue
        unsigned = not paired and moved.sum() > 0.98 * np.abs(moved).sum()
        # Over runs of rows, because a sampled current is not its interval's mean.
        runs = max(len(moved) // 100, 2 * _PARTS)
        moved, flowed = (
            sums_in_parts(part, runs) for part in (moved, np.abs(flow[rows]) if unsigned else flow[rows])
        )
        moved, flowed = (sums_in_parts(part, _PARTS) for part in (moved * np.sign(flowed), np.abs(flowed)))
        if flowed.all() and (ratio := float(np.median(moved / flowed))):
            return CounterFit(paired, 0 if unsigned else int(np.sign(ratio)), abs(ratio))
    return None


def counted_steps(fit: CounterFit, values: Mapping[str, Floats], scale: float, flow: Floats) -> Floats:
    """Ah taken out in each row. ``flow``, the same by the current, tells a restart from a real move."""
    if fit.paired:
        steps = paired_steps(values) * scale * fit.direction
    else:
        count = values["counter"] * scale
        moved = changes(count)
        smaller = np.abs(count) < np.abs(count - moved)
        if fit.direction:
            count, moved = count * fit.direction, moved * fit.direction
        else:
            way = hold(np.where(flow == 0, np.nan, np.sign(flow)), 1.0)
            count, moved = np.abs(count) * way, np.abs(moved) * way
        steps = np.where(smaller & (2 * np.abs(count - flow) < np.abs(moved - flow)), count, moved)
    return np.where(np.isnan(steps), flow, steps)
