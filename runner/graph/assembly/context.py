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
        other_weights: Weights files that were trained on signals or cell values of other names.
        copy_numbers: Which copy is being made, of each ``for_each`` that is open.
        copies_around: How many copies those make of what is within them, as far as that is known.
        spreads: How many values have been drawn from a spread so far.
    """

    cell: Cell | None
    untrained: bool = False
    top: Diagram | None = None
    report: Report = field(default_factory=Report)
    other_weights: list[Path] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    open_diagrams: list[Diagram] = field(default_factory=list)
    block_count: int = 0
    copy_numbers: tuple[int, ...] = ()
    copies_around: int = 1
    spreads: int = 0
