"""Find the mistakes in a cell file before any diagram reads it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import Curve, Table, look_up, nominal
from ...blocks.core.declarations import Parameter
from .current_limits import TESTED
from .fallbacks import FALLBACKS, MODEL_KEYS, OCV_CURVES, OTHER_FORM
from .values import FORMAT, rules_of

Complaint = tuple[str, str]
"""The key at fault, and what is wrong."""

REQUIRED = {
    "capacity": "capacity: 2.5",
    "ocv": "ocv: {soc: [0, 0.5, 1], values: [3.0, 3.7, 4.2]}",
    "r0": "r0: 0.03",
}
QUANTITIES = (*REQUIRED, *FALLBACKS[FORMAT], *TESTED)
RANGES = ("valid.soc", "valid.temperature", "valid.current")
RECORDS = ("format", "release", "name", "description", "sources", *RANGES)
OCV_KEYS = ("ocv", "two_rc.ocv", "full_cell.ocv", "all_day.ocv", *(f"curves.{name}" for name in OCV_CURVES))

_OVER = ("soc", "temperature", "current")
_KINDS = {
    r"(usable_)?capacity": Parameter("Ah", above=0, over=("temperature", "current")),
    r"charge_efficiency": Parameter("1", above=0, high=1.1, over=("temperature",)),
    r"r\d": Parameter("ohm", low=0, over=_OVER),
    r"c\d": Parameter("F", above=0, over=_OVER),
    r"tau\d|\w+_time": Parameter("s", above=0, over=_OVER),
    r"error_at_rest|voltage_noise|full_voltage|tafel\d": Parameter("V", above=0, over=_OVER),
    r"sustained_current": Parameter("A", low=0),
    r"(max_)?(dis)?charge_current": Parameter("A", low=0, over=("soc", "temperature")),
    r"heat_capacity|thermal_resistance": Parameter(above=0),
    r"ocv|hysteresis": Parameter("V", low=0, over=("soc", "temperature")),
    r".*": Parameter(low=0, over=("soc", "temperature")),
}
_WITH_HEALTH = ("soc", "health")
_BY_KEY = {
    "ageing.ocv": Parameter("V", over=_WITH_HEALTH),
    "ageing.resistance": Parameter("1", above=0, over=_WITH_HEALTH),
    "ageing.error": Parameter("V", low=0, over=_WITH_HEALTH),
    "ageing.resistance_spread": Parameter("1", low=0, over=("health",)),
    "ageing.capacity_spread": Parameter("1", low=0, over=("health",)),
    "ageing.fade_per_cycle": Parameter("1", low=0, high=1),
    **dict.fromkeys(TESTED, Parameter("A", low=0, over=("temperature",))),
    "reference_temperature": Parameter("°C", above=-273.15),
    "reference_current": Parameter("A", above=0),
}


def declaration_of(key: str) -> Parameter:
    """The unit and bounds of a cell's value. A key of the user's own has none."""
    if key in _BY_KEY:
        return _BY_KEY[key]
    kinds = (kind for name, kind in _KINDS.items() if re.fullmatch(name, key.rpartition(".")[2]))
    return next(kinds) if key in QUANTITIES else Parameter()


def mistakes(written: Mapping[str, Any]) -> Iterator[Complaint]:
    """What is missing, out of bounds, contradictory or in the wrong unit."""
    for key, example in REQUIRED.items():
        if key not in written:
            yield key, f"a cell needs '{key}', as in '{example}'"
    sound = {}
    for key in (key for key in written if key in (*REQUIRED, *TESTED) or key in rules_of(written)):
        try:
            sound[key] = declaration_of(key).convert(written[key], key)
        except ValueError as error:
            yield key, str(error)
    for key in OCV_KEYS:
        if key in sound:
            yield from _check_ocv(key, sound[key])
    yield from _check_pairs(written)
    yield from _check_scale(sound)
    yield from _check_records(written)


def likely_misspelt(written: Mapping[str, Any]) -> Iterator[Complaint]:
    """Keys that nothing shipped reads, but that are close to one that is. Any other key is the user's own."""
    for key in written:
        if key in MODEL_KEYS and key not in REQUIRED and key not in rules_of(written):
            yield key, f"no shipped diagram reads '{key}' in a file of format 1. Write 'format: {FORMAT}'."
        if key not in QUANTITIES and key not in RECORDS:
            plain = key.lower().replace("_", "").replace("o", "0") if len(key) < 4 else key.lower()
            close = difflib.get_close_matches(plain, [*QUANTITIES, *RANGES], n=1, cutoff=0.85)
            if close and close[0] not in written:
                yield key, f"no shipped diagram reads '{key}'. Did you mean '{close[0]}'?"


def _check_ocv(key: str, curve: Any) -> Iterator[Complaint]:
    if not isinstance(curve, Curve) or len(curve.axes.get("soc", ())) < 2:
        yield key, f"{key} must vary with SOC, as in '{REQUIRED['ocv']}'"
    elif isinstance(curve, Table):
        along_soc = np.moveaxis(curve.values, list(curve.axes).index("soc"), 0)
        # A measured curve may dip by its noise.
        falls = np.argwhere(along_soc < np.maximum.accumulate(along_soc) - 0.002)
        if falls.size:
            soc = curve.axes["soc"][falls[0][0]]
            yield key, f"{key} must rise with SOC, but falls at {soc:g}. List its values from empty to full"
    elif look_up(curve, {"soc": 1.0}) <= look_up(curve, {"soc": 0.0}):
        yield key, f"{key} must rise with SOC. List a polynomial's coefficients with the constant first"


def _check_pairs(written: Mapping[str, Any]) -> Iterator[Complaint]:
    for key, other in OTHER_FORM.items():
        if "tau" not in key:
            continue
        resistance = key.replace("tau", "r")
        if key in written and other in written:
            yield other, f"give {key} or {other}, not both"
        elif "." not in key and (resistance in written) != (key in written or other in written):
            at = next(name for name in (resistance, key, other) if name in written)
            yield at, f"an RC pair needs both {resistance} and either {key} or {other}"


def _check_scale(sound: Mapping[str, Any]) -> Iterator[Complaint]:
    if not sound.keys() >= REQUIRED.keys():
        return
    voltage, capacity = float(nominal(sound["ocv"])), float(nominal(sound["capacity"]))
    if voltage > 1500:
        yield "ocv", f"ocv is in volts, and {voltage:g} looks like millivolts"
    for key in sound.keys() & {"r0", "r1", "r2", "r3"}:
        if (drop := float(nominal(sound[key])) * capacity) > voltage > 0:
            advice = "Give resistances in ohms and the capacity in Ah"
            yield key, f"{key} would drop {drop:.3g} V at 1C, more than the cell's {voltage:.3g} V. {advice}"


def _check_records(written: Mapping[str, Any]) -> Iterator[Complaint]:
    for key in (key for key in RANGES if key in written):
        if not _is_range(written[key]):
            yield key, f"{key} is the lowest and the highest value, as in [0, 1]"
    sources = written.get("sources", [])
    if not isinstance(sources, list) or not all(isinstance(source, Mapping) for source in sources):
        yield "sources", "sources is a list of entries such as {file: drive.csv}"
    elif not all(_is_range(source["seconds"]) for source in sources if "seconds" in source):
        yield "sources", "the seconds of a source are its first and its last, as in [0, 3600]"


def _is_range(ends: Any) -> bool:
    is_pair = isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)
    return is_pair and ends[0] <= ends[1]
