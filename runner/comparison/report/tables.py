"""The rankings as tables for a paper, in LaTeX or Markdown."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import CellwireError, suggest
from ...plots.printing import FigureStyle, has_formula
from ...scenarios.scenario import Scenario
from ..columns import COLUMNS, interval_of, printed_name, scope_of, shown
from ..differences import CONFIDENCE
from ..scores import Scores

_NARROW = ("rmse", "crps")
_WIDE = ("rmse", "worst_rmse", "max_error", "converge_time", "coverage", "crps")
_HEADINGS = {
    "worst_rmse": "Worst RMSE",
    "max_error": "Max. error",
    "rmse_low": "RMSE, SOC<20%",
    "converge_time": "Converges",
    "coverage": "Time in ±3σ",
    "band": "Mean 3σ",
    "mislead_time": "Misleads",
    "capacity_crps": "Capacity CRPS",
    "capacity_rmse": "Capacity RMSE",
    "capacity_coverage": "Capacity in ±3σ",
}
_HAS_NO_BEST = ("coverage", "capacity_coverage", "band")
"""A band that is padded holds the truth most often, and one that is too sure is the narrowest."""
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # After a row's end, these would be its options.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": "$|$"}
    | {"<": "$<$", ">": "$>$", "±": r"$\pm$", "σ": r"$\sigma$", "µ": r"$\mu$", "Δ": r"$\Delta$"}
    | {"−": "$-$", "–": "--", "†": r"$^\dagger$", "°": r"$^\circ$", "Ω": r"$\Omega$", "∞": r"$\infty$"}
)


@dataclass(frozen=True)
class _Table:
    """The first row holds the headings. ``best`` has the row and column of each figure in bold."""

    name: str
    caption: str
    rows: list[list[str]]
    best: set[tuple[int, int]]


def latex_tables(scores: Scores, style: FigureStyle, columns: Sequence[str] | None) -> str:
    """A float for each scenario, to be brought in with ``\\input``."""
    is_narrow = style.paper == "one-column"
    kind = "table*" if style.paper == "two-column" else "table"
    lines = [r"% Needs \usepackage{booktabs}.", *(f"% {' '.join(text.split())}" for text in scores.warnings)]
    for table in _tables(scores, style, columns):
        heading, *body = (" & ".join(row) + r" \\" for row in _cells(table, _latex, r"\textbf{{{}}}", style))
        lines += [
            f"\\begin{{{kind}}}",
            r"\centering",
            f"\\caption{{{_latex(table.caption, style)}}}",
            f"\\label{{tab:{re.sub(r'[^a-z0-9]+', '-', table.name.lower())}}}",
            rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{3 if is_narrow else 5}pt}}",
            f"\\begin{{tabular}}{{l{'r' * (len(table.rows[0]) - 1)}}}",
            *(r"\toprule", heading, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}",
            f"\\end{{{kind}}}",
            "",
        ]
    return "\n".join(lines)


def markdown_tables(scores: Scores, style: FigureStyle, columns: Sequence[str] | None) -> str:
    """A caption and a table for each scenario."""
    lines = [f"<!-- {' '.join(text.replace('--', '- -').split())} -->\n" for text in scores.warnings]
    for table in _tables(scores, style, columns):
        heading, *body = (f"| {' | '.join(row)} |" for row in _cells(table, _markdown, "**{}**", style))
        rule = "|:--|" + "--:|" * (len(table.rows[0]) - 1)
        lines += [_markdown(table.caption, style), "", heading, rule, *body, ""]
    return "\n".join(lines)


def check_columns(columns: Sequence[str] | None) -> None:
    for key in columns or ():
        if key not in COLUMNS:
            raise CellwireError(f"A table has no score '{key}'. {suggest(key, COLUMNS)}")


def _tables(scores: Scores, style: FigureStyle, columns: Sequence[str] | None) -> list[_Table]:
    check_columns(columns)
    usual = _NARROW if style.paper == "one-column" else _WIDE
    return [_table(scores, scenario, style, columns or usual) for scenario in scores.scenarios]


def _table(scores: Scores, scenario: Scenario, style: FigureStyle, columns: Sequence[str]) -> _Table:
    ranked = scores.summary().filter(scenario=scenario.name).rows(named=True)
    pairs = scores.differences().filter(scenario=scenario.name, against=ranked[0]["estimator"])
    behind = {row["estimator"]: row for row in pairs.drop_nulls("low").rows(named=True)}
    has_failures = any(row["failed"] for row in ranked)
    headings = [style.label(key, _HEADINGS.get(key, COLUMNS[key].heading)) for key in columns]
    rows = [
        [style.label("estimator", "Method"), *headings, *["ΔRMSE"] * bool(behind), *["Failed"] * has_failures]
    ]
    for row in ranked:
        texts = ["–" if text == "-" else text for text in map(shown(row).get, columns) if text]
        texts += [_difference(behind.get(row["estimator"]))] * bool(behind)
        rows.append([printed_name(row["estimator"], style), *texts, *[str(row["failed"])] * has_failures])
    best = set()
    for column, key in enumerate(columns, 1):
        values = {
            line: row[key] for line, row in enumerate(ranked, 1) if row[key] is not None and not row["failed"]
        }
        if values and key not in _HAS_NO_BEST:
            least = rows[min(values, key=values.__getitem__)][column]
            best |= {(line, column) for line in values if rows[line][column] == least}
    scope = scope_of(scenario, scores.cases.filter(scenario=scenario.name))
    caption = f"{style.label(scenario.name, scenario.title)}, {printed_name(scores.cell, style)}: {scope}. "
    caption += (
        f"ΔRMSE is the difference from the first row, with its {CONFIDENCE:.0%} interval, paired over logs."
        if behind
        else "A single log cannot show whether a difference holds on others."
    )
    if not all(row["distinct"] for row in behind.values()):
        caption += " A method with † cannot be told apart from the first."
    return _Table(scenario.name, caption, rows, best)


def _difference(row: Mapping[str, Any] | None) -> str:
    return "–" if row is None else interval_of(row).replace("-", "−") + "†" * (not row["distinct"])


def _cells(table: _Table, escape: Any, bold: str, style: FigureStyle) -> list[list[str]]:
    return [
        [(bold if (i, j) in table.best else "{}").format(escape(text, style)) for j, text in enumerate(row)]
        for i, row in enumerate(table.rows)
    ]


def _parts(text: str, style: FigureStyle) -> list[str]:
    """Text and formulas in turn. Only the user's own labels can hold a formula."""
    own = [label for label in style.labels.values() if has_formula(label)]
    formulas = [re.escape(formula) for label in own for formula in re.findall(r"\$[^$]*\$", label)]
    line = " ".join(text.split())
    return re.split(f"({'|'.join(formulas)})", line) if formulas else [line]


def _latex(text: str, style: FigureStyle) -> str:
    return "".join(part if i % 2 else part.translate(_LATEX) for i, part in enumerate(_parts(text, style)))


def _markdown(text: str, style: FigureStyle) -> str:
    parts = enumerate(_parts(text, style))
    return "".join(
        re.sub(r"([|])" if i % 2 else r"([\\`*_<>|$&~]|\](?=\())", r"\\\1", part) for i, part in parts
    )
