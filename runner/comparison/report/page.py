"""A comparison as one HTML file that needs nothing else and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import polars as pl

from ...drawing.style import INK, MEASURED
from ...errors import counted
from ...plots.page import Markup, notice, table, tag, whole_page
from ...scenarios.metrics import applicable
from ...scenarios.scenario import Scenario
from ..candidates import COUNTER
from ..columns import (
    COLUMNS,
    LEAST_COVERAGE,
    conditions_of,
    interval_of,
    is_overconfident,
    scope_of,
    shown,
    troubles,
    verdict_of,
)
from ..differences import CONFIDENCE
from ..requirements import Check
from ..scores import Scores
from .figures import drawn_in_report, hardest_cases
from .plots import cases_picture

TRACE_ROWS = 800
_ROWS, _DOTS = 2000, 200


def report_html(comparison: Scores, checks: Sequence[Check]) -> str:
    """The whole page."""
    cases, title = comparison.cases, f"SOC estimators on {comparison.cell}"
    colours = drawn_in_report(comparison)
    about = (
        f"{counted(cases['estimator'].n_unique(), 'estimator')}, {counted(cases['log'].n_unique(), 'log')}, "
        f"seed {comparison.seed}. The faults are simulated. Cellwire {version('cellwire')}."
    )
    return whole_page(
        title,
        tag("p", about, class_="quiet"),
        notice("Failed cases", troubles(cases, "error"), "notice failed"),
        notice("Warnings", [*comparison.warnings, *troubles(cases, "warning")], "notice"),
        _checks(checks) if checks else None,
        _overview(comparison) if len(comparison.scenarios) > 1 else None,
        (_scenario(comparison, scenario, colours) for scenario in comparison.scenarios),
        _appendix(comparison),
    )


def _name(text: str, element: str = "td", colour: str | None = None, title: str | None = None) -> Markup:
    return tag(element, colour and _key(colour), text, class_="name", title=title)


def _key(colour: str, line: str = "solid") -> Markup:
    return tag("i", class_="key", style=f"border-top:3px {line} {colour}")


def _headings(keys: Iterable[str]) -> Iterator[Markup]:
    return (tag("th", COLUMNS[key].heading, title=COLUMNS[key].meaning) for key in keys)


def _crossed(summary: pl.DataFrame, by: str, names: Sequence[str]) -> Markup:
    """Mean RMSE with a row for each value of ``by``, and the best of each row in bold."""

    def cell(row: Mapping[str, Any], is_best: bool) -> Markup:
        text = shown(row)["rmse"] + (f" ({row['failed']} failed)" if row["failed"] else "")
        return tag("td", text, class_="bad" if row["failed"] else "best" if is_best else None)

    rows = []
    for (value,), part in list(summary.group_by(by, maintain_order=True))[:_ROWS]:
        found = {row["estimator"]: row for row in part.iter_rows(named=True)}
        rows.append([_name(str(value)), *(cell(found[name], name == part["estimator"][0]) for name in names)])
    return table([_name(by, "th"), *(tag("th", name) for name in names)], rows, "wide tight")


def _checks(checks: Sequence[Check]) -> list[Markup]:
    def row(check: Check) -> list[Markup]:
        outcome = tag("td", check.outcome, class_="bad" if check.outcome in ("failed", "error") else None)
        return [*map(_name, (check.name, check.estimator, check.scenario, check.message)), outcome]

    headings = [
        *(_name(text, "th") for text in ("check", "estimator", "scenario", "found")),
        tag("th", "outcome"),
    ]
    return [tag("h2", "Checks"), table(headings, map(row, checks))]


def _differences(pairs: pl.DataFrame) -> Markup:
    if not pairs["low"].count():
        return tag("p", "One log cannot tell these methods apart. An interval needs more.", class_="quiet")
    headings = [_name(text, "th") for text in ("estimator", "against", "verdict")]
    headings.append(tag("th", f"RMSE is higher by [{CONFIDENCE:.0%} interval]"))
    rows = (
        [*map(_name, (row["estimator"], row["against"], verdict_of(row))), tag("td", interval_of(row))]
        for row in pairs.iter_rows(named=True)
    )
    title = f"Differences, paired over logs: {(~pairs['distinct']).sum()} of {len(pairs)} are undecided"
    return tag("details", tag("summary", title), table(headings, rows), open="" if len(pairs) <= 10 else None)


def _overview(comparison: Scores) -> list[Markup]:
    names = comparison.summary([])["estimator"].to_list()
    return [tag("h2", "Mean RMSE in each scenario"), _crossed(comparison.summary(), "scenario", names)]


def _scenario(comparison: Scores, scenario: Scenario, colours: Mapping[str, str]) -> Iterator[Markup]:
    this = pl.col("scenario") == scenario.name
    cases, ranking = comparison.cases.filter(this), comparison.summary().filter(this)
    yield tag("h2", scenario.title)
    values = "; ".join(f"{key}: {text}" for key, text in conditions_of(scenario).items())
    yield tag("p", f"{scope_of(scenario, cases)}. ", tag("span", values, class_="quiet"))
    yield _ranking(ranking, cases, comparison.titles, colours)
    yield _differences(comparison.differences().filter(this))
    names = ranking["estimator"].to_list()
    by_log = comparison.summary(["scenario", "log"]).filter(this)
    if cases["log"].n_unique() > 1:
        yield tag("h3", "Mean RMSE on each log")
        yield _crossed(by_log, "log", names)
    drawn, hardest = hardest_cases(comparison, scenario)
    leader = drawn[0]
    if comparison.traces:
        yield tag(
            "h3", f"Over time, from the log that is hardest for {leader}" if len(hardest) > 1 else "Over time"
        )
    for number, (log, worst) in enumerate(hardest.items()):
        keys = {label: {name: (name, scenario.name, log, label) for name in drawn} for label in worst}
        traces = {
            label: {name: comparison.traces[key] for name, key in named.items() if key in comparison.traces}
            for label, named in keys.items()
        }
        if any(traces.values()):
            picture = base64.b64encode(cases_picture(traces, colours, leader, scenario.settle)).decode()
            has_band = any("soc_std" in found.get(leader, ()) for found in traces.values())
            legend = [
                tag("span", _key(INK, "dashed"), "reference"),
                *(tag("span", _key(colours[n]), n) for n in drawn),
            ]
            legend += [tag("span", f"shaded: ±3σ of {leader}", class_="quiet")] * has_band
            legend += [tag("span", f"the {len(worst)} worst cases", class_="quiet")] * (
                len(worst) < len(scenario.cases)
            )
            image = tag(
                "img", src=f"data:image/png;base64,{picture}", alt=f"SOC and its error over time on {log}"
            )
            yield tag(
                "details",
                tag("summary", log),
                tag("p", legend, class_="legend"),
                image,
                open=None if number else "",
            )


def _ranking(
    ranking: pl.DataFrame, cases: pl.DataFrame, titles: Mapping[str, str], colours: Mapping[str, str]
) -> Markup:
    others = ranking.filter(pl.col("estimator") != COUNTER)["worst_rmse"].drop_nulls().to_list()
    scale = max(others or ranking["worst_rmse"].drop_nulls().to_list() or [0.0]) or 1.0
    any_failed, rows = ranking["failed"].sum(), []
    ranking = applicable(ranking)
    for row in ranking.iter_rows(named=True):
        name = row["estimator"]
        scores = [
            tag("td", text, class_="bad" if key == "coverage" and is_overconfident(row) else None)
            for key, text in shown(row).items()
        ]
        errors = cases.filter(pl.col("estimator") == name)["rmse"].drop_nulls().to_list()
        failed = [tag("td", f"{row['failed']} of {row['cases']}", class_="bad" if row["failed"] else None)]
        spread = _spread(row["rmse"], errors, scale, colours.get(name, MEASURED))
        rows.append(
            [
                _name(name, title=titles.get(name), colour=colours.get(name)),
                spread,
                *scores,
                *failed * bool(any_failed),
            ]
        )
    headings = [
        _name("estimator", "th"),
        _name(f"mean and cases, 0 to {scale:.2g}", "th"),
        *_headings(key for key in COLUMNS if key in ranking.columns),
    ]
    return table([*headings, *[tag("th", "failed")] * bool(any_failed)], rows)


def _spread(mean: float | None, errors: Sequence[float], scale: float, colour: str) -> Markup:
    """A bar to the mean, and a dot for each case. An arrow stands for what is off the scale."""
    if mean is None:
        return tag("td")
    marks = [
        tag("rect", y=2, height=12, width=f"{100 * min(mean / scale, 1):.1f}%", fill=colour, opacity=0.4)
    ]
    places = sorted({round(100 * error / scale * 2) / 2 for error in errors if error <= scale})[:_DOTS]
    marks += [tag("circle", cx=f"{place}%", cy=8, r=2.5, fill=colour) for place in places]
    if max(errors) > scale:
        marks.append(tag("text", "▸", x="100%", y=13, fill=INK))
    return tag("td", tag("svg", marks, **{"aria-hidden": "true"}), class_="spread")


def _appendix(comparison: Scores) -> Iterator[Markup]:
    yield tag("h2", "Details")
    yield tag("dl", ([tag("dt", column.heading), tag("dd", column.meaning)] for column in COLUMNS.values()))
    yield tag(
        "p",
        f"A band that holds the truth less than {LEAST_COVERAGE:.0%} of the time is marked.",
        class_="quiet",
    )
    keys, cases = ("scenario", "log", "case", "estimator"), applicable(comparison.cases)
    rows = (
        [*(_name(row[key]) for key in keys), *(tag("td", text) for text in shown(row).values())]
        for row in cases.head(_ROWS).iter_rows(named=True)
    )
    headings = [
        *(_name(key, "th") for key in keys),
        *_headings(key for key in COLUMNS if key in cases.columns),
    ]
    label = "Every case" if len(cases) <= _ROWS else f"The first {_ROWS:,} of {len(cases):,} cases"
    yield tag("details", tag("summary", label), table(headings, rows))
    notes = (
        [tag("h3", log), tag("ul", (tag("li", text) for text in texts))]
        for log, texts in comparison.notes.items()
    )
    yield tag("details", tag("summary", "How the logs were read"), notes)
