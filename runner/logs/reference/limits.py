"""Where a cell is full and where it is empty, if the user has said so."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import CellwireError


@dataclass(frozen=True)
class Limits:
    """In volts and amperes, for one cell. What is None is found from the log."""

    full_voltage: float | None = None
    cut_off: float | None = None
    end_current: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 < value < math.inf:
                unit = "amperes" if name == "end_current" else "volts"
                raise CellwireError(
                    f"--{name.replace('_', '-')} is a positive number of {unit}, not {value:g}."
                )
        if self.full_voltage and self.cut_off and self.cut_off >= self.full_voltage:
            raise CellwireError(
                f"--cut-off ({self.cut_off:g} V) must be below --full-voltage ({self.full_voltage:g} V)."
            )


UNSTATED = Limits()
