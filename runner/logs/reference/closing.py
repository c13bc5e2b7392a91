"""Make a counted SOC end each full charge at 1. A counter's small errors add up from one to the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, changes

_LARGEST_SHORTFALL = 0.1
"""Of the charge that went in. More than this is no counting error, and is left as it is."""


def closed(soc: Floats, charge: Floats, capacity: float, full: Sequence[int]) -> Floats:
    """The SOC, with the count through each charge scaled to end at 1. They end at the rows ``full``."""
    soc, start = soc.copy(), 0
    for end in full:
        emptiest = start + int(np.argmax(charge[start : end + 1]))
        added = np.cumsum(np.maximum(-changes(charge[emptiest : end + 1]), 0.0)) / capacity
        counted = soc[emptiest] - (charge[emptiest : end + 1] - charge[emptiest]) / capacity
        if emptiest > 0 and abs(1 - counted[-1]) < _LARGEST_SHORTFALL * added[-1]:
            soc[end + 1 :] += 1 - soc[end]
            soc[emptiest : end + 1] = counted + (1 - counted[-1]) * added / added[-1]
        start = end
    return soc
