"""What a sensor reads when there seems to be nothing to read."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import SAME, Input, Output, Parameter, State
from ..signals.memory import relax

_SMOOTHING = 0.5
"""Seconds. The input is compared with its recent level, so that fast sampling does not hide a ramp."""


class IdleReading(Block, family="legacy"):
    """output = the mean of the input while it is small and steady

    That is the sensor's offset, unless a small load is on. So it is a hint for a filter, not a correction.
    """

    limit = Parameter(SAME, above=0, doc="A larger input is not idle.")
    ripple = Parameter(SAME, above=0, doc="Nor is one that moves by more than this.")
    memory = Parameter("s", 600.0, above=0, doc="How much idle time the mean looks back over.")
    settling = Parameter("s", 5.0, above=0, doc="The idle time after which trust is a half.")
    input = Input(SAME)
    output = State(SAME, output=True, estimated=False)
    trust = Output("1", doc="0 until the input has been idle, and then rising towards 1.")
    recent = State(SAME, estimated=False)
    idle_time = State("s", estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        reading = jnp.where(jnp.isnan(inputs["input"]), 2 * self.limit, inputs["input"])
        idle = (jnp.abs(reading) < self.limit) & (jnp.abs(reading - state["recent"]) < self.ripple)
        passed = jnp.where(idle, jnp.minimum(dt, self.memory), 0.0)
        idle_time = jnp.minimum(state["idle_time"] + passed, self.memory)
        return {
            "output": state["output"] + (reading - state["output"]) * passed / jnp.maximum(idle_time, 1e-9),
            "recent": relax(state["recent"], reading, dt / _SMOOTHING),
            "idle_time": idle_time,
        }, {"trust": idle_time / (idle_time + self.settling)}
