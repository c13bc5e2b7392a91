"""How sure the difference between two estimators is."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ..engine.result import Floats

CONFIDENCE = 0.95
PAIRED_SCORES = ("rmse", "mae", "max_error", "rmse_low", "crps", "capacity_crps", "capacity_rmse")
_SCHEMA = {
    **dict.fromkeys(("scenario", "estimator", "against"), pl.String),
    "logs": pl.Int64,
    **dict.fromkeys(("difference", "low", "high"), pl.Float64),
    "distinct": pl.Boolean,
}
_ROUNDING = 1e-9
"""Two ways to write the same method differ by fewer points than this, but perhaps always in one direction."""


def differences(cases: pl.DataFrame, ranking: pl.DataFrame, score: str) -> pl.DataFrame:
    """See ``Scores.differences``."""
    rows = []
    for (scenario,), ranked in ranking.group_by("scenario", maintain_order=True):
        rows += [
            {"scenario": scenario, **row} for row in _pairs(cases.filter(scenario=scenario), ranked, score)
        ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def _pairs(cases: pl.DataFrame, ranked: pl.DataFrame, score: str) -> Iterator[dict[str, Any]]:
    # Every estimator has the same cases in the same order, with NaN where one failed.
    values = {name: cases.filter(estimator=name)[score].to_numpy() for name in ranked["estimator"]}
    logs = cases.filter(estimator=ranked["estimator"][0])["log"].to_numpy()
    for above, below in itertools.combinations(values, 2):
        each = values[below] - values[above]
        both = np.isfinite(each)
        # The cases of one log share its cell and its model error, so the log is the independent unit.
        which = np.unique(logs[both], return_inverse=True)[1]
        if both.any():
            by_log = np.bincount(which, each[both]) / np.bincount(which)
            yield {"estimator": below, "against": above, **_interval(by_log)}


def _interval(by_log: Floats) -> dict[str, Any]:
    """Student's t interval for the mean. One log gives none."""
    from scipy.special import stdtrit

    count, mean = len(by_log), float(by_log.mean())
    found = {"logs": count, "difference": mean, "distinct": False}
    if count < 2:
        return found
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * by_log.std(ddof=1)) / math.sqrt(count)
    return {**found, "low": mean - half, "high": mean + half, "distinct": abs(mean) > half + _ROUNDING}
