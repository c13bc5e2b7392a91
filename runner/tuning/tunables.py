"""Find what to tune in a diagram, and the scale on which to search for each value."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.core.backend import arrays_for
from ...blocks.core.block import Block
from ...blocks.core.curves import Curve
from ...blocks.core.declarations import Option, Parameter
from ...blocks.systems.containers import unwrapped
from ..engine.result import Floats
from ..errors import CellwireError, suggest
from ..graph.build import Built
from ..graph.settable import settable_values
from ..graph.wiring.sheet import Sheet, joined, sheets_in

_WIDEST = 1e6
"""Without bounds of its own, a value stays within this factor of where it started."""


@dataclass(frozen=True, eq=False)
class Tunable:
    """A setting to tune. Its position is 0 at the start; for a positive value, 1 is a factor of e."""

    name: str
    start: Floats
    low: float | None = None
    high: float | None = None
    unit: str | None = None

    @property
    def is_positive(self) -> bool:
        return bool((self.start > 0).all()) and (self.low is None or self.low >= 0)

    @property
    def _step(self) -> float:
        if self.low is not None and self.high is not None and self.low < self.high:
            return (self.high - self.low) / 10
        return float(np.abs(self.start).max()) / 2 or 0.01

    def value(self, position: Any) -> Any:
        """The setting at a position, which may be traced."""
        moved = position.reshape(self.start.shape)
        return (
            self.start * arrays_for(moved).exp(moved) if self.is_positive else self.start + self._step * moved
        )

    def limits(self) -> Iterator[tuple[float, float]]:
        """The least and the greatest position of each element."""
        reach = math.log(_WIDEST)
        for start in self.start.ravel():
            if self.is_positive:
                yield (
                    math.log(self.low / start) if self.low else -reach,
                    math.log(self.high / start) if self.high else reach,
                )
            else:
                ends = (-reach, self.low), (reach, self.high)
                least, most = (far if end is None else (end - start) / self._step for far, end in ends)
                yield least, most

    def written(self, position: Floats, digits: int) -> Any:
        """The setting as plain numbers of so many digits, within its bounds."""
        rounded = [float(f"{number:.{digits}g}") for number in self.value(position).ravel()]
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        return np.clip(rounded, low, high).reshape(self.start.shape).tolist()


def positions(tunables: Sequence[Tunable], point: Any) -> Iterator[tuple[Tunable, Any]]:
    """Each tunable with its part of a point."""
    first = 0
    for tunable in tunables:
        yield tunable, point[first : first + tunable.start.size]
        first += tunable.start.size


def find_tunables(built: Built, names: Sequence[str], fixed: Iterable[str]) -> list[Tunable]:
    """Those that are named; else those marked ``tune: true``; else the filters' noise levels."""
    settable = settable_values(built).items()
    offered = {name: _tunable(name, *item) for name, item in settable if not isinstance(item.value, Curve)}
    marked, noises = list[str](), list[str]()
    for sheet in sheets_in(built.sheet):
        for name in (name for name, parameter in sheet.parameters.items() if parameter.tune):
            if (path := joined(sheet.path, name)) not in offered and not names:
                raise CellwireError(f"{path} is marked for tuning, but is no number or list.")
            marked += [path] if path in offered and not _follows_parent(sheet, name) else []
        for node in sheet.nodes.values():
            if block := node.block and unwrapped(node.block):
                noises += _noise_levels(block, joined(sheet.path, node.name), offered)
    for name in names:
        if name not in offered:
            raise CellwireError(f"{built.name} has no number '{name}' to tune. {suggest(name, offered)}")
    chosen = list(dict.fromkeys(names)) or [name for name in marked or noises if name not in set(fixed)]
    if "soc0" in chosen:
        raise CellwireError("soc0 comes from the scenario, so it cannot be tuned.")
    if not chosen:
        why = (
            "--set holds all that could be tuned"
            if marked or noises
            else "it has no filter, and nothing is marked"
        )
        raise CellwireError(
            f"There is nothing to tune in {built.name}: {why}. "
            "Name a value with --parameter, or mark one in the file with 'tune: true'."
        )
    return [offered[name] for name in chosen]


def _noise_levels(block: Block, path: str, tunables: Mapping[str, Tunable]) -> list[str]:
    """A filter's Q and R. A level of 0 is taken to be meant."""
    options = block.declared(Option)
    is_filter = "process_noise" in options or "measurement_noise" in options
    starts = tuple(f"{path}.{key}" for key in options if is_filter and key.endswith("noise"))
    return [name for name, tunable in tunables.items() if name.startswith(starts) and tunable.is_positive]


def _follows_parent(sheet: Sheet, name: str) -> bool:
    """Whether a sub-diagram's parameter is given by one of its parent's, which then is the one to tune."""
    given = sheet.names.given[name]
    if given.names is sheet.names or not isinstance(given.raw, str):
        return False
    return "$" in given.raw.replace("$cell.", "")


def _tunable(name: str, value: Any, declared: Parameter) -> Tunable:
    low = declared.above if declared.low is None else declared.low
    return Tunable(name, np.asarray(value, dtype=float), low, declared.high, declared.unit)
