"""The cycler's own count of charge. It may be net or unsigned, one column or two, and it may restart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, changes, hold, peak, resolution, sums_in_parts, usual_step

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
    if values.keys().isdisjoint(("charged", "counter")):
        return None
    steps = changes(values["time"])
    flow = current * steps
    # Under no load the counter moves only for rows that are missing, which says nothing of its unit.
    loaded = np.maximum(np.abs(current), np.abs(np.roll(current, 1))) > 0.02 * peak(current)
    # Nor does a lone long step, in which the logger may have been off.
    loaded &= steps < 20 * np.maximum(np.roll(steps, 1), np.roll(steps, -1)).clip(usual_step(values["time"]))
    # Nor does a taper that is logged seldom, where the current of the moment is far below the mean.
    is_tapering = (current * np.roll(current, 1) > 0) & (np.abs(current) < 0.9 * np.abs(np.roll(current, 1)))
    loaded &= ~(is_tapering & (steps > 3 * usual_step(values["time"])))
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


def counted_steps(
    fit: CounterFit, values: Mapping[str, Floats], scale: float, flow: Floats, unlogged: Flags
) -> Floats:
    """Ah taken out in each row, or NaN. ``flow``, the same by the current, tells a restart from a move."""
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
            count, moved = np.abs(count) * way, np.where(unlogged, moved, np.abs(moved)) * way
        restarts = (2 * np.abs(count - flow) < np.abs(moved - flow)) | (
            unlogged & (2 * np.abs(count) < np.abs(moved))
        )
        steps = np.where(smaller & restarts, count, moved)
    return steps


def is_preset(counted: Floats, time: Floats, current: Floats, voltage: Floats) -> Flags:
    """The rows in which the counter was set: it moves, though neither current nor voltage shows a cause."""
    largest, tick = peak(current), resolution(counted)
    most = 2 * largest * (changes(time) + usual_step(time)) / 3600
    is_idle = np.maximum(np.abs(current), np.abs(np.roll(current, 1))) <= 0.01 * largest
    # Where a file leaves out the rows of a step, the voltage shows that charge moved.
    moves = np.nan_to_num(changes(voltage))
    follows = -np.sign(counted) * moves > 0.005 + np.fmin(np.abs(np.roll(moves, 1)), 0.01)
    is_large = np.abs(counted) > np.maximum(np.where(is_idle, most / 20, most), 2.5 * tick)
    return is_large & ~(is_idle & follows)


def counter_rate(values: Mapping[str, Floats], last: Mapping[str, Floats], may_jump: bool) -> Floats:
    """The current by the counter alone, in its unit per unit of time. ``last`` is the row before these."""
    keys = [key for key in ("time", "counter", "charged", "discharged") if key in values]
    rows = {key: hold(np.append(last.get(key, values[key][0]), values[key])) for key in keys}
    steps, counts = changes(rows["time"]), [rows[key] for key in keys[1:]][-2:]
    rates = []
    for count in counts:
        moved = changes(count)
        rate = moved / np.where(steps > 0, steps, np.nan)
        # A restart or a preset is a lone jump, and its row takes the rate of the next.
        sizes, following = np.nan_to_num(np.abs(rate)), np.append(moved[1:], 0.0)
        sustained = peak(np.minimum(sizes, np.roll(sizes, 1)))
        falls_to_zero = (np.abs(count) <= 1.5 * np.abs(following)) & (np.abs(moved) > 2 * np.abs(count))
        falls_to_zero &= np.abs(moved) > 1.5 * np.maximum(np.abs(following), np.abs(np.roll(moved, 1)))
        jumps = ((sizes > 3 * sustained) | falls_to_zero) & (np.abs(moved) > 2.5 * resolution(moved))
        rate[jumps & may_jump] = np.nan
        rates.append(hold(rate[::-1])[::-1][1:])
    return np.abs(rates[1]) - np.abs(rates[0]) if len(rates) > 1 else rates[0]
