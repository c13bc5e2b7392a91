"""Cells in parallel, which share their current by Kirchhoff's laws."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Input, Model, Output, Setting, Shape, State, shape_of
from ..core.states import entries, mapped
from ..systems.containers import Container, all_states, states_under
from ..systems.for_each import ForEach

_MOST_ITERATIONS = 40
_TOLERANCE = 1e-10
"""The solution is found when the cells' voltages agree within so many volts."""
_STALLED = 1e-5
"""Within so many volts, a step that does not help ends the search. Single precision gets no closer."""
_LEAST_RESISTANCE = 1e-9


class _Solution(NamedTuple):
    """``change`` is Newton's step from ``currents``, and ``gap`` how far the voltages are apart there."""

    currents: Any
    change: Any
    gap: Any
    state: Signals
    outputs: Signals


class Parallel(Container, family="pack"):
    """Σ currentᵢ = current;  voltageᵢ = voltage for every cell i

    Runs count copies of any model that has the input current and the output voltage, and solves for their
    currents by Newton's method. The model's parameters may be lists or spreads, and its other inputs may have
    an element for each cell. Each of its outputs NAME is the vector cell_NAME.
    The step is implicit, so it is stable at any dt, and its error falls with the square of dt.
    """

    model = Model(copies="count", doc="A diagram of one cell.")
    count = Setting(int, 2, low=1, high=10_000, doc="The number of cells in parallel.")
    current = Input("A", doc="The current of all the cells together.")
    voltage = Output("V")
    cell_current = Output("A", doc="Each cell's current at the time of the sample.")

    @property
    def _cells(self) -> ForEach:
        return self.model  # type: ignore[no-any-return]

    def check(self) -> Iterator[Complaint]:
        cell = self._cells.inner
        ports = {"input current": cell.input_ports().get("current")}
        for name, port in (ports | {"output voltage": cell.output_ports().get("voltage")}).items():
            if port is None or port.size != 1:
                yield "model", f"the model needs the scalar {name}"

    def input_ports(self) -> dict[str, Input]:
        return {**self._cells.input_ports(), "current": Input("A")}

    def output_ports(self) -> dict[str, Output]:
        own = self._cells.output_ports()
        each = {f"cell_{name}": port for name, port in own.items() if name != "voltage"}
        return {"voltage": Output("V"), **each, "cell_current": Output("A", size=self.count)}

    def states(self) -> dict[str, State]:
        return {"currents": State("A", size=(self.count,), estimated=False, doc="Where the search starts.")}

    def inner_states(self) -> dict[str, State]:
        return states_under("cells", self._cells)

    def initial_state(self, seed: int = 0) -> Signals:
        return {**super().initial_state(seed), "cells": self._cells.initial_state(seed)}

    def wired(self, shapes: Mapping[str, Shape]) -> Self:
        block = super().wired(shapes)
        block._values["model"] = self._cells.wired({**shapes, "current": shape_of(self.count)})
        return block

    def check_wiring(self) -> Iterator[Complaint]:
        return self._cells.check_wiring()

    def doubts(self, state: Signals) -> Iterator[str]:
        return self._cells.doubts(state["cells"])

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        shared = self._with_currents(inputs, jnp.full(self.count, inputs["current"] / self.count))
        return ((f"model.{p}", flag) for p, flag in self._cells.inner_faults(state["cells"], dt, shared))

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        if self.count == 1:
            currents = jnp.ravel(inputs["current"])
            cells, outputs = self._cells.step(state["cells"], dt, inputs)
        else:
            currents, _, _, cells, outputs = self._extrapolated(state, dt, inputs)
        each = {f"cell_{name}": value for name, value in outputs.items() if name != "voltage"}
        shown = {"voltage": outputs["voltage"].mean(), **each, "cell_current": currents}
        return {"currents": currents, "cells": cells}, shown

    def _extrapolated(self, state: Signals, dt: Any, inputs: Signals) -> _Solution:
        """Twice the result of two half steps, less that of a whole one (Richardson), and the outputs there.

        The four solutions are turns of one loop, so that the model is compiled once.
        """
        declared, start = all_states(self._cells), state["cells"]

        def turn(carried: tuple[_Solution, Signals], number: Any) -> tuple[tuple[_Solution, Signals], None]:
            last, whole = carried
            halves, wholes = dict(entries(last.state)), dict(entries(whole))

            def first(key: str, value: Any) -> Any:
                is_physical = declared[key].estimated and not declared[key].is_random
                final = 2 * halves[key] - wholes[key] if is_physical else halves[key]
                return jnp.where(number < 2, value, jnp.where(number == 2, halves[key], final))

            span = jnp.where(number == 0, dt, jnp.where(number < 3, dt / 2, 0.0))
            found = self._solved(last._replace(state=mapped(first, start)), span, inputs)
            return (found, jax.tree.map(lambda a, b: jnp.where(number == 0, a, b), found.state, whole)), None

        blank = {name: jnp.zeros(port.size or 1) for name, port in self._cells.output_ports().items()}
        guess = state["currents"] + (inputs["current"] - state["currents"].sum()) / self.count
        before = _Solution(guess, jnp.zeros(self.count), jnp.zeros(()), start, blank)
        return jax.lax.scan(turn, (before, start), np.arange(4, dtype=np.int32))[0][0]

    def _solved(self, start: _Solution, dt: Any, inputs: Signals) -> _Solution:
        """The currents, constant over dt, that leave the voltages equal. A step that fails is halved."""

        def run(currents: Any) -> tuple[Any, tuple[Signals, Signals]]:
            after = self._cells.step(start.state, dt, self._with_currents(inputs, currents))
            return after[1]["voltage"], after

        def improved(carried: tuple[_Solution, Any]) -> tuple[_Solution, Any]:
            best, count = carried
            currents = best.currents + best.change
            voltages, slopes, after = jax.jvp(run, (currents,), (jnp.ones(self.count),), has_aux=True)
            conductances = 1.0 / jnp.maximum(-slopes, _LEAST_RESISTANCE)
            apart = voltages - voltages.mean()
            change = conductances * (apart - (conductances * apart).sum() / conductances.sum())
            trial = _Solution(currents, change, voltages.max() - voltages.min(), *after)
            is_worse = (trial.gap >= best.gap) & (count > 0)
            halved = best._replace(change=best.change / 2)
            kept = jax.tree.map(lambda old, new: jnp.where(is_worse, old, new), halved, trial)
            is_done = ~(kept.gap > _TOLERANCE) | (is_worse & (best.gap < _STALLED))
            return kept, jnp.where(is_done, _MOST_ITERATIONS, count + 1)

        first = start._replace(change=jnp.zeros(self.count)), np.int32(0)
        return jax.lax.while_loop(lambda carried: carried[1] < _MOST_ITERATIONS, improved, first)[0]

    def _with_currents(self, inputs: Signals, currents: Any) -> Signals:
        return {**inputs, "current": currents.reshape(shape_of(self.count))}
