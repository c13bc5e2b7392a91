"""Score one estimate of SOC. Errors are in points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from ...blocks.core.backend import arrays_for, is_traced
from ..engine.result import Floats
from ..engine.scores import Errors, ErrorTally
from ..errors import CellwireError
from ..graph.build import Built
from ..logs.arrays import Flags, changes
from .stimulus import Stimulus

LOW_SOC = 0.2
STAYS_FOR, STAYS_SHARE = 300.0, 0.95
AGAINST_SMOOTHED = (
    "The reference is a smoothed estimate, so the scores compare two estimates and are no errors."
)
AGAINST_BMS = "The reference is the BMS's own estimate, so the scores compare two opinions and are no errors."
_ABSURD = 1e100
MISLEADING_ERROR = 0.05
METRICS = (
    *("rmse", "mae", "max_error", "rmse_low", "converge_time", "coverage", "band"),
    *("crps", "mismatch", "mislead_time", "capacity_crps", "capacity_rmse", "capacity_coverage"),
)


def check_estimator(name: str, built: Built) -> None:
    """Refuse a diagram that cannot be scored on a log."""
    if "soc" not in built.outputs:
        raise CellwireError(
            f"{name} has no output named soc, so it cannot be scored. Add one under 'outputs:'."
        )
    if not built.inputs:
        raise CellwireError(f"{name} runs by itself and has no inputs, so it cannot be scored on a log.")


def applicable(table: pl.DataFrame) -> pl.DataFrame:
    """The table without the columns for events and lives, if those are empty."""
    special = [key for key in METRICS if key.startswith(("capacity_", "mislead_")) and key in table.columns]
    return table.drop(key for key in special if table[key].is_null().all())


def score(case: Stimulus, outputs: Mapping[str, Floats], tolerance: float) -> dict[str, float | None]:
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

    def mean(values: Floats | Flags) -> float:
        return float(np.average(values[case.scored], weights=case.weight[case.scored]))

    def errors(rows: Flags) -> Errors:
        tally = ErrorTally()
        tally.add(soc[rows], case.reference[rows], case.weight[rows])
        return tally.errors()

    whole = errors(case.scored)
    values = (
        whole.rmse,
        whole.mae,
        whole.maximum,
        errors(case.scored & (case.reference < LOW_SOC)).rmse,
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


def crps(error: Any, std: Any) -> Any:
    """The continuous ranked probability score of a Gaussian estimate (Gneiting and Raftery 2007).

    It is least for an honest standard deviation, and is the absolute error for one of 0 or none.
    Tuning differentiates it, so it takes traced values too.
    """
    if is_traced(error, std):
        from jax.scipy.special import ndtr
    else:
        from scipy.special import ndtr  # type: ignore[no-redef]

    xp = arrays_for(error, std)
    if std is None:
        return xp.abs(error)
    std = xp.maximum(xp.nan_to_num(std), 1e-12)
    z = error / std
    density = xp.exp(-(xp.minimum(xp.abs(z), 40.0) ** 2) / 2) / math.sqrt(2 * math.pi)
    return std * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi))


def _mislead_time(case: Stimulus, distance: Floats, std: Floats | None, mismatch: Floats | None) -> float:
    """The seconds in which the estimate is far off, outside its band, and gives no warning."""
    is_wrong = distance > np.maximum(MISLEADING_ERROR, 0.0 if std is None else 3 * std)
    is_silent = True if mismatch is None else ~(np.abs(mismatch) > 0)
    return float(changes(case.time)[case.scored & is_wrong & is_silent].sum())


def _capacity_scores(case: Stimulus, outputs: Mapping[str, Floats]) -> tuple[float, float, float]:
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
    """The first time from which ``close`` holds for five minutes, and for 95% of all the time that is left.

    The second condition is for an estimator that starts near the truth and drifts off. NaN stands for never.
    """
    edges = np.diff(close.astype(int), prepend=0, append=0)
    firsts, lasts = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1
    is_long = time[lasts] - time[firsts] >= min(STAYS_FOR, time[-1] - time[0])
    away = np.cumsum(changes(time) * ~close)
    stays = away[-1] - away[firsts] <= (1 - STAYS_SHARE) * (time[-1] - time[firsts])
    return float(time[firsts[is_long & stays][0]]) if (is_long & stays).any() else math.nan
