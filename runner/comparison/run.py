"""Run estimators on the same cases."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ..cells import Cell, load_cell
from ..datasets import open_log
from ..errors import CellwireError, warn
from ..files.output import PathLike
from ..graph.build import Built
from ..graph.setup import rated_capacity
from ..logs import Log, LogOptions
from ..logs.sources import log_source
from ..workers.dispatch import completed
from ..workers.log_lists import Logs
from ..workers.tasks import Site
from .candidates import COUNTER, Diagrams, check_estimator, named_logs, named_setups
from .provenance import score_warnings
from .result import Comparison
from .scenarios.cases import scored_part
from .scenarios.scenario import Scenario, Scenarios, load_scenarios
from .trial import Estimator, Outcome, Trial


def compare(
    diagrams: Diagrams,
    cell: PathLike | Cell,
    logs: Logs,
    scenarios: Scenarios = "field",
    *,
    settings: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    seed: int = 0,
    traces: bool | int = False,
    record: Iterable[str] = (),
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Score estimators, and a Coulomb counter, on every case. One that fails is a row with an ``error``.

    Args:
        diagrams: Names, files or ``Diagram``s; or those by label, each alone or as ``(diagram, settings)``.
        logs: Files, folders, patterns or ``Log``s; or files and ``Log``s by label.
        scenarios: Shipped names, ``all``, files, or dictionaries that read like a file.
        settings: As for ``--set``. Each goes to the diagrams that have it.
        log_options: How to read the logs that are given as files.
        traces: Keep the outputs of every case; a number keeps at most so many samples of each.
        record: Further signals to keep in the traces of the diagrams that have them.
        workers: How many cores to use; by default all.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``.
        progress: Called with the cases done and their total.
    """
    cell, chosen = load_cell(cell), load_scenarios(scenarios)
    capacity = rated_capacity(cell, settings or {})
    setups = named_setups(diagrams, cell, settings or {})
    estimators: dict[str, Estimator | str] = {}
    builds: dict[str, Built] = {}
    failures = []
    for name, setup in setups.items():
        try:
            estimators[name], builds[name] = check_estimator(name, setup, capacity)
        except CellwireError as error:
            estimators[name] = Site().explain(error)
            failures.append(error)
    if failures and not any(setups[name].diagram != COUNTER for name in builds):
        raise failures[0]
    signals = (record,) if isinstance(record, str) else tuple(record)
    offered = {signal for built in builds.values() for signal in built.signals}
    if strange := [name for name in signals if name not in offered]:
        raise CellwireError(f"No diagram here has the signal '{strange[0]}'.")
    given = named_logs(logs)
    runs = read_runs(given, chosen, capacity, log_options)
    readable = {name: run for (_, name), run in runs.items() if isinstance(run, Log)}
    if not readable:
        raise CellwireError("\n".join(dict.fromkeys(map(str, runs.values()))))
    cautions = score_warnings(builds, cell, readable)
    for caution in cautions:
        warn(caution)

    kept, thin_to = signals if traces or signals else None, None if isinstance(traces, bool) else traces
    outcomes, trials = [], []
    for number, (scenario, log_name, label, name) in enumerate(_grid(chosen, runs, estimators)):
        estimator, run = estimators[name], runs[scenario.name, log_name]
        if isinstance(estimator, str) or isinstance(run, str):
            key = {"estimator": name, "scenario": scenario.name, "log": log_name, "case": label}
            outcomes.append(Outcome(number, {**key, "error": run if isinstance(run, str) else estimator}))
        else:
            trials.append(Trial(number, estimator, scenario, label, log_name, run, seed, kept, thin_to))
    total = len(outcomes) + len(trials)
    with contextlib.closing(completed(trials, workers, scheduler)) as arriving:
        for outcome in arriving:
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), total)
    titles = {name: built.title for name, built in builds.items()}
    files = [
        *(file for built in builds.values() for file in built.files),
        *(s.path for s in chosen if s.path),
    ]
    sources = [log_source(log.source if isinstance(log, Log) else log) for log in given.values()]
    files += [file.path for source in sources for file in source.files]
    return Comparison.of(outcomes, cell.name, chosen, titles, readable, cautions, seed, files)


def read_runs(
    logs: Mapping[str, PathLike | Log], scenarios: list[Scenario], capacity: float, options: LogOptions | None
) -> dict[tuple[str, str], Log | str]:
    """What each scenario scores of each log, or else why it cannot."""
    is_cut = options is not None and bool(options.time_range or options.steps)
    runs: dict[tuple[str, str], Log | str] = {}
    for name, given in logs.items():
        try:
            log = given if isinstance(given, Log) else open_log(given, options, capacity=capacity)
            parts: dict[tuple[bool, float | None, bool, bool], Log] = {}
            for scenario in scenarios:
                how = scenario.profile and not is_cut, scenario.period, scenario.by_time, scenario.closed
                parts[how] = parts[how] if how in parts else scored_part(log, capacity, *how)
                runs[scenario.name, name] = parts[how]
        except CellwireError as error:
            runs |= {(scenario.name, name): Site().explain(error) for scenario in scenarios}
    return runs


def _grid(
    scenarios: list[Scenario], runs: Iterable[tuple[str, str]], estimators: Iterable[str]
) -> Iterator[tuple[Scenario, str, str, str]]:
    for scenario in scenarios:
        for log in [log for name, log in runs if name == scenario.name]:
            yield from ((scenario, log, label, name) for label in scenario.cases for name in estimators)
