"""Check and name the estimators and the logs that are compared."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any, TypeVar

from ..cells import Cell
from ..errors import CellwireError, suggest
from ..files.output import PathLike
from ..files.releases import EARLIER, RELEASE
from ..files.shipped import listed_diagrams
from ..files.text import printable
from ..graph.following import CELL_VOLTAGE
from ..graph.setup import Setup, setting_heads
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log
from ..workers.log_lists import Logs, each_log

COUNTER = "coulomb"

Items = TypeVar("Items", bound=Sized)
Entry = PathLike | Diagram | tuple[PathLike | Diagram, Mapping[str, Any]]
Diagrams = PathLike | Diagram | Sequence[PathLike | Diagram] | Mapping[str, Entry]


def named_entries(diagrams: Diagrams) -> dict[str, tuple[PathLike | Diagram, Mapping[str, Any]]]:
    """The diagrams that were asked for, by name, each with its own settings."""
    if not isinstance(diagrams, Mapping):
        given = [diagrams] if isinstance(diagrams, str | os.PathLike | Diagram) else diagrams
        once = {item if isinstance(item, str | Path) else id(item): item for item in given}
        listed = _some(list(once.values()), "diagram")
        short = [load_diagram(item).name for item in listed]
        diagrams = dict(zip(distinct(short, [str(item) for item in listed]), listed, strict=True))
    return {name: item if isinstance(item, tuple) else (item, {}) for name, item in diagrams.items()}


def named_setups(diagrams: Diagrams, cell: Cell, settings: Mapping[str, Any]) -> dict[str, Setup]:
    """The setups by name, with the Coulomb counter last. A setting goes to the diagrams that have it."""
    entries = named_entries(diagrams)
    if not any(diagram == COUNTER and not own for diagram, own in entries.values()):
        entries[f"{COUNTER} (shipped)" if COUNTER in entries else COUNTER] = COUNTER, {}
    takers = {key: _takers(key, entries) for key in settings}
    return {
        name: Setup(diagram, cell, {key: settings[key] for key in settings if name in takers[key]})
        .changed(own)
        .settled()
        for name, (diagram, own) in entries.items()
    }


def _takers(key: str, entries: Mapping[str, tuple[PathLike | Diagram, Any]]) -> list[str]:
    """The diagrams that have a setting today. If there are none, those that had it last."""
    head = key.partition(".")[0]
    for release in (RELEASE, *EARLIER):
        if found := [name for name, (one, _) in entries.items() if head in setting_heads(one, release)]:
            return found
    known = {head for diagram, _ in entries.values() for head in setting_heads(diagram)}
    raise CellwireError(f"--set {key}: no diagram here has '{head}'. {suggest(head, known)}")


def named_logs(logs: Logs) -> dict[str, PathLike | Log]:
    """The logs by file name, or by path where names repeat."""
    if isinstance(logs, Mapping):
        return dict(_some(logs, "log"))
    listed = _some(each_log(logs), "log")
    names = [item.name for item in listed]
    paths = [
        str(Path(item.source if isinstance(item, Log) else item).parent / name)
        for item, name in zip(listed, names, strict=True)
    ]
    return dict(zip(distinct(names, paths), listed, strict=True))


def distinct(short: Sequence[str], long: Sequence[str]) -> list[str]:
    """The short names; where they repeat, the long ones; and where those do too, numbered."""
    uses = Counter(short)
    names = [printable(name if uses[name] == 1 else full) for name, full in zip(short, long, strict=True)]
    uses, so_far = Counter(names), Counter[str]()
    for i, name in enumerate(names):
        so_far[name] += 1
        names[i] = f"{name} ({so_far[name]})" if uses[name] > 1 else name
    return names


def _some(items: Items, kind: str) -> Items:
    if not items:
        raise CellwireError(f"Give at least one {kind}.")
    return items


def shipped_estimators() -> list[str]:
    """The shipped diagrams that take the log of one cell and give its SOC."""
    contents = {name: load_diagram(name).data for name in listed_diagrams() if "/" not in name}
    of_cells = {name: data for name, data in contents.items() if CELL_VOLTAGE not in data.get("inputs", ())}
    return [
        name for name, data in of_cells.items() if data.get("inputs") and "soc" in data.get("outputs", ())
    ]
