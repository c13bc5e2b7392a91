"""Score one estimate of SOC. Errors are in points."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..engine.result import Floats
from ..errors import CellwireError
from ..logs.arrays import Flags, changes
from .scenarios.cases import Case

LOW_SOC = 0.2
STAYS_FOR = 300.0
_ABSURD = 1e100
MISLEADING_ERROR = 0.05
METRICS = (
    *("rmse", "mae", "max_error", "rmse_low", "converge_time", "coverage", "band"),
    *("crps", "mismatch", "mislead_time", "capacity_crps", "capacity_rmse", "capacity_coverage"),
)


def score(case: Case, outputs: Mapping[str, Floats], tolerance: float) -> dict[str, float | None]:
    """The metrics by name. None stands for one that does not apply, or for never converging."""
    soc, std, mismatch = outputs["soc"], outputs.get("soc_std"), outputs.get("mismatch")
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
        100 * mean(crps(distance, std)),
        math.nan if mismatch is None else mean(np.abs(mismatch) > 0),
        _mislead_time(case, distance, std, mismatch) if case.has_event else math.nan,
        *_capacity_scores(case, outputs),
    )
    return {
        name: float(value) if math.isfinite(value) else None
        for name, value in zip(METRICS, values, strict=True)
    }


def crps(error: Floats, std: Floats | None) -> Floats:
    """The continuous ranked probability score of a Gaussian estimate (Gneiting and Raftery 2007).

    It is least for an honest standard deviation, and is the absolute error for one of 0 or none.
    """
    from scipy.special import ndtr

    if std is None:
        return np.abs(error)
    std = np.maximum(np.nan_to_num(std), 1e-12)
    z = error / std
    density = np.exp(-(np.minimum(np.abs(z), 40.0) ** 2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray(std * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi)))


def _mislead_time(case: Case, distance: Floats, std: Floats | None, mismatch: Floats | None) -> float:
    """The seconds in which the estimate is far off, outside its band, and gives no warning."""
    is_wrong = distance > np.maximum(MISLEADING_ERROR, 0.0 if std is None else 3 * std)
    is_silent = True if mismatch is None else ~(np.abs(mismatch) > 0)
    return float(changes(case.time)[case.scored & is_wrong & is_silent].sum())


def _capacity_scores(case: Case, outputs: Mapping[str, Floats]) -> tuple[float, float, float]:
    """In points of the rated capacity. An estimator with no usable_capacity is scored on its capacity."""
    name = next((name for name in ("usable_capacity", "capacity") if name in outputs), None)
    if case.usable is None or name is None:
        return math.nan, math.nan, math.nan
    rows, points = np.isfinite(case.usable), 100 / case.capacity
    error = points * (outputs[name] - case.usable)[rows]
    std = points * outputs[f"{name}_std"][rows] if f"{name}_std" in outputs else None
    coverage = math.nan if std is None else float(np.mean(np.abs(error) <= 3 * std))
    return float(crps(error, std).mean()), math.sqrt(np.mean(error**2)), coverage


def converge_time(time: Floats, close: Flags) -> float:
    """The first time from which ``close`` holds for five minutes, or for all of a shorter run. Else NaN."""
    edges = np.diff(close.astype(int), prepend=0, append=0)
    firsts, lasts = time[np.flatnonzero(edges > 0)], time[np.flatnonzero(edges < 0) - 1]
    lasting = lasts - firsts >= min(STAYS_FOR, time[-1] - time[0])
    return float(firsts[lasting][0]) if lasting.any() else math.nan
