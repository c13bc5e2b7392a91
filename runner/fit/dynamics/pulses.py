"""Resistances and time constants from how the voltage recovers after each pulse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from cellwire.blocks.core.curves import Table

from ...errors import CellwireError, warn
from ...logs import Log
from ...logs.arrays import Floats, stretches
from ..data.experiment import RESTING, Experiment
from ..data.survey import Survey
from ..rounding import rounded
from .circuits import Circuit

_SHORTEST_REST, _LONGEST_USED_REST, _SHORTEST_PULSE = 30.0, 600.0, 2.0
_REMEMBERED, _POOLED = 3000.0, 60
"""The seconds of earlier load that a pair may still hold, and the most pulses that are pooled."""
_ERROR, _TIME_SPREAD = 0.001, 0.3
"""The volts by which a recovery may be off, and the part by which time constants differ within a log."""


@dataclass(frozen=True, eq=False)
class Pulse:
    """A steady load and the rest after it. ``recovery`` is the voltage regained, ``time`` seconds later.

    Attributes:
        loads: This load and those before it: how many seconds ago each began and ended, and its current.
    """

    soc: float
    temperature: float
    current: float
    loads: Floats
    time: Floats
    recovery: Floats

    def equations(self, time_constants: Floats) -> tuple[Floats, Floats]:
        """A and b such that A · resistances = b, with r0 first. Each tenfold of time counts alike."""
        began, ended, current = self.loads.T[:, :, None]
        held = (current * (np.exp(-ended / time_constants) - np.exp(-began / time_constants))).sum(axis=0)
        shapes = -held * np.expm1(-self.time[:, None] / time_constants)
        weights = np.sqrt(np.diff(np.log(self.time + 1), prepend=0.0) + 1e-9)
        if not time_constants.size:  # A lone resistance stands for the drop over the length of the pulse.
            weights = 1.0 * (np.arange(len(weights)) == np.argmin(np.abs(self.time - self.loads[-1, 0])))
        matrix = np.column_stack([np.full(len(weights), self.current), shapes])
        return matrix * weights[:, None], self.recovery * weights

    def residuals(self, time_constants: Floats) -> Floats:
        """With the resistances that suit this pulse best."""
        matrix, target = self.equations(time_constants)
        found: Floats = (matrix @ nnls(matrix, target)[0] - target) / _ERROR
        return found


def find_pulses(log: Log, capacity: float) -> list[Pulse]:
    """Each steady load that a long enough rest follows."""
    assert log.reference is not None
    found, temperature = [], log.signals()["temperature"]
    loads = stretches(np.abs(log.current) >= RESTING * capacity)
    spans = np.array([(log.time[max(a - 1, 0)], log.time[b - 1], log.current[a:b].mean()) for a, b in loads])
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
            ago = np.column_stack([log.time[last] - spans[:, :2], spans[:, 2]])
            earlier, soc = ago[(ago[:, 1] >= 0) & (ago[:, 1] < _REMEMBERED)], float(log.reference[last])
            found.append(Pulse(soc, temperature[last], current, earlier, time[used], recovery[used]))
    return found


def _pulses_of_test(experiment: Experiment, capacity: float) -> list[Pulse]:
    """Close pulses look like a drive cycle, but nearly all their steps begin or end a pulse."""
    if (log := experiment.log) is None:
        return []
    found, steps = find_pulses(log, capacity), np.sum(np.abs(np.diff(log.current)) > capacity / 10)
    return found if experiment.kind != "drive cycle" or steps <= 3 * len(found) else []


def time_constants(pulses: Sequence[Pulse], circuit: Circuit) -> list[Floats]:
    """Those of each of one log's pulses. Where a rest is too short to tell, the log's common ones stay."""
    if not circuit.times or not pulses:
        return [np.empty(0)] * len(pulses)
    start, low, high = np.log(circuit.times).T
    some = pulses[:: 1 + len(pulses) // _POOLED]

    def of_all(logarithms: Floats) -> Floats:
        return np.concatenate([pulse.residuals(np.exp(logarithms)) for pulse in some])

    def of_one(logarithms: Floats, pulse: Pulse) -> Floats:
        return np.concatenate([pulse.residuals(np.exp(logarithms)), (logarithms - common) / _TIME_SPREAD])

    common = least_squares(of_all, start, bounds=(low, high), ftol=1e-5).x
    return [np.exp(least_squares(of_one, common, bounds=(low, high), ftol=1e-4, args=(p,)).x) for p in pulses]


def pulse_tables(experiments: Sequence[Experiment], survey: Survey, circuit: Circuit) -> dict[str, Table]:
    """A circuit's values over SOC, temperature and current: each from the nearest pulses together."""
    by_log = [_pulses_of_test(item, survey.capacity) for item in experiments]
    pulses = [pulse for found in by_log for pulse in found]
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
    nearness = ((1 + distance) ** -3.0).reshape(-1, len(pulses))
    nearness /= nearness.sum(axis=1, keepdims=True)
    times = np.array([each for found in by_log for each in time_constants(found, circuit)])
    equations = [pulse.equations(each) for pulse, each in zip(pulses, times, strict=True)]
    # Each pulse's few equations that say the same as all of its own.
    factors = [np.linalg.qr(np.column_stack(both), mode="r") for both in equations]
    resistances = []
    for weights in nearness:
        stacked = np.vstack([factor * weight**0.5 for factor, weight in zip(factors, weights, strict=True)])
        resistances.append(nnls(stacked[:, :-1], stacked[:, -1])[0])
    rest, last = np.median([pulse.time[-1] for pulse in pulses]), times.shape[1]
    if last and rest < (slowest := circuit.times[-1][-1]):
        warn(
            f"Rests of {rest:.0f} s are too short to show a time constant of up to {slowest:.0f} s, "
            f"so r{last} and tau{last} are rough. "
            "Rest ten minutes after each pulse, or use --method least-squares."
        )
    values = np.maximum(np.column_stack([resistances, nearness @ times]), 1e-9).reshape(*grids[0].shape, -1)
    return {key: Table(rounded(values[..., at]), **axes) for at, key in enumerate(circuit.keys)}
