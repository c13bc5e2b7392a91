"""Score one estimate of SOC. Errors are in points."""

from __future__ import annotations

import math

import numpy as np

from ..engine.result import Floats
from ..errors import CellwireError
from ..logs.arrays import Flags
from .scenarios.cases import Case

LOW_SOC = 0.2
STAYS_FOR = 300.0
_ABSURD = 1e100
METRICS = ("rmse", "mae", "max_error", "rmse_low", "converge_time", "coverage", "band")


def score(case: Case, soc: Floats, std: Floats | None, tolerance: float) -> dict[str, float | None]:
    """The metrics by name. None stands for one that does not apply, or for never converging."""
    if soc.shape != case.time.shape or (std is not None and std.shape != soc.shape):
        raise CellwireError("soc and soc_std must be single numbers, not vectors.")
    if (missing := case.scored & ~np.isfinite(soc)).any():
        raise CellwireError(
            f"soc is missing at {case.time[missing][0]:g} s. Put a hold block on the voltage."
        )
    if not np.abs(soc[case.scored]).max() < _ABSURD:
        raise CellwireError(f"soc ran away, to {np.abs(soc[case.scored]).max():.3g}.")
    distance, known = np.abs(soc - case.reference), case.reference >= 0

    def mean(values: Floats | Flags, rows: Flags = case.scored) -> float:
        weight = case.weight[rows]
        return float(np.average(values[rows], weights=weight)) if weight.any() else math.nan

    values = (
        100 * math.sqrt(mean(distance**2)),
        100 * mean(distance),
        100 * distance[case.scored].max(),
        100 * math.sqrt(mean(distance**2, case.scored & (case.reference < LOW_SOC))),
        converge_time(case.time[known], 100 * distance[known] <= tolerance),
        math.nan if std is None else mean(distance <= 3 * std),
        math.nan if std is None else 300 * mean(std),
    )
    return {
        name: float(value) if math.isfinite(value) else None
        for name, value in zip(METRICS, values, strict=True)
    }


def converge_time(time: Floats, close: Flags) -> float:
    """The first time from which ``close`` holds for five minutes, or for all of a shorter run. Else NaN."""
    edges = np.diff(close.astype(int), prepend=0, append=0)
    firsts, lasts = time[np.flatnonzero(edges > 0)], time[np.flatnonzero(edges < 0) - 1]
    lasting = lasts - firsts >= min(STAYS_FOR, time[-1] - time[0])
    return float(firsts[lasting][0]) if lasting.any() else math.nan
