"""What the blocks that look ahead share: a model, which starts each time from a filter's state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self, TypeVar

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import ANY, Input, Model
from ..core.states import mapped
from ..systems.containers import Container, Elements, all_states
from ..systems.state_space import lacking, restored
from ..systems.system import System

Tree = TypeVar("Tree")

AT_ONCE = np.float64(0.0)
"""With this dt, a model gives its outputs and its state does not move."""


class Forecast(Container, abstract=True, family="pack"):
    """Runs a model into the future at each sample. The result is not kept as a state.

    The model needs the input current and the outputs voltage and soc. Its other inputs are the block's, and
    are taken to stay as they are. Its states, and the parameters that the filter estimates, come from the
    state wire by name. Paths match if one ends with the other, as cell.rc1.voltage does with rc1.voltage.
    """

    model = Model(doc="A diagram of one cell, usually the filter's own.")
    state = Input(size=ANY, optional=True, doc="A filter's output state. Without it, the cell is rested.")
    soc = Input("1", optional=True, doc="Replaces the SOC in the state.")
    soc_shift = Input("1", optional=True, doc="Is added to the SOC, as for one cell of a pack.")

    def check(self) -> Iterator[Complaint]:
        inputs, outputs = self.model.input_ports(), self.model.output_ports()
        if "current" not in inputs or not {"voltage", "soc"} <= outputs.keys():
            yield "model", "the model needs the input current, and the outputs voltage and soc"

    def input_ports(self) -> dict[str, Input]:
        return {**self._conditions, **super().input_ports()}

    def told(self, elements: Elements) -> Self:
        block = self._copy()
        block._fixed["names"] = elements.get("state")
        return block

    def check_wiring(self) -> Iterator[Complaint]:
        names, wired = self._fixed.get("names"), self.input_shapes.keys()
        if not wired & {"state", "soc"}:
            yield None, "wire a filter's output state to it, or else an SOC to soc"
        elif names == ():
            yield None, "state must come from the output state of a filter, which names its elements"
        elif names and (absent := lacking(self.model, names)):
            yield "model", f"the state wire has no '{absent[0]}'. Give this block the filter's model"
        if wired & {"soc", "soc_shift"} and self._soc_key not in all_states(self.model):
            yield "model", "soc and soc_shift need a model whose output soc is one of its states"

    def start(self, inputs: Signals) -> tuple[System, Signals, Signals]:
        """The model with the filter's parameters, its present state, and its inputs other than current."""
        model, state = restored(self.model, self._fixed.get("names") or (), inputs.get("state"))

        def with_soc(key: str, value: Any) -> Any:
            return inputs.get("soc", value) + inputs.get("soc_shift", 0.0) if key == self._soc_key else value

        return model, mapped(with_soc, state), {name: inputs[name] for name in self._conditions}

    @property
    def _conditions(self) -> dict[str, Input]:
        return {name: port for name, port in self.model.input_ports().items() if name != "current"}

    @property
    def _soc_key(self) -> str:
        return next(str(source) for name, _, source in self.model.plan.outputs if name == "soc")


def either(condition: Any, chosen: Tree, other: Tree) -> Tree:
    """``where`` for two trees of the same form."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, other)  # type: ignore[no-any-return]
