"""A cell's self-heating."""

from __future__ import annotations

from typing import Any

from ..core.block import Block, Signals
from ..core.declarations import Input, Parameter, State
from ..signals.memory import relax


class Thermal(Block, family="cell"):
    """heat_capacity · dT/dt = current · overpotential − (T − ambient) / thermal_resistance

    One temperature for the whole cell, solved exactly over each step.
    """

    heat_capacity = Parameter("J/K", above=0)
    thermal_resistance = Parameter(
        "K/W", above=0, doc="The thermal resistance from the cell to its surroundings."
    )
    temperature0 = Parameter("°C", 25.0, above=-273.15, doc="The temperature at the first sample.")
    current = Input("A")
    overpotential = Input("V", doc="Open-circuit voltage minus terminal voltage.")
    ambient = Input("°C")
    temperature = State("°C", "temperature0", std=2.0, noise=0.01, output=True)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        settled = inputs["ambient"] + self.thermal_resistance * inputs["current"] * inputs["overpotential"]
        spans = dt / (self.heat_capacity * self.thermal_resistance)
        return {"temperature": relax(state["temperature"], settled, spans)}, {}
