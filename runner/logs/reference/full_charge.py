"""Find where a cell is full.

A false "full" makes every score wrong, so each rule here would sooner miss a full cell than invent one.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, hold, step_resistance
from .anchors import Anchors, check_capacity
from .limits import UNSTATED, Limits

# Volts. Cobalt and nickel cells are charged to 4.2 or more, and LFP cells to about 3.6.
_CHARGED_TO = 4.18
_RESTS_FULL_AT = 4.17
_HIGH_VOLTAGE_CELL = 4.27
_LFP_CHARGED_TO = (3.55, 3.75)
_LFP_RESTS_FULL_AT = 3.45
_ABOVE_STORAGE, _MOST_OF_A_CYCLE = 4.05, 0.7
"""A charge for storage tapers too. It ends below this voltage, with less than this much SOC beneath it."""
_NEAR, _LAST_SECONDS = 0.03, 10.0


def find_anchors(
    time: Floats, current: Floats, voltage: Floats, charge: Floats, capacity: float, limits: Limits = UNSTATED
) -> Anchors:
    """The points at which the cell is full. There may be none."""
    check_capacity(capacity)
    voltage = hold(voltage)
    full = ends_of_full_charges(time, current, voltage, charge, capacity, limits)
    places = [f"the full charge that ends at {time[row]:,.0f} s" for row in full[:1]]
    # Counting back over a whole cycle gathers error, so a full start anchors the first discharge itself.
    before = slice(0, int(np.argmax(charge[: full[0] + 1])) + 1 if full else len(time))
    discharged_first = not full or charge[before][-1] - charge[0] > 0.05 * capacity
    if discharged_first and _starts_full(
        time[before], current[before], voltage[before], charge[before], capacity, limits.full_voltage
    ):
        full = [0, *full]
        places = [f"the first row, taken as full from its {voltage[0]:.3f} V (else give --start-soc)"]
    if not full:
        note = (
            "No reference SOC: the log shows no full charge. Give --start-soc if you know it. "
            "Or say how a charge ends, with --full-voltage and --end-current."
        )
        return Anchors(np.empty(0), np.empty(0), capacity, note)
    if len(full) > 1:
        jump = 100 * np.abs(np.diff(charge[full])).max() / capacity
        places.append(f"and anew at each later full charge, where it jumps by up to {jump:.1f} points")
    note = f"Reference SOC: counted with {capacity:g} Ah from {', '.join(places)}."
    return Anchors(time[full], charge[full] + capacity, capacity, note)


def ends_of_full_charges(
    time: Floats, current: Floats, voltage: Floats, charge: Floats, capacity: float, limits: Limits = UNSTATED
) -> list[int]:
    """The last rows of charges that end at the top voltage with little current."""
    tapered, slow, voltage = [], [], hold(voltage)
    top = limits.full_voltage or float(np.percentile(voltage, 99.5))
    little = 1.2 * limits.end_current if limits.end_current else capacity / 10
    spans_a_cycle = np.ptp(charge) > _MOST_OF_A_CYCLE * capacity
    near_top = np.append(0, np.cumsum(voltage > top - _NEAR))
    starts, stops = (
        np.flatnonzero(np.diff(current < -capacity / 2000, prepend=False, append=False)).reshape(-1, 2).T
    )
    # A drive has thousands of short charges, so those that cannot count are dropped all at once.
    may_count = (near_top[stops] > near_top[starts]) & (
        time[stops - 1] - time[np.maximum(starts - 1, 0)] >= 60
    )
    for first, stop in zip(starts[may_count].tolist(), stops[may_count].tolist(), strict=True):
        # A sensor's offset may prolong a charge into the rest after it.
        last = first + int(np.flatnonzero(voltage[first:stop] > top - _NEAR).max(initial=-1))
        lasted = time[last] - time[max(first - 1, 0)]
        if last < first or lasted < 60 or charge[last] - charge[stop - 1] > capacity / 1000:
            continue
        rows = slice(first, last + 1)
        ending = slice(int(np.searchsorted(time, time[last] - _LAST_SECONDS, "right")), last + 1)
        final = min(-current[last], -float(np.median(current[ending])))
        if final > little:
            continue
        is_known_top = bool(limits.full_voltage) or voltage[last] >= _CHARGED_TO
        is_known_top = is_known_top or _is_lfp_knee(voltage[rows], charge[rows] / capacity)
        at_top = voltage[rows] > voltage[last] - 0.01
        if limits.end_current or np.max(-current[rows][at_top]) > 1.5 * final:
            tapered += [last] if is_known_top or spans_a_cycle or voltage[last] > _ABOVE_STORAGE else []
        elif is_known_top and final <= capacity / 18 and lasted > 1800:
            slow.append(last)
    return tapered or slow


def _is_lfp_knee(voltage: Floats, discharged: Floats) -> bool:
    """Whether a charge ends in LFP's sharp rise. Another cell held at 3.6 V gets there slowly."""
    if not _LFP_CHARGED_TO[0] <= voltage[-1] <= _LFP_CHARGED_TO[1]:
        return False
    if discharged[0] - discharged[-1] > 0.75:
        return True  # No other cell takes so much below this voltage. A fast charge hides the rise.
    reached = int(np.argmax(voltage > voltage[-1] - 0.01))
    if discharged[0] - discharged[reached] < 0.3:
        return False
    shortly_before, long_before = np.interp(
        -discharged[reached] - np.array([0.05, 0.3]), -discharged, voltage
    )
    return bool(voltage[reached] - shortly_before > max(0.04, shortly_before - long_before))


def _starts_full(
    time: Floats,
    current: Floats,
    voltage: Floats,
    charge: Floats,
    capacity: float,
    full_voltage: float | None,
) -> bool:
    """Whether the first row's voltage can only be that of a full cell."""
    taken_out = (charge - charge[0]) / capacity
    if not -capacity / 2000 <= current[0] <= capacity or taken_out.min() < -0.02:
        return False
    top = np.percentile(voltage, 99.5)
    is_lfp = full_voltage is None or _LFP_CHARGED_TO[0] <= full_voltage <= _LFP_CHARGED_TO[1]
    if is_lfp and top <= _LFP_CHARGED_TO[1]:
        # Any other cell that rests this low has little left to give.
        return bool(
            current[0] <= capacity / 10 and voltage[0] >= _LFP_RESTS_FULL_AT and taken_out.max() > 0.6
        )
    early = slice(0, int(np.searchsorted(time, time[0] + 300)))
    unloaded = voltage[0] + current[0] * (step_resistance(current[early], voltage[early]) or 0.0)
    if full_voltage:
        return bool(unloaded >= full_voltage - _NEAR)
    return bool(unloaded >= _RESTS_FULL_AT and max(top, unloaded) < _HIGH_VOLTAGE_CELL)
