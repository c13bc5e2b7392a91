"""The roles that a column can play, and the units that it can be in."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ...errors import CellwireError

#: Each role, and the quantity that its column holds.
ROLES = {
    "time": "time",
    "step_time": "time",
    "date": "time",
    "current": "current",
    "voltage": "voltage",
    "temperature": "temperature",
    "soc": "soc",
    "counter": "charge",
    "charged": "charge",
    "discharged": "charge",
    "step": None,
    "state": None,
}


@dataclass(frozen=True)
class Unit:
    """A value in this unit is ``value * scale + offset`` in Cellwire's."""

    symbol: str
    quantity: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    Unit("s", "time"): "s sec secs second seconds hms hmmss hhmmss hminsms hmsms hhmmssms hhmmsssss",
    Unit("ms", "time", 1e-3): "ms msec millis millisecond milliseconds",
    Unit("us", "time", 1e-6): "us usec micros microseconds",
    Unit("ns", "time", 1e-9): "ns nanoseconds",
    Unit("min", "time", 60.0): "min mins mn minute minutes",
    Unit("h", "time", 3600.0): "h hr hrs hour hours",
    Unit("d", "time", 86400.0): "d day days",
    Unit("A", "current"): "a amp amps ampere amperes",
    Unit("mA", "current", 1e-3): "ma mamp mamps milliamp milliamps milliampere",
    Unit("uA", "current", 1e-6): "ua microamps",
    Unit("V", "voltage"): "v volt volts",
    Unit("mV", "voltage", 1e-3): "mv millivolt millivolts",
    Unit("uV", "voltage", 1e-6): "uv",
    Unit("Ah", "charge"): "ah ahr amphr amphour amphours amperehour",
    Unit("mAh", "charge", 1e-3): "mah mahr mamphr",
    Unit("uAh", "charge", 1e-6): "uah",
    Unit("As", "charge", 1 / 3600): "as coulomb coulombs",
    Unit("degC", "temperature"): "c degc oc celsius degreec degreesc degreecelsius degreescelsius",
    Unit("K", "temperature", 1.0, -273.15): "k kelvin",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "f degf fahrenheit",
    Unit("%", "soc", 0.01): "% pct percent percentage",
    Unit("fraction", "soc"): "fraction frac pu 1 01",
}
_BY_SPELLING = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
UNITS = {unit.symbol: unit for unit in _SPELLINGS}

_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SEPARATED = (re.compile(r"(.+?)\s*/\s*(.+)"), re.compile(r"(.+?)(?:[\s_]in)?[\s_,.-]+([^\s_,]+)"))
_CAMEL_CASE = re.compile(r"(.+[a-z])(mAh|mA|mV)|(.+[a-z])(Ah|A|V|C|K|Ms|Sec|Min|Hours)")


def parse_unit(text: str) -> Unit | None:
    """The unit that is spelled this way, if any. A degree sign may have been lost or garbled."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("\ufffda", "ua")
    return _BY_SPELLING.get(re.sub(r"[^a-z0-9%/]", "", text))


def unit_for(role: str, text: str) -> Unit:
    """The unit that a user stated for a role."""
    unit = parse_unit(text)
    if unit is None or unit.quantity != ROLES[role]:
        known = [symbol for symbol, unit in UNITS.items() if unit.quantity == ROLES[role]]
        advice = f"Choose from: {', '.join(known)}." if known else "It has no unit."
        raise CellwireError(f"'{text}' is not a unit of {role}. {advice}")
    return unit


def plain(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


@dataclass(frozen=True)
class Label:
    """A header taken apart. ``foreign`` is whatever stood in a unit's place but is no known unit."""

    name: str
    unit: Unit | None = None
    foreign: str = ""


@lru_cache(maxsize=4096)
def parse_label(header: str) -> Label:
    """Split a header such as ``Current (mA)``, ``I/mA`` or ``current_mA`` into name and unit."""
    header = header.strip().strip("~#'\"").strip()[:200]
    if bracketed := _BRACKETED.fullmatch(header):
        name, inside = bracketed.groups()
        unit = parse_unit(inside)
        if not plain(inside) and unit is None:
            return parse_label(name)
        return Label(plain(name), unit, "" if unit else inside)
    if (unit := parse_unit(header)) and len(plain(header)) > 1 and not header.isdigit():
        return Label("", unit)
    for pattern in (*_SEPARATED, _CAMEL_CASE):
        if parts := pattern.fullmatch(header):
            name, suffix = filter(None, parts.groups())
            # In "Temp 1" the number is a channel. Only BDF's "Name / 1" means that there is no unit.
            if (unit := parse_unit(suffix)) and (pattern is _SEPARATED[0] or not plain(suffix).isdigit()):
                return Label(plain(name), unit)
            if pattern is _SEPARATED[0]:
                return Label(plain(name), None, suffix)
    return Label(plain(header), UNITS["%"] if header.endswith("%") else None)
