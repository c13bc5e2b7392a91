"""Units of signals. They are compared, never converted."""

from __future__ import annotations

USUAL_UNITS = {"current": "A", "voltage": "V", "temperature": "°C", "ambient": "°C", "soc": "1"}
"""A diagram's input of one of these names has this unit unless it states another."""

_SPELLINGS = {"Ω": "ohm", "Ohm": "ohm", "ohms": "ohm", "degC": "°C", "-": "1", "": "1"}


def canonical(unit: object) -> str | None:
    """One spelling for each unit."""
    return None if unit is None else _SPELLINGS.get(str(unit), str(unit))


def in_words(unit: str | None) -> str:
    """A unit as a message puts it."""
    return "a pure number" if unit == "1" else f"in {unit}"
