"""Blocks that remember earlier samples. A sample with a repeated time replaces the one before it."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, SAME, Input, Output, Parameter, Setting, State
from .timing import after_reset, is_on


class Delay(Block, family="signals"):
    """output = the input one sample ago

    Every feedback loop needs one. In a loop of vectors, give initial as a vector.
    """

    feedthrough = False
    passes_missing = True
    initial = Parameter(default=0.0, vector=True, doc="The output at the first sample.")
    input = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY, may_be_missing=True)
    held = State(initial="initial", size=ANY, doc="The present output.")
    latest = State(initial="initial", size=ANY, doc="The next output.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        held = delayed(state["held"], state["latest"], dt)
        return {"held": held, "latest": inputs["input"]}, {"output": held}


class Window(Block, family="signals"):
    """output = the last few inputs, oldest first

    At the start, it is filled with the first input.
    """

    passes_missing = True
    length = Setting(int, low=2, high=100_000, doc="The number of samples.")
    input = Input(SAME)
    output = Output(SAME, size=ANY, may_be_missing=True)

    def states(self) -> dict[str, State]:
        return {
            "samples": State(size=self.length, estimated=False),
            "started": State(estimated=False, may_be_missing=False),
        }

    def output_ports(self) -> dict[str, Output]:
        return {"output": Output(SAME, size=self.length, may_be_missing=True)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        earlier = jnp.where(dt > 0, state["samples"][1:], state["samples"][:-1])
        earlier = jnp.where(state["started"] > 0, earlier, inputs["input"])
        samples = jnp.concatenate([earlier, inputs["input"][None]])
        return {"samples": samples, "started": 1.0}, {"output": samples}


class Hold(Block, family="signals"):
    """output = input, or the last known input where it is missing or enable is 0"""

    initial = Parameter(default=0.0, vector=True, doc="The output until an input is known.")
    input = Input(SAME, size=ANY)
    enable = Input(optional=True, doc="With a wire here, the block samples and holds.")
    output = State(SAME, "initial", size=ANY, output=True, estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        is_taken = ~jnp.isnan(inputs["input"]) & is_on(inputs.get("enable", 1.0))
        return {"output": jnp.where(is_taken, inputs["input"], state["output"])}, {}


class Integrator(Block, family="signals"):
    """output ← output + input · dt"""

    initial = Parameter(default=0.0, vector=True, doc="The output at the first sample.")
    input = Input(size=ANY)
    reset = Input(optional=True, doc="While this is not 0, the output is reset_to.")
    reset_to = Input(size=ANY, optional=True, doc="initial, if it has no wire.")
    output = State(None, "initial", size=ANY, output=True)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return {"output": after_reset(state["output"] + inputs["input"] * dt, inputs, self.initial)}, {}


class LowPass(Block, family="signals"):
    """output ← output + (1 − exp(−dt / time_constant)) · (input − output)"""

    time_constant = Parameter("s", above=0, vector=True)
    initial = Parameter(default=0.0, vector=True, doc="The output at the first sample.")
    input = Input(SAME, size=ANY)
    output = State(SAME, "initial", size=ANY, output=True)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return {"output": relax(state["output"], inputs["input"], dt / self.time_constant)}, {}


def delayed(held: Any, latest: Any, dt: Any) -> Any:
    """The value one sample ago. A sample with a repeated time replaces the one before it."""
    return jnp.where(dt > 0, latest, held)


def relax(value: Any, target: Any, time_constants: Any) -> Any:
    """A first-order lag, after so many time constants at a constant target."""
    return value + (1.0 - jnp.exp(-time_constants)) * (target - value)
