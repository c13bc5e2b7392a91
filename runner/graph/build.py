"""Check a diagram, with a cell and settings, and make it ready to run."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..cells import Cell, load_cell
from ..errors import Code, FileProblems
from ..files.output import PathLike
from .analysis import REFERENCE, Analysis, Built, analyse_as_it_is, empty_sheet
from .assembly.context import Assembly
from .release import STAND_IN_CELL, choose_release
from .syntax.diagram import Diagram, load_diagram
from .syntax.report import Report

__all__ = ["REFERENCE", "STAND_IN_CELL", "Analysis", "Built", "empty_sheet"]


def build(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    untrained: bool = False,
    cell_stands_in: bool = False,
) -> Built:
    """Raises FileProblems with every mistake. Settings and the cell's values may be traced by JAX."""
    return analyse(diagram, cell, settings, untrained=untrained, cell_stands_in=cell_stands_in).sound()


def analyse(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    untrained: bool = False,
    cell_stands_in: bool = False,
) -> Analysis:
    """``build``, but a diagram's mistakes are part of the answer."""
    try:
        loaded = load_diagram(diagram)
    except FileProblems as error:
        return Analysis(empty_sheet(), tuple(error.problems))
    given = None if cell is None else load_cell(cell)
    chosen = choose_release(loaded, given, settings, untrained=untrained)
    return analyse_as_it_is(chosen, settings, Assembly(given, untrained, chosen, Report(cell_stands_in)))


def build_with_any_cell(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    untrained: bool = False,
) -> Built:
    """For checking and drawing, where a shipped cell can stand in if the diagram needs one."""
    return analyse_with_any_cell(diagram, cell, settings, untrained=untrained).sound()


def analyse_with_any_cell(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    untrained: bool = False,
) -> Analysis:
    """``analyse``, with a shipped cell if the diagram needs one and has none."""
    with suppress(FileProblems):  # The analysis holds them.
        diagram = choose_release(diagram, cell, settings, untrained=untrained)
    without = analyse(diagram, cell, settings, untrained=untrained)
    needs = {problem.code: problem for problem in without.problems}
    if not (reason := needs.get(Code.NEEDS_CELL) or needs.get(Code.WEIGHTS_NEED_CELL)):
        return without
    found = analyse(diagram, STAND_IN_CELL, settings, untrained=untrained, cell_stands_in=True)
    return dataclasses.replace(found, stand_in=reason) if found.built or Code.NEEDS_CELL in needs else without
