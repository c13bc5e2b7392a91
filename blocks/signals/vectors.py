"""From a vector to one number, and to some of its elements. Elements are numbered from 0."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import is_traced, jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import ANY, SAME, Input, Output, Parameter, shape_of
from ..formulas.functions import reduced, selected


class Reduce(Block, family="signals"):
    """min, max, mean and sum of the input's elements;  argmin and argmax say which element

    Missing elements are left out. If all are missing, count and sum are 0 and the rest is missing.
    Elements are numbered from 0, and of equal ones the first is named.
    """

    passes_missing = True
    input = Input(SAME, size=ANY)
    min = Output(SAME)
    max = Output(SAME)
    mean = Output(SAME)
    sum = Output(SAME)
    argmin = Output("1")
    argmax = Output("1")
    count = Output("1", doc="How many elements are not missing.")
    size = Output("1", doc="How many elements there are.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, reduced(jnp, inputs["input"])


class Select(Block, family="signals"):
    """output = input[index]

    Elements are numbered from 0. Give the index as a number or a list, or wire in which, as from the argmin
    of a reduce block. A wired index that names no element gives a missing output.
    """

    passes_missing = True
    index = Parameter("1", None, low=0, vector=True)
    input = Input(SAME, size=ANY)
    which = Input("1", size=ANY, optional=True, doc="A wired index, which takes the place of the parameter.")
    output = Output(SAME, size=ANY, may_be_missing=True)

    def output_ports(self) -> dict[str, Output]:
        size = math.prod(self.input_shapes.get("which", np.shape(self.index)))
        return {"output": Output(SAME, size=size, may_be_missing=True)}

    def check_wiring(self) -> Iterator[Complaint]:
        size = math.prod(self.input_shapes.get("input", ()))
        if (self.index is None) != ("which" in self.input_shapes):
            yield None, "give either an index, or a wire to which"
        if self.index is None or is_traced(self):
            return
        # A vector whose size follows the log is a scalar until the log is known.
        if (self.index % 1).any() or 1 < size <= self.index.max():
            yield "index", f"index must be a whole number from 0 to {size - 1}"

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        which = jnp.asarray(inputs.get("which", self.index))
        return state, {"output": selected(jnp, inputs["input"], which.reshape(shape_of(which.size)))}
