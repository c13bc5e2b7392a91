"""Loads that ask for power: a vehicle on a speed schedule, and a constant power."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import Input, Output, Parameter, Resource, Setting, State

GRAVITY = 9.81
AIR_DENSITY = 1.2


class Vehicle(Block, family="sources"):
    """wheel power = (mass·dv/dt + rolling·mass·g + ½·ρ·drag_area·v²) · v;  current = power / voltage

    power is one cell's share, after the drive's losses. The schedule is linear between its points; run with
    a dt no longer than their spacing. For a true power demand, wire power to a power_load.
    """

    schedule = Resource("speeds", doc="A file of time and speed, or {time: [...], speed: [...]}.")
    speed_unit = Setting(str, None, choices=("km/h", "mph", "m/s"), doc="Needed if the file does not say.")
    repeat = Setting(bool, True)
    mass = Parameter("kg", 1600.0, above=0)
    drag_area = Parameter("m²", 0.65, low=0, doc="Drag coefficient times frontal area.")
    rolling = Parameter("1", 0.01, low=0, high=1, doc="Rolling resistance per unit of weight.")
    efficiency = Parameter(
        "1", 0.88, above=0, high=1, doc="The efficiency between battery and wheels, in each direction."
    )
    regeneration = Parameter("1", 0.6, low=0, high=1, doc="The part of braking that the motor does.")
    auxiliary = Parameter("W", 300.0, low=0, doc="Drawn all the time, by the whole vehicle.")
    cells = Parameter("1", 4000.0, above=0, doc="How many share the load.")
    voltage = Parameter("V", 3.7, above=0, doc="The nominal voltage of one cell.")
    current = Output("A")
    power = Output("W")
    speed = Output("m/s")
    elapsed = State("s", estimated=False)
    wheel_power = State("W", estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        times, speeds = self.schedule["time"], self.schedule["speed"]
        now = (state["elapsed"] + dt) % times[-1] if self.repeat else state["elapsed"] + dt
        before, speed = jnp.interp(state["elapsed"], times, speeds), jnp.interp(now, times, speeds)
        mean = (before + speed) / 2
        inertia = self.mass * (speed - before) / jnp.where(dt > 0, dt, 1.0) * mean
        air = 0.5 * AIR_DENSITY * self.drag_area * mean * (before**2 + speed**2) / 2
        wheels = jnp.where(
            dt > 0, inertia + air + self.rolling * self.mass * GRAVITY * mean, state["wheel_power"]
        )
        drive = jnp.where(wheels > 0, wheels / self.efficiency, wheels * self.efficiency * self.regeneration)
        power = (drive + self.auxiliary) / self.cells
        outputs = {"current": power / self.voltage, "power": power, "speed": speed}
        return {"elapsed": now, "wheel_power": wheels}, outputs


class PowerLoad(Block, family="sources"):
    """current such that (voltage − resistance · current) · current = power

    Wire the cell's voltage in through a delay whose initial value is a plausible voltage. Where the source
    cannot give the power, the current is that of its maximum power.
    """

    power = Parameter("W", doc="Positive for discharge. A wire may drive it.")
    resistance = Parameter("ohm", 0.0, low=0, doc="The resistance between the input voltage and the load.")
    max_current = Parameter("A", None, above=0, doc="A limit in both directions.")
    voltage = Input("V")
    current = Output("A")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        voltage = inputs["voltage"]
        margin = voltage**2 - 4 * self.resistance * self.power
        feasible = 2 * self.power / (voltage + jnp.sqrt(jnp.where(margin < 0, 1.0, margin)))
        current = jnp.where(margin < 0, voltage / (2 * jnp.where(margin < 0, self.resistance, 1.0)), feasible)
        if self.max_current is not None:
            current = jnp.clip(current, -self.max_current, self.max_current)
        return state, {"current": current}
