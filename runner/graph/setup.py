"""A diagram with its cell and settings, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..cells import Cell
from ..files.output import PathLike
from .build import Built, build
from .release import choose_release
from .syntax.based_on import lineage
from .syntax.diagram import Diagram, load_diagram
from .syntax.released import in_release


@dataclass(frozen=True)
class Setup:
    """The arguments of ``build``."""

    diagram: PathLike | Diagram
    cell: PathLike | Cell | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    def changed(self, settings: Mapping[str, Any]) -> Setup:
        return Setup(self.diagram, self.cell, {**self.settings, **settings})

    def settled(self, settings: Iterable[str] = (), signals: Iterable[str] = ()) -> Setup:
        """With one release for all its cases, which will ask for these names too."""
        names = {**dict.fromkeys(settings), **self.settings}
        return Setup(choose_release(self.diagram, self.cell, names, signals), self.cell, self.settings)

    def build(self) -> Built:
        return build(self.diagram, self.cell, self.settings)


def setting_heads(diagram: PathLike | Diagram, release: str | None = None) -> set[str]:
    """The words with which a setting of this diagram can start, today or in an earlier release."""
    data = lineage(in_release(load_diagram(diagram), release))[0][-1].data
    sections = [data.get("parameters"), data.get("blocks"), data.get("inputs")]
    return {"cell", *(name for section in sections if isinstance(section, Mapping) for name in section)}


def rated_capacity(cell: Cell, settings: Mapping[str, Any]) -> float:
    """The Ah with which a reference SOC is counted: the cell's, unless the settings give another."""
    if "cell.capacity" not in settings:
        return cell.capacity
    changed = build("coulomb", cell, {"cell.capacity": settings["cell.capacity"]}).cell
    return (changed or cell).capacity
