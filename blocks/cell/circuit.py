"""The overpotentials of an equivalent circuit: resistance, RC pairs, diffusion and hysteresis."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import is_observing, jnp
from ..core.block import Block, Complaint, Signals
from ..core.curves import clamp, look_up
from ..core.declarations import Input, Output, Parameter, Setting, State
from ..signals.memory import relax
from .charge import SECONDS_PER_HOUR

CONDITIONS = ("soc", "temperature", "current")
_TAFEL = "Makes the resistance fall with current: a drop u becomes tafel_voltage · asinh(u / tafel_voltage)."


class CellPart(Block, abstract=True, family="cell"):
    """A block whose parameters may be tables over SOC, temperature and current."""

    current = Input("A")
    soc = Input("1", optional=True, doc="Needed if a parameter is a table over SOC.")
    temperature = Input("°C", optional=True, doc="Needed if a parameter is a table over temperature.")


class Resistive(CellPart, abstract=True):
    """A part across which a steady current causes a drop."""

    resistance = Parameter("ohm", low=0, over=CONDITIONS)
    tafel_voltage = Parameter("V", None, above=0, doc=_TAFEL)
    charge_ratio = Parameter("1", None, low=0, over=CONDITIONS, doc="Scales the resistance while charging.")

    def drop(self, resistance: Any, inputs: Signals) -> Any:
        """The steady drop, with ``resistance`` as looked up for these inputs."""
        current = inputs["current"]
        if self.charge_ratio is not None:
            current = jnp.where(current < 0, look_up(self.charge_ratio, inputs), 1.0) * current
        return butler_volmer(resistance * current, self.tafel_voltage)


class SeriesResistance(Resistive):
    """voltage = resistance · current"""

    voltage = Output("V", doc="The drop across the resistance.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"voltage": self.drop(look_up(self.resistance, inputs), inputs)}


class RCNetwork(Resistive):
    """voltage ← voltage + (1 − exp(−dt/τ)) · (resistance · current − voltage)

    τ is the time constant, or resistance · capacitance. This is exact for a current that is constant over dt.
    """

    capacitance = Parameter("F", None, above=0, over=CONDITIONS, doc="Give this or time_constant.")
    time_constant = Parameter("s", None, above=0, over=CONDITIONS)
    voltage0 = Parameter("V", 0.0, doc="The voltage at the first sample.")
    voltage = State("V", "voltage0", std=0.01, noise=1e-4, output=True, doc="The drop across the pair.")

    def check(self) -> Iterator[Complaint]:
        if (self.capacitance is None) == (self.time_constant is None):
            yield "capacitance", "give either capacitance or time_constant"

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        resistance = look_up(self.resistance, inputs)
        if self.time_constant is None:
            time_constant = jnp.maximum(resistance * look_up(self.capacitance, inputs), 1e-12)
        else:
            time_constant = look_up(self.time_constant, inputs)
        return {"voltage": relax(state["voltage"], self.drop(resistance, inputs), dt / time_constant)}, {}


class Diffusion(CellPart):
    """lag ← lag + (1 − exp(−dt/τ)) · (depth · current − lag)

    surface_soc = soc − lag − depth · past_current · exp(−t/τ). Under load the particles' surface, which sets
    the voltage, empties first. The last term is what is left of the load before the first sample.
    """

    depth = Parameter("1/A", low=0, over=("soc", "temperature"), doc="The settled lag for each ampere.")
    time_constant = Parameter("s", above=0, over=("soc", "temperature"))
    past_current = Parameter("A", 0.0, doc="The steady current before the first sample.")
    soc = Input("1")
    lag = State("1", std=0.01, noise=1e-5, output=True, doc="How far the surface's SOC is behind the bulk's.")
    fading = State("1", 1.0, estimated=False, doc="exp(−t/τ)")
    surface_soc = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        depth, lag, fading = look_up(self.depth, inputs), state["lag"], state["fading"]
        if not is_observing(dt):
            spans = dt / look_up(self.time_constant, inputs)
            lag, fading = relax(lag, depth * inputs["current"], spans), fading * jnp.exp(-spans)
        surface = inputs["soc"] - lag - depth * self.past_current * fading
        return {"lag": lag, "fading": fading}, {"surface_soc": surface}


class Hysteresis(CellPart):
    """level ← level + (1 − exp(−rate · |current| · dt / (3600 · capacity))) · (sign(current) − level)

    voltage = magnitude · level. The level is 1 after a long discharge and −1 after a long charge.
    With the linear law it moves by rate · current · dt / (3600 · capacity) and stops at ±1, so that only the
    net charge counts. That suits drive cycles, whose brief charges hardly move a real cell off its branch.
    """

    magnitude = Parameter("V", low=0, over=("soc", "temperature"), doc="Half the gap between the branches.")
    rate = Parameter("1", 50.0, low=0, over=("soc", "temperature"), doc="How fast the level follows charge.")
    capacity = Parameter("Ah", above=0)
    law = Setting(str, "exponential", choices=("exponential", "linear"))
    level0 = Parameter("1", 0.0, low=-1, high=1, doc="The level at the first sample.")
    level = State("1", "level0", low=-1.0, high=1.0, std=0.5, noise=1e-3, output=True)
    voltage = Output("V", doc="The drop below the mean open-circuit voltage.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        moved = look_up(self.rate, inputs) * inputs["current"] * dt / (SECONDS_PER_HOUR * self.capacity)
        if is_observing(dt):
            level = clamp(state["level"], -1.0, 1.0) if self.law == "linear" else state["level"]
        elif self.law == "linear":
            level = clamp(state["level"] + moved, -1.0, 1.0)
        else:
            level = relax(state["level"], jnp.sign(moved), jnp.abs(moved))
        return {"level": level}, {"voltage": look_up(self.magnitude, inputs) * level}


def butler_volmer(drop: Any, tafel_voltage: Any) -> Any:
    """A drop that is linear in the current when small, and logarithmic above ``tafel_voltage``."""
    return drop if tafel_voltage is None else tafel_voltage * jnp.arcsinh(drop / tafel_voltage)
