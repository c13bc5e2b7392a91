"""Warn when a run leaves the conditions for which a diagram holds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Concern, Signals
from ..core.declarations import SAME, Input, Output, Parameter, Setting, State


class RangeCheck(Block, family="signals"):
    """inside = 0 if input < low or input > high, else 1

    If the input was outside for more than a part of the time, the run ends with a warning.
    """

    low = Parameter(SAME)
    high = Parameter(SAME)
    allowed = Parameter("1", 0.01, low=0, high=1, doc="The part of the time that may be outside.")
    reason = Setting(str, "", doc="What the warning should add.")
    input = Input(SAME)
    inside = Output("1")
    time_outside = State("s", estimated=False)
    time = State("s", estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        outside = (inputs["input"] < self.low) | (inputs["input"] > self.high)
        times = {
            "time": state["time"] + dt,
            "time_outside": state["time_outside"] + jnp.where(outside, dt, 0.0),
        }
        return times, {"inside": ~outside}

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        return {"out_of_range": outputs["inside"] == 0}

    def doubts(self, state: Signals) -> Iterator[str]:
        if state["time_outside"] > self.allowed * state["time"]:
            share, span = float(state["time_outside"] / state["time"]), f"{self.low:g} to {self.high:g}"
            yield f"for {share:.0%} of the time, its input was outside {span}. {self.reason}".rstrip(". ")
