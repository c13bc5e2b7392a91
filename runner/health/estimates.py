"""What the recommended estimator finds in a record, with hindsight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from ...blocks.core.curves import NOMINAL_POINT, look_up, nominal
from ..cells import Cell
from ..engine.simulation import Simulation
from ..engine.smoothed_reference import SMOOTHER
from ..logs import Log
from ..logs.arrays import Floats
from .cycles import Rows
from .record import Progress

_ONE_DEGREE = 0.02
"""The part by which a resistance changes if the temperature is read a degree off."""
_GROWTH = "as_new.growth"
_READ = (
    "usable_capacity",
    "usable_capacity_std",
    "resistance",
    "soh",
    "capacity_std",
    _GROWTH,
    f"{_GROWTH}_std",
)


class Estimates(NamedTuple):
    """The table's further columns, and at every sample the SOC and the bits of the suspected faults."""

    columns: pl.DataFrame
    soc: Floats
    faults: Floats


def usable_when_new(cell: Cell) -> float:
    """Ah, at the cell file's reference current and temperature."""
    point = {name: nominal(cell.values[f"reference_{name}"]) for name in ("temperature", "current")}
    return float(look_up(cell.values["usable_capacity"], point))


def estimate(log: Log, cell: Cell, rows: Rows, progress: Progress) -> Estimates:
    """At these rows. Each is read a sample later, when the estimator has seen its discharge end."""
    simulation = Simulation(SMOOTHER, cell, record=_READ[-2:], smooth=True)
    start, span = log.time[0], log.duration
    passed = {"forwards": lambda time: time - start, "backwards": lambda time: 2 * span - (time - start)}
    simulation.on_progress = lambda way, time: progress("Estimating", passed[way](time), 4 * span)
    wanted, first = np.minimum(rows + 1, len(log) - 1), 0
    found = np.empty((len(_READ), len(rows)))
    soc, faults = np.empty(len(log)), np.empty(len(log))
    for chunk in simulation.chunks(log):
        inside, part = (wanted >= first) & (wanted < first + len(chunk)), slice(first, first + len(chunk))
        found[:, inside] = [chunk[name][wanted[inside] - first] for name in _READ]
        soc[part], faults[part], first = chunk["soc"], chunk["faults"], part.stop
        progress("Estimating", 2 * span + 2 * (chunk.time[-1] - start), 4 * span)
    usable, usable_std, resistance, soh, capacity_std, growth, growth_std = found
    older, younger = (
        look_up(
            cell.values["ageing.resistance"],
            {**NOMINAL_POINT, "health": soh + side * capacity_std / cell.capacity},
        )
        for side in (-1, 1)
    )
    # The filter grows the whole circuit by one factor, so R0 may have had none of the unexplained growth.
    parts = [growth_std / (1 + growth), growth / (1 + growth) / 3, (older - younger) / (older + younger)]
    when_new = usable_when_new(cell)
    columns = {
        "usable_capacity": usable,
        "usable_capacity_std": usable_std,
        "health": usable / when_new,
        "health_std": usable_std / when_new,
        "resistance": resistance,
        "resistance_std": resistance * np.sqrt(sum(part**2 for part in parts) + _ONE_DEGREE**2),
    }
    return Estimates(pl.DataFrame(columns), soc, faults)
