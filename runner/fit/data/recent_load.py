"""The load as a cell remembers it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from cellwire.blocks.cell.model_error import SUSTAINED_TIME

from ...logs.arrays import Floats, changes
from ..rounding import rounded
from .experiment import Experiment
from .rows import Rows

_MOST_ROWS = 20_000


def sustained_current(experiments: Sequence[Experiment], capacity: float) -> float:
    """The mean load over some minutes that the logs stay under for three quarters of their discharges."""
    pooled = np.concatenate([_remembered(item.rows, SUSTAINED_TIME)[1] for item in experiments])
    used = pooled[pooled > 0.02 * capacity]
    return float(rounded(np.quantile(used, 0.75) if used.size else 0.02 * capacity, 2))


def rough_drop(rows: Rows) -> Floats:
    """The drop under a changing load: what the present and recent current explain, and the SOC does not."""
    time = np.cumsum(rows.dt)
    loads = np.column_stack([rows.current, *(np.interp(time, *_remembered(rows, s)) for s in (10.0, 80.0))])
    # The knee would be taken for resistance.
    chosen = np.flatnonzero(rows.measured & (rows.soc >= np.quantile(rows.soc[rows.measured], 0.15)))
    chosen = chosen[:: 1 + len(chosen) // _MOST_ROWS]
    curves = np.polynomial.chebyshev.chebvander(2 * rows.soc[chosen] - 1, 6)
    both = np.column_stack([loads[chosen], rows.voltage[chosen]])
    left = both - curves @ np.linalg.lstsq(curves, both)[0]
    drop: Floats = loads @ nnls(left[:, :-1], -left[:, -1])[0]
    return drop


def _remembered(rows: Rows, time_constant: float) -> tuple[Floats, Floats]:
    """Even times, and the current there through a low-pass filter."""
    time, charge, step = np.cumsum(rows.dt), np.cumsum(rows.current * rows.dt), time_constant / 10
    even, kept = np.arange(0.0, time[-1] + step, step), np.exp(-step / time_constant)
    # Importing scipy.signal for its filter would take a second.
    weights = (1 - kept) * kept ** np.arange(200)
    return even, np.convolve(changes(np.interp(even, time, charge)) / step, weights)[: len(even)]
