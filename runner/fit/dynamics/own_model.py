"""Fit a user's own model diagram: the standard values that it reads, and those that were guessed."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.containers import all_states
from cellwire.blocks.core.curves import Table
from cellwire.blocks.core.declarations import Parameter

from ...cells import Cell
from ...cells.values import CellValues, on_grid
from ...errors import CellwireError, Code, FileProblems
from ...graph.build import build
from ...graph.syntax.diagram import Diagram
from ..data.experiment import Experiment
from .parameters import FreeValue, Prior


class _Watched(CellValues):
    """Notes the keys that are read."""

    def __init__(self, written: Mapping[str, Any]) -> None:
        super().__init__(written)
        self.read: set[str] = set()
        self._plain = CellValues(written)

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return self._plain[key]


def guessed(guesses: Mapping[str, Any]) -> list[FreeValue]:
    """A positive guess stays positive, and may be wrong by a factor of 100. Any other may change sign."""
    found = []
    for key, guess in guesses.items():
        try:
            value = Parameter(over=("soc", "temperature", "current")).convert(guess, key)
        except ValueError as error:
            raise CellwireError(f"The guess for {error}.") from None
        if not isinstance(value, Table) and hasattr(value, "axes"):
            raise CellwireError(f"The guess for {key} must be a number or a table.")
        axes = {name: np.array(points) for name, points in getattr(value, "axes", {}).items()}
        start = np.asarray(on_grid(value, axes))
        positive = bool((start > 0).all())
        size = 2.0 if positive else 3 * float(np.abs(start).max() or 1.0)
        spread = Prior(size, soc=size / 2, temperature=size / 2, both=size / 4)
        found.append(FreeValue(key.removeprefix("cell."), start, spread, axes, positive))
    return found


def keys_read(
    diagram: Diagram, cell: Cell, own: Sequence[FreeValue], experiments: Sequence[Experiment]
) -> set[str]:
    """The cell's values on which a model depends. Raises CellwireError if it cannot be fitted."""
    values = _Watched({**cell.written, **{item.key: item.value(item.start.ravel()) for item in own}})
    try:
        built = build(diagram, dataclasses.replace(cell, values=values))
    except FileProblems as error:
        if not error.has(Code.CELL_LACKS_VALUE):
            raise
        raise CellwireError(
            f"{error}\nTo have it fitted, give a starting value: --guess NAME=VALUE."
        ) from None
    if "voltage" not in built.outputs or "soc0" not in built.sheet.parameters or "voltage" in built.inputs:
        raise CellwireError(
            f"{diagram.name} is not a cell model. One has the parameter soc0 and the output voltage, "
            "as parts/two_rc does."
        )
    for item in experiments:
        if missing := set(built.inputs) - set(item.rows.inputs):
            name = min(missing)
            raise CellwireError(
                f"{diagram.name} needs '{name}', which {item.name} lacks. Use --extra {name}=HEADER."
            )
    random = any(state.is_random for state in all_states(built.system).values())
    if random or any(block.python for block in built.system.blocks.values()):
        raise CellwireError(
            f"{diagram.name} has a random or plain-Python block, and fitting needs derivatives."
        )
    for unknown in own:
        if unknown.key not in values.read:
            raise CellwireError(
                f"{diagram.name} never reads $cell.{unknown.key}, so that guess cannot be fitted."
            )
    return values.read
