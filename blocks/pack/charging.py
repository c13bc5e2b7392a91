"""A charger, and passive balancing. Both act on the last sample's readings, so their loops need no delay."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..control.switching import switched
from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import clamp
from ..core.declarations import ANY, SAME, Input, Output, Parameter, State
from ..signals.arithmetic import check_order
from ..signals.memory import relax
from ..signals.timing import is_on

_AT_THE_TOP = 0.005
"""The charger counts as being in its constant-voltage phase within so many volts of its limit."""


class Charger(Block, name="cccv_charger", family="pack"):
    """charging ← charging + (1 − exp(−dt / response_time)) · (max_voltage − voltage) / resistance
    current = −charging, kept from 0 to max_current

    Constant current, and then constant voltage until the current has fallen to end_current. It stays off from
    then on, until enable has been 0. It also gives no current while the voltage is missing.
    For a string, wire in the highest cell's voltage.
    """

    feedthrough = False
    max_current = Parameter("A", above=0, doc="Positive. A wire may drive it, as from a power_limit block.")
    max_voltage = Parameter("V", above=0)
    end_current = Parameter("A", 0.0, low=0)
    resistance = Parameter(
        "ohm",
        above=0,
        doc="The battery's resistance over one step. More slows the loop, and under half makes it unstable.",
    )
    response_time = Parameter("s", 1.0, above=0)
    voltage = Input("V")
    enable = Input(optional=True, doc="It charges while this is not 0. Without a wire, it starts at once.")
    current = Output("A", doc="Negative, as it charges.")
    done = Output("1")
    charging = State("A", estimated=False)
    finished = State("1", estimated=False)
    last_voltage = State("V", np.nan, estimated=False, doc="Missing while it is not enabled.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        before, headroom = state["charging"], self.max_voltage - state["last_voltage"]
        is_ended = (state["finished"] > 0) | ((headroom < _AT_THE_TOP) & (before <= self.end_current))
        is_off = is_ended | jnp.isnan(headroom)
        wanted = before + jnp.where(is_off, 0.0, headroom) / self.resistance
        charging = clamp(relax(before, wanted, dt / self.response_time), 0.0, self.max_current)
        charging, is_enabled = jnp.where(is_off, 0.0, charging), is_on(inputs.get("enable", 1.0))
        after = {
            "charging": charging,
            "finished": is_ended & is_enabled,
            "last_voltage": jnp.where(is_enabled, inputs["voltage"], np.nan),
        }
        return after, {"current": 0.0 - charging, "done": is_ended}


class PassiveBalancer(Block, family="pack"):
    """current = voltage / resistance for each cell that is switched on, else 0

    A cell is switched on once its level is start above the lowest cell's, and off again at stop. The level
    may be the SOC, the voltage, or the charge still to fill with its sign changed. A cell whose level or
    voltage is missing is left alone. Add the current to that of the string.
    """

    feedthrough = False
    resistance = Parameter("ohm", above=0, doc="The resistance of the bleed resistor across each cell.")
    start = Parameter(SAME, low=0)
    stop = Parameter(SAME, 0.0, low=0)
    min_voltage = Parameter("V", 0.0, low=0, doc="No cell is drained below this.")
    level = Input(SAME, size=ANY)
    voltage = Input("V", size=ANY)
    enable = Input(optional=True, doc="It balances while this is not 0. Without a wire, always.")
    current = Output("A", size=ANY)
    drawn = State("A", size=ANY, estimated=False, doc="The next output.")

    def check(self) -> Iterator[Complaint]:
        yield from check_order(self, "stop", "start")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        level, voltage = inputs["level"], inputs["voltage"]
        excess = level - jnp.where(jnp.isnan(level), np.inf, level).min()
        is_allowed = (excess > 0) & (voltage > self.min_voltage) & is_on(inputs.get("enable", 1.0))
        is_drawn = is_allowed & switched(state["drawn"], excess, self.start, self.stop)
        return {"drawn": jnp.where(is_drawn, voltage / self.resistance, 0.0)}, {"current": state["drawn"]}
