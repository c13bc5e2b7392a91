"""Where a cell's tables have their points, and a first OCV curve to start from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from cellwire.blocks.core.curves import Table

from ...cells.values import FORMAT
from ...logs.arrays import Floats, changes
from .experiment import Experiment, weighted_quantile
from .recent_load import rough_drop
from .weights import like_use, row_weights

_COARSE_SOC = np.array([-0.05, 0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
_MOST_OCV_POINTS, _MOST_TEMPERATURES = 60, 7
_SAME_TEMPERATURE, _TEMPERATURE_STEP = 3.0, 8.5
_HEALTH_STEP = 0.1
_WARMING = -0.025
"""The change of a resistance's logarithm for each kelvin."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A first look at all the experiments.

    Attributes:
        soc: The points of the resistance tables.
        temperatures: Empty if the logs are all at one temperature.
        ocv_soc, ocv: The first OCV curve.
        health: Empty unless the logs span a life.
        resistance: Ohms, as a step of the load shows it at ``temperature``. None if the load never steps.
    """

    capacity: float
    soc: Floats
    temperatures: Floats
    ocv_soc: Floats
    ocv: Floats
    resistance: float | None
    temperature: float
    health: Floats

    @property
    def typical_resistance(self) -> float:
        """What the logs' steps show, or else what cells of this size have."""
        return self.resistance or 0.02 * float(self.ocv.mean()) / self.capacity

    def first_values(self) -> dict[str, Any]:
        """A first estimate of the cell, from which a model's free values start."""
        r0: Any = self.typical_resistance
        if self.temperatures.size:
            warmer = self.temperatures - self.temperature
            r0 = Table(r0 * np.exp(_WARMING * warmer), temperature=self.temperatures)
        return {
            "format": FORMAT,
            "capacity": self.capacity,
            "ocv": Table(self.ocv, soc=self.ocv_soc),
            "r0": r0,
        }


def survey(experiments: Sequence[Experiment], capacity: float, lowest_health: float = 1.0) -> Survey:
    temperature = nearest_room_temperature(like_use(experiments))[0].temperature
    near = [item for item in experiments if item.loaded and abs(item.temperature - temperature) < 8]
    resistance = step_resistance([item for item in near if item.dynamic] or near, 0.05 * capacity)
    soc, voltage = _rough_ocv(experiments, resistance or 0.0)
    lowest = min(float(item.rows.soc.min()) for item in experiments)
    knots = _ocv_knots(soc, voltage, min(0.0, math.floor(lowest * 40) / 40))
    coarse = _COARSE_SOC[min(lowest, 0.1) - 0.05 < _COARSE_SOC]
    ocv = extended(soc, voltage, knots)
    steps = math.ceil((1 - lowest_health) / _HEALTH_STEP - 0.2)
    health: Floats = (
        np.round(1 - _HEALTH_STEP * np.linspace(steps, 0, steps + 1), 2) if lowest_health < 1 else np.empty(0)
    )
    return Survey(capacity, coarse, _temperatures(experiments), knots, ocv, resistance, temperature, health)


def nearest_room_temperature(experiments: Sequence[Experiment], target: float = 25.0) -> list[Experiment]:
    """Those at the tested temperature that is closest to the target."""
    ordered = sorted(experiments, key=lambda item: abs(item.temperature - target))
    return [item for item in ordered if abs(item.temperature - ordered[0].temperature) <= 5]


def extended(soc: Floats, voltage: Floats, at: Floats) -> Floats:
    """A curve at other points. Past its ends it goes on straight, though not as steeply as a knee."""
    reach = min(0.05, float(np.ptp(soc)))
    ends = np.interp([soc[0], soc[0] + reach, soc[-1] - reach, soc[-1]], soc, voltage)
    below, above = np.clip(np.diff(ends)[::2] / max(reach, 1e-9), 0.03 * voltage[-1], 1.2 * voltage[-1])
    result: Floats = np.interp(at, soc, voltage) + below * np.minimum(at - soc[0], 0)
    return result + above * np.maximum(at - soc[-1], 0)  # type: ignore[no-any-return]


def rising_curve(soc: Floats, voltage: Floats, width: float = 0.004) -> tuple[Floats, Floats]:
    """Scattered readings as one curve: means over narrow bins of SOC, made to rise."""
    _, bins, counts = np.unique(np.round(soc / width), return_inverse=True, return_counts=True)
    means = np.bincount(bins, voltage) / counts
    return np.bincount(bins, soc) / counts, isotonic_regression(means, weights=counts).x


def step_resistance(experiments: Sequence[Experiment], least_step: float = 0.0) -> float | None:
    """The typical fall of voltage for each ampere by which the load rises."""
    ratios = []
    for item in experiments:
        rise, fall = changes(item.rows.current), -changes(item.rows.voltage)
        clear = (np.abs(rise) > max(least_step, 0.1 * np.abs(rise).max())) & np.isfinite(fall)
        ratios += (fall[clear] / rise[clear]).tolist()
    return float(np.median(ratios)) if ratios else None


def _rough_ocv(experiments: Sequence[Experiment], resistance: float) -> tuple[Floats, Floats]:
    """From a slow discharge if there is one, else from everything, with the drop under load put back."""
    slow = [item for item in experiments if item.kind == "low-current OCV" and np.ptp(item.rows.soc) > 0.7]
    slow = [
        item for item in slow if item.rows.current[item.rows.measured].max() > 0.1 * np.ptp(item.rows.current)
    ]
    soc, voltage = [], []
    for item in nearest_room_temperature(slow)[:1] or nearest_room_temperature(like_use(experiments)):
        rows, used = item.rows, item.rows.measured
        used = used & (rows.current > 0.3 * rows.current[used].max()) if slow else used
        drop = rough_drop(rows) if item.kind == "drive cycle" else 1.5 * resistance * rows.current
        soc.append(rows.soc[used])
        voltage.append((rows.voltage + drop)[used])
    return rising_curve(np.concatenate(soc), np.concatenate(voltage), 0.004 if slow else 0.04)


def _ocv_knots(soc: Floats, voltage: Floats, lowest: float) -> Floats:
    """Every 2.5% of SOC, and more where the curve bends sharply."""
    knots: Floats = np.unique(
        np.round(np.append(np.arange(lowest, 1.001, 0.025), np.arange(lowest, 0.1, 0.0125)), 4)
    )
    fine: Floats = np.round(np.arange(0.1, 1.0, 0.00625), 5)
    curve = extended(soc, voltage, fine)
    while len(knots) < _MOST_OCV_POINTS:
        error = np.abs(np.interp(fine, knots, extended(soc, voltage, knots)) - curve)
        if error.max() < 0.003:
            break
        knots = np.unique(np.append(knots, fine[np.argmax(error)]))
    return knots + 0.0


def _temperatures(experiments: Sequence[Experiment]) -> Floats:
    """The tested temperatures; or even steps, where a cell's own warming fills the range between them."""
    spans = []
    for item in [item for item in experiments if item.loaded] or experiments:
        weights = row_weights(item, experiments) * (np.abs(item.rows.current) + 1e-6)
        spans.append([weighted_quantile(item.rows.temperature, weights, share) for share in (0.02, 0.98)])
    for item in experiments:
        if np.abs(np.array(spans) - item.temperature).min() > 5:
            spans.append([item.temperature] * 2)
    low, high = np.min(spans), np.max(spans)
    if high - low < _SAME_TEMPERATURE:
        return np.empty(0)
    levels: Floats = np.unique(np.round(spans))
    levels = levels[np.diff(levels, prepend=-np.inf) >= _SAME_TEMPERATURE]
    if np.ptp(spans, axis=1).max() < _SAME_TEMPERATURE and 2 <= len(levels) <= _MOST_TEMPERATURES:
        return levels
    steps = min(math.ceil((high - low) / _TEMPERATURE_STEP), _MOST_TEMPERATURES - 1)
    levels = np.linspace(math.floor(low), math.ceil(high), steps + 1, dtype=np.float64).round()
    return levels + 0.0  # Not -0.0.
