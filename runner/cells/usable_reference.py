"""A reference SOC that is relative to the usable capacity (Li et al. 2020, section 5.2.2)."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...blocks.core.curves import look_up
from ..errors import CellwireError, warn
from ..files.output import PathLike
from ..logs import Log
from ..logs.log import noted
from .cell import Cell
from .reader import load_cell

_RATE_SPAN = 600.0
_DOUBTFUL_START = 0.15


def with_usable_reference(log: Log, cell: PathLike | Cell) -> Log:
    """A copy whose reference is 0 at the cut-off, and is counted backwards from there.

    Each step's charge counts against the usable capacity at its temperature and its rate, which is the mean
    current of the ten minutes around it. The cut-off is the last row of the deepest discharge, and after it
    the reference is missing: a cell that is warmed or charged no longer follows this count. Only an estimate
    that is relative to the usable capacity too, such as ``soc_usable``, may be scored against this.
    """
    cell, end = load_cell(cell), int(log.charge.argmax())
    if not end:
        raise CellwireError(f"{log.source} has no discharge, so there is no cut-off to count back from.")
    around = [np.clip(log.time + shift, 0, log.time[end]) for shift in (-_RATE_SPAN / 2, _RATE_SPAN / 2)]
    taken = np.interp(around[1], log.time, log.charge) - np.interp(around[0], log.time, log.charge)
    rate = 3600 * taken / np.maximum(around[1] - around[0], 1e-9)
    conditions = {"temperature": log.signals()["temperature"], "current": rate}
    spent = np.cumsum(
        np.diff(log.charge, prepend=log.charge[0]) / look_up(cell.values["usable_capacity"], conditions)
    )
    reference = np.where(np.arange(len(log)) <= end, spent[end] - spent, np.nan)
    if log.reference is not None and abs(reference[0] - log.reference[0]) > _DOUBTFUL_START:
        warn(
            f"Counted back from its end, {log.source} starts at {reference[0]:.0%} SOC, "
            f"not {log.reference[0]:.0%}. It may not reach the cut-off."
        )
    text = f"The reference is relative to the usable capacity, counted back from {log.time[end]:,.0f} s."
    return noted(dataclasses.replace(log, reference=reference), text)
