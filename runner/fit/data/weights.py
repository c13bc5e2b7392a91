"""How much each row counts in a fit. A weight of 1 is one independent reading.

A model's error renews itself as the load changes and as charge moves, and hardly at all in a long rest. Drive
cycles lead where there are any, and the other tests then fill in what those leave open.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...logs.arrays import Floats, changes, stretches
from .experiment import Experiment

_INDEPENDENT_AFTER = 100.0
"""Seconds, under a load that keeps changing."""
_STEADY_AFTER, _STEP_RATE = 120.0, 0.03
"""A load is steady once it has not stepped by this C-rate for so many seconds."""
_STEADY_WORTH = 40.0
"""Of a steady load over the whole range of SOC. A drive cycle is worth about 100."""
_WORTH = {"pulse test": 30.0, "incremental OCV": 30.0, "low-current OCV": 10.0, "OCV points": 10.0}
"""Of such a test over the whole range of SOC, beside drive cycles."""
_CAPACITY_SPREAD = 0.02
_FEWEST_RESIDUALS, _STRIDES = 600, (8, 4, 2)
"""Neighbouring residuals are strongly correlated, so a long log uses only every eighth."""


@dataclass(frozen=True, eq=False)
class Weighted:
    """An experiment with the rows whose residuals are used, and a weight for each.

    Attributes:
        stretch: How far the cell's capacity in this test may be from that in the leading ones, as a share.
        origins: Those rows.
    """

    experiment: Experiment
    weights: Floats
    stretch: float
    origins: np.ndarray


def like_use(experiments: Sequence[Experiment]) -> list[Experiment]:
    """The experiments that are most like the cell's use. They lead the fit."""
    driven = [item for item in experiments if item.kind == "drive cycle"]
    return driven or [item for item in experiments if item.loaded] or list(experiments)


def steady_for(experiment: Experiment) -> Floats:
    """For each row, the seconds since the load last stepped."""
    rows = experiment.rows
    time, rate = np.cumsum(rows.dt), rows.current / experiment.capacity
    stepped = np.abs(changes(rate)) > _STEP_RATE * np.maximum(rows.dt / 10, 1.0)
    lasted: Floats = time - time[np.maximum(np.maximum.accumulate(np.arange(len(time)) * stepped) - 1, 0)]
    return lasted


def in_sustained_charge(experiment: Experiment) -> np.ndarray:
    """Which rows belong to a charge that lasts longer than braking does."""
    rows, found = experiment.rows, np.zeros(len(experiment.rows.dt), dtype=bool)
    for first, stop in stretches(rows.current < -_STEP_RATE * experiment.capacity):
        found[first:stop] = rows.dt[first:stop].sum() > _STEADY_AFTER
    return found


def row_weights(experiment: Experiment, experiments: Sequence[Experiment], in_charge: float = 1.0) -> Floats:
    """The weight of each row of one of the experiments. ``in_charge`` scales that of sustained charges."""
    rows, lasted = experiment.rows, steady_for(experiment)
    by_time = np.minimum(rows.dt / (_INDEPENDENT_AFTER + np.maximum(lasted - _STEADY_AFTER / 2, 0.0)), 1.0)
    by_charge = _STEADY_WORTH * np.abs(rows.current) * rows.dt / 3600 / experiment.capacity
    weights: Floats = (
        np.where(lasted > _STEADY_AFTER, np.maximum(by_time, by_charge), by_time) * rows.measured
    )
    if (experiment.kind in _WORTH and experiment not in like_use(experiments)) or not experiment.loaded:
        weights *= _WORTH[experiment.kind] * max(np.ptp(rows.soc[rows.measured]), 0.2) / weights.sum()
    return np.where(in_sustained_charge(experiment) & experiment.loaded, in_charge, 1.0) * weights


def weigh(experiments: Sequence[Experiment], in_charge: float = 1.0) -> list[Weighted]:
    """Every experiment, ready for least squares."""
    leading, found = like_use(experiments), []
    for experiment in experiments:
        weights = row_weights(experiment, experiments, in_charge)
        stride = next((n for n in _STRIDES if len(weights) >= n * _FEWEST_RESIDUALS), 1)
        used = np.arange(stride - 1, len(weights), stride)
        stretch = 0.0 if experiment in leading else _CAPACITY_SPREAD
        found.append(Weighted(experiment, stride * weights[used], stretch, used))
    return found
