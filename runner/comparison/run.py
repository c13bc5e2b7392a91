"""A comparison is a sweep over diagrams and scenarios, with a ranking."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..cells import Cell, load_cell
from ..datasets import open_log
from ..engine.online import for_smoothing, has_filter
from ..errors import CellwireError, warn
from ..files.output import PathLike
from ..graph import plugins
from ..graph.build import Built
from ..graph.setup import rated_capacity
from ..logs import Log, LogOptions
from ..logs.sources import log_source
from ..scenarios.metrics import check_estimator
from ..scenarios.scenario import Scenario, Scenarios, load_scenarios
from ..scenarios.stimulus import part_for
from ..sweep.case import Case, Group, Rules
from ..sweep.plan import block_types
from ..workers.dispatch import run_tasks
from ..workers.log_lists import Logs
from ..workers.tasks import Row, Site
from .baseline import Baseline, Tolerances
from .candidates import COUNTER, Diagrams, named_entries, named_logs, named_setups
from .provenance import score_warnings
from .requirements import parse_requirement
from .result import Comparison
from .scores import KEY, table_of


def compare(
    diagrams: Diagrams,
    cell: PathLike | Cell,
    logs: Logs,
    scenarios: Scenarios = "field",
    *,
    settings: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    seed: int = 0,
    require: str | Iterable[str] = (),
    baseline: PathLike | None = None,
    tolerance: Tolerances = (),
    traces: bool | int = False,
    record: Iterable[str] = (),
    smooth: bool = False,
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
        require: Limits such as ``"rmse<1"`` or ``"coverage>=95% for ekf in drive"``. See ``passed``.
        baseline: The JSON file of an earlier comparison, whose scores must not get worse.
        tolerance: By how much they may, as in ``"5%"`` (the default), ``0.1`` or ``"max_error=10%"``.
        traces: Keep the outputs of every case; a number keeps at most so many samples of each.
        record: Further signals to keep in the traces of the diagrams that have them.
        smooth: Also score each diagram that can be smoothed with hindsight, as "NAME, smoothed".
        workers: How many cores to use; by default all.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``.
        progress: Called with the cases done and their total.
    """
    cell, chosen = load_cell(cell), load_scenarios(scenarios)
    capacity = rated_capacity(cell, settings or {})
    setups = named_setups(asked := named_entries(diagrams), cell, settings or {})
    if baseline is None and tolerance not in ((), []):
        raise CellwireError("A tolerance applies to a baseline. Give one with --baseline FILE.json.")
    earlier = None if baseline is None else Baseline(baseline, tolerance)
    builds: dict[str, Built] = {}
    failures: dict[str, CellwireError] = {}
    for name, setup in setups.items():
        try:
            check_estimator(name, built := setup.build())
            builds[name] = built
        except CellwireError as error:
            failures[name] = error
    if failures and not any(setups[name].diagram != COUNTER for name in builds):
        raise next(iter(failures.values()))
    smoothed = {f"{name}, smoothed": name for name, built in builds.items() if smooth and has_filter(built)}
    if smooth and not smoothed:
        for_smoothing(next(iter(builds.values())))  # It says why.
    setups |= {twin: setups[name] for twin, name in smoothed.items()}
    builds |= {twin: builds[name] for twin, name in smoothed.items()}
    checked = [*asked, *(twin for twin, name in smoothed.items() if name in asked)]
    texts = [require] if isinstance(require, str) else require
    requirements = [parse_requirement(text, checked, setups, chosen) for text in texts]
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

    trace_rows = (0 if isinstance(traces, bool) else traces) if traces or signals else None
    groups = {name: Group(i, setups[name], built.files) for i, (name, built) in enumerate(builds.items())}
    rules = {
        name: Rules(
            record=tuple(key for key in signals if key in built.signals),
            trace_rows=trace_rows,
            smooth=name in smoothed,
        )
        for name, built in builds.items()
    }
    rows: dict[tuple[str, ...], Row] = {}
    cases: dict[tuple[str, ...], Case] = {}
    for scenario, log_name in itertools.product(chosen, given):
        run = runs[scenario.name, log_name]
        for label, name in itertools.product(scenario.cases, setups):
            key: tuple[str, ...] = name, scenario.name, log_name, label
            rows[key] = dict(zip(KEY, key, strict=True))
            if isinstance(run, str) or name in failures:
                rows[key]["error"] = run if isinstance(run, str) else Site().explain(failures[name])
            else:
                cases[key] = Case(groups[name], rules[name], seed, run, log_name, capacity, scenario, label)
    is_portable = all(plugins.is_loadable(kind) for built in builds.values() for kind in block_types(built))
    found = run_tasks(list(cases.values()), workers, scheduler, is_portable=is_portable, progress=progress)
    for key, row in zip(cases, found, strict=True):
        rows[key] |= row
    kept = {key: row["trace"] for key, row in rows.items() if "trace" in row}
    notes = {name: tuple(dict.fromkeys(log.notes)) for name, log in readable.items()}
    titles = {name: built.title for name, built in builds.items()}
    files = [
        *(file for built in builds.values() for file in built.files),
        *(s.path for s in chosen if s.path),
    ]
    sources = [log_source(log.source if isinstance(log, Log) else log) for log in given.values()]
    files += [file.path for source in sources for file in source.files]
    files += [earlier.path] if earlier else []
    table, prints = table_of(rows.values()), {name: log.fingerprint for name, log in readable.items()}
    result = Comparison(table, kept, cautions, notes, cell.name, chosen, titles, seed, files, cases, prints)
    checks = [check for requirement in requirements for check in requirement.checks(result)]
    checks += earlier.checks(result, checked) if earlier else []
    return dataclasses.replace(result, checks=checks)


def read_runs(
    logs: Mapping[str, PathLike | Log], scenarios: list[Scenario], capacity: float, options: LogOptions | None
) -> dict[tuple[str, str], Log | str]:
    """What each scenario scores of each log, or else why it cannot."""
    runs: dict[tuple[str, str], Log | str] = {}
    for name, given in logs.items():
        try:
            log = given if isinstance(given, Log) else open_log(given, options, capacity=capacity)
            parts: dict[tuple[bool, float | None, bool, bool], Log] = {}
            for scenario in scenarios:
                how = scenario.profile, scenario.period, scenario.by_time, scenario.closed
                parts[how] = parts[how] if how in parts else part_for(log, scenario, capacity, options)
                runs[scenario.name, name] = parts[how]
        except CellwireError as error:
            runs |= {(scenario.name, name): Site().explain(error) for scenario in scenarios}
    return runs
