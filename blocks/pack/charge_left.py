"""The charge and the energy that a cell can still give, and the load at which to ask."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..cell.charge import SECONDS_PER_HOUR
from ..core.backend import jax, jnp
from ..core.block import Block, Signals
from ..core.declarations import Input, Output, Parameter, State
from .forecast import AT_ONCE, Forecast, either

_STEP_SHARE = 0.2
"""A step takes this share of the remaining SOC, so that the steps are short at the knee."""
_SHORTEST_STEP = 0.025
"""A step takes at least this much SOC."""
_HALVINGS = 3
"""The step that passes the end is bisected so many times, and the rest is interpolated."""
_MOST_STEPS = 32
_LEAST_RATE = 1e-3
"""A smaller load, in C, would take for ever to reach the cut-off."""
_NEAR_PEAK = 0.9
"""A current above this share of the peak counts as a repeat of it."""
_HELD_SPANS = 2
"""The peak is held for so many spans after it was last repeated."""


class _Point(NamedTuple):
    """A point of the discharge. ``headroom`` is its volts above the cut-off; charge and energy are so far."""

    state: Signals
    soc: Any
    voltage: Any
    headroom: Any
    charge: Any
    energy: Any


class ChargeLeft(Forecast):
    """charge = ∫ load dt,  energy = ∫ load · voltage dt,  until the voltage reaches cut_off

    The model is discharged in up to 32 steps, which are halved near the end. With a peak, the cut-off is
    reached when a brief load of that size would reach it.
    """

    cut_off = Parameter("V", above=0)
    soc_limit = Parameter("1", -0.1, low=-0.2, high=1, doc="The discharge also ends here.")
    capacity = Parameter("Ah", above=0, doc="The rated capacity. It only sets the length of the steps.")
    load = Input("A", doc="The current of the discharge, as from a recent_load block.")
    peak = Input("A", optional=True)
    at_most = Input("Ah", optional=True, doc="The discharge also ends here, as when another cell is empty.")
    charge = Output("Ah")
    energy = Output("Wh")
    mean_voltage = Output("V", doc="energy / charge, or the present voltage under load if none is left.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        model, now, conditions = self.start(inputs)
        load = jnp.maximum(inputs["load"], _LEAST_RATE * self.capacity)

        def advanced(last: _Point, charge: Any) -> _Point:
            seconds = SECONDS_PER_HOUR * charge / load
            after, shown = model.step(last.state, seconds, {**conditions, "current": load})
            lowest = voltage = shown["voltage"]
            if "peak" in inputs:
                peak = {**conditions, "current": jnp.maximum(inputs["peak"], load)}
                lowest = model.step(after, AT_ONCE, peak)[1]["voltage"]
            energy = last.energy + charge * (last.voltage + voltage) / 2
            return _Point(after, shown["soc"], voltage, lowest - self.cut_off, last.charge + charge, energy)

        def headrooms(point: _Point) -> Any:
            bounded = [inputs["at_most"] - point.charge] if "at_most" in inputs else []
            return jnp.stack([point.headroom, point.soc - self.soc_limit, *bounded])

        def turn(search: tuple[Any, ...]) -> tuple[Any, ...]:
            """``last`` is the farthest point before the end, and ``beyond`` the nearest past it."""
            count, halvings, last, beyond = search
            whole = self.capacity * jnp.maximum(_STEP_SHARE * last.soc, _SHORTEST_STEP)
            charge = jnp.where(halvings > 0, (beyond.charge - last.charge) / 2, whole)
            new = advanced(last, jnp.where(count == 0, 0.0, charge))
            is_past = ~(headrooms(new) > 0).all()
            halvings = jnp.where(is_past & (count == 0), _HALVINGS + 1, halvings + (is_past | (halvings > 0)))
            beyond = either(is_past | (halvings == 0), new._replace(state={}), beyond)
            return count + 1, halvings, either(is_past & (count > 0), last, new), beyond

        zero = jnp.zeros(())
        first = _Point(jax.tree.map(jnp.asarray, now), zero, zero, zero, zero, zero)
        start = np.int32(0), np.int32(0), first, first._replace(state={})
        *_, last, beyond = jax.lax.while_loop(
            lambda s: (s[0] < _MOST_STEPS) & (s[1] <= _HALVINGS), turn, start
        )
        fall = headrooms(last) - headrooms(beyond)
        share = jnp.clip(
            jnp.where(fall > 0, headrooms(last) / jnp.where(fall > 0, fall, 1.0), 1.0).min(), 0, 1
        )
        # A model that gives no voltage must not pass for an empty cell.
        share = jnp.where(jnp.isnan(beyond.headroom), np.nan, share)
        charge = last.charge + share * (beyond.charge - last.charge)
        energy = last.energy + share * (beyond.energy - last.energy)
        mean = jnp.where(charge > 0, energy / jnp.where(charge > 0, charge, 1.0), last.voltage)
        return state, {"charge": charge, "energy": energy, "mean_voltage": mean}


class RecentLoad(Block, family="pack"):
    """load = Σ current · charge / Σ charge,  over about the last span of discharge

    The mean is weighted by charge, so a steady current of that size has the same I²R loss per Ah as the
    varying one. Rests and charges change nothing. peak is the largest current. A drive repeats its peaks, so
    peak fades towards the load only after two spans in which the current has not come near it.
    """

    span = Parameter("Ah", above=0)
    initial = Parameter("A", above=0, doc="What is assumed until there has been a discharge.")
    current = Input("A")
    load = State("A", "initial", output=True, estimated=False)
    peak = State("A", "initial", output=True, estimated=False)
    seen = State("1", 0.02, estimated=False, doc="The part of a span that load is the mean of.")
    held = State("Ah", 0.0, estimated=False, doc="The discharge after which the peak starts to fade.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        current = jnp.maximum(inputs["current"], 0.0)
        taken = current * dt / SECONDS_PER_HOUR
        share = -jnp.expm1(-taken / self.span)
        seen = state["seen"] + share * (1.0 - state["seen"])
        load, faded = (state[name] + share / seen * (current - state[name]) for name in ("load", "peak"))
        is_near = (dt > 0) & (current >= _NEAR_PEAK * state["peak"])
        held = jnp.where(is_near, _HELD_SPANS * self.span, jnp.maximum(state["held"] - taken, 0.0))
        peak = jnp.where(is_near, jnp.maximum(faded, current), jnp.where(held > 0, state["peak"], faded))
        return {"load": load, "peak": peak, "seen": seen, "held": held}, {}
