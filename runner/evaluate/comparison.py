"""The scores of a comparison, and the ranking that follows from them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..engine.result import Result
from ..files.output import PathLike, check_output, whole_file
from ..logs import Log
from ..sweep.tables import write_table
from .metrics import METRICS
from .scenarios import Scenario
from .trial import Outcome

SUFFIXES = (".csv", ".parquet", ".json", ".html")
KEY = ("estimator", "scenario", "log", "case")
_SCHEMA = {
    **dict.fromkeys(KEY, pl.String),
    **dict.fromkeys((*METRICS, "step_us"), pl.Float64),
    "samples": pl.Int64,
    "warning": pl.String,
    "error": pl.String,
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What ``compare`` found. Errors are in points of SOC.

    Attributes:
        cases: One row for each estimator, scenario, log and case.
        traces: The signals by ``(estimator, scenario, log, case)``, if they were kept. Time counts
            from the start of the run, not from switch-on.
        warnings: Reasons to doubt the scores.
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

    @classmethod
    def of(
        cls,
        outcomes: Iterable[Outcome],
        cell: str,
        scenarios: Sequence[Scenario],
        titles: Mapping[str, str],
        logs: Mapping[str, Log],
        warnings: Sequence[str],
        seed: int,
        inputs: Sequence[Path],
    ) -> Comparison:
        ordered = sorted(outcomes, key=lambda outcome: outcome.number)
        traces = {tuple(item.row[key] for key in KEY): item.trace for item in ordered if item.trace}
        notes = {name: tuple(dict.fromkeys(log.notes)) for name, log in logs.items()}
        return cls(table_of(ordered), traces, warnings, notes, cell, scenarios, titles, seed, inputs)

    def __repr__(self) -> str:
        return f"<Comparison: {self.cases['estimator'].n_unique()} estimators, {len(self.cases):,} rows>"

    def save(self, path: PathLike) -> None:
        """By the suffix: the cases as CSV or Parquet, with the ranking as JSON, or the report as HTML."""
        suffix = check_output(path, self._inputs, SUFFIXES).suffix.lower()
        if suffix == ".html":
            from .report import report_html

            text = report_html(self)
        elif suffix == ".json":
            about = {"format": 1, "cell": self.cell, "seed": self.seed, "warnings": list(self.warnings)}
            tables = {"summary": self.summary().to_dicts(), "cases": self.cases.to_dicts()}
            text = json.dumps({**about, **tables}, indent=1, allow_nan=False) + "\n"
        else:
            write_table(self.cases, path)
            return
        with whole_file(path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")

    def summary(self, by: str | Sequence[str] = "scenario") -> pl.DataFrame:
        """The ranking within each scenario, or whatever ``by`` names.

        Means over the cases, but the largest ``max_error``, the median ``converge_time`` and the least
        ``step_us``. An estimator that failed where others did not ranks after them, whatever its mean.
        """
        return ranking(self.cases, [by] if isinstance(by, str) else list(by))


def table_of(outcomes: Iterable[Outcome]) -> pl.DataFrame:
    """The outcomes' rows, in the order of their numbers."""
    return pl.DataFrame([item.row for item in sorted(outcomes, key=lambda item: item.number)], schema=_SCHEMA)


def ranking(cases: pl.DataFrame, groups: list[str]) -> pl.DataFrame:
    """See ``Comparison.summary``."""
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
            pl.col("coverage", "band").mean(),
            pl.col("step_us").min(),
            cases=pl.len().cast(pl.Int64),
            failed=(~good).sum().cast(pl.Int64),
        )
    )
    return table.sort("position", "failed", "rmse", nulls_last=True, maintain_order=True).drop("position")
