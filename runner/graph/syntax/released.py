"""Which release a diagram file is of, and the diagram as an earlier release had it."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping
from pathlib import Path

from ...cells.values import CIRCUIT, DEFAULT
from ...files.releases import EARLIER, RELEASE, is_release, oldest
from ...files.shipped import RELEASES, as_released, diagrams_of, listed_diagrams
from .diagram import Diagram, read_diagram


def in_release(diagram: Diagram, release: str | None) -> Diagram:
    """The diagram with its shipped names meaning what they did in that release, or in its own if older.

    A shipped diagram gives way to its frozen form, unless a program has changed it.
    """
    if diagram.path and (frozen := as_released(diagram.path, oldest(release))) != diagram.path:
        diagram = read_diagram(frozen) if diagram.data == read_diagram(diagram.path).data else diagram
    seen = copy.copy(diagram)
    seen._release = oldest(release, diagram._release, release_of(diagram))
    return seen


def release_of(diagram: Diagram) -> str:
    """The release that the file states. Files of 0.1.0 and 0.2.0 state none, but copies are recognised.

    A copy is a file whose parameters and blocks have exactly the names of a frozen diagram's.
    """
    if is_release(stated := diagram.data.get("release")):
        return oldest(stated)
    names = _names_in(diagram)
    for file, text in _frozen_texts().items() if diagram.path and names[1] else ():
        # Parsing every frozen file would take a second.
        if all(f"{name}:" in text for name in names[0] | names[1]) and _names_in(read_diagram(file)) == names:
            return _last_release_with(names, file)
    return RELEASE


def cell_section_of(diagram: Diagram) -> str:
    """Whose value ``$cell.r0`` is. Until 0.3.0, when files began to state a release, it was the circuit's."""
    stated = diagram.data.get("release")
    return DEFAULT if is_release(stated) and oldest(stated, "0.3.0") == "0.3.0" else CIRCUIT


def _last_release_with(names: tuple[set[str], ...], frozen: Path) -> str:
    release, *inside = frozen.relative_to(RELEASES).with_suffix("").parts
    today = listed_diagrams().get("/".join(inside))
    return RELEASE if today and _names_in(read_diagram(today)) == names else release


def _names_in(diagram: Diagram) -> tuple[set[str], ...]:
    sections = (diagram.data.get(key) for key in ("parameters", "blocks"))
    return tuple(set(section) if isinstance(section, Mapping) else set() for section in sections)


@functools.cache
def _frozen_texts() -> dict[Path, str]:
    """The newest release's first."""
    files = [file for one in EARLIER for file in diagrams_of(one).values() if RELEASES / one in file.parents]
    return {file: file.read_text(encoding="utf-8") for file in files}
