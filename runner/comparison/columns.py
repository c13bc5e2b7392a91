"""How scores are shown to people, in the terminal and in the report alike."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..errors import counted, listing
from ..plots.printing import FigureStyle
from ..scenarios.metrics import AGAINST_BMS, AGAINST_SMOOTHED
from ..scenarios.scenario import Conditions, Scenario

LEAST_COVERAGE = 0.95
"""The least share of the time in which a band has to hold the truth."""


@dataclass(frozen=True)
class Column:
    heading: str
    meaning: str
    show: Callable[[float], str]


def _points(value: float) -> str:
    return f"{value:.2f}" if value < 1e4 else f"{value:.1e}"


def _share(value: float) -> str:
    # Rounded down, so that 94.9% is not taken for the 95% that a calibrated band needs.
    return f"{int(100 * value + 1e-9)}%"


COLUMNS = {
    "rmse": Column(
        "RMSE", "The root mean square error of a case; in the ranking, the mean of those.", _points
    ),
    "worst_rmse": Column("worst", "The RMSE of the worst case.", _points),
    "mae": Column("MAE", "The mean absolute error.", _points),
    "max_error": Column("max", "The largest error at any scored sample.", _points),
    "rmse_low": Column("SOC<20%", "The RMSE while the true SOC is below 20%.", _points),
    "converge_time": Column(
        "converges",
        "The time from switch-on until the error stays within the tolerance, for 5 minutes on end and for "
        "95% of the rest of the run; the median case.",
        "{:,.0f} s".format,
    ),
    "coverage": Column(
        "in ±3σ", "The share of the time in which the truth is inside the estimator's band.", _share
    ),
    "band": Column("3σ", "The mean half-width of that band.", _points),
    "crps": Column(
        "CRPS",
        "A score of the error and the band together. A narrow band and a padded one both lose.",
        _points,
    ),
    "mislead_time": Column(
        "misleads",
        "The time over 5 points off, outside the band and with no mismatch; in the ranking, the longest.",
        "{:,.0f} s".format,
    ),
    "capacity_crps": Column(
        "Ah: CRPS", "The CRPS of the usable capacity, in points of the rated one.", _points
    ),
    "capacity_rmse": Column("Ah: RMSE", "Its root mean square error.", _points),
    "capacity_coverage": Column("Ah: in ±3σ", "The share of discharges that end inside its band.", _share),
    "step_us": Column(
        "µs/step",
        "The cost of a sample in the quickest case, without compiling. It varies with the machine's load.",
        lambda value: f"{value:.2f}" if value < 100 else f"{value:,.0f}",
    ),
}


def shown(row: Mapping[str, Any]) -> dict[str, str]:
    """The scores in a row as text, by column."""
    texts = {
        key: "-" if row[key] is None else column.show(row[key])
        for key, column in COLUMNS.items()
        if key in row
    }
    if row["converge_time"] is None and row["rmse"] is not None:
        texts["converge_time"] = "never"
    return texts


def interval_of(pair: Mapping[str, Any]) -> str:
    """A row of ``differences`` as text."""
    ends = "" if pair["low"] is None else f" [{pair['low']:.2f}, {pair['high']:.2f}]"
    return f"{pair['difference']:+.2f}{ends}"


def verdict_of(pair: Mapping[str, Any]) -> str:
    if not pair["distinct"]:
        return "cannot be told apart"
    return "worse" if pair["difference"] > 0 else "better"


def printed_name(name: str, style: FigureStyle) -> str:
    """The user's label. Without one, a name loses what shows that it is a file's."""
    return style.label(name, re.sub(r"\.[a-z]{2,7}\b", "", name).replace("_", " "))


def is_overconfident(row: Mapping[str, Any]) -> bool:
    return row["coverage"] is not None and row["coverage"] < LEAST_COVERAGE


def scope_of(scenario: Scenario, cases: pl.DataFrame) -> str:
    """What a scenario's ranking is over."""
    logs = cases["log"].n_unique()
    settled = f", from {scenario.settle:g} s after switch-on" if scenario.settle else ""
    extent = f"{counted(len(scenario.cases), 'case')} on {'each of ' * (logs > 1)}{counted(logs, 'log')}"
    kind, mixed = "errors", ""
    for mark, other in ((AGAINST_BMS, "the BMS's own estimate"), (AGAINST_SMOOTHED, "a smoothed estimate")):
        count = cases.filter(pl.col("warning").str.contains(mark, literal=True))["log"].n_unique()
        kind = f"differences from {other}" if count == logs else kind
        mixed += f"; on {counted(count, 'log')}, against {other}" * (0 < count < logs)
    measure = "charge taken out" if scenario.taken_out else "SOC"
    return f"{extent}; {kind} in points of {measure}{settled}{', weighted by time' * scenario.by_time}{mixed}"


def conditions_of(scenario: Scenario) -> dict[str, str]:
    """The scenario's values that differ from an untouched log."""
    found = {}
    for field in dataclasses.fields(Conditions):
        key, unit = field.name, getattr(field.metadata["declared"], "unit", "1")
        values = list(dict.fromkeys(getattr(case, key) for case in scenario.cases.values()))
        if values != [field.default] or key == "soc0":
            absent = "known" if key == "soc0" else "null"
            found[key] = ", ".join(
                f"{value:g}" if isinstance(value, float | int) else str(value or absent) for value in values
            )
            found[key] += "" if unit == "1" else f" {unit}"
    return found


def troubles(cases: pl.DataFrame, column: str) -> list[str]:
    """Each different error or warning once, with whom it befell."""
    groups = cases.drop_nulls(column).group_by(column, maintain_order=True)
    table = groups.agg(pl.col("estimator", "log").unique(maintain_order=True), pl.len())
    return [
        f"{listing(row['estimator'])} on {listing(row['log'])} ({counted(row['len'], 'case')}): {row[column]}"
        for row in table.iter_rows(named=True)
    ]
