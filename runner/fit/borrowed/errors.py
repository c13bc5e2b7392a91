"""The known error of a cell file that was not fitted to measurements of that cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import NOMINAL_POINT, Table, look_up

from ...cells.grids import tabulated
from ..rounding import rounded

_SOC = np.array([0, 0.05, 0.1, 0.15, 0.25, 0.5, 0.7, 0.8, 0.9, 0.97, 1])
_NEAR_FULL = 0.3
"""The charger makes all cells agree at full, and their curves diverge over this much SOC."""


@dataclass(frozen=True)
class Mismatch:
    """How far the real cell may be from the values, as standard deviations.

    Attributes:
        volts, soc: The shift of the OCV curve along each of its axes.
        knee: The error in volts at empty, where cells differ most.
        resistance: The error of the resistances, as a share of them.
    """

    volts: float
    soc: float
    knee: float
    resistance: float

    def at_rest(self, ocv: Any) -> Table:
        """The OCV's error. It uses the mean slope, since a dip in the stated error would attract a filter."""
        low, high, nearly, full = look_up(ocv, {**NOMINAL_POINT, "soc": np.array([0.2, 0.9, 0.99, 1])})
        shifted = self.soc * np.clip((1 - _SOC) / _NEAR_FULL, 0.05, 1.0) * (high - low) / 0.7
        knee = self.knee * np.interp(_SOC, [0, 0.1, 0.25], [1, 0.6, 0])
        # A full LFP cell rests anywhere on the steep end of its curve. That must not look like an outlier.
        rise = (full - nearly) * (_SOC == 1)
        return Table(np.hypot(self.volts, np.max([shifted, knee, rise], axis=0)), soc=_SOC)

    def errors(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The cell's tables of error, raised to this where they are less."""
        least = {
            "error_at_rest": self.at_rest(values["ocv"]),
            "error_per_volt": self.resistance,
            "error_per_volt_in_charge": self.resistance,
        }
        return {key: at_least(values[key], floor) for key, floor in least.items()}


def at_least(error: Any, floor: Any) -> Any:
    """The larger of two errors at each point."""
    return tabulated(lambda x: rounded(np.maximum(look_up(error, x), look_up(floor, x)), 2), error, floor)
