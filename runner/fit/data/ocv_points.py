"""A table of rested voltages."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ...logs import NumberTable
from ...logs.arrays import Floats

_SOC = re.compile(r"soc|state.?of.?charge|dod|depth", re.IGNORECASE)
_VOLTAGE = re.compile(r"ocv|volt|potential|^[uv]\b|^[uv]_", re.IGNORECASE)
_OF_A_LOG = re.compile(r"time|current|amp|^[ti]\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class OcvPoints:
    """Open-circuit voltages that were reached by discharging, or with ``charging`` by charging.

    Attributes:
        soc: Fractions, in any order.
        voltage: Volts.
        temperature: °C.
    """

    soc: Floats
    voltage: Floats
    temperature: float = 25.0
    charging: bool = False
    source: str = "OCV points"

    def __post_init__(self) -> None:
        soc, voltage = np.asarray(self.soc, float), np.asarray(self.voltage, float)
        if soc.ndim != 1 or soc.shape != voltage.shape:
            raise CellwireError(f"{self.source} needs one voltage for each SOC.")
        known = np.isfinite(soc) & np.isfinite(voltage)
        levels, which = np.unique(soc[known], return_inverse=True)
        if len(levels) < 3:
            raise CellwireError(f"{self.source} needs at least 3 points at different SOC.")
        if levels[0] < -0.2 or levels[-1] > 1.2:
            raise CellwireError(
                f"The SOC in {self.source} runs from {levels[0]:g} to {levels[-1]:g}, not 0 to 1."
            )
        means = np.bincount(which, voltage[known]) / np.bincount(which)
        if means[-1] <= means[0]:
            raise CellwireError(
                f"The voltage in {self.source} does not rise with SOC. Head a depth of discharge with DOD."
            )
        object.__setattr__(self, "soc", levels)
        object.__setattr__(self, "voltage", means)


def ocv_points_in(table: NumberTable, temperature: float) -> list[OcvPoints]:
    """Each voltage column of a table, against the SOC column before it. Empty if the table is a log."""
    socs = [at for at, name in enumerate(table.names) if _SOC.search(name)]
    if not socs or any(_OF_A_LOG.search(name) for name in table.names):
        return []
    found = []
    for at, name in enumerate(table.names):
        if at in socs or not _VOLTAGE.search(name):
            continue
        soc_at = max((position for position in socs if position < at), default=socs[0])
        soc, voltage = table.columns[soc_at], table.columns[at]
        soc = soc / 100 if np.nanmax(soc) > 2 else soc
        soc = 1 - soc if re.search("dod|depth", table.names[soc_at], re.IGNORECASE) else soc
        voltage = voltage / 1000 if np.nanmax(voltage) > 1500 else voltage
        charging = bool(re.search(r"(?<!dis)(charg|chg)", name, re.IGNORECASE))
        degrees = re.search(r"(-?\d+(?:\.\d+)?) ?(?:°|deg)? ?C(?![a-z])", name)
        found.append(
            OcvPoints(soc, voltage, float(degrees[1]) if degrees else temperature, charging, table.source)
        )
    return found
