"""Check the keys of a format, and say what each must be."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...errors import CellwireError, suggest
from ...files.yaml_file import parse_value
from ..notation.units import CLOCKS, ROLES, unit_for
from ..options import LogOptions

Check = Callable[[Any], Any]
_CONDITIONS = "headers", "exactly", "preamble", "line"


def checked(data: Mapping[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """For each key: its value in the form that ``LogFormat`` has, or what is wrong with it."""
    for key, value in data.items():
        try:
            if key not in _KEYS:
                yield key, None, f"a log format has no key '{key}'. {suggest(key, _KEYS)}"
            elif value is not None:
                yield key, _KEYS[key](value), ""
        except CellwireError as error:
            yield key, None, f"in '{key}': {error}"


def _need(holds: object, value: Any, kind: str) -> Any:
    if not holds:
        raise CellwireError(f"{str(value)[:60]} must be {kind}.")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _number(value: Any) -> Any:
    value = parse_value(value, "") if isinstance(value, str) and value[-1:].isdecimal() else value
    return _need(_is_number(value), value, "a number")


def _count(value: Any) -> int:
    return int(_need((number := _number(value)) >= 0 and not number % 1, number, "a whole number from 0"))


def _flag(value: Any) -> Any:
    return _need(isinstance(value, bool), value, "true or false")


def _text(value: Any) -> str:
    return str(_need(isinstance(value, str) or _is_number(value), value, "text. Put it in quotes"))


def _among(*choices: str) -> Check:
    return lambda value: _need(value in choices, value, " or ".join(map(repr, choices)))


def _list(item: Check) -> Check:
    return lambda value: [item(one) for one in (value if isinstance(value, list | tuple) else [value])]


def _role(name: Any) -> str:
    if _text(name) not in ROLES:
        raise CellwireError(f"a log has no role '{name}'. {suggest(name, ROLES)}")
    return str(name)


def _measured(name: Any) -> str:
    is_measured = ROLES[_role(name)] and name not in CLOCKS
    return str(_need(is_measured, name, "the role of a measurement, such as current"))


def _mapping(key: Check, item: Check) -> Check:
    def check(value: Any) -> dict[str, Any]:
        _need(isinstance(value, Mapping), value, "a mapping, as in {current: ...}")
        return {key(name): item(one) for name, one in value.items()}

    return check


def _expression(value: Any) -> str:
    try:
        return re.compile(_text(value)).pattern
    except re.error as error:
        raise CellwireError(f"{value} is no regular expression: {error}.") from None


def _steps(value: Any) -> Any:
    has_groups = {"charge", "discharge"} <= set(re.compile(_expression(value)).groupindex)
    return _need(has_groups, value, "a regular expression with the groups 'charge' and 'discharge'")


def _clue(value: Any) -> dict[str, Any]:
    _need(isinstance(value, Mapping) and value and all(value.values()), value, "a mapping of conditions")
    return {
        _among(*_CONDITIONS)(key): _list(_text)(one) if key in _CONDITIONS[:2] else _expression(one)
        for key, one in value.items()
    }


def _units(value: Any) -> Any:
    units = _mapping(_role, _text)(value)
    for role, unit in units.items():
        unit_for(role, unit)
    return units


def _readings(value: Any) -> Any:
    columns = _mapping(_among("time", "name", "value", "unit"), _text)(value)
    return _need(not columns or {"time", "name", "value"} <= set(columns), columns, "time, name and value")


def _option(name: str, first: Check = lambda value: value) -> Check:
    return lambda value: getattr(LogOptions(**{name: first(value)}), name)


_SIGN = _among("discharge-positive", "charge-positive")
_KEYS: dict[str, Check] = {
    "title": _text,
    "recognise": _list(_clue),
    "skip_rows": _count,
    "header_rows": _count,
    "header": _list(_text),
    "delimiter": _among(",", ";", "\t", "|", " "),
    "decimal": _among(".", ","),
    "keep_lines": _expression,
    "readings": _readings,
    "sparse": _flag,
    "date_layout": lambda value: _need("%" in _text(value), value, "a layout such as '%d/%m/%Y %H:%M'"),
    "period": lambda value: _need(_number(value) > 0, _number(value), "a positive number of seconds"),
    "columns": _mapping(_role, lambda one: (_list(_text) if isinstance(one, list | tuple) else _text)(one)),
    "guess_columns": _flag,
    "extra": _option("extra", _mapping(_text, _text)),
    "units": _units,
    "offsets": _mapping(_measured, _number),
    "no_reading": _mapping(_measured, _list(lambda one: one if _is_number(one) else _text(one))),
    "magnitudes": _list(_measured),
    "sign": _SIGN,
    "steps": _steps,
    "series": _option("series", _number),
    "parallel": _option("parallel", _number),
    "gaps": _option("gaps"),
    "usual_sign": _SIGN,
    "usual_units": _units,
    "may_lack_sign": _flag,
    "cycler": _flag,
}
