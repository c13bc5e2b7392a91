"""A diagram with its cell and settings, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cells import Cell
from ..errors import CellwireError, Place
from ..files.output import PathLike
from .assembly.assemble import MAX_NESTING, adjusted_diagram
from .build import Built, build
from .syntax.diagram import Diagram, load_diagram
from .wiring.sheet import Sheet


@dataclass(frozen=True)
class Setup:
    """The arguments of ``build``."""

    diagram: PathLike | Diagram
    cell: PathLike | Cell | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def changed(self, settings: Mapping[str, Any]) -> Setup:
        return Setup(self.diagram, self.cell, {**self.settings, **settings})

    def build(self) -> Built:
        return build(self.diagram, self.cell, self.settings)


def lineage(diagram: PathLike | Diagram) -> list[Diagram]:
    """The diagram, and then each that it is based on."""
    chain = [load_diagram(diagram)]
    while "based_on" in (last := chain[-1]).data and len(chain) <= MAX_NESTING:
        try:
            chain.append(
                adjusted_diagram(last, last.path.parent if last.path else Path(), Place(last.name))[0]
            )
        except ValueError as error:
            raise CellwireError(f"{error}.") from None
    return chain


def setting_heads(diagram: PathLike | Diagram) -> set[str]:
    """The words with which a setting of this diagram can start."""
    data = lineage(diagram)[-1].data
    sections = [data.get("parameters"), data.get("blocks")]
    return {"cell", *(name for section in sections if isinstance(section, Mapping) for name in section)}


def sheets_in(sheet: Sheet) -> Iterator[Sheet]:
    """A sheet, and all the sub-diagrams and models under it."""
    yield sheet
    for node in sheet.nodes.values():
        for inner in filter(None, (node.inner, *node.models.values())):
            yield from sheets_in(inner)


def rated_capacity(cell: Cell, settings: Mapping[str, Any]) -> float:
    """The Ah with which a reference SOC is counted: the cell's, unless the settings give another."""
    if "cell.capacity" not in settings:
        return cell.capacity
    changed = build("coulomb", cell, {"cell.capacity": settings["cell.capacity"]}).cell
    return (changed or cell).capacity
