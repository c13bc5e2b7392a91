"""A model diagram as the fit sees it. A shipped part and a user's own take the same path."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table, nominal
from cellwire.blocks.systems.containers import all_states

from ...cells import Cell
from ...cells.values import DEFAULT, sources_of
from ...errors import CellwireError, Code, FileProblems
from ...files.shipped import is_shipped, listed_diagrams
from ...graph.build import Built, build
from ...graph.settable import settable_values
from ...graph.syntax.based_on import lineage
from ...graph.syntax.diagram import Diagram, load_diagram
from ...graph.wiring.sheet import sheets_in
from ..data.experiment import Experiment
from ..data.survey import Survey
from .declarations import declared, guessed
from .parameters import FreeValue

DEFAULT_MODEL = "parts/cell"
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Model:
    """A diagram, the values that a fit may change, and the keys of the cell that the diagram names."""

    name: str
    diagram: Diagram
    free: Sequence[FreeValue]
    keys: frozenset[str]

    @property
    def is_shipped(self) -> bool:
        return _is_shipped(self.diagram)

    def key_of(self, name: str) -> str | None:
        """The key with this last name that it reads from the section which it is fitted into."""
        sections = {item.key.rpartition(".")[0] for item in self.free}
        own = [key for key in sorted(self.keys) if key.rpartition(".")[0] in sections]
        return next((key for key in own if key.rpartition(".")[2] == name), None)


def name_of(diagram: Diagram) -> str:
    """How a model is called in a report."""
    is_own = not _is_shipped(diagram)
    return (
        f"{diagram.name} (own)" if is_own and f"parts/{diagram.name}" in listed_diagrams() else diagram.name
    )


def shipped_models() -> dict[str, Diagram]:
    """The parts that declare free values, by name."""
    files = (file for name, file in listed_diagrams().items() if name.startswith("parts/"))
    return {file.stem: load_diagram(file) for file in files if "\nfit:" in file.read_text(encoding="utf-8")}


def model_of(
    diagram: Diagram,
    first: Cell,
    survey: Survey,
    experiments: Sequence[Experiment],
    guesses: Mapping[str, Any],
) -> Model:
    """Raises CellwireError if the diagram cannot be fitted.

    One that declares nothing is fitted in those of its values that a shipped model declares.
    """
    free = {item.key: item for layer in lineage(diagram)[0] for item in declared(layer, first, survey)}
    has_section = bool(free)
    free |= {item.key: item for item in guessed(guesses, diagram, survey)}
    cell = at_start(first, list(free.values()))
    built = _built(diagram, cell, experiments)
    named = {key for sheet in sheets_in(built.sheet) for key in sheet.names.cell_keys}
    if unread := free.keys() - sources_of(named, cell.written):
        raise CellwireError(f"{diagram.name} never reads $cell.{min(unread)}, so that cannot be fitted.")
    keys = frozenset(key.removeprefix(DEFAULT) for key in named)
    if not has_section:
        standard = [item for part in shipped_models().values() for item in declared(part, first, survey)]
        free = {item.key: item for item in standard if item.key in keys} | free
    values = list(free.values())
    if not _is_shipped(diagram):  # Those declare their blocks' bounds.
        values = list(_within_bounds(values, diagram, at_start(first, values)))
    return Model(name_of(diagram), diagram, values, keys)


def at_start(cell: Cell, free: Sequence[FreeValue]) -> Cell:
    return cell.replace({item.key: item.value(item.start.ravel()) for item in free})


def _is_shipped(diagram: Diagram) -> bool:
    return diagram.path is not None and is_shipped(diagram.path)


def _built(diagram: Diagram, cell: Cell, experiments: Sequence[Experiment]) -> Built:
    try:
        built = build(diagram, cell)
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
    return built


def _within_bounds(free: Sequence[FreeValue], diagram: Diagram, cell: Cell) -> Iterator[FreeValue]:
    """With the bounds of each parameter that is the value, or a multiple of it."""
    before = settable_values(build(diagram, cell))
    for item in free:
        low, high = item.low, item.high
        start = float(item.start.ravel()[0])
        # Towards zero, since a start may lie on its upper bound.
        moved = dataclasses.replace(item, start=(1 - _NUDGE) * np.where(item.start, item.start, _NUDGE))
        try:
            after = settable_values(build(diagram, at_start(cell, [moved])))
            step = float(moved.start.ravel()[0]) - start
        except FileProblems:  # It lies on its lower bound.
            yield dataclasses.replace(item, low=float(item.start.min()))
            continue
        for name, (value, kind) in before.items():
            now = _first(value)
            slope = (_first(after[name].value) - now) / step if name in after else 0.0
            if not slope or not math.isclose(now, slope * start, rel_tol=1e-4):
                continue
            scale = now / start if start else slope
            least = kind.low if kind.above is None else kind.above + 1e-9
            ends = [-math.inf if least is None else least, math.inf if kind.high is None else kind.high]
            lower, upper = sorted(end / scale for end in ends)
            low, high = max(low, lower), min(high, upper)
        yield dataclasses.replace(item, low=low, high=high)


def _first(value: Any) -> float:
    return float(np.ravel(value.values if isinstance(value, Table) else nominal(value))[0])
