"""Limits on a rate, relays, dead zones and logic."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import clamp
from ..core.declarations import ANY, SAME, Input, Output, Parameter, Setting, State
from ..signals.arithmetic import LETTERS, check_order
from ..signals.timing import is_on

_OPERATIONS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
_NEGATIONS = {"nand": "and", "nor": "or", "not": "or"}


class RateLimiter(Block, family="control"):
    """output ← the input, kept from output − falling · dt to output + rising · dt

    While the input is missing, the output holds.
    """

    passes_missing = True
    rising = Parameter(low=0, vector=True, doc="The quickest rise, per second.")
    falling = Parameter(
        default=None,
        low=0,
        vector=True,
        doc="The quickest fall per second, as a positive number. By default, rising.",
    )
    initial = Parameter(default=None, vector=True, doc="The output at the start. By default, the input.")
    input = Input(SAME, size=ANY)
    output = State(SAME, size=ANY, output=True)

    def states(self) -> dict[str, State]:
        return {"output": State(SAME, np.nan if self.initial is None else "initial", size=ANY, output=True)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        wanted, falling = inputs["input"], self.rising if self.falling is None else self.falling
        last = jnp.where(jnp.isnan(state["output"]), wanted, state["output"])
        limited = clamp(wanted, last - falling * dt, last + self.rising * dt)
        return {"output": jnp.where(jnp.isnan(wanted), last, limited)}, {}


class Relay(Block, family="control"):
    """on ← 1 if input ≥ on_at, 0 if input ≤ off_at, else as before;  output = on_value if on, else off_value

    While the input is missing, it stays as it is.
    """

    on_at = Parameter(SAME, vector=True)
    off_at = Parameter(SAME, vector=True)
    on_value = Parameter(default=1.0, vector=True)
    off_value = Parameter(default=0.0, vector=True)
    initial = Parameter("1", 0.0, low=0, high=1, vector=True, doc="1 if it starts on.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    input = Input(SAME, size=ANY)
    output = Output(size=ANY)
    on = State("1", "initial", size=ANY, estimated=False)

    def check(self) -> Iterator[Complaint]:
        yield from check_order(self, "off_at", "on_at")

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit, size=ANY)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        on = switched(state["on"], inputs["input"], self.on_at, self.off_at)
        return {"on": on}, {"output": jnp.where(on, self.on_value, self.off_value)}


class DeadZone(Block, family="control"):
    """output = 0 from low to high, and beyond them the input's distance from the nearer one"""

    passes_missing = True
    low = Parameter(SAME, vector=True)
    high = Parameter(SAME, vector=True)
    input = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY)

    def check(self) -> Iterator[Complaint]:
        yield from check_order(self, "low", "high")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": inputs["input"] - clamp(inputs["input"], self.low, self.high)}


class Logic(Block, family="control"):
    """output = a and b and …, or another operation

    The inputs are named a, b, c and so on; not has only a. An input is on if it is neither 0 nor missing.
    xor is 1 if an odd number are on.
    """

    operation = Setting(str, "and", choices=(*_OPERATIONS, *_NEGATIONS))
    count = Setting(int, 2, low=1, high=len(LETTERS), doc="The number of inputs.")
    output = Output("1", size=ANY)

    def input_ports(self) -> dict[str, Input]:
        return dict.fromkeys(LETTERS[: 1 if self.operation == "not" else self.count], Input(size=ANY))

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        join = _OPERATIONS[_NEGATIONS.get(self.operation, self.operation)]
        result = functools.reduce(join, map(is_on, inputs.values()))
        return state, {"output": ~result if self.operation in _NEGATIONS else result}


def switched(was_on: Any, level: Any, on_at: Any, off_at: Any) -> Any:
    """Whether a switch with hysteresis is on."""
    return (level >= on_at) | ((was_on > 0) & ~(level <= off_at))
