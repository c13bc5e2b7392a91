"""The SOC that a driver sees."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cell.charge import SECONDS_PER_HOUR
from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import Input, Parameter, State
from ..signals.timing import is_on


class DisplaySOC(Block, name="display_soc", family="pack"):
    """display ← soc, as far as it may move: only with the current, and about catch_up times as fast at most

    It never jumps, does not rise in discharge, and does not fall in charge. A gap to soc closes as charge
    flows, and near either end the display hurries, so that it reaches 0 and 1 when soc does.
    """

    capacity = Parameter("Ah", above=0)
    catch_up = Parameter("1", 2.0, above=1)
    rest_rate = Parameter("1", 0.02, low=0, doc="The current, in C, below which the battery rests.")
    drift = Parameter("1/s", 1e-4, low=0, doc="How fast it may move at rest.")
    fastest = Parameter("1/s", 2e-3, above=0, doc="How much faster than the count it may ever move.")
    soc = Input("1", doc="0 when the battery is empty, and 1 when it is full.")
    current = Input("A")
    empty = Input(optional=True, doc="While this is not 0, soc counts as 0.")
    full = Input(optional=True, doc="While this is not 0, soc counts as 1.")
    display = State("1", np.nan, output=True, estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        soc = jnp.where(is_on(inputs.get("full", 0.0)), 1.0, jnp.clip(inputs["soc"], 0.0, 1.0))
        soc = jnp.where(is_on(inputs.get("empty", 0.0)), 0.0, soc)
        shown = jnp.where(jnp.isnan(state["display"]), soc, state["display"])
        rate, gap = inputs["current"] / self.capacity, soc - shown
        counted, to_go = jnp.abs(rate) * dt / SECONDS_PER_HOUR, jnp.where(gap < 0, soc, 1.0 - soc)
        # To reach 0 or 1 together with soc, the display must cover to_go + |gap| while soc covers to_go.
        pace = self.catch_up * (to_go + jnp.abs(gap)) / (to_go + counted + 1e-9)
        hurried, is_at_rest = counted + self.fastest * dt, jnp.abs(rate) < self.rest_rate
        reach = jnp.where(gap * rate < 0, jnp.minimum(pace * counted, hurried), 0.0)
        reach = jnp.where(is_at_rest, jnp.maximum(reach, self.drift * dt), reach)
        reach = jnp.where((to_go == 0) & (is_at_rest | (gap * rate < 0)), hurried, reach)
        return {"display": jnp.where(jnp.abs(gap) <= reach, soc, shown + jnp.sign(gap) * reach)}, {}
