"""Recurrent networks: one layer of units that carry their state on, and a linear output."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Setting, State
from .clock import clock_states, pace
from .network import Layers, Network, random_matrix, times

_LONGEST_MEMORY = 200.0
"""Before training, the units' time constants are spread up to about so many steps."""


class Recurrent(Network, abstract=True):
    """Steps once per ``interval`` whatever the sample rate, so that it meets the history it was trained on.

    Faster samples are averaged, and a slower one is repeated.
    """

    gates: ClassVar[int]
    """How many numbers each unit takes from the inputs."""
    memories: ClassVar[int] = 1
    """How many numbers each unit remembers."""

    units = Setting(int, 32, low=2, high=4096)
    interval = Setting(float, 1.0, doc="Seconds per step. Other sample rates are averaged or repeated to it.")
    unroll = Setting(int, 50, low=2, high=10_000, doc="The steps of back-propagation through time.")
    batch = Setting(int, 32, low=1, high=4096, doc="In training, the stretches of data in each update.")
    dropout = Setting(float, 0.0, low=0, doc="In training, the share of the units that is dropped.")

    def cell(self, layers: Layers, memory: Any, drive: Any) -> tuple[Any, Any]:
        """The new memory and the units' outputs. ``drive`` is x·W + b for all gates side by side."""
        raise NotImplementedError

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        if not 0 < self.interval < np.inf:
            yield "interval", "interval must be above 0 s"
        if self.dropout >= 1:
            yield "dropout", "dropout must be below 1 (it is a fraction, not a percentage)"

    def states(self) -> dict[str, State]:
        return {
            **super().states(),
            "memory": State(size=self.memories * self.units, estimated=False),
            "answer": State(estimated=False),
            **clock_states(self.feature_count),
        }

    def new_layers(self, random: np.random.Generator) -> Layers:
        bias = random.uniform(-1.0, 1.0, (self.gates, self.units))
        # The first gate says how much is kept. A spread of time constants saves learning them.
        bias[0] = random.uniform(-1.0, np.log(_LONGEST_MEMORY), self.units)
        return {
            "input": random_matrix(random, self.feature_count, self.gates * self.units),
            "bias": bias.ravel(),
            "output": 0.1 * random_matrix(random, self.units, 1),
            "output_bias": np.zeros(1),
        }

    def advance(self, layers: Layers, memory: Any, scaled: Any) -> tuple[Any, Any]:
        """One step, for one vector of scaled features or a batch: the new memory and the units' outputs."""
        return self.cell(layers, memory, times(scaled, layers["input"]) + layers["bias"])

    def read_out(self, layers: Layers, units: Any) -> Any:
        """The scaled output."""
        return (units * layers["output"][:, 0]).sum(axis=-1) + layers["output_bias"][0]

    def respond(self, state: Signals, dt: Any, scaled: Any, known: Any) -> tuple[Signals, Any]:
        layers = self.weights["layers"]
        clock, mean, due = pace(self.interval, state, dt, scaled, known)

        def once(_: Any, last: tuple[Any, Any]) -> tuple[Any, Any]:
            memory, units = self.advance(layers, last[0], mean)
            return memory, self.read_out(layers, units)

        memory, answer = jax.lax.fori_loop(np.int32(0), due, once, (state["memory"], state["answer"]))
        return {**clock, "memory": memory, "answer": answer}, answer


class SimpleRecurrentUnits(Recurrent, name="sru"):
    """f = σ(x·Wf + bf),  r = σ(x·Wr + br);  c ← f·c + (1 − f)·(x·W + b);  h = r·tanh(c) + (1 − r)·(x·Wp + bp)

    Wp projects the few inputs onto the many units. The output is linear in h.
    """

    gates = 4

    def cell(self, layers: Layers, memory: Any, drive: Any) -> tuple[Any, Any]:
        forget, reset, candidate, projected = _parts(drive, 4)
        memory = _blend(forget, memory, candidate)
        return memory, _blend(reset, jnp.tanh(memory), projected)


class FullyRecurrent(Recurrent, abstract=True):
    """Every gate also sees the last outputs of all units."""

    def new_layers(self, random: np.random.Generator) -> Layers:
        feedback = 0.3 * random_matrix(random, self.units, self.gates * self.units)
        return {**super().new_layers(random), "feedback": feedback}


class LongShortTermMemory(FullyRecurrent, name="lstm"):
    """f, i, o = σ(x·W + h·U + b),  g = tanh(x·Wg + h·Ug + bg);  c ← f·c + i·g;  h ← o·tanh(c)

    The output is linear in h.
    """

    gates, memories = 4, 2

    def new_layers(self, random: np.random.Generator) -> Layers:
        layers = super().new_layers(random)
        layers["bias"][self.units : 2 * self.units] = -layers["bias"][: self.units]
        return layers

    def cell(self, layers: Layers, memory: Any, drive: Any) -> tuple[Any, Any]:
        kept, units = _parts(memory, 2)
        forget, admit, show, candidate = _parts(drive + times(units, layers["feedback"]), 4)
        kept = _sigmoid(forget) * kept + _sigmoid(admit) * jnp.tanh(candidate)
        units = _sigmoid(show) * jnp.tanh(kept)
        return jnp.concatenate([kept, units], axis=-1), units


class GatedRecurrentUnits(FullyRecurrent, name="gru"):
    """z, r = σ(x·W + h·U + b),  n = tanh(x·Wn + bn + r·(h·Un));  h ← z·h + (1 − z)·n

    The output is linear in h.
    """

    gates = 3

    def cell(self, layers: Layers, memory: Any, drive: Any) -> tuple[Any, Any]:
        (keep, reset, candidate), fed_back = _parts(drive, 3), _parts(times(memory, layers["feedback"]), 3)
        candidate = jnp.tanh(candidate + _sigmoid(reset + fed_back[1]) * fed_back[2])
        units = _blend(keep + fed_back[0], memory, candidate)
        return units, units


def _parts(array: Any, count: int) -> list[Any]:
    return list(jnp.split(array, count, axis=-1))


def _sigmoid(x: Any) -> Any:
    # The same function as 1 / (1 + exp(−x)), with no overflow.
    return 0.5 + 0.5 * jnp.tanh(0.5 * x)


def _blend(gate: Any, opened: Any, closed: Any) -> Any:
    return closed + _sigmoid(gate) * (opened - closed)
