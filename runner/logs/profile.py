"""Find where a drive profile starts: the first place where the load keeps going up and down."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, changes, peak

_REVERSALS = 5
_WINDOW = 400.0  # Seconds that hold that many reversals, even in the slowest standard cycle.
_IDLE = 120.0  # The longest that a profile may idle, or hold one load, at its start.


def profile_start(time: Floats, current: Floats, step: Floats | None) -> int | None:
    """The first row of the drive profile, or None if there is none."""
    threshold = 0.02 * peak(current)
    if step is not None:
        starts = [0, *np.flatnonzero(changes(step)).tolist()]
        for first, stop in zip(starts, [*starts[1:], len(time)], strict=True):
            if stop - first > _REVERSALS:
                move = _first_move(time[first:stop], current[first:stop], threshold)
                if move is not None and time[first + move] - time[first] <= _IDLE:
                    return first
    move = _first_move(time, current, threshold)
    if move is None:
        return None
    if time[move] - time[0] <= _IDLE / 2:
        return 0
    # A profile may open with a light load, too small to count as a move.
    resting = np.flatnonzero(np.abs(current[:move]) <= threshold / 100)
    after_rest = int(resting[-1]) + 1 if resting.size else 0
    return after_rest if time[move] - time[after_rest] <= _IDLE else move


def _first_move(time: Floats, current: Floats, threshold: float) -> int | None:
    """The row of the first change of load that many reversals follow."""
    change = changes(current)
    moves = np.flatnonzero(np.abs(change) > threshold)
    if len(moves) <= _REVERSALS:
        return None
    reversals = np.cumsum(changes(np.sign(change[moves])) != 0)
    window_end = np.searchsorted(time[moves], time[moves] + _WINDOW, "right") - 1
    followed_soon = np.diff(time[moves], append=np.inf) <= _IDLE
    busy = (reversals[window_end] - reversals >= _REVERSALS) & followed_soon
    return int(moves[np.argmax(busy)]) if busy.any() else None
