"""Run a diagram many times, and make one table of the runs."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from ..cells import Cell, load_cell
from ..errors import CellwireError
from ..files.output import PathLike, check_output
from ..files.tables import TABLE_SUFFIXES, write_table
from ..files.text import printable
from ..files.yaml_file import plain
from ..graph import plugins
from ..graph.build import Built
from ..graph.setup import Setup
from ..graph.syntax.diagram import Diagram
from ..logs import Log, LogOptions
from ..logs.options import check_use_of_log
from ..scenarios.metrics import applicable, check_estimator
from ..scenarios.scenario import Scenario, Scenarios, load_scenarios
from ..workers.dispatch import run_tasks
from ..workers.journal import Journal
from ..workers.log_lists import Logs
from ..workers.tasks import Row
from .axes import MAX_CASES, check_size, grid_values, random_values
from .case import Case, Rules, files_of
from .columns import is_error
from .fleet import Fleet, Member, members_of
from .plan import Plan, spread_out

_ALWAYS = {"samples": None, "duration": None}


def run_sweep(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    logs: Logs | None = None,
    *,
    grid: Mapping[str, str | Iterable[Any]] | None = None,
    random: Mapping[str, str] | None = None,
    draws: int | None = None,
    fleet: Fleet | None = None,
    scenarios: Scenarios | None = None,
    settings: Mapping[str, Any] | None = None,
    log_options: LogOptions | None = None,
    record: Iterable[str] = (),
    settle: float = 0.0,
    duration: float | None = None,
    dt: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    shared_logs: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> pl.DataFrame:
    """A row for each combination of log, faults, place on the grid and draw. A failed case has an ``error``.

    Args:
        logs: Files, folders, patterns or ``Log``s; or files and ``Log``s by label.
        grid: Values by setting: a list, or text such as ``"1e-6:1e-3:7:log"``.
        random: A distribution by setting, such as ``"normal(0, 0.05)"``.
        draws: How often to draw those, and the diagram's own random numbers.
        fleet: A CSV file, or its rows, with ``log``, ``cell``, ``start_soc``, ``temperature`` and settings.
        scenarios: Add their faults and score as ``compare`` does. By default, the logs are run as they are.
        record: Signals to sum up besides the outputs.
        settle: Seconds at the start of each run that are left out of its figures.
        out: Write the table here. If a sweep to this file was interrupted, its finished cases are reused.
        workers: How many cores to use; by default all.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``.
        shared_logs: The workers can read the logs at the same paths, so do not send them.
        progress: Called with the cases done and their total, first with those that are reused.
    """
    if draws is None and random:
        raise CellwireError("Say how many random cases to run, with --draws.")
    if draws is not None and not 1 <= draws <= MAX_CASES:
        raise CellwireError(f"--draws is from 1 to {MAX_CASES:,}, not {draws}.")
    if not 0 <= settle < math.inf:
        raise CellwireError(f"--settle is a number of seconds, not {settle:g}.")
    check_size(grid or {}, draws)
    axes = {name: grid_values(name, values) for name, values in (grid or {}).items()}
    drawn = {name: random_values(name, text, draws or 0, seed) for name, text in (random or {}).items()}
    cell = None if cell is None else load_cell(cell)
    members = members_of(logs, fleet, out)
    _refuse_twice(settings or {}, axes, drawn, {name for member in members for name in member.settings})
    signals = (record,) if isinstance(record, str) else tuple(record)
    rules = Rules(log_options or LogOptions(), signals, duration, dt, settle, shared_logs, sums_up=True)
    chosen = [] if scenarios is None else load_scenarios(scenarios)
    chosen = [dataclasses.replace(scenario, settle=settle or scenario.settle) for scenario in chosen]
    points = spread_out(members, chosen, axes, drawn, draws, seed)
    plan = Plan(Setup(diagram, cell, dict(settings or {})), points, rules)
    _check_data(plan.built, members[0], rules, chosen)
    keys, cases = zip(*plan.cases(), strict=True)
    if out is not None:
        table_file = fleet if isinstance(fleet, str | os.PathLike) else None
        out = check_output(out, {table_file, *_files_read(cases)}, TABLE_SUFFIXES)
    journal = None if out is None else Journal(out, keys)
    is_portable = all(map(plugins.is_loadable, plan.block_types))
    rows = run_tasks(cases, workers, scheduler, journal=journal, is_portable=is_portable, progress=progress)
    table = _table([point.row() for point in points], rows)
    table = applicable(table) if chosen else table
    if out is not None and journal:
        write_table(table, out)
        journal.remove()
    return table


def _files_read(cases: Iterable[Case]) -> Iterator[PathLike | None]:
    yield from plugins.loaded_files
    for case in cases:
        yield from [case.log.source] if isinstance(case.log, Log) else files_of(case.log)
        yield from case.group.files


def _refuse_twice(
    settings: Iterable[str], grid: Iterable[str], random: Iterable[str], fleet: Iterable[str]
) -> None:
    """A fleet's row may overrule --set, as that is the default for the other rows."""
    for name in (*grid, *random):
        places = {"--set": settings, "--grid": grid, "--random": random, "the fleet": fleet}
        if len(both := [place for place, names in places.items() if name in names]) > 1:
            raise CellwireError(f"'{name}' is given by both {both[0]} and {both[1]}. Leave one out.")


def _check_data(built: Built, member: Member, rules: Rules, scenarios: list[Scenario]) -> None:
    built.find(rules.record)
    if scenarios:
        check_estimator(built.name, built)
    if scenarios and built.cell is None:
        raise CellwireError("A scenario needs a cell, to count the reference SOC. Give one with --cell.")
    if not built.outputs and not rules.record:
        raise CellwireError(
            f"{built.name} has no outputs to sum up. Add an 'outputs:' section, or use --record."
        )
    if member.log is None and built.inputs:
        raise CellwireError(f"{built.name} needs {', '.join(built.inputs)} from a log. Give one with --log.")
    check_use_of_log(
        built.name,
        has_inputs=bool(built.inputs),
        has_log=member.log is not None,
        options=rules.log_options or LogOptions(),
        is_timed=rules.duration is not None or rules.dt is not None,
    )


def _table(points: list[Row], rows: list[Row]) -> pl.DataFrame:
    given = dict.fromkeys(name for point in points for name in point)
    found = dict.fromkeys(
        name for row in [_ALWAYS, *rows] for name in row if name not in ("warning", "error")
    )
    names = sorted(found, key=lambda name: name not in ("samples", "duration") and not is_error(name))
    labels = {name: f"set_{name}" if name in (*found, "warning", "error") else name for name in given}
    columns = [_column(labels[name], [point.get(name) for point in points]) for name in given]
    for name in names:
        columns.append(
            pl.Series(name, [row.get(name) for row in rows], pl.Int64 if name == "samples" else pl.Float64)
        )
    for name in ("warning", "error"):
        texts = [row.get(name) and printable(row[name]) for row in rows]
        columns.append(pl.Series(name, texts, pl.String))
    return pl.DataFrame(columns)


def _column(name: str, values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds in ({bool}, {int}) or kinds <= {int, float}:
        return pl.Series(name, values, pl.Float64 if float in kinds or not kinds else None, strict=False)
    texts = [
        getattr(value, "name", value) if isinstance(value, Cell | Diagram) else value for value in values
    ]
    return pl.Series(
        name, [None if text is None else printable(str(plain(text))) for text in texts], pl.String
    )
