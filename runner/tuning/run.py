"""Choose a diagram's noise levels and other marked parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..cells import Cell, load_cell
from ..comparison.candidates import named_logs
from ..comparison.columns import LEAST_COVERAGE, is_overconfident, troubles
from ..comparison.provenance import log_warnings
from ..comparison.run import read_runs
from ..comparison.scores import ranking, table_of
from ..engine.interrupt import deferred_interrupt
from ..errors import CellwireError, suggest, warn
from ..files.output import PathLike
from ..graph.setup import Setup, rated_capacity
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log, LogOptions
from ..scenarios.metrics import applicable, check_estimator
from ..scenarios.scenario import Scenarios, load_scenarios
from ..sweep.case import Case, Group, Rules
from ..workers.dispatch import run_tasks
from ..workers.log_lists import Logs
from ..workers.threads import thread_count
from .objective import METRICS, Evaluation, Objective
from .result import Tuning
from .search import search
from .tunables import Tunable, find_tunables, positions

_DIGITS = 4


class _Interrupted(Exception):
    pass


def tune(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell,
    logs: Logs,
    scenarios: Scenarios = "field",
    *,
    parameters: Iterable[str] = (),
    objective: str = "rmse",
    settings: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    seed: int = 0,
    gradients: bool = True,
    workers: int | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Tuning:
    """The values with the least error, and a calibrated band, on these logs. Ctrl-C gives the best so far.

    Args:
        parameters: What to tune, by the names that ``--set`` takes. By default, the parameters that are
            marked ``tune: true``; if there are none, the noise levels of the diagram's filters.
        objective: "rmse", with a penalty for a badly calibrated band, or "crps", which judges both at once.
        settings: As for ``--set``. They stay as they are, unless ``parameters`` names them.
        gradients: False searches by steps alone, which saves a compilation.
        progress: Called with the number of trials and the lowest mean RMSE or CRPS so far.

    The other arguments are those of ``compare``.
    """
    if objective not in METRICS:
        raise CellwireError(f"Tuning cannot minimise '{objective}'. {suggest(objective, METRICS)}")
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    asked = Setup(diagram, cell := load_cell(cell), dict(settings or {}))
    setup, chosen = asked.settled(names), load_scenarios(scenarios)
    capacity, threads = rated_capacity(cell, setup.settings), thread_count(workers)
    check_estimator(load_diagram(diagram).name, built := setup.build())
    tunables = find_tunables(built, names, setup.settings)
    runs = read_runs(named_logs(logs), chosen, capacity, log_options)
    if unreadable := [run for run in runs.values() if isinstance(run, str)]:
        raise CellwireError("\n".join(dict.fromkeys(unreadable)))
    readable = {name: run for (_, name), run in runs.items() if isinstance(run, Log)}
    for message in log_warnings([built], cell, readable):
        warn(message)
    group = Group(0, setup, built.files)
    cases = [
        Case(group, Rules(), seed, run, name, capacity, scenario, label)
        for scenario in chosen
        for name in readable
        if isinstance(run := runs[scenario.name, name], Log)
        for label in scenario.cases
    ]
    limits = np.array([pair for tunable in tunables for pair in tunable.limits()])
    with deferred_interrupt() as interrupt, ThreadPoolExecutor(threads, "cellwire") as pool:

        def report(_: Evaluation) -> None:
            if progress:
                progress(len(loss.tried), min(evaluation.score for evaluation in loss.tried.values()))
            if interrupt.is_set():
                raise _Interrupted

        loss = Objective(tunables, cases, objective, pool, report)
        try:
            used_gradients, interrupted = search(loss, limits, gradients), False
        except _Interrupted:
            warn("Interrupted. These are the best values so far.")
            used_gradients, interrupted = False, True
    point = _best(loss)
    values = {
        tunable.name: tunable.written(part, _DIGITS if part.any() else 15)
        for tunable, part in positions(tunables, point)
    }
    _warn_of_limits(tunables, point, limits)
    starts = {tunable.name: tunable.start.tolist() for tunable in tunables}
    scores = _scores(cases, values, workers)
    return Tuning(
        values,
        starts,
        scores,
        len(loss.tried),
        used_gradients,
        interrupted,
        asked,
        built,
        readable,
        chosen,
        objective,
    )


def _scores(tried: list[Case], values: Mapping[str, Any], workers: int | None) -> pl.DataFrame:
    """Scored as ``compare`` does, with the values as they are written."""
    both = [*tried, *(replace(case, numbers=values) for case in tried)]
    cases = table_of(
        {"estimator": "after" if case.numbers else "before", "log": case.log_name, **row}
        for case, row in zip(both, run_tasks(both, workers), strict=True)
    )
    after = cases.filter(estimator="after")
    if failed := troubles(after, "error"):
        raise CellwireError(f"The tuned values fail. {failed[0]}")
    for message in after["warning"].drop_nulls().unique(maintain_order=True):
        warn(message)
    scores = applicable(ranking(cases, [])).sort("estimator", descending=True)
    if is_overconfident(scores.row(-1, named=True)):
        warn(
            f"Even tuned, ±3σ holds the truth less than {LEAST_COVERAGE:.0%} of the time. "
            "Do not rely on soc_std."
        )
    return scores


def _best(objective: Objective) -> Any:
    """The point of least loss among those whose score is no worse than at the start."""
    tried = objective.tried
    most = next(iter(tried.values())).score * (1 + 1e-6)  # The runs with gradients round differently.
    point = min((point for point in tried if tried[point].score <= most), key=lambda point: tried[point].loss)
    if not math.isfinite(tried[point].loss):
        raise objective.failure or CellwireError("soc is missing or infinite, whatever the values.")
    return np.array(point)


def _warn_of_limits(tunables: list[Tunable], point: Any, limits: Any) -> None:
    at_limit = np.isclose(point[:, None], limits, atol=1e-3).any(axis=1) & (point != 0)
    for tunable, reached in positions(tunables, at_limit):
        if reached.any():
            message = f"{tunable.name} ended at a limit of its range, so a better value may lie beyond."
            warn(message)
