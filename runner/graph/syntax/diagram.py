"""A diagram as it is written: in a file, or built up in Python."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from ...cells.fallbacks import CIRCUIT_KEYS
from ...errors import CellwireError, FileProblems, Place, Problem
from ...files.output import PathLike
from ...files.releases import RELEASE
from ...files.shipped import DIAGRAMS, find_file, shipped_diagrams
from ...files.unsaved import unsaved_text
from ...files.yaml_file import Map, check_format, parse_yaml, plain, read_yaml, write_yaml

_CIRCUIT_KEY = re.compile(rf"\$cell\.({'|'.join(CIRCUIT_KEYS)})\b")
FORMAT = 1


class Diagram:
    """The contents of a diagram file. Mistakes are reported when it is checked or run."""

    def __init__(
        self,
        title: str = "",
        *,
        inputs: Sequence[str] | Mapping[str, Any] = (),
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.data: dict[str, Any] = {
            "format": FORMAT,
            "title": title,
            "parameters": dict(parameters or {}),
            "inputs": dict(inputs) if isinstance(inputs, Mapping) else list(inputs),
        }
        self.path: Path | None = None
        self._problems: list[Problem] = []
        # The release whose diagrams its shipped names mean, once that has been chosen.
        self._release: str | None = None

    def __repr__(self) -> str:
        return f"<Diagram {self.name}>"

    @property
    def name(self) -> str:
        """The file's name without its suffix, or else the title."""
        return self.path.stem if self.path else str(self.data.get("title") or "diagram")

    def add(self, name: str, kind: Any, /, **parameters: Any) -> Self:
        """Add a block by its type's name or its class, or a sub-diagram given as a ``Diagram``."""
        blocks = self._section("blocks", {})
        if name in blocks:
            raise CellwireError(f"The diagram already has a block '{name}'.")
        key = "diagram" if isinstance(kind, Diagram) else "type"
        blocks[name] = {key: getattr(kind, "type_name", kind), **parameters}
        return self

    def connect(self, *wires: str) -> Self:
        """Add wires as a file has them: ``"current -> counter.current, ekf.current"``."""
        self._section("wires", []).extend(wires)
        return self

    def output(self, **signals: str) -> Self:
        """Name outputs: ``output(soc="ekf.soc")``."""
        self._section("outputs", {}).update(signals)
        return self

    def scope(self, title: str, *signals: str) -> Self:
        """Add a scope that shows these signals."""
        self._section("scopes", []).append({"title": title, "signals": list(signals)})
        return self

    def to_data(self) -> dict[str, Any]:
        """The diagram as plain lists and dictionaries."""
        return {key: plain(value) for key, value in self.data.items() if value}

    def save(self, path: PathLike) -> None:
        """Write the diagram as a file."""
        data = self.to_data()
        # A release would change what the shipped names of an older file mean, and what $cell.r0 does.
        is_older = not data.get("release") and (self.path or _CIRCUIT_KEY.search(str(data)))
        write_yaml(path, ({} if is_older else {"format": FORMAT, "release": RELEASE}) | data)

    def _section(self, key: str, empty: Any) -> Any:
        if self.data.get(key) is None:
            self.data[key] = empty
        return self.data[key]


def load_diagram(diagram: PathLike | Diagram) -> Diagram:
    """A shipped diagram by name, or a diagram file."""
    if isinstance(diagram, Diagram):
        return diagram
    return copy.deepcopy(read_diagram(find_file(diagram, "diagram", shipped_diagrams())))


_read_before: dict[Path, tuple[bytes | str, Diagram]] = {}


def read_diagram(path: Path) -> Diagram:
    """The diagram in a file, shared between callers: do not change it."""
    text = unsaved_text(path)
    content = text if text is not None else path.read_bytes() if path.stat().st_size < 2**20 else b""
    if content and (known := _read_before.get(path)) and known[0] == content:
        return known[1]
    diagram, label = Diagram(), label_of(path)
    problems = diagram._problems
    data = read_yaml(path, problems, label) if text is None else parse_yaml(text, label, problems)
    if not isinstance(data, Map) or ("capacity" in data and "blocks" not in data):
        what = "is a cell file. Give it with --cell" if isinstance(data, Map) else "has no 'blocks:' section"
        raise FileProblems([Problem(Place(label, 1), f"this is not a diagram: it {what}.")])
    diagram.data, diagram.path = Map(data.place), path
    for key, value in data.items():
        name = key if key.lower() in data else key.lower()
        diagram.data[name], diagram.data.places[name] = value, data.places[key]
    check_format(diagram.data, "diagram", data.place, FORMAT)
    _read_before[path] = content, diagram
    return diagram


def label_of(path: Path) -> str:
    """How messages name a file: a shipped one by its place in the package."""
    return f"diagrams/{path.relative_to(DIAGRAMS).as_posix()}" if path.is_relative_to(DIAGRAMS) else str(path)
