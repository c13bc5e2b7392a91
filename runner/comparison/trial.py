"""One estimator on one case."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.result import Result, join_results
from ..engine.simulation import Simulation
from ..errors import CellwireError, collecting_warnings
from ..graph.setup import Setup
from ..logs import Log
from ..workers.tasks import ROWS_PER_CALL, Site
from .metrics import score
from .scenarios.cases import Case, make_case
from .scenarios.scenario import Scenario

AGAINST_BMS = "The reference is the BMS's own estimate, so the scores compare two opinions and are no errors."


@dataclass(frozen=True)
class Estimator:
    """A diagram that has passed its checks, under the name that it has in tables."""

    name: str
    title: str
    setup: Setup
    files: tuple[Path, ...]
    capacity: float
    takes_soc0: bool
    cut_off: float = 0.0

    def told(self, soc0: float) -> Setup:
        """The setup for a case. The user's own ``soc0`` wins over the scenario's."""
        is_open = self.takes_soc0 and "soc0" not in self.setup.settings
        return self.setup.changed({"soc0": soc0}) if is_open else self.setup


@dataclass(frozen=True)
class Outcome:
    """A row of the table, and the signals if they were asked for."""

    number: int
    row: dict[str, Any]
    trace: Result | None = None


@dataclass(frozen=True)
class Trial:
    """A task for a worker. ``record`` is None if no trace is wanted, and ``thin_to`` limits its rows."""

    number: int
    estimator: Estimator
    scenario: Scenario
    label: str
    log_name: str
    log: Log
    seed: int
    record: tuple[str, ...] | None = None
    thin_to: int | None = None

    def files(self) -> tuple[Path, ...]:
        return self.estimator.files

    def log_files(self) -> tuple[Path, ...]:
        return ()

    def lost(self, reason: str) -> Outcome:
        return Outcome(self.number, {**self._key(), "error": reason})

    def case(self) -> Case:
        how = self.scenario
        return make_case(
            self.log,
            how.cases[self.label],
            how.settle,
            self.estimator.capacity,
            self.seed,
            by_time=how.by_time,
            taken_out=how.taken_out,
            cut_off=self.estimator.cut_off if how.life else None,
        )

    def run(self, site: Site) -> Outcome:
        try:
            case = self.case()
            with collecting_warnings() as messages:
                result, seconds = simulate(
                    site.adopt(self.estimator.told(case.soc0)), case, site, self.record or ()
                )
            scores = score(case, result.signals, self.scenario.tolerance)
        except Exception as error:  # A user's block may raise anything, and must not sink the other cases.
            return self.lost(site.explain(error))
        row = {
            **self._key(),
            **scores,
            "step_us": 1e6 * seconds / len(result),
            "samples": int(case.scored.sum()),
        }
        cautions = [*[AGAINST_BMS] * self.log.reference_is_from_bms, *map(site.explain, messages)]
        row["warning"] = " ".join(cautions) or None
        return Outcome(self.number, row, None if self.record is None else self._trace(case, result))

    def _key(self) -> dict[str, str]:
        return {
            "estimator": self.estimator.name,
            "scenario": self.scenario.name,
            "log": self.log_name,
            "case": self.label,
        }

    def _trace(self, case: Case, result: Result) -> Result:
        rows = np.arange(0, len(result), -(-len(result) // (self.thin_to or len(result))))
        if self.scenario.by_time and len(rows) < len(
            result
        ):  # Or slow rows would be thinned as fast ones are.
            rows = np.unique(np.searchsorted(case.time, np.linspace(0, case.time[-1], len(rows))))
        return dataclasses.replace(
            result,
            time=(case.time + case.switched_on)[rows],
            signals={name: values[rows] for name, values in result.signals.items()},
            reference=case.reference[rows],
        )


def simulate(setup: Setup, case: Case, site: Site, record: Iterable[str] = ()) -> tuple[Result, float]:
    """The outputs as scored, with those of ``record`` that the diagram has, and the seconds that it took."""
    simulation = Simulation(setup.diagram, setup.cell, setup.settings, seed=case.seed)
    simulation.record(*(name for name in record if name in simulation.built.signals))
    simulation.compile()
    started = time.perf_counter()
    chunks = list(site.running(simulation.chunks({**case.inputs, "time": case.time}, size=ROWS_PER_CALL)))
    seconds = time.perf_counter() - started
    result = join_results(chunks)
    if len(result) < len(case.time):
        raise CellwireError(f"A stop block ended the run at {result.time[-1]:g} s, before the log's end.")
    return dataclasses.replace(result, signals=case.as_scored(result.signals)), seconds
