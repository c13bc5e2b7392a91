"""Have JAX trace a diagram's first state and its step, with all but soc0 and the tunables as constants."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from ...blocks.core.block import Block, BlockError, Concern, Signals
from ...blocks.core.declarations import State, shape_of
from ...blocks.systems.containers import all_states, walk
from ...blocks.systems.system import System
from ..cells import Cell, load_cell
from ..errors import CellwireError, collecting_warnings, warn
from ..files.output import PathLike
from ..graph.build import Built, build
from ..graph.syntax.based_on import lineage
from ..graph.syntax.diagram import Diagram, load_diagram
from .calibration import CELL, Tunable, applied, find_tunables
from .lowering.translate import Scopes
from .warnings import concerns

SOC0 = "soc0"


class Leaf(NamedTuple):
    """One array of the state."""

    key: str
    declared: State
    first: Any


@dataclass(frozen=True)
class Traced:
    """A diagram as two jaxprs.

    Attributes:
        soc0: The diagram's own, if the code can be given another at run time.
        leaves: The parts of the state, in JAX's order. The last is soc0.
        start: From the tunables and soc0 to the leaves.
        step: From the tunables, the leaves, dt and the inputs to the new leaves, the signals, the marks of
            faults and the tests for warnings.
        signals, marks, concerns: What each of those is, in order.
        cells: The names of the cells for which the tunables have values.
    """

    built: Built
    soc0: float | None
    leaves: list[Leaf]
    start: Any
    step: Any
    signals: list[str]
    marks: list[str]
    concerns: list[Concern]
    tunables: list[Tunable]
    cells: list[str]


Remake = Callable[[Sequence[Any], Any], tuple[Built, Mapping[str, Any]]]
"""From the tunables and soc0, or None for the diagram's own, to the diagram and its trusted ranges."""


def trace(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None,
    settings: Mapping[str, Any],
    seed: int,
    tunable: Sequence[str] = (),
    other_cells: Sequence[PathLike | Cell] = (),
) -> Traced:
    loaded = load_diagram(diagram)
    cell = None if cell is None else load_cell(cell)
    built = build(loaded, cell, settings)
    builds = [built, *(build(loaded, other, settings) for other in other_cells)]
    tunables = find_tunables(tunable, builds) if tunable or other_cells else []
    changed = {*settings, *lineage(loaded)[1]}

    def remake(arrays: Sequence[Any], soc0: Any) -> tuple[Built, Mapping[str, Any]]:
        open_cell, values, ranges = applied(tunables, arrays, built.cell)
        if soc0 is None and not tunables:
            return built, ranges
        # The open cell has every change in it already, so none may be made a second time.
        done = {key: value for key in changed if (value := _cell_value(open_cell, key)) is not None}
        own = {key: value for key, value in values.items() if _cell_value(open_cell, key) is None}
        given = {**settings, **done, **own, **({} if soc0 is None else {SOC0: soc0})}
        with collecting_warnings():  # The first build has given them.
            return build(loaded, open_cell, given), ranges

    def traced_with(soc0: float | None) -> Traced:
        traced = _traced(built, remake, soc0, seed, tunables)
        return dataclasses.replace(traced, cells=[one.cell.name if one.cell else "" for one in builds])

    given = np.asarray(built.sheet.parameters[SOC0].value if SOC0 in built.sheet.parameters else None)
    is_open = given.dtype.kind in "iuf" and not given.ndim
    with contextlib.suppress(CellwireError, BlockError, jax.errors.JAXTypeError):
        if is_open:
            return traced_with(float(given))
    try:
        traced = traced_with(None)
    except (CellwireError, BlockError, jax.errors.JAXTypeError) as error:
        located = built.located(error) if isinstance(error, BlockError) else error
        if not tunables:
            raise located from error.__cause__
        raise CellwireError(
            f"{built.name} needs one of {', '.join(tunable)} as a plain number, so not all can be tunable. "
            f"{str(located).partition(chr(10))[0]}"
        ) from error
    if is_open:
        message = (
            f"A block of {built.name} needs soc0 as a plain number, so it is fixed at {given} in the code."
        )
        warn(message)
    return traced


def scoped_blocks(system: System) -> Iterator[tuple[Scopes, str, Block]]:
    """Every block at any depth, with the named scopes under which it is traced, and its path."""
    blocks = dict(walk(system))
    for names, block in blocks.items():
        # Only a system opens a scope for each of its blocks. A model has none of its own.
        in_system = [isinstance(blocks[names[:depth]], System) for depth in range(len(names))]
        if any(in_system[-1:]):
            yield tuple(itertools.compress(names, in_system)), ".".join(names), block


def _cell_value(cell: Cell | None, setting: str) -> Any:
    return cell.values.get(setting.partition(".")[2]) if cell and setting.startswith(f"{CELL}.") else None


def _traced(built: Built, remake: Remake, soc0: float | None, seed: int, tunables: list[Tunable]) -> Traced:
    found, structure = jax.tree.flatten_with_path(built.system.initial_state(seed))
    declared = all_states(built.system)
    keys = [jax.tree_util.keystr(path, simple=True, separator=".") for path, _ in found]
    leaves = [Leaf(key, declared[key], first) for key, (_, first) in zip(keys, found, strict=True)]
    leaves.append(Leaf(SOC0, State("1"), np.float64(soc0 or 0.0)))
    signals: Signals = {}
    marks: Signals = {}
    tests: list[tuple[Concern, Any]] = []

    def start(arrays: list[Any], first: Any) -> list[Any]:
        system = remake(arrays, None if soc0 is None else first)[0].system
        return [*jax.tree.leaves(system.initial_state(seed)), first]

    def step(arrays: list[Any], before: list[Any], dt: Any, inputs: list[Any]) -> list[Any]:
        now, ranges = remake(arrays, None if soc0 is None else before[-1])
        named = {name: value for (name, _), value in zip(now.system.plan.inputs, inputs, strict=True)}
        after, all_signals = now.system.tick(jax.tree.unflatten(structure, before[:-1]), dt, named)
        signals.update(all_signals)
        marks.update({f"{s.path}.{name}": mark() for s, name, mark in now.system.faults(after, all_signals)})
        tests.extend(concerns(now, all_signals, ranges))
        return [
            *jax.tree.leaves(after),
            before[-1],
            *signals.values(),
            *marks.values(),
            *(t for _, t in tests),
        ]

    number = jax.ShapeDtypeStruct((), np.float64)
    arrays = [jax.ShapeDtypeStruct(item.values[0].shape, np.float64) for item in tunables]
    state = [jax.ShapeDtypeStruct(np.shape(leaf), np.result_type(leaf)) for _, _, leaf in leaves]
    inputs = [
        jax.ShapeDtypeStruct(shape_of(port.size or 1), np.float64) for _, port in built.system.plan.inputs
    ]
    jaxprs = jax.make_jaxpr(start)(arrays, number), jax.make_jaxpr(step)(arrays, state, number, inputs)
    return Traced(
        built, soc0, leaves, *jaxprs, list(signals), list(marks), [c for c, _ in tests], tunables, []
    )
