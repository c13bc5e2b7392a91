"""Time, and conditions that last."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import Input, Output, Parameter, State


class Clock(Block, family="signals"):
    """elapsed ← elapsed + dt"""

    elapsed0 = Parameter("s", 0.0, doc="The time at the first sample.")
    elapsed = State("s", "elapsed0", output=True, estimated=False)
    interval = Output("s", doc="dt, the time since the last sample.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return {"elapsed": state["elapsed"] + dt}, {"interval": dt}


class Timer(Block, family="signals"):
    """elapsed ← elapsed + dt while the input is on, else 0;  done = on and elapsed ≥ duration

    An input is on if it is neither 0 nor missing.
    """

    duration = Parameter("s", 0.0, low=0)
    elapsed0 = Parameter("s", 0.0, low=0, doc="How long the input had been on before the first sample.")
    input = Input()
    elapsed = State("s", "elapsed0", output=True, estimated=False)
    done = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        on = is_on(inputs["input"])
        elapsed = jnp.where(on, state["elapsed"] + dt, 0.0)
        return {"elapsed": elapsed}, {"done": on & (elapsed >= self.duration)}


class Latch(Block, family="signals"):
    """output ← 0 if reset is on, else 1 if set is on, else output

    An input is on if it is neither 0 nor missing.
    """

    initial = Parameter("1", 0.0, low=0, high=1, doc="The output until an input is on.")
    set = Input()
    reset = Input(optional=True)
    output = State("1", "initial", output=True, estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        kept = jnp.where(is_on(inputs["set"]), 1.0, state["output"])
        return {"output": jnp.where(is_on(inputs.get("reset", 0.0)), 0.0, kept)}, {}


def is_on(signal: Any) -> Any:
    """Whether a signal is neither 0 nor missing."""
    return jnp.abs(signal) > 0


def after_reset(value: Any, inputs: Signals, default: Any) -> Any:
    """A state, or while the input ``reset`` is on, ``reset_to``. A missing ``reset_to`` resets nothing."""
    if "reset" not in inputs:
        return value
    target = inputs.get("reset_to", default)
    return jnp.where(is_on(inputs["reset"]) & ~jnp.isnan(target), target, value)
