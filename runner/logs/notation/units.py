"""The roles that a column can play, the units that it can be in, and how a header states them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from ...errors import CellwireError

#: A pack's signals, under the names that a diagram's inputs take. The vectors have a column for each cell.
VECTORS = {"cell_voltage": "voltage", "cell_temperature": "temperature"}
EXTREMES = {f"{end}_{name}": quantity for name, quantity in VECTORS.items() for end in ("max", "min")}
#: Each role, and the quantity that its column holds.
ROLES = {
    "time": "time",
    "step_time": "time",
    "date": "time",
    "current": "current",
    "charge_current": "current",
    "voltage": "voltage",
    "temperature": "temperature",
    "soc": "soc",
    "counter": "charge",
    "charged": "charge",
    "discharged": "charge",
    "step": None,
    "state": None,
    "battery": None,
    **VECTORS,
    **EXTREMES,
}
CLOCKS = ("time", "step_time", "date")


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

_MULTIPLE = re.compile(r"(0\.0*[125]|10+) ?([^\d.].*)")
_ANY_MULTIPLE = re.compile(r"(\d*\.?\d+(?:e-?\d\d?)?) ?([^\d.].*)")
# A channel's number may follow the unit, as in "Temperature (C)_1".
_BRACKETED = re.compile(r"(.*?)\s*[(\[{【]([^()\[\]{}【】]*)[)\]}】]([\s_#.-]*\d+)?")
_SEPARATED = (re.compile(r"(.+?)\s*/\s*(.+)"), re.compile(r"(.+?)(?:[\s_]in)?[\s_,.#-]+([^\s_,#]+)"))
_CAMEL_CASE = re.compile(r"(.+[a-z\d])(mAh|mA|mV)|(.+[a-z])(Ah|A|V|C|K|M[Ss]|U[Ss]|Sec|Min|Hours)")
_UNIT_FIRST = re.compile(r"(ms|millis|micros|(?:milli|micro)seconds)[\s_]+(\w.*)")
_WORDS = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_A-Za-z]+")


def parse_unit(text: str) -> Unit | None:
    """The unit that is spelled this way, if any. A degree sign may have been lost or garbled."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("\ufffda", "ua").strip()
    if (multiple := _MULTIPLE.fullmatch(text)) and (unit := parse_unit(multiple[2])):
        return _times(multiple[1], unit)
    return _BY_SPELLING.get(re.sub(r"[^a-z0-9%/]", "", text))


def _times(factor: str, unit: Unit | None) -> Unit | None:
    return unit and replace(unit, symbol=factor + unit.symbol, scale=float(factor) * unit.scale)


def unit_for(role: str, text: str) -> Unit:
    """The unit that a user stated for a role."""
    unit = parse_unit(text)
    if not unit and (multiple := _ANY_MULTIPLE.fullmatch(text.strip())) and float(multiple[1]):
        unit = _times(multiple[1], parse_unit(multiple[2]))
    if unit is None or unit.quantity != ROLES[role]:
        known = [symbol for symbol, unit in UNITS.items() if unit.quantity == ROLES[role]]
        advice = f"Choose from: {', '.join(known)}." if known else "It has no unit."
        raise CellwireError(f"'{text}' is not a unit of {role}. {advice}")
    return unit


@lru_cache(maxsize=8192)
def plain(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


@dataclass(frozen=True)
class Label:
    """A header taken apart.

    Attributes:
        name: What is left without the unit, in the form that ``plain`` gives.
        words: The same as words and numbers: ``bcell_maxTemp1`` has bcell, max, temp and 1.
        foreign: Whatever stood in a unit's place but is no known unit.
    """

    name: str
    words: tuple[str, ...]
    unit: Unit | None = None
    foreign: str = ""

    def has_unit_of(self, quantity: str | None) -> bool:
        return self.unit is not None and self.unit.quantity == quantity


@lru_cache(maxsize=8192)
def parse_label(header: str) -> Label:
    """Split a header such as ``Current (mA)``, ``I/mA`` or ``current_mA`` into name and unit."""
    header = unicodedata.normalize("NFKC", header[:400]).strip().strip("~#'\"").strip()[:200]
    if bracketed := _BRACKETED.fullmatch(header):
        name, inside, channel = bracketed.groups("")
        unit = parse_unit(inside)
        if inside.isdecimal() or not (plain(inside) or unit):
            return parse_label(f"{name} {inside if inside.isdecimal() else ''}{channel}")
        return _label(f"{name} {channel}", unit, "" if unit else inside)
    if (unit := parse_unit(header)) and len(plain(header)) > 1 and not re.search(r"\d", header):
        return _label("", unit)
    for pattern in (*_SEPARATED, _CAMEL_CASE):
        if parts := pattern.fullmatch(header):
            name, suffix = filter(None, parts.groups())
            if suffix.lower() == "min" and re.search(r"(?i)volt|temp(?!s)|cell|soc|curr|^[uv]$", name):
                continue  # The minimum, and not minutes.
            # In "Temp 1" the number is a channel. Only BDF's "Name / 1" means that there is no unit.
            if (unit := parse_unit(suffix)) and (pattern is _SEPARATED[0] or not plain(suffix).isdigit()):
                return _label(name, unit)
            if pattern is _SEPARATED[0]:
                is_path = re.search(r"(?i)current|volt|temp|soc|time", suffix)
                return parse_label(header.replace("/", "_")) if is_path else _label(name, None, suffix)
    if first := _UNIT_FIRST.fullmatch(header):
        return _label(first[2], parse_unit(first[1]))
    return _label(header, UNITS["%"] if header.endswith("%") else None)


def _label(name: str, unit: Unit | None, foreign: str = "") -> Label:
    return Label(plain(name), tuple(word.casefold() for word in _WORDS.findall(name)), unit, foreign)
