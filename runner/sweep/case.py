"""A case: one diagram, on one log, under one set of faults. Sweeps, comparisons and tuning all run these."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.curves import nominal
from ..cells import load_cell
from ..datasets import open_log
from ..engine.result import Result, join_results, rows_of
from ..engine.simulation import Simulation
from ..errors import CellwireError, collecting_warnings
from ..graph.build import Built
from ..graph.setup import Setup
from ..logs import Log, LogOptions
from ..logs.log import no_temperature
from ..logs.selection import apply_options
from ..logs.sources import NUMERIC_FACTS, LogSource, log_source
from ..scenarios.metrics import AGAINST_BMS, AGAINST_SMOOTHED, score
from ..scenarios.scenario import Scenario
from ..scenarios.stimulus import Stimulus, part_for, stimulus_for
from ..workers.tasks import ROWS_PER_CALL, Row, Site
from .summary import summed_up
from .template import Template


@dataclass(frozen=True, eq=False)
class Group:
    """Cases that differ only in some numbers. ``extremes`` is None if they are too few for a template."""

    number: int
    setup: Setup
    files: tuple[Path, ...]
    cell_key: str = ""
    extremes: list[list[float]] | None = None


@dataclass(frozen=True)
class Rules:
    """How all the cases of one command are run, and what their rows hold.

    Attributes:
        log_options: How to read the logs. None says that each is already the part that its scenario scores.
        sums_up: Under a scenario, a row has each signal's range, and not the time that a step took.
        trace_rows: A row has the run itself as ``trace``, thinned to so many samples. 0 keeps all.
        smooth: The estimates are those with hindsight. Cases that share a template cannot have it.
    """

    log_options: LogOptions | None = None
    record: tuple[str, ...] = ()
    duration: float | None = None
    dt: float | None = None
    settle: float = 0.0
    shared_logs: bool = False
    sums_up: bool = False
    trace_rows: int | None = None
    smooth: bool = False


@dataclass(frozen=True, slots=True)
class Case:
    """A task for a worker.

    Attributes:
        capacity: The Ah with which the reference is counted, if not the cell file's.
        scenario: With ``label``, the faults. Without one, the log is run as it is, in bounded memory.
        numbers: The settings in which it differs from its group.
        facts: What is stated of its log alone, as ``LogOptions``.
    """

    group: Group
    rules: Rules
    seed: int
    log: LogSource | Path | Log | None
    log_name: str | None
    capacity: float | None
    scenario: Scenario | None = None
    label: str = ""
    numbers: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)

    def files(self) -> Iterable[Path]:
        return self.group.files

    def log_files(self) -> Iterable[Path]:
        return () if self.rules.shared_logs else files_of(self.log)

    def run(self, site: Site) -> Row:
        with collecting_warnings() as about_run:
            row, about_log = self._under_faults(site) if self.scenario else self._as_logged(site)
        messages = [*about_log, *map(site.explain, about_run)]
        return {**row, "warning": " ".join(messages)} if messages else row

    def stimulus(self, site: Site) -> tuple[Stimulus, list[str]]:
        """What the scenario makes of the log, and the warnings about that log."""
        built = self._sample_build(site)
        log, messages = self._log(built, site)
        assert self.scenario and log is not None and built.cell, "the command has checked these"
        cut_off = float(nominal(built.cell.values["cut_off_voltage"]))
        capacity = self.capacity or built.cell.capacity
        stimulus = stimulus_for(log, self.scenario, self.label, capacity, cut_off, self.seed)
        doubts = [AGAINST_BMS] * log.reference_is_from_bms + [AGAINST_SMOOTHED] * log.reference_is_smoothed
        return stimulus, [*messages, *doubts]

    def told(self, soc0: Any, site: Site) -> dict[str, Any]:
        """The setting that gives the diagram a scenario's first guess. The user's own ``soc0`` wins."""
        is_open = "soc0" not in self.group.setup.settings and "soc0" not in self.numbers
        return {"soc0": soc0} if is_open and "soc0" in self._sample_build(site).sheet.parameters else {}

    def respond(self, stimulus: Stimulus, site: Site) -> tuple[Result, float]:
        """The diagram's signals as they are scored, and the seconds that the run took."""
        simulation = self._simulation(self.told(stimulus.soc0, site), stimulus.seed, site)
        if not simulation.smooth:
            simulation.compile()
        started = time.perf_counter()
        chunks = list(self._chunks(simulation, {**stimulus.inputs, "time": stimulus.time}, site))
        seconds, result = time.perf_counter() - started, join_results(chunks)
        if len(result) < len(stimulus.time):
            raise CellwireError(f"A stop block ended the run at {result.time[-1]:g} s, before the log's end.")
        return dataclasses.replace(result, signals=stimulus.as_scored(result.signals)), seconds

    def _chunks(self, simulation: Simulation, data: Any, site: Site) -> Iterator[Result]:
        rules = self.rules
        return site.running(simulation.chunks(data, duration=rules.duration, dt=rules.dt, size=ROWS_PER_CALL))

    def _as_logged(self, site: Site) -> tuple[Row, list[str]]:
        simulation = self._simulation({}, self.seed, site)
        log, messages = self._log(simulation.built, site)
        simulation.follow(log)
        return summed_up(simulation.built, self._chunks(simulation, log, site), self.rules.settle), messages

    def _under_faults(self, site: Site) -> tuple[Row, list[str]]:
        assert self.scenario
        stimulus, messages = self.stimulus(site)
        result, seconds = self.respond(stimulus, site)
        row: Row = {**score(stimulus, result.signals, self.scenario.tolerance)}
        if self.rules.sums_up:
            ranges = summed_up(self._sample_build(site), [result], self.scenario.settle)
            row |= {name: value for name, value in ranges.items() if name not in row}
        else:
            row["step_us"] = 1e6 * seconds / len(result)
        if self.rules.trace_rows is not None:
            row["trace"] = _trace(result, stimulus, self.rules.trace_rows, self.scenario.by_time)
        return {**row, "samples": int(stimulus.scored.sum())}, messages

    def _setup(self, site: Site) -> Setup:
        setup = site.adopt(self.group.setup)
        cell = setup.cell and site.remembered("cell", self.group.cell_key, lambda: load_cell(setup.cell))
        return Setup(setup.diagram, cell, setup.settings)

    def _sample_build(self, site: Site) -> Built:
        """The diagram as built for any case in the group, for what is needed before soc0 is known."""
        key = self.group.number, self.numbers.get("cell.cut_off_voltage")
        with collecting_warnings():
            return site.remembered("build", key, lambda: self._setup(site).changed(self.numbers).build())

    def _simulation(self, told: Mapping[str, Any], seed: int, site: Site) -> Simulation:
        record, extremes = self.rules.record, self.group.extremes
        if extremes is None:
            setup = self._setup(site).changed({**told, **self.numbers})
            simulation = Simulation(
                setup.diagram, setup.cell, setup.settings, record=record, smooth=self.rules.smooth
            )
        else:
            template = site.remembered(
                "template",
                (self.group.number, *told.values()),
                lambda: Template(self._setup(site).changed(told), list(self.numbers), record, extremes),
            )
            simulation = template.simulation(list(self.numbers.values()))
        simulation.seed = seed
        return simulation

    def _log(self, built: Built, site: Site) -> tuple[Log | None, list[str]]:
        if self.log is None or (isinstance(self.log, Log) and self.rules.log_options is None):
            return self.log, []
        scenario = self.scenario and self.scenario.name
        key = self.log_name, self.capacity, repr(self.facts), self.group.cell_key, scenario
        return site.remembered("log", key, lambda: self._read(built, site))

    def _read(self, built: Built, site: Site) -> tuple[Log, list[str]]:
        if wrong := [key for key in NUMERIC_FACTS if not isinstance(self.facts.get(key, 0), int | float)]:
            raise CellwireError(f"{wrong[0]} must be a number, not '{self.facts[wrong[0]]}'.")
        options = dataclasses.replace(self.rules.log_options or LogOptions(), **self.facts)
        capacity = self.capacity or built.log_needs["capacity"]
        needs: dict[str, Any] = ({} if self.scenario else built.log_needs) | {"capacity": capacity}
        with collecting_warnings() as messages:
            if isinstance(self.log, Log):
                log = apply_options(self.log, options, capacity)
            else:
                with at_site(site, log_source(self.log or "")) as source:
                    log = open_log(source, options, **needs)
            log = part_for(log, self.scenario, capacity, options) if self.scenario else log
        if log.temperature is None and "temperature" in built.inputs:
            messages.append(no_temperature({"the log": log}))
        messages += built.cell.range_warnings(log) if built.cell else []
        return log, [site.explain(message) for message in messages]


def files_of(log: LogSource | Path | Log | None) -> list[Path]:
    """The files that have yet to be read."""
    if isinstance(log, LogSource):
        return [file.path for file in log.files]
    return [log] if isinstance(log, Path) else []


def stamps(log: LogSource | Path | None) -> list[tuple[int, int]] | None:
    """The size and the time of each file, by which a change shows."""
    try:
        return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files_of(log))]
    except (OSError, ValueError):
        return None


@contextlib.contextmanager
def at_site(site: Site, source: LogSource) -> Iterator[LogSource]:
    """The log, with each of its files where this site can read it."""
    with contextlib.ExitStack() as stack:
        files = []
        for file in source.files:
            if not (path := stack.enter_context(site.log_file(file.path))).is_file():
                raise CellwireError(f"There is no log {file.path}.")
            files.append(LogSource(path, file.stated))
        yield dataclasses.replace(source, joined=tuple(files)) if source.joined else files[0]


def _trace(result: Result, stimulus: Stimulus, most: int, by_time: bool) -> Result:
    rows = np.arange(0, len(result), -(-len(result) // (most or len(result))))
    if by_time and len(rows) < len(result):  # Or slow rows would be thinned as fast ones are.
        rows = np.unique(np.searchsorted(stimulus.time, np.linspace(0, stimulus.time[-1], len(rows))))
    whole = dataclasses.replace(
        result, time=stimulus.time + stimulus.switched_on, reference=stimulus.reference
    )
    return rows_of(whole, rows)
