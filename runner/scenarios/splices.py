"""Records that are cut and joined again: a user who never runs the cell down, and a swapped battery."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..logs import Log
from ..logs.arrays import changes, integrate, usual_step
from ..logs.log import LOGGED, with_rows
from .switch_on import first_row

_OFF_AFTER_DISCHARGE, _OFF_FOR_SWAP = 600.0, 30.0


def shallow(run: Log, depth: float) -> tuple[Log, NDArray[np.intp]]:
    """Each discharge stops at this depth, and the record goes on where the next charge passes the same count.

    The logger is off for ten minutes in between. Also gives each row's place in the whole record.
    """
    assert run.reference is not None, "scored_part gave it one"
    rows = np.flatnonzero(~(run.reference < 1 - depth))
    after_cut = np.flatnonzero(np.diff(rows) > 1) + 1
    # The first row after a cut lasts as long as its current needs to move the count from the last one.
    moved = np.diff(run.reference[rows])[after_cut - 1]
    rate = (changes(run.reference) / np.maximum(changes(run.time), 1e-9))[rows[after_cut]]
    first_steps = np.clip(moved / np.where(rate > 0, rate, np.inf), 0.0, None)
    return _spliced(run, rows, after_cut, first_steps, _OFF_AFTER_DISCHARGE)


def swapped(run: Log, row: int, other: float, capacity: float) -> Log:
    """After this row the logger is off for 30 s. The run goes on from ``other``, a part of its duration."""
    rows = np.concatenate([np.arange(row + 1), np.arange(first_row(run, other, capacity), len(run))])
    return _spliced(run, rows, np.array([row + 1]), np.array([usual_step(run.time)]), _OFF_FOR_SWAP)[0]


def _spliced(
    run: Log,
    rows: NDArray[np.intp],
    after_cut: NDArray[np.intp],
    first_steps: NDArray[np.float64],
    off: float,
) -> tuple[Log, NDArray[np.intp]]:
    """These rows, with the row of a pause before each that follows a cut."""
    steps, logged = changes(run.time)[rows], run.logged[rows]
    steps[0], steps[after_cut] = 0.0, first_steps
    rows = np.insert(rows, after_cut, rows[after_cut - 1])
    time, logged = np.cumsum(np.insert(steps, after_cut, off)), np.insert(logged, after_cut, 0.0)
    log = with_rows(run, rows)
    current, voltage = np.where(logged, log.current, 0.0), np.where(logged, log.voltage, np.nan)
    changed: dict[str, Any] = {
        "time": time,
        "current": current,
        "voltage": voltage,
        "charge": integrate(time, current),
    }
    return dataclasses.replace(log, **changed, extra={**log.extra, LOGGED: logged}, gaps=()), rows
