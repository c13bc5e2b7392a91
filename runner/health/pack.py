"""How each cell of a pack differs from the others, at the end of a record."""

from __future__ import annotations

import numpy as np
import polars as pl

from ..cells import Cell
from ..engine.simulation import Simulation
from ..errors import collecting_warnings
from ..logs import Log
from .cycles import DAY
from .outliers import in_words, standing_out
from .record import Progress

_LEAK_LIMIT = 0.03
"""The SOC that a cell must have lost, beyond the others, to be named. It is that of ``pack``."""
_SHORTEST = 7 * DAY
"""In less time, a usual self-discharge is far below what the estimates can show."""


def cells_of_pack(log: Log, cell: Cell, mean: dict[str, float], progress: Progress) -> pl.DataFrame:
    """A row for each cell. ``mean`` is the health table's last row, and the numbers are those of ``pack``."""
    names = [f"cells.{name}" for name in ("delta_capacity", "delta_capacity_std", "delta_resistance", "lost")]
    simulation = Simulation("pack", cell, {"cells.cell.leak.memory": 1e15}, record=names)
    assert log.cell_voltage is not None
    (watched, faulty), time = np.zeros((2, log.cell_voltage.shape[1])), log.time[0]
    with collecting_warnings():  # The table and the mean cell's run say the same.
        for chunk in simulation.chunks(log):
            seconds, time = np.diff(chunk.time, prepend=time), chunk.time[-1]
            watched += seconds @ np.isfinite(chunk[names[-1]])
            faulty += np.bincount(chunk["faulty_sensor"].astype(int) + 1, seconds, len(faulty) + 1)[1:]
            progress("Comparing the cells", time - log.time[0], log.duration)
    delta_capacity, capacity_std, delta_resistance, lost = (chunk[name][-1] for name in names)
    share = 1 / (1 + delta_capacity)
    per_month = np.where(
        (watched > _SHORTEST) | (lost > _LEAK_LIMIT), lost * 30 * DAY / np.maximum(watched, 1), np.nan
    )
    findings = {
        "low capacity": standing_out(share, capacity_std) < 0,
        "high resistance": standing_out(delta_resistance, 0.03) > 0,
        "self-discharge": lost > _LEAK_LIMIT,
        "faulty sensor": faulty > 0.01 * log.duration,
    }
    return pl.DataFrame(
        {
            "cell": np.arange(len(share)),
            "usable_capacity": share * mean["usable_capacity"],
            "usable_capacity_std": np.hypot(
                share * capacity_std * mean["usable_capacity"], mean["usable_capacity_std"]
            ),
            "resistance": (1 + delta_resistance) * mean["resistance"],
            "self_discharge": pl.Series(per_month).fill_nan(None),
            "outlier": pl.Series(in_words(findings), dtype=pl.String),
        }
    )
