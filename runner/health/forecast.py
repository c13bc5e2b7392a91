"""When the health fell to 80%, or when it will."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..logs.arrays import Floats

END_OF_LIFE = 0.8
CHANCE = 0.9
"""That the range is meant to have of holding the truth."""
_Z = 1.645
_LEAST_FADE, _LEAST_ROWS, _FURTHEST = 0.03, 8, 5
"""No forecast rests on less fade or fewer rows, or begins more than so many record lengths ahead."""
_QUICKER, _SLOWER = 2.5, 1.5
"""How far the pace may change. Fade quickens at a knee far more often than it slows."""


class Forecast(NamedTuple):
    """The range is in seconds from the record's start, if the battery is used as it has been.

    Attributes:
        kind: "reached", "expected", or "unknown" if it is too early to say.
        earliest, latest: Infinite where the logs put no bound on it.
    """

    kind: Literal["reached", "expected", "unknown"]
    earliest: float = -np.inf
    latest: float = np.inf


def forecast(time: Floats, throughput: Floats, health: Floats, std: Floats) -> Forecast:
    """From the rows that have a health. Fade is taken to go with the charge that has passed."""
    if not len(time):
        return Forecast("unknown")
    # The median of five neighbours passes over a cycle that was cut short.
    padded = np.pad(health, 2, mode="edge" if len(health) < 5 else "reflect")
    health = np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
    use = throughput if np.ptp(throughput) > 0 else time
    maybe, surely = (int(np.argmax(health + side * _Z * std < END_OF_LIFE)) for side in (-1, 1))
    first_doubt = float(time[maybe - 1]) if maybe else -np.inf
    if health[-1] + _Z * std[-1] < END_OF_LIFE:
        return Forecast("reached", first_doubt, float(time[surely]))
    recent = use >= (use[0] + use[-1]) / 2
    if len(time) < _LEAST_ROWS or recent.sum() < 3 or np.ptp(use[recent]) == 0:
        return Forecast("unknown")
    paces = [-np.polyfit(use[rows], health[rows], 1)[0] for rows in (recent, slice(None))]
    if paces[1] * np.ptp(use) < max(_LEAST_FADE, float(std[-1])):
        return Forecast("unknown")
    seconds_per_use, left = np.ptp(time) / np.ptp(use), health[-1] - END_OF_LIFE
    soonest = max(left - _Z * std[-1], 0) / (_QUICKER * max(paces)) * seconds_per_use
    slowest = max(min(paces), paces[1] / 2) / _SLOWER
    if soonest > _FURTHEST * np.ptp(time):
        return Forecast("unknown")
    latest = time[-1] + (left + _Z * std[-1]) / slowest * seconds_per_use
    if soonest > 0:
        return Forecast("expected", float(time[-1] + soonest), float(latest))
    return Forecast("expected", first_doubt, float(latest))
