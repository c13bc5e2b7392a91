"""Where in a run an estimator is switched on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import CellwireError
from ..logs import Log
from ..logs.arrays import Flags, stretches

LOAD = 1 / 20
"""The least current, in C, that counts as load."""
_CHARGING, _SUSTAINED = 1 / 100, 300.0
"""A charge is at least this current, in C, for these seconds on end. Braking is over sooner."""


@dataclass(frozen=True)
class Passing:
    """The moment at which the true SOC first passes a level, in a ``discharge`` or in a ``charge``."""

    during: str
    soc: float

    def __str__(self) -> str:
        return f"{self.during} {self.soc:g}"


def first_row(run: Log, start: float | Passing, capacity: float) -> int:
    """The first row that the estimator gets. A number is a part of the run's duration."""
    if isinstance(start, Passing):
        return _row_past(run, start, capacity)
    if not start:
        return 0
    first = int(np.searchsorted(run.time, run.time[0] + start * run.duration))
    return first + int(np.argmax(np.abs(run.current[first:]) > LOAD * capacity))


def _row_past(run: Log, point: Passing, capacity: float) -> int:
    assert run.reference is not None, "scored_part gave it one"
    if point.during == "charge":
        beyond, moving = run.reference - point.soc, in_sustained_charge(run, capacity)
    else:
        beyond, moving = point.soc - run.reference, run.current > 0
    passes = np.flatnonzero((beyond[:-1] < 0) & (beyond[1:] >= 0) & moving[1:])
    if not passes.size:
        raise CellwireError(
            f"{run.source} has no {point.during} that passes {point.soc:.0%} SOC, to switch on in. "
            "Give a longer record with --join, or a scenario with another start."
        )
    return int(passes[0]) + 1


def in_sustained_charge(run: Log, capacity: float) -> Flags:
    charging = run.current < -_CHARGING * capacity
    for first, stop in stretches(charging):
        charging[first:stop] = run.time[stop - 1] - run.time[max(first - 1, 0)] >= _SUSTAINED
    return charging
