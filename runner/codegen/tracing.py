"""Have JAX trace a diagram's first state and its step, with every parameter but soc0 as a constant."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from ...blocks.core.block import Block, BlockError, Signals
from ...blocks.core.containers import all_states, walk
from ...blocks.core.declarations import State, shape_of
from ...blocks.core.system import System
from ..cells import Cell, load_cell
from ..errors import CellwireError, collecting_warnings, warn
from ..files.output import PathLike
from ..graph.build import Built, build
from ..graph.syntax.diagram import Diagram, load_diagram
from .lowering.translate import Scopes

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
        start: From soc0 to the leaves.
        step: From the leaves, dt and the inputs to the new leaves, the signals and the marks of faults.
        signals, marks: Their names, in order.
    """

    built: Built
    soc0: float | None
    leaves: list[Leaf]
    start: Any
    step: Any
    signals: list[str]
    marks: list[str]


def trace(
    diagram: PathLike | Diagram, cell: PathLike | Cell | None, settings: Mapping[str, Any], seed: int
) -> Traced:
    loaded = load_diagram(diagram)
    cell = None if cell is None else load_cell(cell)
    built = build(loaded, cell, settings)

    def system_for(soc0: Any) -> System:
        with collecting_warnings():  # The first build has given them.
            return build(loaded, cell, {**settings, SOC0: soc0}).system

    given = np.asarray(built.sheet.parameters[SOC0].value if SOC0 in built.sheet.parameters else None)
    is_open = given.dtype.kind in "iuf" and not given.ndim
    try:
        try:
            if is_open:
                return _traced(built, system_for, float(given), seed)
        except (CellwireError, BlockError, jax.errors.JAXTypeError):
            pass
        traced = _traced(built, lambda _: built.system, None, seed)
    except BlockError as error:
        raise built.located(error) from error.__cause__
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


def _traced(built: Built, system_for: Callable[[Any], System], soc0: float | None, seed: int) -> Traced:
    found, structure = jax.tree.flatten_with_path(built.system.initial_state(seed))
    declared = all_states(built.system)
    keys = [jax.tree_util.keystr(path, simple=True, separator=".") for path, _ in found]
    leaves = [Leaf(key, declared[key], first) for key, (_, first) in zip(keys, found, strict=True)]
    leaves.append(Leaf(SOC0, State("1"), np.float64(soc0 or 0.0)))
    signals: Signals = {}
    marks: Signals = {}

    def start(soc0: Any) -> list[Any]:
        return [*jax.tree.leaves(system_for(soc0).initial_state(seed)), soc0]

    def step(before: list[Any], dt: Any, inputs: list[Any]) -> list[Any]:
        system = system_for(before[-1])
        named = {name: value for (name, _), value in zip(system.plan.inputs, inputs, strict=True)}
        after, all_signals = system.tick(jax.tree.unflatten(structure, before[:-1]), dt, named)
        signals.update(all_signals)
        marks.update({f"{s.path}.{name}": mark() for s, name, mark in system.faults(after, all_signals)})
        return [*jax.tree.leaves(after), before[-1], *signals.values(), *marks.values()]

    number = jax.ShapeDtypeStruct((), np.float64)
    state = [jax.ShapeDtypeStruct(np.shape(leaf), np.result_type(leaf)) for _, _, leaf in leaves]
    inputs = [
        jax.ShapeDtypeStruct(shape_of(port.size or 1), np.float64) for _, port in built.system.plan.inputs
    ]
    jaxprs = jax.make_jaxpr(start)(number), jax.make_jaxpr(step)(state, number, inputs)
    return Traced(built, soc0, leaves, *jaxprs, list(signals), list(marks))
