"""Run some cases of a sweep, and make a row of each."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..cells import load_cell
from ..datasets import open_log
from ..engine.simulation import Simulation
from ..errors import CellwireError, collecting_warnings
from ..graph.build import Built
from ..graph.setup import Setup
from ..logs import Log, LogOptions
from ..logs.log import no_temperature
from ..logs.selection import apply_options
from ..logs.sources import NUMERIC_FACTS
from ..workers.tasks import ROWS_PER_CALL, Site
from .summary import Row, summed_up
from .template import Template


@dataclass(frozen=True, eq=False)
class Group:
    """Cases that differ only in some numbers. ``extremes`` is None if they are too few for a template."""

    number: int
    setup: Setup
    cell_key: str
    extremes: list[list[float]] | None
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Case:
    """One run. ``capacity`` is what the reference is counted with, if not the cell file's."""

    number: int
    group: Group
    numbers: Mapping[str, Any]
    seed: int
    log: Path | Log | None
    log_name: str | None
    facts: Mapping[str, Any]
    capacity: float | None


@dataclass(frozen=True)
class Rules:
    """How every case of one sweep is run and summed up."""

    log_options: LogOptions
    record: tuple[str, ...]
    duration: float | None
    dt: float | None
    settle: float
    shared_logs: bool


@dataclass(frozen=True)
class Finished:
    """Rows by the case's number."""

    rows: dict[int, Row]
    seconds: float = 0.0


@dataclass(frozen=True)
class Batch:
    """A task for a worker."""

    rules: Rules
    cases: list[Case]

    def files(self) -> Iterable[Path]:
        return dict.fromkeys(path for case in self.cases for path in case.group.files)

    def log_files(self) -> Iterable[Path]:
        paths = (case.log for case in self.cases if isinstance(case.log, Path))
        return () if self.rules.shared_logs else dict.fromkeys(paths)

    def lost(self, reason: str) -> Finished:
        return Finished({case.number: {"error": reason} for case in self.cases})

    def run(self, site: Site) -> Finished:
        started, rows = time.perf_counter(), {}
        for case in self.cases:
            try:
                rows[case.number] = self._row(case, site)
            except Exception as error:  # A user's block may raise anything, and must not sink the rest.
                rows[case.number] = {"error": site.explain(error)}
            if site.cancelled.is_set():
                break
        return Finished(rows, time.perf_counter() - started)

    def _simulation(self, case: Case, site: Site) -> Simulation:
        group, record = case.group, self.rules.record

        def adopted() -> Setup:
            setup = site.adopt(group.setup)
            cell = setup.cell and site.remembered("cell", group.cell_key, lambda: load_cell(setup.cell))
            return Setup(setup.diagram, cell, setup.settings)

        if group.extremes is None:
            setup = adopted().changed(case.numbers)
            return Simulation(setup.diagram, setup.cell, setup.settings, record=record)
        names, extremes = list(case.numbers), group.extremes
        template = site.remembered(
            "template", group.number, lambda: Template(adopted(), names, record, extremes)
        )
        return template.simulation(list(case.numbers.values()))

    def _row(self, case: Case, site: Site) -> Row:
        rules = self.rules
        with collecting_warnings() as about_run:
            simulation = self._simulation(case, site)
            simulation.seed = case.seed
            log, about_log = self._log(case, simulation.built, site)
            simulation.follow(log)
            chunks = simulation.chunks(log, duration=rules.duration, dt=rules.dt, size=ROWS_PER_CALL)
            row = summed_up(simulation.built, site.running(chunks), rules.settle)
        messages = [*about_log, *map(site.explain, about_run)]
        return {**row, "warning": " ".join(messages)} if messages else row

    def _log(self, case: Case, built: Built, site: Site) -> tuple[Log | None, list[str]]:
        if (source := case.log) is None:
            return None, []
        key = case.log_name, case.capacity, repr(case.facts), case.group.cell_key
        return site.remembered("log", key, lambda: self._read(source, case, built, site))

    def _read(self, source: Path | Log, case: Case, built: Built, site: Site) -> tuple[Log, list[str]]:
        if wrong := [key for key in NUMERIC_FACTS if not isinstance(case.facts.get(key, 0), int | float)]:
            raise CellwireError(f"{wrong[0]} must be a number, not '{case.facts[wrong[0]]}'.")
        options = dataclasses.replace(self.rules.log_options, **case.facts)
        needs: dict[str, Any] = built.log_needs | ({"capacity": case.capacity} if case.capacity else {})
        with collecting_warnings() as messages:
            if isinstance(source, Log):
                log = apply_options(source, options, needs["capacity"])
            else:
                with site.log_file(source) as path:
                    if not path.is_file():
                        raise CellwireError(f"There is no log {source}.")
                    log = open_log(path, options, **needs)
        if log.temperature is None and "temperature" in built.inputs:
            messages.append(no_temperature({"the log": log}))
        messages += built.cell.range_warnings(log) if built.cell else []
        return log, [site.explain(message) for message in messages]
