"""A vector with an element for each cell, as a scope shows it: a band, its outliers, and bars."""

from __future__ import annotations

import warnings
from typing import Literal

import numpy as np

from ..engine.result import Floats

Summary = Literal["median", "lowest", "highest"]

_MOST_OUTLIERS = 3
_FAR = 4.0
"""An outlier is so many times as far from the median as the usual cell is: 2.7σ, were they normal."""


def summarised(values: Floats, summary: Summary) -> Floats:
    """For each row, over the cells that have a reading."""
    if summary != "median":
        return np.asarray((np.fmin if summary == "lowest" else np.fmax).reduce(values, axis=1))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray((np.nanmedian if np.isnan(values).any() else np.median)(values, axis=1))


def cell_at(row: Floats, summary: Summary) -> int | None:
    """Which cell is the lowest or the highest."""
    if summary == "median" or np.isnan(row).all():
        return None
    return int((np.nanargmin if summary == "lowest" else np.nanargmax)(row))


def outliers(values: Floats) -> list[int]:
    """The few cells that stand apart from the rest over these rows, the farthest first."""
    values = values[:: 1 + len(values) // 2000]
    apart = np.nan_to_num(np.abs(values - summarised(values, "median")[:, None])).mean(axis=0)
    is_far = apart > _FAR * np.median(apart) + 1e-9 * np.nan_to_num(np.abs(values)).max()
    found = [int(cell) for cell in np.argsort(-apart, kind="stable") if is_far[cell]]
    return found[:_MOST_OUTLIERS] if values.shape[1] > 3 else []


def bar_range(rows: list[Floats]) -> tuple[float, float]:
    """Bars show how the cells differ, so their scale spans little more than that."""
    known = np.concatenate(rows)
    known = known[np.isfinite(known)]
    if not known.size:
        return 0.0, 1.0
    reach = float(np.ptp(known)) or 0.02 * abs(float(known[0])) or 1.0
    low = float(known.min()) - 0.25 * reach
    return max(low, 0.0) if known.min() >= 0 else low, float(known.max()) + 0.25 * reach
