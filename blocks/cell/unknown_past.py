"""What a cell still holds of its use before the first sample, in a form that a filter can estimate."""

from __future__ import annotations

from typing import Any

from ..core.backend import is_observing, jnp
from ..core.block import Signals
from ..core.curves import look_up
from ..core.declarations import Input, Output, Parameter, State
from .circuit import CONDITIONS, CellPart, Hysteresis


class PastPolarization(CellPart):
    """voltage = resistance · past_current · exp(−t / time_constant)

    Add it to the drop across an RC pair that starts from 0.
    """

    resistance = Parameter("ohm", low=0, over=CONDITIONS)
    time_constant = Parameter("s", above=0, over=CONDITIONS)
    past_current = Parameter("A", 0.0, doc="The steady current before the first sample.")
    fading = State("1", 1.0, estimated=False, doc="exp(−t / time_constant)")
    voltage = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        kept = 1.0 if is_observing(dt) else jnp.exp(-dt / look_up(self.time_constant, inputs))
        fading = state["fading"] * kept
        return {"fading": fading}, {"voltage": look_up(self.resistance, inputs) * self.past_current * fading}


class PastBranch(Hysteresis):
    """voltage = magnitude · (error + (level − other_level) · (1 − branch0) / 2)

    Add it to the drop of a hysteresis block that starts at level 1. This one starts at −1, and the true level
    lies between the two until enough charge has moved for them to meet.
    """

    level0 = Parameter("1", -1.0, low=-1, high=1, doc="The level at the first sample.")
    branch0 = Parameter("1", 1.0, doc="The true level at the first sample.")
    other_level = Input("1", doc="The level of the block that starts at 1.")
    error = Input("1", optional=True, doc="A further error of the level.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        after = super().step(state, dt, inputs)[0]
        apart = (after["level"] - inputs["other_level"]) * (1.0 - self.branch0) / 2
        return after, {"voltage": look_up(self.magnitude, inputs) * (inputs.get("error", 0.0) + apart)}
