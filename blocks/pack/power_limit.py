"""The current and the power that a cell can give or take for a while."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.curves import look_up
from ..core.declarations import Input, Output, Parameter, Setting
from .forecast import AT_ONCE, Forecast, either

_MOST_TRIALS = 12
_CLOSE = 1e-3
"""Within so many volts of the limit, one more interpolation ends the search."""


class _Trial(NamedTuple):
    """A current, how many volts it stays within the limit, and the lowest voltage meanwhile."""

    current: Any
    headroom: Any
    voltage: Any


class PowerLimit(Forecast):
    """current = the most that, held for the horizon, keeps the model within voltage_limit and soc_limit
    power = current · the lowest voltage in that time

    Both are positive in either direction. The voltage is checked at the start and at the end of the horizon.
    With the present voltage and current, the model's present error is taken to last for the horizon.
    """

    direction = Setting(str, "discharge", choices=("discharge", "charge"))
    horizon = Parameter("s", 10.0, above=0)
    voltage_limit = Parameter("V", above=0, doc="The lowest voltage in discharge, or highest in charge.")
    soc_limit = Parameter(
        "1",
        None,
        low=-0.2,
        high=1.2,
        doc="The SOC that may not be passed. By default, 0 in discharge and 1 in charge.",
    )
    max_current = Parameter(
        "A", low=0, over=("soc", "temperature"), doc="What the cell, or the wiring, may carry."
    )
    margin = Parameter("V", 0.0, low=0, doc="The distance kept from voltage_limit, for model error.")
    swing_margin = Parameter(
        "1",
        0.0,
        low=0,
        doc="A further margin for the error of the resistance, as a share of the voltage's change.",
    )
    largest_offset = Parameter("V", 0.2, low=0, doc="The most that present_voltage may correct the model.")
    present_voltage = Input("V", optional=True, doc="The cell's reading. It may be missing.")
    present_current = Input("A", optional=True, doc="The current at that reading.")
    current = Output("A")
    power = Output("W")
    voltage = Output("V", doc="The lowest voltage within the horizon, at that current.")

    def check_wiring(self) -> Iterator[Complaint]:
        # A table over SOC is read at the model's SOC, so it needs no wire.
        yield from (found for found in super().check_wiring() if found[0] != "max_current")
        if "temperature" in getattr(self.max_current, "axes", ()) and "temperature" not in self.input_shapes:
            yield "max_current", "max_current is a table over temperature, but the model has no such input"
        if len({"present_voltage", "present_current"} & self.input_shapes.keys()) == 1:
            yield None, "wire both present_voltage and present_current, or neither"

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        model, now, conditions = self.start(inputs)
        sign = 1.0 if self.direction == "discharge" else -1.0
        soc_limit = (1.0 - sign) / 2 if self.soc_limit is None else self.soc_limit
        present = {**conditions, "current": inputs.get("present_current", jnp.zeros(()))}
        outputs = model.step(now, AT_ONCE, present)[1]
        expected, most = outputs["voltage"], look_up(self.max_current, {**conditions, "soc": outputs["soc"]})
        offset = inputs.get("present_voltage", expected) - expected
        # A reading beyond largest_offset may be faulty. To be safe, it may lower the limit but not raise it.
        offset = jnp.where(sign * offset <= self.largest_offset, offset, 0.0)
        offset = jnp.clip(offset, -self.largest_offset, self.largest_offset)

        def tried(current: Any) -> tuple[_Trial, Any]:
            """The trial of this current, and as much of the current as soc_limit allows."""
            drive = {**conditions, "current": sign * current}
            first, last = (model.step(now, span, drive)[1] for span in (AT_ONCE, self.horizon))
            start, end = first["voltage"] + offset, last["voltage"] + offset
            nearest = jnp.minimum(sign * start, sign * end)
            swing = jnp.maximum(sign * (expected + offset) - nearest, 0.0)
            headroom = nearest - sign * self.voltage_limit - self.margin - self.swing_margin * swing
            used = sign * (first["soc"] - last["soc"])
            left = jnp.maximum(sign * (first["soc"] - soc_limit), 0.0)
            allowed = current * jnp.where(used > left, left / jnp.where(used > left, used, 1.0), 1.0)
            return _Trial(current, headroom, jnp.minimum(start, end)), allowed

        current, _, voltage = _largest(tried, most)
        return state, {"current": current, "power": current * voltage, "voltage": voltage}


def _largest(tried: Callable[[Any], tuple[_Trial, Any]], most: Any) -> _Trial:
    """The largest current that has headroom, by false position (the Pegasus method).

    The trials are the largest current, what the SOC allows if that is less, no current, and then those
    between. They are turns of one loop, so that the model is compiled once.
    """

    def between(old: _Trial, new: _Trial) -> _Trial:
        apart = new.headroom - old.headroom
        share = jnp.clip(new.headroom / jnp.where(apart == 0, 1.0, apart), 0.0, 1.0)
        return _Trial(*(b + share * (a - b) for a, b in zip(old, new, strict=True)))

    def turn(search: tuple[Any, ...]) -> tuple[Any, ...]:
        count, current, old, last, _ = search
        new, allowed = tried(current)
        is_too_long, is_top = (count == 0) & (allowed < current), last.current < 0
        same_side = (new.headroom < 0) == (last.headroom < 0)
        shrunk = old._replace(
            headroom=old.headroom * last.headroom / (last.headroom + jnp.where(same_side, new.headroom, 0.0))
        )
        old = either(is_top, old, either(same_side, shrunk, last))
        is_final = jnp.where(is_top, new.headroom >= 0, (current == 0) & (new.headroom <= 0))
        found = either(is_final | is_top, new, between(old, new))
        is_done = ~is_too_long & (is_final | (~is_top & ~(jnp.abs(new.headroom) > _CLOSE)))
        following = jnp.where(is_too_long, allowed, jnp.where(is_top, 0.0, found.current))
        count = jnp.where(is_done, _MOST_TRIALS, count + 1)
        return count, following, old, either(is_too_long, last, new), found

    zero = jnp.zeros(())
    none_yet = _Trial(zero - 1, zero + 1, zero)
    start = np.int32(0), most + zero, none_yet, none_yet, none_yet
    return jax.lax.while_loop(lambda search: search[0] < _MOST_TRIALS, turn, start)[-1]
