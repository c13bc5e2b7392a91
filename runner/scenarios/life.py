"""The capacity that a cell really had through its life, from the discharges of its own record."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..errors import CellwireError
from ..logs import Log
from ..logs.arrays import Floats, stretches
from .switch_on import in_sustained_charge

_NEIGHBOURS = 9
"""A median over so many cycles ignores one that started short of full."""
_END_OF_LIFE = 0.7
_AT_CUT_OFF = 0.005
"""A cycler that stops at the cut-off may log its last row so many volts above it."""


def delivered(run: Log, capacity: float, cut_off: float) -> tuple[NDArray[np.intp], Floats]:
    """The row at which each discharge reached the cut-off, and the Ah that it gave from its start."""
    charges = list(stretches(in_sustained_charge(run, capacity)))
    starts, stops = [0, *(stop for _, stop in charges)], [*(first for first, _ in charges), len(run)]
    rows, amounts = [], []
    for start, stop in zip(starts, stops, strict=True):
        is_low = (run.voltage[start:stop] <= cut_off + _AT_CUT_OFF) & (run.current[start:stop] > 0)
        if is_low.any() and (row := start + int(is_low.argmax())) > start:
            pair = [row, row - 1]
            at_cut_off = np.interp(cut_off, run.voltage[pair], run.charge[pair])
            rows.append(row)
            amounts.append(
                np.nan_to_num(at_cut_off, nan=run.charge[row]) - run.charge[max(start - 1, 0) : row].min()
            )
    if not rows:
        raise CellwireError(
            f"{run.source} has no discharge to the cut-off of {cut_off:g} V, so its capacity is not known. "
            "State another with --set cell.cut_off_voltage=VOLTS."
        )
    return np.array(rows), np.array(amounts)


def usable_through_life(run: Log, capacity: float, cut_off: float) -> tuple[NDArray[np.intp], Floats]:
    """``delivered``, as the median of nine neighbouring cycles, until that falls to 70% of the first."""
    rows, amounts = delivered(run, capacity, cut_off)
    reach = _NEIGHBOURS // 2
    usable = np.array([np.median(amounts[max(i - reach, 0) : i + reach + 1]) for i in range(len(rows))])
    count = int(np.argmax(np.append(usable < _END_OF_LIFE * usable[0], True)))
    return rows[:count], usable[:count]
