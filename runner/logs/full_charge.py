"""Count a reference SOC from a point at which the SOC is known.

A false "full" makes every score wrong, so each rule here would sooner miss a full cell than invent one.
"""

from __future__ import annotations

import math
import warnings

import numpy as np

from ..errors import CellwireError, CellwireWarning
from .arrays import Floats, hold, step_resistance, stretches

# Volts. Cobalt and nickel cells are charged to 4.2 or more, and LFP cells to about 3.6.
_CHARGED_TO = 4.18
_RESTS_FULL_AT = 4.17
_HIGH_VOLTAGE_CELL = 4.27
_LFP_CHARGED_TO = (3.55, 3.75)
_LFP_RESTS_FULL_AT = 3.45


def counted_reference(
    time: Floats, current: Floats, voltage: Floats, charge: Floats, capacity: float, start: float | None
) -> tuple[Floats | None, str]:
    """The reference SOC, if it can be known, and a line that says how."""
    check_capacity(capacity)
    voltage = hold(voltage)
    if start is not None:
        check_soc(start)
        reference, anchor = start - (charge - charge[0]) / capacity, f"a stated start of {start:.4g}"
    elif full := _ends_of_full_charges(time, current, voltage, charge, capacity):
        latest = np.maximum(np.searchsorted(full, np.arange(len(time)), "right") - 1, 0)
        reference = 1 - (charge - charge[full][latest]) / capacity
        anchor = f"the full charge that ends at {time[full[0]]:,.0f} s"
        anchor += f", and anew from {len(full) - 1} more" if len(full) > 1 else ""
    elif _starts_full(time, current, voltage, charge, capacity):
        reference = 1 - (charge - charge[0]) / capacity
        anchor = f"the first row, taken as full from its {voltage[0]:.3f} V (else give --start-soc)"
    else:
        return None, "No reference SOC: the log shows no full charge. Give --start-soc if you know it."
    if reference.min() < -0.2 or reference.max() > 1.1:
        warnings.warn(
            f"The reference SOC runs from {reference.min():.2f} to {reference.max():.2f}. "
            f"Check the capacity ({capacity:g} Ah), --start-soc, and the log's sign and units.",
            CellwireWarning,
            stacklevel=3,
        )
    return reference, f"Reference SOC: counted with {capacity:g} Ah from {anchor}."


def check_capacity(capacity: float) -> None:
    """Refuse a capacity that is not a positive number."""
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")


def check_soc(start: float) -> None:
    """Refuse a stated SOC that is no fraction. A cell may hold a little more than its rating."""
    if not -0.1 <= start <= 1.1:
        raise CellwireError(f"--start-soc is a fraction from 0 to 1, not {start:g}. For 80%, give 0.8.")


def _ends_of_full_charges(
    time: Floats, current: Floats, voltage: Floats, charge: Floats, capacity: float
) -> list[int]:
    """The last rows of charges that end at the top voltage with little current."""
    tapered, slow = [], []
    top = float(np.percentile(voltage, 99.5))
    for first, stop in stretches(current < -capacity / 2000):
        last = stop - 1
        lasted = time[last] - time[max(first - 1, 0)]
        if lasted < 120 or -current[last] > capacity / 10 or not voltage[last] > top - 0.03:
            continue
        rows = slice(first, stop)
        if voltage[last] < _CHARGED_TO and not _is_lfp_knee(voltage[rows], charge[rows] / capacity):
            continue
        at_top = voltage[rows] > voltage[last] - 0.01
        if np.max(-current[rows][at_top]) > -1.5 * current[last]:
            tapered.append(last)
        elif -current[last] <= capacity / 18 and lasted > 1800:
            slow.append(last)
    return tapered or slow


def _is_lfp_knee(voltage: Floats, discharged: Floats) -> bool:
    """Whether a charge ends in LFP's sharp rise. Another cell held at 3.6 V gets there slowly."""
    if not _LFP_CHARGED_TO[0] <= voltage[-1] <= _LFP_CHARGED_TO[1]:
        return False
    reached = int(np.argmax(voltage > voltage[-1] - 0.01))
    if discharged[0] - discharged[reached] < 0.3:
        return False
    shortly_before, long_before = np.interp(
        -discharged[reached] - np.array([0.05, 0.3]), -discharged, voltage
    )
    return bool(voltage[reached] - shortly_before > max(0.04, shortly_before - long_before))


def _starts_full(time: Floats, current: Floats, voltage: Floats, charge: Floats, capacity: float) -> bool:
    """Whether the first row's voltage can only be that of a full cell."""
    taken_out = (charge - charge[0]) / capacity
    if not -capacity / 2000 <= current[0] <= capacity or taken_out.min() < -0.02:
        return False
    top = np.percentile(voltage, 99.5)
    if top <= _LFP_CHARGED_TO[1]:
        # Any other cell that rests this low has little left to give.
        return bool(voltage[0] >= _LFP_RESTS_FULL_AT and taken_out.max() > 0.6)
    early = slice(0, int(np.searchsorted(time, time[0] + 300)))
    unloaded = voltage[0] + current[0] * (step_resistance(current[early], voltage[early]) or 0.0)
    return bool(unloaded >= _RESTS_FULL_AT and max(top, unloaded) < _HIGH_VOLTAGE_CELL)
