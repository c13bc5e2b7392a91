"""Arithmetic on scalar and vector signals."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator
from typing import Any

from ..core.backend import is_traced, jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import Curve, clamp, look_up
from ..core.declarations import ANY, SAME, Input, Output, Parameter, Setting

LETTERS = "abcdefghijklmnopqrstuvwxyz"
COMPARISONS = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}


class UnitOfChoice(Block, abstract=True, family="signals"):
    """A block whose output has whatever unit the diagram states."""

    passes_missing = True
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    output = Output(size=ANY)

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit, size=ANY)}


class Constant(UnitOfChoice):
    """output = value"""

    value = Parameter(vector=True)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": self.value}


class Gain(UnitOfChoice):
    """output = gain · input"""

    gain = Parameter(vector=True)
    input = Input(size=ANY)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": self.gain * inputs["input"]}


class Sum(Block, family="signals"):
    """output = ± a ± b ± …

    There is one input, named a, b, c and so on, for each sign.
    """

    passes_missing = True
    signs = Setting(str, "++", doc='As in "+--".')
    output = Output(SAME, size=ANY)

    def check(self) -> Iterator[Complaint]:
        return _check_symbols("signs", self.signs, "+-")

    def input_ports(self) -> dict[str, Input]:
        return dict.fromkeys(LETTERS[: len(self.signs)], Input(SAME, size=ANY))

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        terms = [
            inputs[LETTERS[i]] if sign == "+" else -inputs[LETTERS[i]] for i, sign in enumerate(self.signs)
        ]
        return state, {"output": functools.reduce(operator.add, terms)}


class Product(UnitOfChoice):
    """output = a · b · …, or divided by some of them

    There is one input, named a, b, c and so on, for each operation.
    """

    operations = Setting(str, "**", doc='As in "*/" for a / b.')

    def check(self) -> Iterator[Complaint]:
        return _check_symbols("operations", self.operations, "*/")

    def input_ports(self) -> dict[str, Input]:
        return dict.fromkeys(LETTERS[: len(self.operations)], Input(size=ANY))

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        result = 1.0
        for letter, operation in zip(LETTERS, self.operations, strict=False):
            result = result * inputs[letter] if operation == "*" else result / inputs[letter]
        return state, {"output": result}


class Limit(Block, family="signals"):
    """output = input, kept from low to high"""

    passes_missing = True
    low = Parameter(default=None, vector=True)
    high = Parameter(default=None, vector=True)
    input = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY)

    def check(self) -> Iterator[Complaint]:
        if self.low is None and self.high is None:
            yield None, "give low, high or both"
        yield from check_order(self, "low", "high")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        low, high = -jnp.inf if self.low is None else self.low, jnp.inf if self.high is None else self.high
        return state, {"output": clamp(inputs["input"], low, high)}


class Compare(Block, family="signals"):
    """output = 1 if input > threshold (or another relation), else 0

    To compare two signals, wire the second to threshold. A missing input gives 0, except for "!=".
    """

    relation = Setting(str, ">", choices=tuple(COMPARISONS))
    threshold = Parameter(SAME, 0.0, vector=True)
    input = Input(SAME, size=ANY)
    output = Output("1", size=ANY)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": COMPARISONS[self.relation](inputs["input"], self.threshold)}


class Lookup(UnitOfChoice):
    """output = table(inputs), interpolated linearly

    The table has up to three axes, and there is one input for each, with the axis's name.
    """

    table = Parameter(over=("*",), doc="As in {x: [0, 1], y: [0, 5], values: [[1, 2], [3, 4]]}.")
    extrapolate = Setting(bool, False, doc="Go on straight past the ends, instead of staying constant.")

    def check(self) -> Iterator[Complaint]:
        if not isinstance(self.table, Curve):
            yield "table", "table needs axes and values, as in {x: [0, 1], values: [3.0, 4.2]}"

    def input_ports(self) -> dict[str, Input]:
        return dict.fromkeys(self.table.axes, Input(size=ANY))

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": look_up(self.table, inputs, tuple(inputs) if self.extrapolate else ())}


def check_order(block: Block, lower: str, upper: str) -> Iterator[Complaint]:
    """Yield a complaint if the first of two parameters is above the second."""
    low, high = getattr(block, lower), getattr(block, upper)
    if low is None or high is None or is_traced(low, high):
        return
    if 1 not in (low.size, high.size) and low.size != high.size:
        yield lower, f"{lower} and {upper} must have the same length"
    elif (low > high).any():
        yield lower, f"{lower} must not be above {upper}"


def _check_symbols(name: str, symbols: str, allowed: str) -> Iterator[Complaint]:
    if not 1 <= len(symbols) <= len(LETTERS) or set(symbols) - set(allowed):
        yield name, f'{name} is one to {len(LETTERS)} of {allowed[0]} and {allowed[1]}, as in "{allowed}"'
