"""How a cell's voltage differs from the mean cell's, as a function of the difference in SOC.

The model is run for a few SOCs, and each cell of a string only interpolates between them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, Input, Output, Parameter, State
from .forecast import AT_ONCE, Forecast

_SPACING, _EACH_SIDE = 0.025, 12
_DELTAS = _SPACING * np.arange(-_EACH_SIDE, _EACH_SIDE + 1)
_CURVE = Output("V", size=len(_DELTAS), elements=tuple(f"{delta:+.3f}" for delta in _DELTAS))


class SOCCurve(Forecast, name="soc_curve"):
    """curve = voltage(soc + delta) − voltage(soc),  for delta from −0.3 to 0.3

    That is mostly the OCV's shape, but near empty also the rise of the resistances. To include the slow RC
    pairs, the model is run for settle_time at the recent load before each point is read.
    """

    settle_time = Parameter("s", 200.0, low=0)
    current = Input("A")
    load = Input("A", doc="The mean current over about the last settle_time.")
    curve = _CURVE
    change = _CURVE
    last = State("V", size=len(_DELTAS), estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        def settled(shift: Any) -> tuple[Any, Signals]:
            model, now, conditions = self.start({**inputs, "soc_shift": inputs.get("soc_shift", 0.0) + shift})
            after = model.step(now, self.settle_time, {**conditions, "current": inputs["load"]})[0]
            before, shown = (
                model.step(then, AT_ONCE, {**conditions, "current": inputs["current"]})[1]
                for then in (now, after)
            )
            return before["soc"] - shown["soc"], shown

        # Each run starts higher by the SOC that settling uses. The compiler drops the rest of this first run.
        used = settled(0.0)[0]
        voltages = jax.lax.map(lambda delta: settled(used + delta)[1]["voltage"], _DELTAS)
        curve = voltages - voltages[_EACH_SIDE]
        return {"last": curve}, {"curve": curve, "change": curve - state["last"]}


class CurveAt(Block, family="pack"):
    """output = curve(delta), interpolated linearly, for the curve of a soc_curve block"""

    curve = Input("V", size=ANY)
    delta = Input("1")
    output = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"output": curve_at(inputs["curve"], inputs["delta"])}


def curve_at(curve: Any, delta: Any) -> Any:
    """Interpolate the curve linearly. Past its ends it goes on straight."""
    points = jnp.broadcast_to(curve, _DELTAS.shape)
    position = delta / _SPACING + _EACH_SIDE
    index = jnp.where(position > 0, jnp.minimum(position, len(_DELTAS) - 2), 0.0).astype(np.int32)
    low, high = (
        points.at[i].get(mode="promise_in_bounds", wrap_negative_indices=False) for i in (index, index + 1)
    )
    return low + (position - index) * (high - low)
