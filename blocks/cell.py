"""The parts of an equivalent-circuit cell. Discharge current is positive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp

from .core.backend import is_traced
from .core.block import Block, Complaint, Signals
from .core.curves import clamp, look_up
from .core.declarations import Input, Output, Parameter, Setting, State

CONDITIONS = ("soc", "temperature", "current")
SECONDS_PER_HOUR = 3600.0
_TAFEL = "Makes the resistance fall with current: a drop u becomes tafel_voltage · asinh(u / tafel_voltage)."


class CellPart(Block, abstract=True):
    """A block whose parameters may be tables over SOC, temperature and current."""

    current = Input("A")
    soc = Input("1", optional=True, doc="For parameters that are tables over SOC.")
    temperature = Input("°C", optional=True, doc="For parameters that are tables over temperature.")


class CoulombCounter(Block):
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
    temperature = Input("°C", optional=True, doc="For parameters that are tables over temperature.")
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
        return {"soc": state["soc"] - used}, {}


class OpenCircuitVoltage(Block, name="ocv"):
    """voltage = curve(soc, temperature)

    The curve is a table or a polynomial. Past its ends it goes on straight, so a filter is drawn back.
    """

    curve = Parameter("V", over=("soc", "temperature"))
    soc = Input("1")
    temperature = Input("°C", optional=True, doc="For a table over temperature.")
    voltage = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        return state, {"voltage": look_up(self.curve, inputs, extrapolate=("soc",))}


class InverseOpenCircuitVoltage(Block, name="inverse_ocv"):
    """soc such that curve(soc, temperature) = voltage

    The curve must rise with SOC. The result is from 0 to 1.
    """

    passes_missing = True
    curve = Parameter("V", over=("soc", "temperature"))
    voltage = Input("V")
    temperature = Input("°C", optional=True, doc="For a table over temperature.")
    soc = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        def excess(soc: Any) -> Any:
            return look_up(self.curve, {**inputs, "soc": soc}, extrapolate=("soc",)) - inputs["voltage"]

        def halve(_: Any, bracket: tuple[Any, Any]) -> tuple[Any, Any]:
            middle, reach = bracket
            return middle + jnp.where(excess(middle) > 0, -reach, reach), reach / 2

        near = jax.lax.stop_gradient(jax.lax.fori_loop(0, 24, halve, (0.5, 0.25))[0])
        # One Newton step finishes the search and carries the derivative.
        error, slope = jax.jvp(excess, (near,), (jnp.ones_like(near),))
        return state, {"soc": jnp.clip(near - error / jnp.where(slope > 1e-9, slope, jnp.inf), 0.0, 1.0)}


class SeriesResistance(CellPart):
    """voltage = resistance · current"""

    resistance = Parameter("ohm", low=0, over=CONDITIONS)
    tafel_voltage = Parameter("V", None, above=0, doc=_TAFEL)
    voltage = Output("V", doc="The drop across the resistance.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        drop = look_up(self.resistance, inputs) * inputs["current"]
        return state, {"voltage": butler_volmer(drop, self.tafel_voltage)}


class RCNetwork(CellPart):
    """voltage ← voltage + (1 − exp(−dt/τ)) · (resistance · current − voltage)

    τ is the time constant, or resistance · capacitance. This is exact for a current that is constant over dt.
    """

    resistance = Parameter("ohm", low=0, over=CONDITIONS)
    capacitance = Parameter("F", None, above=0, over=CONDITIONS, doc="Give this or time_constant.")
    time_constant = Parameter("s", None, above=0, over=CONDITIONS)
    tafel_voltage = Parameter("V", None, above=0, doc=_TAFEL)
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
        settled = butler_volmer(resistance * inputs["current"], self.tafel_voltage)
        return {"voltage": relax(state["voltage"], settled, dt / time_constant)}, {}


class Diffusion(CellPart):
    """lag ← lag + (1 − exp(−dt/τ)) · (depth · current − lag)

    surface_soc = soc − lag − depth · past_current · exp(−t/τ). Under load the particles' surface, which sets
    the voltage, empties first. The last term is what is left of the load before the first sample.
    """

    depth = Parameter("1/A", low=0, over=("soc", "temperature"), doc="The settled lag for each ampere.")
    time_constant = Parameter("s", above=0, over=("soc", "temperature"))
    past_current = Parameter("A", 0.0, doc="The steady current before the first sample.")
    soc = Input("1")
    lag = State("1", std=0.01, noise=1e-5, output=True, doc="Of the surface behind the bulk.")
    fading = State("1", 1.0, estimated=False, doc="exp(−t/τ)")
    surface_soc = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        depth, spans = look_up(self.depth, inputs), dt / look_up(self.time_constant, inputs)
        lag, fading = relax(state["lag"], depth * inputs["current"], spans), state["fading"] * jnp.exp(-spans)
        surface = inputs["soc"] - lag - depth * self.past_current * fading
        return {"lag": lag, "fading": fading}, {"surface_soc": surface}


class Hysteresis(CellPart):
    """level ← level + (1 − exp(−rate · |current| · dt / (3600 · capacity))) · (sign(current) − level)

    voltage = magnitude · level. The level is 1 after a long discharge and −1 after a long charge.
    With the linear law it moves by rate · current · dt / (3600 · capacity) and stops at ±1, so that only the
    net charge counts. That suits drive cycles, whose brief charges hardly move a real cell off its branch.
    """

    magnitude = Parameter("V", low=0, over=("soc", "temperature"), doc="Half the gap between the branches.")
    rate = Parameter("1", 50.0, low=0, over=("soc", "temperature"), doc="Time constants per full capacity.")
    capacity = Parameter("Ah", above=0)
    law = Setting(str, "exponential", choices=("exponential", "linear"))
    level0 = Parameter("1", 0.0, low=-1, high=1, doc="The level at the first sample.")
    level = State("1", "level0", low=-1.0, high=1.0, std=0.5, noise=1e-3, output=True)
    voltage = Output("V", doc="The drop below the mean open-circuit voltage.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        moved = look_up(self.rate, inputs) * inputs["current"] * dt / (SECONDS_PER_HOUR * self.capacity)
        if self.law == "linear":
            level = clamp(state["level"] + moved, -1.0, 1.0)
        else:
            level = relax(state["level"], jnp.sign(moved), jnp.abs(moved))
        return {"level": level}, {"voltage": look_up(self.magnitude, inputs) * level}


class Thermal(Block):
    """heat_capacity · dT/dt = current · overpotential − (T − ambient) / thermal_resistance

    One temperature for the whole cell, solved exactly over each step.
    """

    heat_capacity = Parameter("J/K", above=0)
    thermal_resistance = Parameter("K/W", above=0, doc="From the cell to its surroundings.")
    temperature0 = Parameter("°C", 25.0, above=-273.15, doc="The temperature at the first sample.")
    current = Input("A")
    overpotential = Input("V", doc="Open-circuit voltage minus terminal voltage.")
    ambient = Input("°C")
    temperature = State("°C", "temperature0", std=2.0, noise=0.01, output=True)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        settled = inputs["ambient"] + self.thermal_resistance * inputs["current"] * inputs["overpotential"]
        spans = dt / (self.heat_capacity * self.thermal_resistance)
        return {"temperature": relax(state["temperature"], settled, spans)}, {}


class VoltageError(Block):
    """error = √(at_rest² + (per_volt · overpotential)²)

    How far a model's voltage is known to be from the cell's, as a standard deviation.
    """

    at_rest = Parameter("V", above=0, over=("soc", "temperature"))
    per_volt = Parameter("1", 0.0, low=0, over=("soc", "temperature"), doc="The share of the overpotential.")
    overpotential = Input("V", doc="Open-circuit voltage minus terminal voltage.")
    soc = Input("1", optional=True, doc="For parameters that are tables over SOC.")
    temperature = Input("°C", optional=True, doc="For parameters that are tables over temperature.")
    error = Output("V")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        under_load = look_up(self.per_volt, inputs) * inputs["overpotential"]
        return state, {"error": jnp.sqrt(look_up(self.at_rest, inputs) ** 2 + under_load**2)}


def butler_volmer(drop: Any, tafel_voltage: Any) -> Any:
    """A drop that is linear in the current when small, and logarithmic above ``tafel_voltage``."""
    return drop if tafel_voltage is None else tafel_voltage * jnp.arcsinh(drop / tafel_voltage)


def relax(value: Any, target: Any, time_constants: Any) -> Any:
    """A first-order lag, after so many time constants at a constant target."""
    return value + (1.0 - jnp.exp(-time_constants)) * (target - value)
