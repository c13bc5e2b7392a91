"""What is shared while one diagram is put together."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ...cells import Cell
from ..syntax.diagram import Diagram
from ..syntax.report import Report


@dataclass
class Assembly:
    """The cell, the report and the files of one build.

    Attributes:
        files: Every file that was read.
        untrained: Whether networks may go without their weights, as for training and drawing.
        legacy: Whether a shipped diagram is taken as it was in an earlier release, where that differs.
        copy_numbers: Which copy is being made, of each ``for_each`` that is open.
        spreads: How many values have been drawn from a spread so far.
    """

    cell: Cell | None
    untrained: bool = False
    top: Diagram | None = None
    report: Report = field(default_factory=Report)
    legacy: bool = False
    files: list[Path] = field(default_factory=list)
    open_diagrams: list[Diagram] = field(default_factory=list)
    block_count: int = 0
    copy_numbers: tuple[int, ...] = ()
    spreads: int = 0
