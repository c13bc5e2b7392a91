"""Choose between signals, bundle them, and end a run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import ANY, SAME, Input, Output, Parameter, Setting
from .arithmetic import COMPARISONS, LETTERS


class Switch(Block, family="signals"):
    """output = if_true where condition is not 0, else if_false"""

    passes_missing = True
    condition = Input(size=ANY)
    if_true = Input(SAME, size=ANY)
    if_false = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        chosen = jnp.where(inputs["condition"] != 0, inputs["if_true"], inputs["if_false"])
        return state, {"output": jnp.where(jnp.isnan(inputs["condition"]), jnp.nan, chosen)}


class Mux(Block, family="signals"):
    """output = [a, b, …]

    Joins scalars and vectors into one vector. The inputs are named a, b, c and so on.
    """

    passes_missing = True
    count = Setting(int, 2, low=1, high=len(LETTERS), doc="The number of inputs.")
    output = Output(size=ANY)

    def input_ports(self) -> dict[str, Input]:
        return dict.fromkeys(LETTERS[: self.count], Input(size=ANY))

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(size=sum(math.prod(shape) for shape in self.input_shapes.values()) or 1)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": jnp.concatenate([jnp.ravel(inputs[name]) for name in self.input_ports()])}


class Demux(Block, family="signals"):
    """[a, b, …] = input

    Splits a vector. The outputs are named a, b, c and so on.
    """

    passes_missing = True
    sizes = Setting(int, (1, 1), many=True, low=1, doc="The size of each output.")
    input = Input(SAME, size=ANY)

    def check(self) -> Iterator[Complaint]:
        if not 1 <= len(self.sizes) <= len(LETTERS):
            yield "sizes", f"sizes lists one to {len(LETTERS)} outputs"

    def input_ports(self) -> dict[str, Input]:
        return {"input": Input(SAME, size=sum(self.sizes))}

    def output_ports(self) -> dict[str, Output]:
        return {LETTERS[i]: Output(SAME, size=size) for i, size in enumerate(self.sizes)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        vector, outputs, first = jnp.ravel(inputs["input"]), {}, 0
        for letter, size in zip(LETTERS, self.sizes, strict=False):
            outputs[letter], first = vector[first : first + size], first + size
        return state, outputs


class Stop(Block, family="signals"):
    """stop = 1 if input > threshold (or another relation), else 0

    The run ends after the first sample at which stop is 1.
    """

    stops = True
    relation = Setting(str, ">", choices=tuple(COMPARISONS))
    threshold = Parameter(SAME, 0.0)
    input = Input(SAME)
    stop = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"stop": COMPARISONS[self.relation](inputs["input"], self.threshold)}
