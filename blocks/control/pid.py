"""The PID controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import clamp
from ..core.declarations import ANY, Input, Output, Parameter, Setting, State
from ..signals.arithmetic import check_order
from ..signals.memory import relax
from ..signals.timing import after_reset


class PID(Block, family="control"):
    """output = kp · error + ki · ∫ error dt + kd · s / (filter_time · s + 1) · error, kept from low to high

    Against windup, the integral grows only until the output reaches a limit. The derivative takes the error
    as a straight line between samples, so a ramp gives its slope at any step. It is 0 at the first sample.
    """

    kp = Parameter(default=1.0, vector=True)
    ki = Parameter(default=0.0, vector=True, doc="The integral gain, per second.")
    kd = Parameter(default=0.0, vector=True, doc="The derivative gain, in seconds.")
    filter_time = Parameter(
        "s", 0.01, above=0, vector=True, doc="The time constant of the lag on the derivative."
    )
    low = Parameter(default=None, vector=True)
    high = Parameter(default=None, vector=True)
    initial = Parameter(default=0.0, vector=True, doc="The integral term at the first sample.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    error = Input(size=ANY, doc="The set point minus the measurement.")
    reset = Input(optional=True, doc="While this is not 0, the integral term is initial.")
    output = Output(size=ANY)
    integral = State(None, "initial", size=ANY, doc="The integral term, with ki in it.")
    slope = State(size=ANY, doc="The filtered derivative of the error.")
    last_error = State(initial=np.nan, size=ANY, estimated=False)

    def check(self) -> Iterator[Complaint]:
        return check_order(self, "low", "high")

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit, size=ANY)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        error = inputs["error"]
        low, high = -np.inf if self.low is None else self.low, np.inf if self.high is None else self.high
        last = jnp.where(jnp.isnan(state["last_error"]), error, state["last_error"])
        slope = relax(state["slope"], (error - last) / jnp.where(dt > 0, dt, 1.0), dt / self.filter_time)
        others, before = self.kp * error + self.kd * slope, state["integral"]
        least, most = jnp.minimum(before, low - others), jnp.maximum(before, high - others)
        integral = after_reset(clamp(before + self.ki * error * dt, least, most), inputs, self.initial)
        after = {"integral": integral, "slope": slope, "last_error": jnp.where(dt > 0, error, last)}
        return after, {"output": clamp(others + integral, low, high)}
