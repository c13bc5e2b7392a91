"""What a cell went through before the first sample, which no sensor saw."""

from __future__ import annotations

from typing import Any

from ..cell.charge import SECONDS_PER_HOUR
from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import Input, Output, Parameter, State


class PastLoad(Block, family="legacy"):
    """output = (1 − rested) · mean · (1 − exp(−lasted / time_constant))
    lasted = (1 − soc at switch-on) / mean

    A guess at the load before switch-on, in C, as a lag of this time constant would remember it. The load was
    probably like its mean since then, and cannot have taken more charge than the cell lacks. It is a hint for
    a filter, and improves as the run goes on.
    """

    time_constant = Parameter("s", above=0, doc="Of the lag. The mean is taken over this long, too.")
    typical = Parameter("1", 0.4, doc="The mean, in C, before any of it is seen.")
    typical_time = Parameter("s", 400.0, above=0, doc="How much of the run that is worth.")
    unevenness = Parameter(
        "1", 0.25, low=0, doc="By what part of it the load may have differed from the mean."
    )
    idle = Parameter("1", 0.06, above=0, doc="A C-rate that may be no more than the sensor's offset.")
    rate = Input("1", doc="The current in C.")
    soc = Input("1")
    rested = Input("1", doc="The chance that there was no load.")
    output = Output("1")
    spread = Output("1", doc="The guess's standard deviation.")
    busy = Output("1", doc="1 if the first sample had a load, and 0 if it was idle.")
    elapsed = State("s", estimated=False)
    first = State("1", estimated=False, doc="The rate at the first sample.")
    taken = State("1", estimated=False, doc="The SOC that has gone within the first time constant.")
    soc0 = State("1", 1.0, estimated=False, doc="The SOC at switch-on, in hindsight.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        elapsed = jnp.minimum(state["elapsed"] + dt, self.time_constant)
        first = jnp.where(elapsed > 0, state["first"], inputs["rate"])
        taken = state["taken"] + inputs["rate"] * (elapsed - state["elapsed"]) / SECONDS_PER_HOUR
        soc0 = jnp.where(elapsed < self.time_constant, inputs["soc"] + taken, state["soc0"])
        mean = (taken * SECONDS_PER_HOUR + self.typical * self.typical_time) / (elapsed + self.typical_time)
        room = jnp.clip(jnp.where(mean > 0, 1.0 - soc0, soc0), 0.0, 1.0)
        lasted = room * SECONDS_PER_HOUR / (jnp.abs(mean) + 1e-6)
        busy = 1.0 - 1.0 / (1.0 + (first / self.idle) ** 4)
        chance, remembered = 1.0 - inputs["rested"], mean * (1.0 - jnp.exp(-lasted / self.time_constant))
        spread = jnp.abs(remembered) * jnp.sqrt(chance * (1.0 - chance + self.unevenness**2) + 1e-12)
        after = {"elapsed": elapsed, "first": first, "taken": taken, "soc0": soc0}
        return after, {"output": chance * remembered, "spread": spread, "busy": busy}
