"""Test currents and recorded ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import Output, Parameter, Resource, Setting, State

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


class CurrentSource(Block, family="sources"):
    """current = scale · the waveform's mean over the last interval

    constant: level. steps: each level for its duration. pulses: level for duration, then rest.
    hppc: level for 10 s, 40 s of rest, 75% of it as charge for 10 s, 1C until 10% of capacity is gone,
    then rest. dst: the 360 s Dynamic Stress Test, with level as its peak. file: a log's current.
    """

    waveform = Setting(str, "constant", choices=tuple(_NEEDS))
    level = Parameter("A", None, vector=True, doc="The current, or for steps a list of them.")
    duration = Parameter("s", None, above=0, vector=True, doc="The length of a pulse, or of each step.")
    rest = Parameter("s", None, above=0, doc="The rest between pulses, or between sets of HPPC pulses.")
    capacity = Parameter("Ah", None, above=0, doc="The rated capacity, which hppc needs.")
    file = Resource("profile", None, doc="For the waveform file: a log with time and current.")
    sign = Setting(
        str,
        None,
        choices=("discharge-positive", "charge-positive"),
        needs="file",
        doc="The sign convention of the file's current.",
    )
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
