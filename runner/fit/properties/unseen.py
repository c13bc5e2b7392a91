"""The uncertainty of the fitted values, as an error of voltage in a test with rests, steps and a charge.

Residuals cannot show this. Cycles at one current repeat to a millivolt, but hide the rested voltage.
"""

from __future__ import annotations

import numpy as np

from cellwire.blocks.core.curves import Table

from ...logs.arrays import Floats
from ..data.rows import Rows
from ..dynamics.least_squares import Solution
from .model_error import KEYS

_LEVELS = 16
_RATE, _PULSE, _REST = 0.5, 20.0, 900.0
"""The C-rate that moves the cell to the next level, and the seconds of the 1C pulse and the rest there."""


def least_errors(solution: Solution, capacity: float, temperature: float) -> dict[str, Table]:
    """For each of the model's error tables, the size over SOC that it may not fall below."""
    moving = (3600 / _LEVELS - _PULSE) / _RATE
    dt = np.tile([_PULSE, moving, _REST], 2 * _LEVELS)
    rates = np.concatenate([np.tile([sign, sign * _RATE, 0.0], _LEVELS) for sign in (1, -1)])
    current = rates * capacity
    soc = 1 - np.cumsum(current * dt) / 3600 / capacity
    inputs = {"current": current, "temperature": np.full(len(dt), temperature)}
    voltage, spread = solution.predicted(Rows(dt, inputs, soc * np.nan, soc))
    shape = (2, _LEVELS, 3)
    levels, volts = soc.reshape(shape)[0, :, 2], voltage.reshape(shape)
    spread = spread.reshape(*shape, -1)

    def size(of: Floats) -> Floats:
        return np.asarray(np.linalg.norm(of, axis=-1))

    rested = spread[0, :, 2]
    step = size(spread[0, 1:, 0] - rested[:-1]) / (np.abs(volts[0, 1:, 0] - volts[0, :-1, 2]) + 1e-6)
    # The charge is compared with the rest at the same SOC in the discharge, so its error includes hysteresis.
    up, down = (1, slice(None, -1), 1), (0, slice(-2, None, -1), 2)
    charging = size(spread[up] - spread[down]) / (np.abs(volts[up] - volts[down]) + 1e-6)
    tables = [
        Table(size(rested)[::-1], soc=levels[::-1]),
        Table(step[::-1], soc=levels[-2::-1]),
        Table(charging, soc=levels[-2::-1]),
    ]
    return dict(zip(KEYS, tables, strict=True))
