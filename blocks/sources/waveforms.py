"""Steps, ramps and sine waves."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, Output, Parameter, Setting, State

_ON_THE_EDGE = 1e-7
"""Seconds by which a sample may be early and still see a step, whatever rounding the clock has gathered."""


class Waveform(Block, abstract=True, family="sources"):
    """A function of the time since the first sample.

    The output is the mean over the interval that just ended, so that its integral is right at any step.
    """

    instant = Setting(bool, False, doc="Give the value at the sample's own time instead.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    output = Output(size=ANY)
    elapsed = State("s", estimated=False)

    def mean(self, now: Any, span: Any) -> Any:
        """The waveform's mean over the last ``span`` seconds, which may be 0."""
        raise NotImplementedError

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(self.unit, size=ANY)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        now = state["elapsed"] + dt
        return {"elapsed": now}, {"output": self.mean(now, 0.0 if self.instant else dt)}


class Step(Waveform):
    """output = before until time, and then after"""

    time = Parameter("s", 0.0, vector=True)
    before = Parameter(default=0.0, vector=True)
    after = Parameter(default=1.0, vector=True)

    def mean(self, now: Any, span: Any) -> Any:
        return self.before + (self.after - self.before) * _share_after(now - self.time, span)


class Ramp(Waveform):
    """output = initial + slope · max(t − start, 0)"""

    slope = Parameter(default=1.0, vector=True, doc="The rise per second.")
    start = Parameter("s", 0.0, vector=True)
    initial = Parameter(default=0.0, vector=True)

    def mean(self, now: Any, span: Any) -> Any:
        since = jnp.maximum(now - self.start, 0.0)
        share = _share_after(since, span)
        return self.initial + self.slope * share * (since - share * span / 2)


class Sine(Waveform):
    """output = offset + amplitude · sin(2π · frequency · t + phase)"""

    amplitude = Parameter(default=1.0, vector=True)
    frequency = Parameter("Hz", above=0, vector=True)
    phase = Parameter("rad", 0.0, vector=True)
    offset = Parameter(default=0.0, vector=True)

    def mean(self, now: Any, span: Any) -> Any:
        angle, half = 2 * np.pi * self.frequency * now + self.phase, np.pi * self.frequency * span
        damping = jnp.where(half > 0, jnp.sin(half) / jnp.where(half > 0, half, 1.0), 1.0)
        return self.offset + self.amplitude * damping * jnp.sin(angle - half)


def _share_after(since: Any, span: Any) -> Any:
    """The part of the last ``span`` seconds that came after an event ``since`` seconds ago."""
    part = jnp.clip(since / jnp.where(span > 0, span, 1.0), 0.0, 1.0)
    return jnp.where(span > 0, jnp.where(since > _ON_THE_EDGE, part, 0.0), since >= -_ON_THE_EDGE)
