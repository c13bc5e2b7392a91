"""The members of a fleet: each a log, with what is particular to its cell."""

from __future__ import annotations

import csv
import dataclasses
import io
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import CellwireError
from ..files.output import PathLike
from ..files.shipped import CELLS
from ..files.text import decode
from ..files.yaml_file import parse_value
from ..logs import Log
from .sources import log_files
from .tables import printable

LOG_FACTS = ("start_soc", "temperature")
Logs = PathLike | Log | Sequence[PathLike | Log] | Mapping[str, PathLike | Log]
Fleet = PathLike | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Member:
    """``shown`` is its row of the fleet's table as it was written, and ``facts`` are ``LogOptions``."""

    name: str | None = None
    log: Path | Log | None = None
    cell: Any = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    shown: Mapping[str, Any] = field(default_factory=dict)


def members_of(logs: Logs | None, fleet: Fleet | None, skip: Iterable[PathLike | None]) -> list[Member]:
    """A member for each log. A row adjusts the log that it names; with no such column, every log."""
    table = Path(fleet) if isinstance(fleet, str | os.PathLike) else None
    named = _named(logs, [*skip, table])
    plain = [Member(name, log) for name, log in named.items()] or [Member()]
    if fleet is None:
        return plain
    folder = table.parent if table else Path()
    rows = _read_rows(table) if table else [dict(row) for row in fleet]  # type: ignore[union-attr, arg-type]
    if not rows:
        raise CellwireError(f"The fleet {table or ''} has no rows.")
    if not any("log" in row for row in rows):
        return [_adjusted(member, row, folder) for member in plain for row in rows]
    by_ending = defaultdict(list)
    for member in plain if named else ():
        parts = Path(member.name or "").parts
        for key in {Path(parts[-1]).stem, *(Path(*parts[i:]).as_posix() for i in range(len(parts)))}:
            by_ending[key].append(member)
    members = []
    for number, row in enumerate(rows, 1):
        if not (written := str(row.pop("log", None) or "")):
            raise CellwireError(f"Row {number} of the fleet names no log.")
        path = folder / written
        matches = by_ending.get(Path(written).as_posix()) or by_ending.get(path.as_posix())
        if matches and len(matches) > 1:
            raise CellwireError(f"Row {number} of the fleet: '{written}' fits several logs. Add its folder.")
        members.append(_adjusted(matches[0] if matches else Member(printable(str(path)), path), row, folder))
    taken = {_identity(member) for member in members}
    return members + [member for member in plain if named and _identity(member) not in taken]


def _identity(member: Member) -> object:
    return member.log.resolve() if isinstance(member.log, Path) else member.name


def _named(logs: Logs | None, skip: list[PathLike | None]) -> dict[str, Path | Log]:
    if logs is None:
        return {}
    if isinstance(logs, Mapping):
        named = {name: log if isinstance(log, Log) else Path(log) for name, log in logs.items()}
    else:
        named = {}
        for item in [logs] if isinstance(logs, str | os.PathLike | Log) else logs:
            for log in [item] if isinstance(item, Log) else log_files([item], skip):
                name = printable(log.source if isinstance(log, Log) else str(log))
                is_another = name in named and named[name] is not log and named[name] != log
                named[f"{name} ({len(named) + 1})" if is_another else name] = log
    if not named:
        raise CellwireError("Give at least one log.")
    return named


def _adjusted(member: Member, row: Mapping[str, Any], folder: Path) -> Member:
    given = {key: value for key, value in row.items() if value is not None}
    settings = {key: _from(folder, value) for key, value in given.items() if key not in ("cell", *LOG_FACTS)}
    cell = given.get("cell")
    if isinstance(cell, str) and not (CELLS / f"{cell}.yaml").is_file():
        cell = str(folder / cell)
    facts = {key: given[key] for key in LOG_FACTS if key in given}
    return dataclasses.replace(member, cell=cell, settings=settings, facts=facts, shown=row)


def _from(folder: Path, value: Any) -> Any:
    """A file that a row names is beside the table."""
    return str(folder / value) if isinstance(value, str) and os.path.isfile(folder / value) else value  # noqa: PTH113


def _read_rows(path: Path) -> list[dict[str, Any]]:
    try:
        text = decode(path.read_bytes()).lstrip("\ufeff")
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        lines = [line for line in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) if any(line)]
    except (OSError, csv.Error) as error:
        raise CellwireError(
            f"Cannot read the fleet {path} as CSV: {getattr(error, 'strerror', error)}."
        ) from error
    header = [name.strip() for name in lines[0]] if lines else []
    if "" in header or len(set(header)) < len(header):
        raise CellwireError(f"{path}: the first line must give every column a name of its own.")
    rows = []
    for number, line in enumerate(lines[1:], 1):
        if len(line) > len(header):
            raise CellwireError(f"{path}: row {number} has {len(line)} values for {len(header)} columns.")
        cells = dict(zip(header, (cell.strip() for cell in line), strict=False))
        rows.append(
            {
                key: (cells.get(key) or None)
                if key in ("log", "cell")
                else parse_value(cells.get(key, ""), f"{path}, row {number}")
                for key in header
            }
        )
    return rows
