"""Choose the temperature column that is alive. Cyclers log their unconnected inputs too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..notation.units import UNITS, Unit, parse_label, unit_for
from ..notation.vendors import BDF
from ..options import LogOptions
from .roles import Columns

TEMPERATURE_RANGE = (-70.0, 200.0)
_KELVIN_RANGE = (230.0, 360.0)
_HOTTEST_USUAL = 65.0


@dataclass(frozen=True)
class Thermometer:
    """A column's position and unit, and its usual value in that unit."""

    position: int
    unit: Unit
    usual: float
    doubt: str = ""


def choose_thermometer(
    columns: Columns, values: Mapping[str, Floats], options: LogOptions
) -> Thermometer | None:
    """The first candidate whose values a cell could have."""
    stated = options.units.get("temperature")
    # In a cycler's export a column of zeros is a missing sensor. In a person's table it is a test at 0 °C.
    zero_is_real = "temperature" in options.columns or not columns.vendor.name or columns.vendor is BDF
    for position in columns.thermometers:
        readings = values.get(f"thermometer {position}", np.empty(0))
        readings = readings[np.isfinite(readings)]
        if not readings.size or not (readings.any() or zero_is_real):
            continue
        usual = float(np.median(readings))
        unit = parse_label(columns.headers[position]).unit or UNITS["degC"]
        if stated:
            unit = unit_for("temperature", stated)
        elif _KELVIN_RANGE[0] < usual < _KELVIN_RANGE[1]:
            unit = UNITS["K"]
        celsius = usual * unit.scale + unit.offset
        if unit.quantity == "temperature" and TEMPERATURE_RANGE[0] < celsius < TEMPERATURE_RANGE[1]:
            doubt = f"The cell is at {celsius:.0f} °C. If that is °F, give --unit temperature=degF."
            return Thermometer(
                position, unit, usual, doubt if celsius > _HOTTEST_USUAL and not stated else ""
            )
    return None
