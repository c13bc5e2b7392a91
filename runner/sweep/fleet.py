"""The members of a fleet: each a log, with what is particular to its cell."""

from __future__ import annotations

import dataclasses
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import CellwireError
from ..files.output import PathLike, is_same_file
from ..files.shipped import CELLS
from ..files.text import printable
from ..logs import Log
from ..logs.sources import NUMERIC_FACTS, LogSource, log_source
from ..workers.log_lists import Logs, each_log
from .fleet_table import read_fleet_table

Fleet = PathLike | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Member:
    """``shown`` is its row of the fleet's table as it was written, and ``facts`` are ``LogOptions``."""

    name: str | None = None
    log: LogSource | Path | Log | None = None
    cell: Any = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    shown: Mapping[str, Any] = field(default_factory=dict)


def members_of(logs: Logs | None, fleet: Fleet | None, out: PathLike | None) -> list[Member]:
    """A member for each log. A row adjusts the log that it names; with no such column, every log."""
    table = Path(fleet) if isinstance(fleet, str | os.PathLike) else None
    named = [] if logs is None else _named(logs, out, table)
    plain = named or [Member()]
    if fleet is None:
        return plain
    folder = table.parent if table else Path()
    rows = (
        read_fleet_table(Path(fleet))
        if isinstance(fleet, str | os.PathLike)
        else [dict(row) for row in fleet]
    )
    if not rows:
        raise CellwireError(f"The fleet {table or ''} has no rows.")
    if not any("log" in row for row in rows):
        return [_adjusted(member, row, folder) for member in plain for row in rows]
    by_ending = defaultdict(list)
    for member in named:
        parts = log_source(member.name or "").path.parts
        for key in {Path(parts[-1]).stem, *(Path(*parts[i:]).as_posix() for i in range(len(parts)))}:
            by_ending[key].append(member)
    members = []
    for number, row in enumerate(rows, 1):
        if not (written := str(row.pop("log", None) or "")):
            raise CellwireError(f"Row {number} of the fleet names no log.")
        source = log_source(folder / written)
        ending = Path(written.removesuffix(f"@{source.stated}")).as_posix()
        matches = by_ending.get(ending) or by_ending.get(source.path.as_posix())
        if sheet := source.facts.get("sheet"):
            matches = [match for match in matches or () if match.facts.get("sheet", sheet) == sheet]
        if matches and len(matches) > 1:
            raise CellwireError(f"Row {number} of the fleet: '{written}' fits several logs. Add its folder.")
        member = matches[0] if matches else Member(printable(str(source.path)), source.path)
        if sheet and "@" not in (member.name or "@"):
            member = dataclasses.replace(member, name=printable(f"{member.name}@sheet={sheet}"))
        members.append(_adjusted(_with_facts(member, source.facts), row, folder))
    taken = {_identity(member) for member in members}
    return members + [member for member in named if _identity(member) not in taken]


def _identity(member: Member) -> object:
    return (member.log.resolve(), member.facts.get("sheet")) if isinstance(member.log, Path) else member.name


def _named(logs: Logs, out: PathLike | None, table: Path | None) -> list[Member]:
    if isinstance(logs, Mapping):
        members = [
            _member(name, log if isinstance(log, Log) else log_source(log)) for name, log in logs.items()
        ]
    else:
        members, names = [], set()
        for log in each_log(logs, [out]):
            if table and not isinstance(log, Log) and is_same_file(log, table):
                continue
            path = log.source if isinstance(log, Log) else str(log.path)
            # Other facts have columns of their own, but a record's name is part of the log's.
            is_record = "sheet=" in log.stated or (bool(log.stated) and printable(path) in names)
            name = printable(f"{path}@{log.stated}" if is_record else path)
            members.append(_member(f"{name} ({len(members) + 1})" if name in names else name, log))
            names.add(name)
    if not members:
        raise CellwireError("Give at least one log.")
    return members


def _member(name: str, log: LogSource | Log) -> Member:
    if isinstance(log, Log) or log.joined:
        return Member(name, log)
    return _with_facts(Member(name, log.path), log.facts)


def _with_facts(member: Member, facts: Mapping[str, Any]) -> Member:
    return dataclasses.replace(member, facts={**member.facts, **facts}, shown={**member.shown, **facts})


def _adjusted(member: Member, row: Mapping[str, Any], folder: Path) -> Member:
    given = {key: value for key, value in row.items() if value is not None}
    settings = {
        key: _from(folder, value) for key, value in given.items() if key not in ("cell", *NUMERIC_FACTS)
    }
    cell = given.get("cell")
    if isinstance(cell, str) and not (CELLS / f"{cell}.yaml").is_file():
        cell = str(folder / cell)
    facts = {**member.facts, **{key: given[key] for key in NUMERIC_FACTS if key in given}}
    return dataclasses.replace(member, cell=cell, settings=settings, facts=facts, shown={**row, **facts})


def _from(folder: Path, value: Any) -> Any:
    """A file that a row names is beside the table."""
    return str(folder / value) if isinstance(value, str) and os.path.isfile(folder / value) else value  # noqa: PTH113
