"""How much each row counts in a fit.

A weight of 1 is one independent reading. Drive cycles rule where there are any, because that is where the
model will be used. The other tests then fill in what those leave open.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..logs.arrays import Floats, stretches
from .experiment import Experiment
from .response import GROUP
from .rows import Rows

_INDEPENDENT_AFTER = 100.0
_LONGEST_COUNTED_STEP = 10.0
_WORTH = {
    "pulse test": 20.0,
    "incremental OCV": 20.0,
    "constant rate": 15.0,
    "low-current OCV": 10.0,
    "OCV points": 10.0,
}
"""Of a test over the whole range of SOC, beside drive cycles. One of those is worth about 100."""
_WITHOUT_DRIVE_CYCLES = 5.0
_SUSTAINED_CHARGE, _CHARGE_WEIGHT = 120.0, 0.1
_FEWEST_RESIDUALS = 600


@dataclass(frozen=True, eq=False)
class Evidence:
    """An experiment laid out in groups of rows, with a weight for the last row of each.

    Attributes:
        stretch: How far the cell's capacity in this test may be from that in the ruling ones, as a share.
    """

    experiment: Experiment
    rows: Rows
    weights: Floats
    stretch: float

    @property
    def ends(self) -> Rows:
        """The rows whose voltage is matched."""
        return self.rows.take(slice(GROUP - 1, None, GROUP))


def ruling(experiments: Sequence[Experiment]) -> list[Experiment]:
    """The experiments that are most like the cell's use."""
    driven = [item for item in experiments if item.kind == "drive cycle"]
    return driven or [item for item in experiments if item.loaded] or list(experiments)


def row_weights(experiment: Experiment, experiments: Sequence[Experiment]) -> Floats:
    """The weight of each row of one of the experiments."""
    rows = experiment.rows
    weights: Floats = np.minimum(rows.dt, _LONGEST_COUNTED_STEP) * rows.measured / _INDEPENDENT_AFTER
    if experiment.kind != "drive cycle":
        promoted = experiment.loaded and all(item.kind != "drive cycle" for item in experiments)
        worth = _WORTH[experiment.kind] * (_WITHOUT_DRIVE_CYCLES if promoted else 1.0)
        weights *= worth * max(np.ptp(rows.soc[rows.measured]), 0.2) / weights.sum()
    if experiment.loaded:
        for first, stop in stretches(rows.current < -0.02 * rows.current.max()):
            if rows.dt[first:stop].sum() > _SUSTAINED_CHARGE:
                weights[first:stop] *= _CHARGE_WEIGHT
    return weights


def weigh(experiments: Sequence[Experiment]) -> list[Evidence]:
    """Every experiment, ready for least squares."""
    rulers, found = ruling(experiments), []
    for experiment in experiments:
        rows, weights = experiment.rows, row_weights(experiment, experiments)
        # A short log has fewer real rows in each group. The rest are repeats in which no time passes.
        real = next((n for n in (GROUP, 4, 2) if len(weights) >= n * _FEWEST_RESIDUALS), 1)
        count = len(weights) // real * real
        grouped = rows.take(np.repeat(np.arange(count), GROUP // real))
        grouped.dt[np.arange(len(grouped.dt)) % (GROUP // real) > 0] = 0.0
        stretch = 0.0 if experiment in rulers else 0.02
        found.append(Evidence(experiment, grouped, real * weights[real - 1 : count : real], stretch))
    return found
