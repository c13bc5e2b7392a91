"""Round fitted values to the digits that mean something."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..logs.arrays import Floats


def rounded(values: Any, digits: int = 4) -> Any:
    """To so many significant digits."""
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"), otypes=[float])(values)[()]


def rising(voltages: Floats) -> Floats:
    """Voltages to 0.1 mV that rise strictly along their first axis."""
    ramp = np.arange(len(voltages)).reshape(-1, *[1] * (voltages.ndim - 1))
    result: Floats = (np.maximum.accumulate(np.round(voltages * 1e4) - ramp) + ramp) / 1e4
    return result
