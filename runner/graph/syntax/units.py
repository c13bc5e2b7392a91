"""Units of signals. They are compared, never converted."""

from __future__ import annotations

import re

USUAL_UNITS = {
    "current": "A",
    "voltage": "V",
    "temperature": "°C",
    "ambient": "°C",
    "soc": "1",
    "logged": "1",
}
"""A diagram's input of one of these names has this unit unless it states another."""

_SPELLINGS = {"\u03a9": "ohm", "\u2126": "ohm", "Ohm": "ohm", "ohms": "ohm", "-": "1", "": "1"}
# The last form is a degree sign from an East Asian code page, whose two bytes were read as two characters.
_CELSIUS = re.compile(r"℃|(deg|[º˚]|[^\x00-\x7f]{2})C")


def canonical(unit: object) -> str | None:
    """One spelling for each unit."""
    if unit is None:
        return None
    return "°C" if _CELSIUS.fullmatch(str(unit)) else _SPELLINGS.get(str(unit), str(unit))


def in_words(unit: str | None) -> str:
    """A unit as a message puts it."""
    return "a pure number" if unit == "1" else f"in {unit}"
