"""The scores of a comparison, and the ranking that follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..engine.result import Result
from ..errors import CellwireError, suggest
from ..scenarios.metrics import METRICS
from ..scenarios.scenario import Scenario
from ..sweep.case import Case
from ..workers.tasks import Row
from .differences import PAIRED_SCORES, differences

KEY = ("estimator", "scenario", "log", "case")
RANKED = (*METRICS, "worst_rmse", "step_us", "cases", "failed")
"""The figures in a ranking."""
SHARES = ("coverage", "capacity_coverage", "mismatch")
"""Those that are from 0 to 1."""
_SCHEMA = {
    **dict.fromkeys(KEY, pl.String),
    **dict.fromkeys((*METRICS, "step_us"), pl.Float64),
    "samples": pl.Int64,
    "warning": pl.String,
    "error": pl.String,
}


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The cases of a comparison. Errors are in points of SOC.

    Attributes:
        cases: One row for each estimator, scenario, log and case.
        traces: The signals by ``(estimator, scenario, log, case)``, if they were kept. Time counts
            from the start of the run, not from switch-on.
        warnings: Reasons why the scores may mislead.
        notes: For each log, what was inferred in reading it.
    """

    cases: pl.DataFrame
    traces: Mapping[tuple[str, ...], Result]
    warnings: Sequence[str]
    notes: Mapping[str, Sequence[str]]
    cell: str
    scenarios: Sequence[Scenario]
    titles: Mapping[str, str]
    seed: int
    _inputs: Sequence[Path]
    _tasks: Mapping[tuple[str, ...], Case]
    _fingerprints: Mapping[str, str]

    def __repr__(self) -> str:
        return f"<Comparison: {self.cases['estimator'].n_unique()} estimators, {len(self.cases):,} rows>"

    def summary(self, by: str | Sequence[str] = "scenario") -> pl.DataFrame:
        """The ranking within each scenario, or whatever ``by`` names.

        Means over the cases, but the largest ``max_error``, the median ``converge_time`` and the least
        ``step_us``. An estimator that failed where others did not ranks after them, whatever its mean.
        """
        return ranking(self.cases, [by] if isinstance(by, str) else list(by))

    def differences(self, score: str = "rmse") -> pl.DataFrame:
        """For each pair of estimators in each scenario, by how much the lower ranked one's score is higher.

        ``difference`` is the mean over the logs, on the cases that both ran. ``low`` and ``high`` are its 95%
        interval, which needs two logs. ``distinct`` is false if the two cannot be told apart.
        """
        if score not in PAIRED_SCORES:
            raise CellwireError(f"There are no differences of '{score}'. {suggest(score, PAIRED_SCORES)}")
        return differences(self.cases, self.summary(), score)


def table_of(rows: Iterable[Row]) -> pl.DataFrame:
    """The table of cases, from their rows."""
    return pl.DataFrame([{name: row.get(name) for name in _SCHEMA} for row in rows], schema=_SCHEMA)


def ranking(cases: pl.DataFrame, groups: list[str]) -> pl.DataFrame:
    """See ``Scores.summary``."""
    good, position = pl.col("error").is_null(), pl.col("position")
    middle = pl.col("converge_time").filter(good).fill_null(math.inf).quantile(0.5, "higher")
    table = (
        cases.with_row_index("position")
        .with_columns(position.min().over(groups or [pl.lit(0)]))
        .group_by([*groups, "estimator"], maintain_order=True)
        .agg(
            position.first(),
            pl.col("rmse").mean(),
            pl.col("rmse").max().alias("worst_rmse"),
            pl.col("mae").mean(),
            pl.col("max_error").max(),
            pl.col("rmse_low").mean(),
            pl.when(middle.is_finite()).then(middle).alias("converge_time"),
            pl.col("coverage", "band", "crps", "mismatch").mean(),
            pl.col("mislead_time").max(),
            pl.col("capacity_crps", "capacity_rmse", "capacity_coverage").mean(),
            pl.col("step_us").min(),
            cases=pl.len().cast(pl.Int64),
            failed=(~good).sum().cast(pl.Int64),
        )
    )
    return table.sort("position", "failed", "rmse", nulls_last=True, maintain_order=True).drop("position")
