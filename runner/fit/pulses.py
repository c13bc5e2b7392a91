"""Resistances and time constants from how the voltage recovers after each pulse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from ...blocks.core.curves import Table
from ..errors import CellwireError
from ..logs import Log
from ..logs.arrays import Floats, stretches
from .beliefs import TIME_CONSTANTS, section_of
from .experiment import RESTING, Experiment
from .grids import Survey
from .unknowns import rounded

_SHORTEST_REST, _LONGEST_USED_REST, _SHORTEST_PULSE = 30.0, 600.0, 2.0


@dataclass(frozen=True, eq=False)
class Pulse:
    """A steady load and the rest after it. ``recovery`` is the voltage regained, ``time`` seconds later."""

    soc: float
    temperature: float
    current: float
    duration: float
    time: Floats
    recovery: Floats


def find_pulses(log: Log, capacity: float) -> list[Pulse]:
    """Each steady load that a long enough rest follows."""
    assert log.reference is not None
    found, temperature = [], log.signals()["temperature"]
    loads = stretches(np.abs(log.current) >= RESTING * capacity)
    for (first, stop), (rest_stop, _) in zip(loads, [*loads[1:], (len(log), 0)], strict=True):
        last, current = stop - 1, float(np.median(log.current[first:stop]))
        time, recovery = (
            log.time[stop:rest_stop] - log.time[last],
            log.voltage[stop:rest_stop] - log.voltage[last],
        )
        used = np.isfinite(recovery) & (time <= _LONGEST_USED_REST)
        duration = log.time[last] - log.time[max(first - 1, 0)]
        steady = abs(log.current[last] / current - 1) < 0.05 and abs(current) > capacity / 10
        if steady and duration >= _SHORTEST_PULSE and used.sum() >= 8 and time[used][-1] >= _SHORTEST_REST:
            soc = float(log.reference[last])
            found.append(Pulse(soc, temperature[last], current, duration, time[used], recovery[used]))
    return found


def relaxation(pulse: Pulse, part: str) -> tuple[Floats, Floats]:
    """The resistances, r0 first, and the time constants. The cell is taken to be at rest before the pulse."""
    weights = np.sqrt(np.diff(np.log(pulse.time + 1), prepend=0.0) + 1e-9)
    per_ampere = pulse.recovery / pulse.current
    if not TIME_CONSTANTS[part]:
        return np.interp([pulse.duration], pulse.time, per_ampere), np.empty(0)

    def resistances(log_times: Floats) -> tuple[Floats, Floats]:
        times = np.exp(log_times)
        shapes = np.expm1(-pulse.duration / times) * np.expm1(-pulse.time[:, None] / times)
        matrix = np.column_stack([np.ones(len(weights)), shapes]) * weights[:, None]
        found = nnls(matrix, per_ampere * weights)[0]
        return found, 1000 * (matrix @ found - per_ampere * weights)

    start, low, high = np.log(TIME_CONSTANTS[part]).T
    best = least_squares(lambda log_times: resistances(log_times)[1], start, bounds=(low, high), ftol=1e-5).x
    return resistances(best)[0], np.exp(best)


def pulse_tables(experiments: Sequence[Experiment], survey: Survey, part: str) -> dict[str, Table]:
    """A circuit's values over SOC, temperature and current: weighted means of the nearest pulses."""
    logs = [item.log for item in experiments if item.log is not None and item.kind != "drive cycle"]
    pulses = [pulse for log in logs for pulse in find_pulses(log, survey.capacity)]
    if len(pulses) < 3:
        raise CellwireError(
            f"The pulse method needs steady pulses, each with {_SHORTEST_REST:g} s of rest after it, and "
            f"the logs have {len(pulses)}. Add an HPPC test, or use --method least-squares."
        )
    where = {
        name: np.array([getattr(pulse, name) for pulse in pulses])
        for name in ("soc", "temperature", "current")
    }
    levels = np.unique(np.round(where["current"] / survey.capacity * 2) / 2) * survey.capacity
    levels = np.unique(rounded(np.quantile(levels, np.linspace(0, 1, 5), method="nearest")))
    axes = {"soc": survey.soc, "temperature": survey.temperatures, "current": levels}
    axes = {name: points for name, points in axes.items() if len(points) > 1}
    reach = {"soc": 0.04, "temperature": 4.0, "current": 0.3 * survey.capacity}
    grids = np.meshgrid(*axes.values(), indexing="ij")
    distance = sum(
        ((grid[..., None] - where[name]) / reach[name]) ** 2 for name, grid in zip(axes, grids, strict=True)
    )
    nearness = (1 + distance) ** -3.0
    values = np.array([np.concatenate(relaxation(pulse, part)) for pulse in pulses])
    means = np.maximum(nearness @ values / np.sum(nearness, axis=-1, keepdims=True), 1e-9)
    pairs = len(TIME_CONSTANTS[part])
    keys = [*(f"r{n}" for n in range(pairs + 1)), *(f"tau{n + 1}" for n in range(pairs))]
    return {section_of(part) + key: Table(rounded(means[..., at]), **axes) for at, key in enumerate(keys)}
