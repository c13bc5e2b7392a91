"""Linear systems in continuous time. An input is constant over the interval that just ended."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import is_traced, jax, jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import Input, Output, Parameter, Setting, State
from ..core.linalg import matmul

_DOUBLINGS = 32
"""With so many squarings, a step may be a million times the shortest time constant."""


class LinearSystem(Block, name="state_space", family="control"):
    """dx/dt = A·x + B·input;  output = C·x + D·input

    A matrix is a list of rows. The step is solved exactly, by the matrix exponential.
    """

    a = Parameter(matrix=True, doc="A row and a column for each state.")
    b = Parameter(matrix=True, doc="A row for each state, and a column for each input.")
    c = Parameter(matrix=True, doc="A row for each output, and a column for each state.")
    d = Parameter(default=None, matrix=True, doc="A row for each output, and a column for each input.")
    initial = Parameter(default=0.0, matrix=True, doc="x at the first sample.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    input = Input()
    output = Output()

    def check(self) -> Iterator[Complaint]:
        for name, shape in self._shapes().items():
            value = getattr(self, name)
            fits = np.shape(value) == shape if np.ndim(value) == 2 else np.size(value) == math.prod(shape)
            if value is not None and not fits:
                found = " × ".join(map(str, np.shape(value))) or "1"
                yield (
                    name,
                    f"{name} has {found} elements, but the other matrices need {shape[0]} × {shape[1]}",
                )
                return
        if np.shape(self.initial) not in ((), self._shapes()["a"][:1]):
            yield "initial", f"give one initial value, or one for each of the {self._shapes()['a'][0]} states"

    def input_ports(self) -> dict[str, Input]:
        return {"input": Input(size=self._shapes()["d"][1])}

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit, size=self._shapes()["d"][0])}

    def states(self) -> dict[str, State]:
        return {"x": State(None, "initial", size=self._shapes()["a"][:1])}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        given = {name: getattr(self, name) for name in "abcd" if getattr(self, name) is not None}
        matrix = {name: jnp.reshape(value, self._shapes()[name]) for name, value in given.items()}
        drive = jnp.ravel(inputs["input"])
        x = advanced(state["x"], matrix["a"], matmul(matrix["b"], drive), dt)
        direct = matmul(matrix["d"], drive) if "d" in matrix else 0.0
        return {"x": x}, {"output": matmul(matrix["c"], x) + direct}

    def _shapes(self) -> dict[str, tuple[int, int]]:
        order = math.isqrt(np.size(self.a))
        inputs, outputs = (max(np.size(matrix) // order, 1) for matrix in (self.b, self.c))
        return {"a": (order, order), "b": (order, inputs), "c": (outputs, order), "d": (outputs, inputs)}


class TransferFunction(Block, family="control"):
    """output = numerator(s) / denominator(s) · input

    The coefficients start with the highest power of s. It starts at rest, and the step is solved exactly.
    """

    numerator = Parameter(default=1.0, vector=True)
    denominator = Parameter(vector=True, doc="As in [10, 1] for a lag of 10 s.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    input = Input()
    output = Output()

    def check(self) -> Iterator[Complaint]:
        if np.size(self.denominator) < 2:
            yield "denominator", "the denominator needs two coefficients or more. Else use a gain"
        elif np.size(self.numerator) > np.size(self.denominator):
            yield "numerator", "the numerator must not be longer than the denominator"
        elif not is_traced(self) and not self.denominator[0]:
            yield "denominator", "the denominator must not start with 0"

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit)}

    def states(self) -> dict[str, State]:
        return {"x": State(size=(np.size(self.denominator) - 1,))}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        order, drive = len(state["x"]), inputs["input"]
        poles = self.denominator[1:] / self.denominator[0]
        zeros = jnp.concatenate([np.zeros(order + 1 - np.size(self.numerator)), jnp.ravel(self.numerator)])
        zeros /= self.denominator[0]
        # The controllable canonical form.
        a = jnp.concatenate([-poles[None], np.eye(order - 1, order)])
        x = advanced(state["x"], a, np.eye(order)[0] * drive, dt)
        return {"x": x}, {"output": ((zeros[1:] - zeros[0] * poles) * x).sum() + zeros[0] * drive}


def advanced(x: Any, a: Any, push: Any, dt: Any) -> Any:
    """x after ``dt`` of dx/dt = a·x + push.

    It uses scaling and squaring. It carries exp(a·h) − I, whose digits adding I would round away.
    """
    step = dt / 2.0**_DOUBLINGS
    small, identity = a * step, np.eye(len(x))
    series = identity + matmul(small / 2, identity + small / 3)

    def doubled(parts: tuple[Any, Any], _: None) -> tuple[tuple[Any, Any], None]:
        growth, forced = parts
        return (2 * growth + matmul(growth, growth), 2 * forced + matmul(growth, forced)), None

    start = matmul(small, series), matmul(series, push * step)
    growth, forced = jax.lax.scan(doubled, start, length=_DOUBLINGS)[0]
    return x + (matmul(growth, x) + forced)
