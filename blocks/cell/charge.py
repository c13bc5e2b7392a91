"""The charge that a cell holds, and how much of it can be used. Discharge current is positive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import is_traced, jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import look_up
from ..core.declarations import Input, Output, Parameter, State
from ..signals.timing import after_reset

SECONDS_PER_HOUR = 3600.0


class CoulombCounter(Block, family="cell"):
    """soc ← soc − η · current · dt / (3600 · capacity)

    η is the charge or the discharge efficiency, by the sign of the current.
    """

    capacity = Parameter("Ah", above=0, over=("temperature", "current"))
    soc0 = Parameter("1", 1.0, low=-0.2, high=1.2, doc="The SOC at the first sample.")
    charge_efficiency = Parameter("1", 1.0, above=0, high=1.1, over=("temperature",))
    discharge_efficiency = Parameter("1", 1.0, above=0, high=1.5, over=("temperature",))
    soc_min = Parameter("1", 0.0)
    soc_max = Parameter("1", 1.0)
    current = Input("A")
    temperature = Input("°C", optional=True, doc="Needed if a parameter is a table over temperature.")
    reset = Input(optional=True, doc="While this is not 0, the SOC is reset_to.")
    reset_to = Input("1", optional=True, doc="soc0, if it has no wire.")
    soc = State("1", "soc0", low="soc_min", high="soc_max", std=0.3, noise=1e-5, output=True)

    def check(self) -> Iterator[Complaint]:
        if not is_traced(self) and not self.soc_min <= self.soc0 <= self.soc_max:
            yield "soc0", f"soc0 must be from {self.soc_min:g} to {self.soc_max:g}, not {self.soc0:g}"

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        current = inputs["current"]
        efficiency = jnp.where(
            current < 0, look_up(self.charge_efficiency, inputs), look_up(self.discharge_efficiency, inputs)
        )
        used = efficiency * current * dt / (SECONDS_PER_HOUR * look_up(self.capacity, inputs))
        return {"soc": after_reset(state["soc"] - used, inputs, self.soc0)}, {}


class CellCharge(CoulombCounter):
    """soc ← soc − η · current · dt / (3600 · capacity);  excess = the part of soc beyond soc_min or soc_max

    The Coulomb counter of a cell's model. A simulated cell may be driven 0.1 past its limits, which is far
    enough for its voltage to pass any cut-off. In a filter's model the limits hold, and excess is 0.
    """

    soc = State("1", "soc0", low="soc_min", high="soc_max", std=0.3, noise=1e-5, output=True, overrun=0.1)
    excess = Output("1", doc="How far the SOC is past full or empty. Wire it to the ocv block.")


class UsableCapacity(Block, family="cell"):
    """capacity = table(temperature, current);  share = capacity / rated

    An SOC that is relative to this capacity is 1 − (1 − soc) / share, where soc is relative to the rated one.
    """

    table = Parameter(
        "Ah", above=0, over=("temperature", "current"), doc="The charge from full to the cut-off voltage."
    )
    rated = Parameter("Ah", above=0)
    current = Input("A", doc="The rate of discharge. Smooth a load that varies.")
    temperature = Input("°C")
    capacity = Output("Ah")
    share = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        capacity = look_up(self.table, inputs)
        return state, {"capacity": capacity, "share": capacity / self.rated}
