"""What a loader is told about the block that needs a resource."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellwire.blocks.core.block import Block

from ...cells import Cell
from ..syntax.diagram import Diagram
from ..wiring.netlist import Netlist
from ..wiring.sheet import Node, Sheet


@dataclass(frozen=True)
class Site:
    """A block that needs a resource, and all that is known about it.

    Attributes:
        written: The parameter's value in the diagram, or None.
        folder: What a relative path starts from.
        path: The block's path from the top diagram.
        sheet: The diagram that holds the block.
        sources: The signal that feeds each input.
        untrained: Whether missing or unfitting weights are acceptable.
        files: Add any file that is read, so that it is watched and never overwritten.
        other_weights: Add any weights that are meant for the block, but were trained on other names.
        netlist: The blocks around it, and their wires.
        top: The diagram that was asked for.
    """

    written: Any
    folder: Path
    path: str
    block: Block
    node: Node
    sheet: Sheet
    sources: Mapping[str, str]
    cell: Cell | None
    untrained: bool
    files: list[Path]
    other_weights: list[Path]
    netlist: Netlist
    top: Diagram | None
