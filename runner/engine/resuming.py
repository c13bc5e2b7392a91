"""The time between a state and the data that goes on from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..graph.build import Built
from ..logs.arrays import Floats, usual_step
from ..logs.log import LOGGED
from ..logs.repair.pauses import VOLTAGES, judge_gap, pause_sample
from .samples import Piece, input_columns

#: Ten years. A clock that leaps by more has been set to the date.
_LONGEST_PAUSE = 3.15e8
_ROUNDING = 1e-6


def seconds_since(elapsed: float) -> float:
    """The time from the state to the data's first sample: none if the clock has started again."""
    if not -_ROUNDING <= elapsed <= _LONGEST_PAUSE:
        where = f"{abs(elapsed):g} s {'before' if elapsed < 0 else 'after'} the state's time"
        warn(f"The data starts {where}. It is taken to follow on at once.")
        return 0.0
    return max(float(elapsed), 0.0)


def pause_before(
    elapsed: float, time: Floats, first: Mapping[str, Any]
) -> tuple[float, dict[str, Any]] | None:
    """The time and the sample that end a pause, if the logger was off for the ``elapsed`` seconds.

    ``time`` has the times of the data's first samples, and ``first`` is the very first of those.
    """
    read = [name for name in first if name in VOLTAGES]
    is_unread = bool(read) and all(np.isnan(first[name]).all() for name in read)
    if first.get(LOGGED) == 0 or (is_unread and first.get("current") == 0):
        return None  # The data opens with the row of its pause.
    gap = judge_gap(float(time[0]) - elapsed, float(time[0]), usual_step(time[:12]))
    return (gap.end, pause_sample(first)) if gap.taken_as == "rest" else None


def pause_piece(built: Built, elapsed: float, piece: Piece) -> Piece | None:
    """What ``pause_before`` gives, as a piece of one sample."""
    values = (column[0] for column in piece.inputs)
    first = {
        name: np.squeeze([next(values) for _ in range(port.size or 1)])
        for name, port in built.system.plan.inputs
    }
    if not first or not (pause := pause_before(elapsed, piece.time, first)):
        return None
    return Piece(np.array([pause[0]]), input_columns(built, pause[1], 1, "the pause"), None, piece.origin)
