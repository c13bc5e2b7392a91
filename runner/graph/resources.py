"""Load what a block needs from other files, once its wiring is known."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...blocks.core.block import Block
from ..cells import Cell
from .diagram import Diagram
from .netlist import Netlist
from .sheet import Node, Sheet

LOADERS = {"profile": ".profiles", "speeds": ".profiles", "weights": ".weights"}
"""For each kind of resource, the module whose function ``load_<kind>(site)`` gives its arrays."""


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
    netlist: Netlist
    top: Diagram | None


def load_resource(kind: str, site: Site) -> Any:
    """The arrays for a block. A loader reports a mistake by raising CellwireError."""
    return getattr(importlib.import_module(LOADERS[kind], __package__), f"load_{kind}")(site)
