"""Rank many batteries by their health, and name those that stand out."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..cells import Cell, load_cell
from ..datasets.opening import find_record
from ..errors import CellwireError, collecting_warnings
from ..files.output import PathLike, check_output
from ..files.text import printable
from ..files.yaml_file import plain
from ..logs import LogOptions
from ..logs.sources import LogSource
from ..sweep.case import at_site, stamps
from ..workers.dispatch import run_tasks
from ..workers.journal import Journal
from ..workers.tasks import Row, Site
from .assessment import assess_health
from .cycles import DAY
from .outliers import in_words, standing_out
from .result import SUFFIXES, FleetHealth

_OF_LAST_ROW = (
    "health",
    "health_std",
    "usable_capacity",
    "usable_capacity_std",
    "resistance",
    "resistance_std",
)
_NUMBERS = (*_OF_LAST_ROW, "equivalent_cycles", "days", "days_left_least", "days_left_most")
_FEWEST_FOR_TREND = 8


def assess_fleet(
    batteries: Sequence[PathLike] | Mapping[str, PathLike],
    cell: PathLike | Cell | None = None,
    *,
    capacity: float | None = None,
    log_options: LogOptions | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    shared_logs: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> FleetHealth:
    """``assess_health`` for each of many batteries of one type.

    Args:
        batteries: For each, a file, or a folder or pattern whose files are one record. Or those by name.
        out: Write the table here. If a run to this file was interrupted, its finished batteries are reused.
        workers, scheduler, shared_logs, progress: As for ``run_sweep``.
    """
    listed = [batteries] if isinstance(batteries, str | os.PathLike) else batteries
    named = dict(listed) if isinstance(listed, Mapping) else {printable(str(each)): each for each in listed}
    if not named:
        raise CellwireError("Give at least one battery.")
    loaded, rows, tasks = None if cell is None else load_cell(cell), dict[str, Row](), dict[str, _Battery]()
    for name, source in named.items():
        try:
            tasks[name] = _Battery(find_record([source]), loaded, capacity, log_options, shared_logs)
        except CellwireError as error:
            rows[name] = {"error": str(error)}
    files = [file.path for task in tasks.values() for file in task.record.files]
    target = None if out is None else check_output(out, [*files, loaded.path if loaded else None], SUFFIXES)
    journal = Journal(target, [task.key for task in tasks.values()]) if target else None
    found = run_tasks(
        list(tasks.values()), workers, scheduler, journal=journal, is_portable=True, progress=progress
    )
    rows |= zip(tasks, found, strict=True)
    fleet = FleetHealth(_ranked([{"battery": name, **rows[name]} for name in named]))
    if target and journal:
        fleet.save(target)
        journal.remove()
    return fleet


@dataclass(frozen=True)
class _Battery:
    """A task for a worker."""

    record: LogSource
    cell: Cell | None
    capacity: float | None
    options: LogOptions | None
    shared_logs: bool

    @property
    def key(self) -> str:
        """It changes whenever the result could."""
        cell = self.cell and plain(dict(self.cell.written))
        parts = (
            version("cellwire"),
            [*map(str, self.record.files)],
            stamps(self.record),
            cell,
            self.capacity,
            self.options,
        )
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]

    def files(self) -> Iterable[Path]:
        return ()

    def log_files(self) -> Iterable[Path]:
        return () if self.shared_logs else [file.path for file in self.record.files]

    def run(self, site: Site) -> Row:
        def go_on(*_: Any) -> None:
            if site.cancelled.is_set():
                raise CellwireError("The run was cancelled.")

        with collecting_warnings(), at_site(site, self.record) as record:
            found = assess_health(
                record, self.cell, capacity=self.capacity, log_options=self.options, progress=go_on
            )
        table, (kind, earliest, latest) = found.table, found.forecast
        if self.cell:
            row = {name: table[name][-1] for name in _OF_LAST_ROW}
        else:
            deep = table.drop_nulls("health").tail(5)
            row = {name: deep[name].median() for name in ("health", "health_std")}
            row["usable_capacity"] = deep["measured_capacity"].median()
        left = [
            max(time - found.duration, 0.0) / DAY if kind != "unknown" else None
            for time in (earliest, latest)
        ]
        row |= dict(
            zip(_NUMBERS[-4:], [table["equivalent_cycles"][-1], found.duration / DAY, *left], strict=True)
        )
        texts = [*found.faults, *map(site.explain, found.warnings)]
        if found.cells is not None and found.cells["outlier"].count():
            texts.append(found.summary()[-2])
        return {**row, "warning": " ".join(texts) or None}


def _ranked(rows: list[Row]) -> pl.DataFrame:
    texts = dict.fromkeys(("warning", "error"), pl.String)
    table = pl.DataFrame(rows, {"battery": pl.String, **dict.fromkeys(_NUMBERS, pl.Float64), **texts})
    health, std, ohms, ohms_std, cycles = (
        table[name].to_numpy()
        for name in ("health", "health_std", "resistance", "resistance_std", "equivalent_cycles")
    )
    is_low, for_its_use = standing_out(health, std) < 0, _below_trend(health, std, cycles)
    findings = {
        "low health": is_low,
        "low health for its use": for_its_use & ~is_low,
        "high resistance": standing_out(np.log(ohms), np.maximum(ohms_std / ohms, 0.03)) > 0,
    }
    table = table.insert_column(1, pl.Series("outlier", in_words(findings), pl.String))
    table = table.sort("health", nulls_last=True, maintain_order=True)
    return table.insert_column(0, table["health"].rank("min").alias("rank"))


def _below_trend(health: np.ndarray, std: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Which have faded much further than others that have done as many cycles."""
    from scipy.stats import siegelslopes

    known = np.isfinite(health + cycles)
    if known.sum() < _FEWEST_FOR_TREND or not np.ptp(cycles[known]):
        return np.zeros(len(health), bool)
    slope = min(siegelslopes(health[known], cycles[known]).slope, 0.0)
    return standing_out(health - slope * cycles, std) < 0
