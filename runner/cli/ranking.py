"""Print a comparison: the rankings, how sure they are, what went wrong, and the checks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import polars as pl

from ..comparison import Comparison
from ..comparison.columns import (
    COLUMNS,
    LEAST_COVERAGE,
    interval_of,
    is_overconfident,
    scope_of,
    shown,
    troubles,
    verdict_of,
)
from ..comparison.differences import CONFIDENCE
from ..comparison.requirements import Check
from ..errors import counted
from ..files.text import printable
from ..scenarios.metrics import applicable
from .terminal import note, print_table, warn

_TROUBLES_SHOWN = 10


def show_ranking(comparison: Comparison) -> None:
    """A table for each scenario, and then what went wrong."""
    summary, cases, differences = comparison.summary(), comparison.cases, comparison.differences()
    for scenario in comparison.scenarios:
        rows = applicable(summary.filter(scenario=scenario.name)).rows(named=True)
        failures = any(row["failed"] for row in rows)
        heading = printable(f"{scenario.title}, {comparison.cell}: {scope_of(scenario, cases)}")
        print(f"\n{heading}")
        print_table(
            ["estimator", *(COLUMNS[key].heading for key in shown(rows[0])), *["failed"] * failures],
            [
                [row["estimator"], *shown(row).values(), *[f"{row['failed']} of {row['cases']}"] * failures]
                for row in rows
            ],
        )
        _show_differences(differences.filter(scenario=scenario.name), [row["estimator"] for row in rows])
    print(flush=True)
    rows = list(summary.iter_rows(named=True))
    if too_sure := dict.fromkeys(row["estimator"] for row in rows if is_overconfident(row)):
        note(
            f"Do not rely on the soc_std of {', '.join(too_sure)}: ±3σ holds the truth less than "
            f"{LEAST_COVERAGE:.0%} of the time. `cellwire tune` on logs like these may mend that."
        )
    for column, start in (("warning", ""), ("error", "Failed: ")):
        texts = troubles(cases, column)
        for text in texts[:_TROUBLES_SHOWN]:
            warn(start + text)
        if len(texts) > _TROUBLES_SHOWN:
            warn(f"{len(texts) - _TROUBLES_SHOWN:,} more are in the column '{column}' of --out.")


def _show_differences(pairs: pl.DataFrame, ranked: list[str]) -> None:
    """Each estimator against the first and against the one above it, and any pair that is undecided."""
    if not pairs["low"].count():
        if len(pairs):
            print("One log cannot tell these methods apart. For an interval of each difference, give more.")
        return
    above = dict(zip(ranked[1:], ranked, strict=False))
    rows = sorted(pairs.rows(named=True), key=lambda row: ranked.index(row["estimator"]))
    print()
    print_table(
        ["estimator", "against", "verdict", f"RMSE is higher by [{CONFIDENCE:.0%} interval]"],
        [
            [row["estimator"], row["against"], verdict_of(row), interval_of(row)]
            for row in rows
            if row["against"] in (ranked[0], above[row["estimator"]]) or not row["distinct"]
        ],
        left=3,
    )


def show_checks(checks: Sequence[Check]) -> None:
    """A line for each, with those that need attention last."""
    for check in sorted(checks, key=lambda check: check.outcome in ("failed", "error")):
        print(f"{check.outcome.upper():8}{printable(str(check))}")
    if counts := Counter(check.outcome for check in checks):
        print(f"{counted(len(checks), 'check')}: {', '.join(f'{n} {kind}' for kind, n in counts.items())}.")
