"""A model diagram's voltage over an experiment, and its exact derivative by every unknown."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from cellwire.blocks.systems.system import System

from ...cells import Cell
from ...graph.build import build
from ...graph.syntax.diagram import Diagram
from ...logs.arrays import Floats
from ..data.rows import Rows
from .compiling import compiled
from .parameters import FreeValue

_CHUNK = 128
"""The derivatives of so many rows stay in the processor's cache. That is four times as fast as with 1,024."""


class Response:
    """Compiled once for a diagram and its unknowns, and then run on rows of any length.

    ``numbers`` holds the unknowns' values, and last a stretch: the cell's capacity in this experiment as a
    multiple of the rated one, for tests of a sister cell or of another age.
    """

    def __init__(self, diagram: Diagram, cell: Cell, unknowns: Sequence[FreeValue] = ()) -> None:
        self._diagram, self._cell, self._unknowns = diagram, cell, unknowns
        self._sizes = [unknown.start.size for unknown in unknowns]
        built = build(diagram, cell)
        self._settings = {}
        if any("health" in unknown.axes for unknown in unknowns):
            self._settings = {"health.size": 1}
            built = build(diagram, cell, self._settings)
        self.inputs = built.inputs
        self._outputs = [name for name in ("voltage", "overpotential") if name in built.outputs]
        self._as_state = ravel_pytree(built.system.initial_state())[1]
        self._begin = compiled(self._first_state)
        self._begin_slopes = compiled(jax.jacrev(self._first_state))
        self._run, self._run_slopes = compiled(self._simulate), compiled(self._differentiate)

    def voltage(self, rows: Rows, numbers: Floats | None = None) -> Floats:
        """The model's voltage at each row."""
        return self.outputs(rows, numbers)["voltage"]

    def outputs(self, rows: Rows, numbers: Floats | None = None) -> dict[str, Floats]:
        """The voltage, and the overpotential if the model puts that out."""
        numbers = np.ones(1) if numbers is None else numbers
        state, pieces = self._begin(numbers, rows.soc[0]), []
        for samples in self._chunks(rows):
            state, (outputs, _) = self._run(numbers, state, samples)
            pieces.append(outputs)
        return dict(zip(self._outputs, np.concatenate(pieces)[: len(rows.dt)].T, strict=True))

    def slopes(self, rows: Rows, numbers: Floats, at: np.ndarray) -> Floats:
        """The derivative of the voltage at these rows, which are in order."""
        state, pieces = self._begin(numbers, rows.soc[0]), []
        sensitivity = self._begin_slopes(numbers, rows.soc[0])
        wanted = np.split(at % _CHUNK, np.searchsorted(at, np.arange(_CHUNK, len(rows.dt), _CHUNK)))
        for samples, chosen in zip(self._chunks(rows), wanted, strict=True):
            state, (_, states) = self._run(numbers, state, samples)
            sensitivity, slopes = self._run_slopes(numbers, sensitivity, states, samples)
            pieces.append(np.asarray(slopes)[chosen])
        return np.concatenate(pieces)

    def _chunks(self, rows: Rows) -> Iterator[Floats]:
        """Pieces of one size, so that one compilation serves all. Rows with dt = 0 change nothing."""
        table = np.column_stack([rows.dt, *(rows.inputs[name] for name in self.inputs)])
        table = np.pad(table, ((0, -len(table) % _CHUNK), (0, 0)), "edge")
        table[len(rows.dt) :, 0] = 0.0
        return iter(table.reshape(-1, _CHUNK, table.shape[1]))

    def _split(self, numbers: Any) -> list[Any]:
        return jnp.split(numbers, np.cumsum(self._sizes, dtype=int))

    def _system(self, parts: list[Any], soc0: Any = None) -> System:
        values = {
            unknown.key: unknown.value(part) for unknown, part in zip(self._unknowns, parts, strict=False)
        }
        stretch = parts[-1][0]
        cell = self._cell.replace({**values, "capacity": self._cell.values["capacity"] * stretch})
        start = {} if soc0 is None else {"soc0": 1 - (1 - soc0) / stretch}
        system = build(self._diagram, cell, self._settings | start).system
        # A cell may give more than its rating, so the SOC is not held within its bounds.
        return System(dataclasses.replace(system.plan, bounded=False), system.blocks)

    def _first_state(self, numbers: Any, soc0: Any) -> Any:
        return ravel_pytree(self._system(self._split(numbers), soc0).initial_state())[0]

    def _step(self, system: System, before: Any, sample: Any) -> tuple[Any, Any]:
        inputs = {name: sample[1 + at] for at, name in enumerate(self.inputs)}
        after, outputs = system.step(self._as_state(before), sample[0], inputs)
        return ravel_pytree(after)[0], jnp.stack([outputs[name] for name in self._outputs])

    def _simulate(self, numbers: Any, start: Any, samples: Any) -> Any:
        system = self._system(self._split(numbers))

        def tick(before: Any, sample: Any) -> Any:
            after, outputs = self._step(system, before, sample)
            return after, (outputs, before)

        return jax.lax.scan(tick, start, samples)

    def _differentiate(self, numbers: Any, sensitivity: Any, states: Any, samples: Any) -> Any:
        """Reverse mode within each row, since there are many unknowns; then the chain rule."""

        def row(parts: list[Any], before: Any, sample: Any) -> Any:
            after, outputs = self._step(self._system(parts), before, sample)
            return jnp.append(after, outputs[0])

        def chain(before: Any, local: Any) -> Any:
            after = local[0] + sum(local[1][:, at, None] * before[at] for at in range(len(before)))
            return after[:-1], after[-1]

        each = jax.vmap(jax.jacrev(row, (0, 1)), (None, 0, 0))
        by_numbers, by_state = each(self._split(numbers), states, samples)
        return jax.lax.scan(chain, sensitivity, (jnp.concatenate(by_numbers, axis=2), by_state))
