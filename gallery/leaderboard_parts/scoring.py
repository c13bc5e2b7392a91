"""Run the estimators on the drives and days that are kept for scoring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from cellwire.runner import CellwireError, Day, Log, Result, Run, Simulation, compare, find_days, find_runs
from cellwire.runner.comparison.candidates import shipped_estimators
from cellwire.runner.datasets import DATA_SETS

BEST, EARLIER = "recommended", "releases/0.2.0/recommended"
UNDER_OTHER_FAULTS = (BEST, "ekf")
FAULTS = {
    "field": "told 50%",
    "clean": "clean log",
    "gain": "gain error",
    "dropouts": "dropouts, spikes",
    "slow": "10 s sampling",
    "aged": "15% less capacity",
}
_MAKERS = {"lg-hg2": "LG", "nissan-leaf": "Leaf", "a123-26650": "A123 26650", "a123-18650": "A123 18650"}


@dataclass(frozen=True, eq=False)
class Record:
    """A drive or a day. Those of one ``group`` share a row of the tables."""

    cell: str
    name: str
    group: str
    scenario: str
    log: Log


Traces = dict[tuple[Record, str, str], Result]
"""By record, estimator and case."""


def held_out(data: Path) -> list[Record]:
    """The drives, and then the days."""
    order = [known.cell for known in DATA_SETS]
    runs = [run for run in find_runs(data, role="test") if run.drive_cycle and not run.aged]
    runs.sort(key=lambda run: (order.index(run.cell), run.start_soc < 0.8))
    return [*map(_drive, runs), *map(_day, find_days(data, role="test"))]


def _maker(cell: str) -> str:
    return _MAKERS.get(cell, cell.partition("-")[0].capitalize())


def _drive(run: Run) -> Record:
    late = f", from {run.start_soc:.0%}" if run.start_soc < 0.8 else ""
    return Record(run.cell, run.name, f"{_maker(run.cell)}, {run.ambient:g} °C{late}", "drive", run.load())


def _day(day: Day) -> Record:
    group = f"{_maker(day.cell)}, {day.name.removeprefix('test ')}"
    return Record(day.cell, day.name, group, "aged_day" if day.aged else "day", day.load())


def entrants(cell: str) -> list[str]:
    """Networks are shipped for some cells only."""
    found = []
    for name in [*shipped_estimators(), EARLIER]:
        try:
            Simulation(name, cell)
            found.append(name)
        except CellwireError as error:
            if "train" not in str(error):
                raise
    return found


def score(
    record: Record, estimators: Sequence[str], scenarios: Sequence[str], workers: int | None
) -> tuple[pl.DataFrame, Traces]:
    """A row for each case, and for a day the signals of each."""
    named, is_day = {name: name for name in estimators}, record.scenario != "drive"
    found = compare(named, record.cell, {record.name: record.log}, scenarios, traces=is_day, workers=workers)
    traces = {(record, name, case): trace for (name, _, _, case), trace in found.traces.items()}
    return found.cases.with_columns(cell=pl.lit(record.cell), group=pl.lit(record.group)), traces
