"""Decide which column plays which role."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...errors import CellwireError, suggest
from ..notation.units import ROLES, Unit, parse_label, plain
from ..notation.vendors import NAMES, Vendor, recognise
from ..options import LogOptions

_MEASURED = ("time", "current", "voltage")
_CLOCKS = ("time", "step_time", "date")
_MOST_THERMOMETERS = 32


@dataclass(frozen=True)
class Columns:
    """The position of each role's column. ``thermometers`` are the candidates for temperature, best first."""

    headers: Sequence[str]
    vendor: Vendor
    roles: dict[str, int]
    thermometers: list[int]
    extra: dict[str, int]

    @property
    def clock(self) -> str:
        """The role that time is taken from."""
        return next(role for role in _CLOCKS if role in self.roles)

    def header(self, role: str) -> str:
        return self.headers[self.roles[role]]

    def labelled_unit(self, role: str) -> Unit | None:
        """The unit that the role's header states."""
        unit = parse_label(self.header(role)).unit
        return unit if unit and unit.quantity == ROLES[role] else None


def choose_columns(
    source: str, headers: Sequence[str], preamble: str, options: LogOptions, need_voltage: bool
) -> Columns:
    """Give each role its column, or refuse if a needed one is missing or has two candidates."""
    vendor = recognise(headers, preamble)
    stated = {
        role: position_of(source, headers, header)
        for role, header in options.columns.items()
        if header.lower() != "none"
    }
    extra = {name: position_of(source, headers, header) for name, header in options.extra.items()}
    if len(set(stated.values())) < len(stated):
        raise CellwireError("--column gives one column two roles.")
    settled = set(options.columns)
    if "counter" in settled:
        settled |= {"charged", "discharged"}
    if "step_time" in stated:
        settled.add("time")
    roles, thermometers = dict(stated), []
    for patterns in (vendor.columns, NAMES):
        for role in (role for role in patterns if role not in settled and role not in roles):
            ranks = [
                free
                for rank in _matches(headers, role, patterns[role])
                if (free := [position for position in rank if position not in roles.values()])
            ]
            if role == "temperature":
                thermometers += [position for rank in ranks for position in rank]
            elif ranks:
                roles[role] = _only(source, headers, role, ranks[0])
    for role in _MEASURED:
        if role not in roles and role not in settled and not (role == "time" and roles.keys() & set(_CLOCKS)):
            free = [position for position in _by_unit(headers, role) if position not in roles.values()]
            if free:
                roles[role] = _only(source, headers, role, free)
    if not {"charged", "discharged"} <= roles.keys():
        roles = {role: position for role, position in roles.items() if role not in ("charged", "discharged")}
    for role in _MEASURED if need_voltage else _MEASURED[:2]:
        if not roles.keys() & set(_CLOCKS if role == "time" else [role]):
            raise CellwireError(
                f"{source} has no column that is clearly the {role}. Name it with --column {role}=HEADER, "
                f"or give its position from 1. The columns are: {listing(headers)}."
            )
    if "temperature" in roles:
        thermometers = [roles.pop("temperature")]
    return Columns(headers, vendor, roles, list(dict.fromkeys(thermometers))[:_MOST_THERMOMETERS], extra)


def roles_named(headers: Sequence[str]) -> set[str]:
    """Which of time, current and voltage these headers seem to name."""
    return {
        "time" if role in _CLOCKS else role
        for role in (*_CLOCKS, "current", "voltage")
        if any(_matches(headers, role, NAMES[role])) or _by_unit(headers, role)
    }


def position_of(source: str, headers: Sequence[str], wanted: str) -> int:
    """The column that a user means by a header, with or without its unit, or by a position from 1."""
    for found in (
        [position for position, header in enumerate(headers) if header == wanted],
        [int(wanted) - 1] if wanted.isdecimal() and 1 <= int(wanted) <= len(headers) else [],
        [position for position, header in enumerate(headers) if plain(header) == plain(wanted)],
        [position for position, header in enumerate(headers) if parse_label(header).name == plain(wanted)],
        [position for position, header in enumerate(headers) if plain(header.split(",")[0]) == plain(wanted)],
    ):
        if len(found) > 1:
            places = " or ".join(str(position + 1) for position in found)
            raise CellwireError(f"{source} has several columns '{wanted}'. Give the position: {places}.")
        if found:
            return found[0]
    raise CellwireError(f"{source} has no column '{wanted}'. {suggest(wanted, headers)}")


def listing(names: Sequence[str], most: int = 30) -> str:
    """Names for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"'{name[:80]}'" for name in names[:most]) + more


def _matches(headers: Sequence[str], role: str, patterns: Sequence[str]) -> Iterator[list[int]]:
    for pattern in patterns:
        yield [position for position, header in enumerate(headers) if _is_called(header, role, pattern)]


def _is_called(header: str, role: str, pattern: str) -> bool:
    label = parse_label(header)
    if label.foreign and role in ("counter", "charged", "discharged"):
        return False
    fits = label.unit is None or label.unit.quantity == (ROLES[role] or "soc")
    return bool((fits and re.fullmatch(pattern, label.name)) or re.fullmatch(pattern, plain(header)))


def _by_unit(headers: Sequence[str], role: str) -> list[int]:
    """Columns known only by their unit. Limits and set points are not measurements."""
    return [
        position
        for position, label in enumerate(map(parse_label, headers))
        if label.unit
        and label.unit.quantity == role
        and not re.search("set|limit|max|min|start|end|target|nominal|ocv|control|range", label.name)
    ] or [position for position, header in enumerate(headers) if role == "current" and header == "A"]


def _only(source: str, headers: Sequence[str], role: str, positions: list[int]) -> int:
    if role == "time" and len(positions) > 1:
        positions = [position for position in positions if headers[position] != "T"] or positions
    units = [parse_label(headers[position]).unit for position in positions]
    names = {parse_label(headers[position]).name for position in positions}
    same_in_other_units = len(names) == 1 and len(set(units)) == len(units)
    if len(positions) > 1 and role in _MEASURED and not same_in_other_units:
        choices = ", ".join(f"'{headers[position]}' (column {position + 1})" for position in positions[:20])
        raise CellwireError(
            f"{source} has several columns that could be the {role}: {choices}. "
            f"Choose with --column {role}=HEADER, or give its position."
        )
    return next((position for position, unit in zip(positions, units, strict=True) if unit), positions[0])
