"""What a cell model is known to get wrong: its size, and a state with which a filter takes it up."""

from __future__ import annotations

from typing import Any

from ..core.backend import is_observing, jax, jnp
from ..core.block import Block, Signals
from ..core.curves import look_up
from ..core.declarations import SAME, Input, Output, Parameter, State
from ..signals.memory import relax

SUSTAINED_TIME = 200.0
"""A load is averaged over so many seconds, to tell a sustained one from a pulse."""


class Disturbance(Block, family="cell"):
    """level ← level · exp(−|speed| · dt / span);  output = scale · level

    A first-order Gauss–Markov error. Run by itself it stays 0. In a filter's model it takes up errors that
    would otherwise be blamed on other states. With a current as its speed, it is correlated over an amount
    of charge and not a time.
    """

    span = Parameter(above=0, doc="The correlation length: in seconds, times the unit of speed.")
    speed = Input(optional=True, doc="1 if it has no wire.")
    scale = Input(SAME, doc="The size of the error. A filter takes no derivative through it.")
    level = State("1", std=1.0)
    output = Output(SAME)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        speed, scale = jax.lax.stop_gradient((inputs.get("speed", 1.0), inputs["scale"]))
        level = state["level"] * (1.0 if is_observing(dt) else jnp.exp(-jnp.abs(speed) * dt / self.span))
        return {"level": level}, {"output": scale * level}


class VoltageError(Block, family="cell"):
    """error = √(at_rest² + (per_volt · overpotential)²)

    How far a model's voltage is known to be from the cell's, as a standard deviation.
    """

    at_rest = Parameter("V", above=0, over=("soc", "temperature"))
    per_volt = Parameter("1", 0.0, low=0, over=("soc", "temperature"), doc="The share of the overpotential.")
    overpotential = Input("V", doc="Open-circuit voltage minus terminal voltage.")
    soc = Input("1", optional=True, doc="Needed if a parameter is a table over SOC.")
    temperature = Input("°C", optional=True, doc="Needed if a parameter is a table over temperature.")
    error = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        under_load = look_up(self.per_volt, inputs) * inputs["overpotential"]
        return state, {"error": jnp.sqrt(look_up(self.at_rest, inputs) ** 2 + under_load**2)}


class RegimeError(VoltageError):
    """error = √(rest_error² + (share · overpotential)²);  rest_error = √(at_rest² + least²)
    slow_error = slow_share · slow_drop

    Like voltage_error, with a share for discharge (per_volt) and one for charge. Where the mean discharge
    over 200 s passes sustained_current, the model extrapolates, and the shares grow in proportion.
    """

    per_volt_in_charge = Parameter("1", 0.0, low=0, over=("soc", "temperature"))
    least = Parameter("V", 0.0, low=0, doc="An error that no fit shows, as between two cells.")
    slow_share = Parameter(
        "1", 0.0, low=0, doc="How far the slow losses may be off under another kind of load."
    )
    sustained_current = Parameter("A", above=0, doc="The heaviest sustained discharge that was fitted.")
    current = Input("A")
    slow_drop = Input("V", doc="The part of the overpotential that takes a minute or more to build up.")
    sustained = State("A", estimated=False)
    rest_error = Output("V")
    slow_error = Output("V", doc="It has the sign of slow_drop.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        sustained = relax(state["sustained"], inputs["current"], dt / SUSTAINED_TIME)
        drop, overload = inputs["overpotential"], jnp.maximum(sustained / self.sustained_current, 1.0)
        share = jnp.where(
            drop > 0, overload * look_up(self.per_volt, inputs), look_up(self.per_volt_in_charge, inputs)
        )
        variance = look_up(self.at_rest, inputs) ** 2 + self.least**2
        return {"sustained": sustained}, {
            "error": jnp.sqrt(variance + (share * drop) ** 2),
            "rest_error": jnp.sqrt(variance),
            "slow_error": overload * self.slow_share * inputs["slow_drop"],
        }
