"""Where current comes from. A source puts out its mean over the interval that just ended."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from .core.block import Block, Complaint, Signals
from .core.declarations import Input, Output, Parameter, Resource, Setting, State

GRAVITY = 9.81
AIR_DENSITY = 1.2
_ON_THE_EDGE = 1e-7
"""Seconds within which a sample counts as on a segment's edge, whatever rounding the clock has gathered."""

# The Dynamic Stress Test of the USABC manual: seconds, and eighths of the peak discharge.
_DST_SECONDS = np.array([16, 28, 12, 8, 16, 24, 12, 8, 16, 24, 12, 8, 16, 36, 8, 24, 8, 32, 8, 44.0])
_DST_LEVELS = np.array([0, 1, 2, -1, 0, 1, 2, -1, 0, 1, 2, -1, 0, 1, 8, 5, -2, 2, -4, 0]) / 8
_NEEDS = {
    "constant": ("level",),
    "steps": ("level", "duration"),
    "pulses": ("level", "duration", "rest"),
    "hppc": ("level", "capacity", "rest"),
    "dst": ("level",),
    "file": (),
}


class CurrentSource(Block):
    """current = scale · the waveform's mean over the last interval

    constant: level. steps: each level for its duration. pulses: level for duration, then rest.
    hppc: level for 10 s, 40 s of rest, 75% of it as charge for 10 s, 1C until 10% of capacity is gone,
    then rest. dst: the 360 s Dynamic Stress Test, with level as its peak. file: a log's current.
    """

    waveform = Setting(str, "constant", choices=tuple(_NEEDS))
    level = Parameter("A", None, vector=True, doc="The current, or for steps a list of them.")
    duration = Parameter("s", None, above=0, vector=True, doc="Of a pulse, or of each step.")
    rest = Parameter("s", None, above=0, doc="Between pulses, or between sets of HPPC pulses.")
    capacity = Parameter("Ah", None, above=0, doc="For hppc.")
    file = Resource("profile", None, doc="For the waveform file: a log with time and current.")
    sign = Setting(str, None, choices=("discharge-positive", "charge-positive"), doc="Of the file's current.")
    scale = Parameter("1", 1.0)
    repeat = Setting(bool, None, doc="By default steps and file run once, and then give 0; the rest repeat.")
    current = Output("A")
    elapsed = State("s", estimated=False)

    def check(self) -> Iterator[Complaint]:
        for name in ("level", "duration", "rest", "capacity"):
            needed = name in _NEEDS[self.waveform]
            if needed != (getattr(self, name) is not None):
                yield name, f"the waveform {self.waveform} {'needs' if needed else 'takes no'} {name}"
            elif np.ndim(getattr(self, name)) and self.waveform != "steps":
                yield name, f"{name} is a list only for the waveform steps"
        if self.waveform == "steps" and np.size(self.duration) not in (1, np.size(self.level)):
            yield "duration", "give one duration, or one for each level"

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        if self.waveform == "constant":
            return state, {"current": self.scale * self.level}
        ends, levels, charges = self._segments()
        repeats = self.waveform not in ("steps", "file") if self.repeat is None else self.repeat

        def locate(time: Any, nudge: float) -> tuple[Any, Any, Any, Any]:
            """The cycle, the segment, its level, and the charge so far."""
            cycle = jnp.maximum(jnp.floor((time + nudge) / ends[-1]), 0.0) if repeats else 0.0
            phase = time - cycle * ends[-1]
            found = jnp.searchsorted(ends, phase + nudge, method="scan_unrolled")
            index = jnp.minimum(found, len(ends) - 1)
            level = jnp.where(found < len(ends), levels[index], 0.0)
            return cycle, found, level, cycle * charges[-1] + charges[index] + level * (phase - ends[index])

        now = state["elapsed"] + dt
        first_cycle, first, _, charge_before = locate(state["elapsed"], _ON_THE_EDGE)
        cycle, last, level, charge = locate(now, -_ON_THE_EDGE)
        crossed = (cycle > first_cycle) | ((cycle == first_cycle) & (last > first))
        current = jnp.where(crossed, (charge - charge_before) / jnp.where(crossed, dt, 1.0), level)
        return {"elapsed": now - cycle * ends[-1]}, {"current": self.scale * current}

    def _segments(self) -> tuple[Any, Any, Any]:
        """When each segment ends, its current, and the charge by its end."""
        if self.waveform == "file":
            return tuple(jnp.asarray(self.file[key]) for key in ("ends", "levels", "charges"))  # type: ignore[return-value]
        if self.waveform == "dst":
            ends, charges = np.cumsum(_DST_SECONDS), np.cumsum(_DST_SECONDS * _DST_LEVELS)
            return jnp.asarray(ends), self.level * _DST_LEVELS, self.level * charges
        if self.waveform == "steps":
            levels = jnp.atleast_1d(self.level)
            seconds = jnp.broadcast_to(self.duration, levels.shape)
        elif self.waveform == "pulses":
            seconds, levels = jnp.array([self.duration, self.rest]), jnp.array([self.level, 0.0])
        else:
            drain = jnp.maximum(360.0 - 2.5 * self.level / self.capacity, 0.0)
            seconds = jnp.array([10.0, 40.0, 10.0, drain, self.rest])
            levels = jnp.array([self.level, 0.0, -0.75 * self.level, self.capacity, 0.0])
        return jnp.cumsum(seconds), levels, jnp.cumsum(seconds * levels)


class Vehicle(Block):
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
    efficiency = Parameter("1", 0.88, above=0, high=1, doc="Between battery and wheels, each way.")
    regeneration = Parameter("1", 0.6, low=0, high=1, doc="The part of braking that the motor does.")
    auxiliary = Parameter("W", 300.0, low=0, doc="Drawn all the time, by the whole vehicle.")
    cells = Parameter("1", 4000.0, above=0, doc="How many share the load.")
    voltage = Parameter("V", 3.7, above=0, doc="Of one cell.")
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


class PowerLoad(Block):
    """current such that (voltage − resistance · current) · current = power

    Wire the cell's voltage in through a delay whose initial value is a plausible voltage. Where the source
    cannot give the power, the current is that of its maximum power.
    """

    power = Parameter("W", doc="Positive for discharge. A wire may drive it.")
    resistance = Parameter("ohm", 0.0, low=0, doc="Between the input voltage and the load.")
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
