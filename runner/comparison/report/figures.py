"""Choose the cases that a comparison's figures show, and run them again for their signals."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import polars as pl

from ...engine.result import Result
from ...errors import CellwireError, suggest
from ...plots.printing import FigureStyle
from ...scenarios.scenario import Scenario
from ...workers.tasks import Site
from ..candidates import COUNTER, distinct
from ..columns import printed_name
from ..scores import KEY, Scores
from .plots import Zoom, case_figure, colours_for, ranking_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOGS, _CASES_PER_LOG, _IN_REPORT, _IN_FIGURE = 24, 4, 6, 3


def drawn_in_report(scores: Scores) -> dict[str, str]:
    """The colours of the best estimators and the counter."""
    return colours_for([name for name in scores.summary([])["estimator"] if name != COUNTER][:_IN_REPORT])


def hardest_cases(scores: Scores, scenario: Scenario) -> tuple[list[str], dict[str, list[str]]]:
    """The estimators that the report draws, best first, and for each log the leader's hardest cases."""
    colours = drawn_in_report(scores)
    drawn = [name for name in scores.summary().filter(scenario=scenario.name)["estimator"] if name in colours]
    drawn.sort(key=lambda name: name == COUNTER)
    own = scores.cases.filter(scenario=scenario.name, estimator=drawn[0])
    by_log = own.group_by("log", maintain_order=True).agg(pl.col("rmse").mean())
    logs = by_log.sort("rmse", descending=True, nulls_last=True)["log"][
        : max(1, _LOGS // len(scores.scenarios))
    ]
    worst = {
        log: set(own.filter(log=log).sort("rmse", descending=True)["case"][:_CASES_PER_LOG]) for log in logs
    }
    return drawn, {log: [label for label in scenario.cases if label in worst[log]] for log in logs}


def report_figures(scores: Scores, style: FigureStyle) -> Iterator[tuple[str, Figure]]:
    """Each plot of the report, under a name that will do for its file."""
    colours, taken = drawn_in_report(scores), list[str]()

    def named(*words: str) -> str:
        taken.append(
            re.sub(r"[^\w+.]+", "_", " ".join(words).replace(" -", " minus ")).strip("_.")[:150].lower()
        )
        return re.sub(r" \((\d+)\)", r"_\1", distinct(taken, taken)[-1])

    for scenario in scores.scenarios:
        ranking, cases = (table.filter(scenario=scenario.name) for table in (scores.summary(), scores.cases))
        if ranking["rmse"].count():
            yield named(scenario.name, "ranking"), ranking_figure(ranking, cases, colours, style)
        drawn, hardest = hardest_cases(scores, scenario)
        for log, label in ((log, label) for log, labels in hardest.items() for label in labels):
            if traces := _traces(scores, drawn, (scenario.name, log, label)):
                figure = case_figure(traces, colours, scenario.settle, style)
                yield named(scenario.name, printed_name(log, FigureStyle()), label), figure


def chosen_case(scores: Scores, show: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    """The estimators to draw, and the scenario, log and case. It is the leader's median one that fits."""
    chosen = names_by_kind(show, {key: scores.cases[key].unique().to_list() for key in KEY})
    cases = scores.cases.drop_nulls("rmse")
    for key in (key for key in KEY if chosen[key]):
        cases = cases.filter(pl.col(key).is_in(chosen[key]))
    if cases.is_empty():
        raise CellwireError(f"No case was scored that fits {', '.join(show) or 'a figure'}.")
    cases = cases.filter(scenario=cases["scenario"][0])
    ranked = scores.summary().filter(scenario=cases["scenario"][0]).drop_nulls("rmse")["estimator"].to_list()
    names = chosen["estimator"] or [name for name in ranked if name != COUNTER][:_IN_FIGURE] or ranked
    if len(colours_for(names).keys() & names) < len(names):
        raise CellwireError("A figure shows at most eight estimators and the counter.")
    complete = pl.col("estimator").is_in(names).sum().over("log", "case") == len(names)
    if (
        own := cases.filter(complete).filter(estimator=names[0]).sort("rmse", maintain_order=True)
    ).is_empty():
        raise CellwireError(f"In no case did all of {', '.join(names)} run. Choose others with --show.")
    return names, own.select(KEY[1:]).row(len(own) // 2)


def names_by_kind(show: Sequence[str], known: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Which of the names are of estimators, of scenarios, of logs and of cases."""
    found: dict[str, list[str]] = {key: [] for key in known}
    for name in dict.fromkeys(show):
        if not (kinds := [key for key in known if name in known[key]]):
            every = [one for names in known.values() for one in names]
            raise CellwireError(
                f"There is no estimator, scenario, log or case '{name}'. {suggest(name, every)}"
            )
        found[kinds[0]].append(name)
    return found


def chosen_figure(scores: Scores, show: Sequence[str], style: FigureStyle, zoom: Zoom | None) -> Figure:
    names, case = chosen_case(scores, show)
    settle = next(scenario.settle for scenario in scores.scenarios if scenario.name == case[0])
    return case_figure(_traces(scores, names, case), colours_for(names), settle, style, zoom, math.inf)


def _traces(scores: Scores, names: Sequence[str], case: tuple[str, ...]) -> dict[str, Result]:
    """To keep every sample of every case would take memory without end, and one case is quick to repeat."""
    rows = scores.cases.filter(**dict(zip(KEY[1:], case, strict=True))).drop_nulls("rmse")
    scored, traces = dict(rows.select("estimator", "rmse").iter_rows()), {}
    for name in (name for name in names if name in scored):
        task = scores._tasks[name, *case]
        row = dataclasses.replace(task, rules=dataclasses.replace(task.rules, trace_rows=0)).run(Site())
        if not math.isclose(row["rmse"], scored[name], rel_tol=1e-3, abs_tol=1e-6):
            raise CellwireError(
                f"{name} no longer gives what was scored, so it cannot be drawn. Compare again."
            )
        traces[name] = row["trace"]
    return traces
