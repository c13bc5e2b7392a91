"""What a cell model is known to get wrong: its size, and a state with which a filter takes it up."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp

from ..core.backend import is_traced
from ..core.block import Block, Signals
from ..core.curves import look_up
from ..core.declarations import SAME, Input, Output, Parameter, State


class Disturbance(Block, family="cell"):
    """level ← level · exp(−|speed| · dt / span);  output = scale · level

    An error that lasts for a while. Run by itself it stays 0; in a filter's model it takes up what would
    otherwise be blamed on other states. With a current as its speed, it lasts for a charge and not a time.
    """

    span = Parameter(above=0, doc="How long the error lasts: in seconds, times the unit of speed.")
    speed = Input(optional=True, doc="1 if it has no wire.")
    scale = Input(SAME, doc="Taken as given: a filter learns nothing from the size of its own uncertainty.")
    level = State("1", std=1.0)
    output = Output(SAME)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        speed, scale = jax.lax.stop_gradient((inputs.get("speed", 1.0), inputs["scale"]))
        observing = not is_traced(dt) and dt == 0  # This spares a filter several exponentials a step.
        level = state["level"] * (1.0 if observing else jnp.exp(-jnp.abs(speed) * dt / self.span))
        return {"level": level}, {"output": scale * level}


class VoltageError(Block, family="cell"):
    """error = √(at_rest² + (per_volt · overpotential)²)

    How far a model's voltage is known to be from the cell's, as a standard deviation.
    """

    at_rest = Parameter("V", above=0, over=("soc", "temperature"))
    per_volt = Parameter("1", 0.0, low=0, over=("soc", "temperature"), doc="The share of the overpotential.")
    overpotential = Input("V", doc="Open-circuit voltage minus terminal voltage.")
    soc = Input("1", optional=True, doc="For parameters that are tables over SOC.")
    temperature = Input("°C", optional=True, doc="For parameters that are tables over temperature.")
    error = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        under_load = look_up(self.per_volt, inputs) * inputs["overpotential"]
        return state, {"error": jnp.sqrt(look_up(self.at_rest, inputs) ** 2 + under_load**2)}
