"""Make a sub-diagram or dissolve one, and keep the arrangement. No Qt."""

from __future__ import annotations

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Collection, Mapping

import numpy as np

from cellwire.blocks.core.trees import leaves_of

from ...drawing.layout.pinned import overlap
from ...drawing.layout.placement import PlacedBox, Point
from ...drawing.page import view_of
from ...drawing.sizes import GRID
from ...errors import CellwireError
from ...graph.build import Built
from ...graph.edits import grouping
from ...graph.edits.blocks import box_keys, free_name
from ...graph.edits.document import Document
from ...graph.edits.fragments import fragment
from ...graph.edits.paths import relocated
from ...graph.edits.project import Project
from ...graph.edits.renaming import Renaming
from .editing import Editing

Boxes = Mapping[str, PlacedBox]
_GAP = 4 * GRID


def group(editing: Editing, path: str, keys: Collection[str], shown: Boxes) -> str:
    """It stands where the largest of its blocks stood."""
    document, sheet = editing.project().document(path), editing.project().sheet(path)
    if not (names := [name for name in document.names("blocks") if name in keys]):
        raise CellwireError("Select the blocks that the sub-diagram is to hold.")
    name = free_name("group", box_keys(document))
    boxes = sorted((shown[key] for key in names if key in shown), key=_area, reverse=True)
    places = {box.box.key: (box.x, box.y) for box in boxes}
    editing.apply(
        lambda project: project.rename(path, lambda d: grouping.group(d, sheet, names, name, places))
    )
    return name


def ungroup(
    editing: Editing,
    path: str,
    name: str,
    shown: Boxes,
    place: Callable[[Project, Mapping[str, Point]], None],
) -> list[str]:
    """Gives the blocks' names. It is refused if any block would then run with other values."""
    sheet, before, names = editing.project().sheet(path), editing.analysis.built, dict[str, str]()
    if name not in sheet.nodes or not (inner := sheet.nodes[name].inner):
        raise CellwireError("Select one sub-diagram to ungroup.")

    def dissolve(project: Project) -> None:
        text = fragment(project.document(inner.path), inner.nodes).text
        part = Document(relocated(text, project.file(inner.path), project.file(path), {}))

        @functools.cache
        def change(document: Document) -> tuple[Document, Renaming]:
            document, renaming = grouping.ungroup(document, sheet, name, part)
            names.update({old.removeprefix(f"{name}."): new for old, new in renaming.paths.items()})
            return document, renaming

        project.rename(path, change)
        boxes = view_of(inner, open_ports=True).layout.boxes
        if name in shown and (own := {names[b.box.key]: b for b in boxes if b.box.key in names}):
            place(project, _in_place_of(shown[name], own, {k: b for k, b in shown.items() if k != name}))

    editing.apply(dissolve)
    editing.project()
    after = editing.analysis
    if before and (after.built is None or _numbers(before) - _numbers(after.built)):
        editing.workspace.take_back()
        editing.update()
        reason = f"there, {after.problems[0].message}" if after.problems else "they would get other values"
        raise CellwireError(
            f"{name} stays, since its blocks would mean something else on this sheet: {reason}."
        )
    return [*names.values()]


def _in_place_of(old: PlacedBox, own: Boxes, others: Boxes) -> dict[str, Point]:
    """The largest goes where the sub-diagram was, which undoes a grouping. Others give way if need be."""
    largest = max(own.values(), key=_area)
    placed = _shifted(own, old.x - largest.x, old.y - largest.y)
    if any(overlap(one, other) for one in placed.values() for other in others.values()):
        placed = _shifted(own, old.x - min(b.x for b in own.values()), old.y - min(b.y for b in own.values()))
        right, bottom = (
            max(box.x + box.width for box in placed.values()),
            max(box.y + box.height for box in placed.values()),
        )
        later = {key: box for key, box in others.items() if box.x >= old.x + old.width}
        below = {k: b for k, b in others.items() if k not in later and b.y > old.y and b.x + b.width > old.x}
        placed |= _shifted(later, max(right + _GAP - min((b.x for b in later.values()), default=right), 0), 0)
        placed |= _shifted(
            below, 0, max(bottom + _GAP - min((b.y for b in below.values()), default=bottom), 0)
        )
    return {key: (box.x, box.y) for key, box in placed.items()}


def _shifted(boxes: Boxes, x: float, y: float) -> dict[str, PlacedBox]:
    return {key: dataclasses.replace(box, x=box.x + x, y=box.y + y) for key, box in boxes.items()}


def _area(box: PlacedBox) -> float:
    return box.width * box.height


def _numbers(built: Built) -> Counter[bytes]:
    return Counter(np.asarray(leaf).tobytes() for leaf in leaves_of(built.system))
