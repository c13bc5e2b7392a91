"""A file that only adjusts another diagram."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import FileProblems, Place, Problem
from ...files.releases import oldest
from ...files.shipped import find_file, shipped_diagrams
from ...files.yaml_file import place_of
from .diagram import Diagram, label_of, read_diagram
from .released import in_release, release_of

_MOST_LAYERS = 20
_SECTIONS = {
    *("format", "release", "title", "description", "cell"),
    *("based_on", "set", "fingerprints", "scopes", "layout", "notes"),
}


@dataclass(frozen=True)
class Change:
    """A value from ``--set`` or from a file's ``set:``, and the folder that a path in it starts from."""

    raw: Any
    place: Place
    folder: Path


def lineage(diagram: Diagram, folder: Path = Path()) -> tuple[list[Diagram], dict[str, Change]]:
    """The diagram and then each that it is based on, and all their changes to the last.

    ``folder`` is where the paths in a diagram start from if it has no file.
    """
    chain, changes = [diagram], dict[str, Change]()
    while "based_on" in (data := (last := chain[-1]).data):
        start, own = Place(label_of(last.path) if last.path else last.name), data.get("set") or {}
        if last._problems:
            raise FileProblems(last._problems)
        if set(data) - _SECTIONS or not isinstance(own, Mapping) or not isinstance(data["based_on"], str):
            message = "this file is based on another diagram, so it holds that one's name and 'set:' only."
            raise FileProblems([Problem(start, message)])
        if len(chain) > _MOST_LAYERS:
            raise FileProblems([Problem(start, "a diagram cannot be based on itself.")])
        folder = last.path.parent if last.path else folder
        changes = {
            key: Change(value, place_of(own, key, start), folder) for key, value in own.items()
        } | changes
        # A user's ekf.yaml may be based on the shipped ekf.
        beside = None if data["based_on"] == last.name and last.name in shipped_diagrams() else folder
        base = read_diagram(find_file(data["based_on"], "diagram", shipped_diagrams(), beside))
        chain.append(in_release(base, oldest(last._release, release_of(last))))
    return chain, changes
