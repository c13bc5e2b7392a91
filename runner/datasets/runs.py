"""Find the runs of the public data sets under a folder, and load them ready for scoring."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log, LogOptions, read_log
from ..logs.selection import with_temperature
from .data_sets import DATA_SETS, data_set

Role = Literal["fit", "test"]


@dataclass(frozen=True)
class Run:
    """One published test of a cell.

    Attributes:
        cell: The data set, which is also the name of the shipped cell.
        capacity: The cell's rated Ah.
        ambient: The chamber's temperature, °C.
        test: What was done, such as ``US06``, ``mixed 1``, ``HPPC``, ``OCV`` or ``1C discharge``.
            ``OCV points`` is a table for ``read_table``, not a log.
        role: ``fit`` if it may be used to fit, train or tune; ``test`` if it is kept for scoring.
        drive_cycle: Whether the load varies as in a vehicle.
        start_soc: The nominal SOC at which the test proper starts.
        aged: Whether the cell had lost much of its capacity by then.
        path: The file.
        starts_full: Whether the file begins with a full cell, and not with the charge before.
    """

    cell: str
    capacity: float
    ambient: float
    test: str
    role: Role
    drive_cycle: bool
    start_soc: float
    aged: bool
    path: Path
    starts_full: bool = True

    @property
    def name(self) -> str:
        """A label for tables and plots."""
        start = f" from {self.start_soc:.0%}" if self.cell == "samsung-20r" and self.drive_cycle else ""
        return f"{self.test}{start} at {self.ambient:g} °C{', aged' * self.aged}"

    def load(self, record: str | None = None, *, whole: bool = False) -> Log:
        """The log, with its reference SOC, and the ambient temperature where none was measured.

        A drive cycle starts with its profile, and is averaged to 1 s if it was logged faster.

        Args:
            record: Another record of a MATLAB file, such as ``script3``, the charge of an A123 OCV test.
            whole: Keep every row of a drive cycle as it was logged.
        """
        if self.test == "OCV points":
            raise CellwireError(f"{self.path} is a table of OCV points, not a log. Use read_table.")
        log = read_log(self.path, LogOptions(sheet=record))
        log = log.with_reference(self.capacity, self.first_soc(log, record))
        log = with_temperature(log, self.ambient) if log.temperature is None else log
        if whole or not self.drive_cycle:
            return log
        log = log.profile()
        return log.resample(1.0) if np.median(np.diff(log.time)) < 0.5 else log

    def first_soc(self, log: Log, record: str | None) -> float | None:
        """The SOC at the first row of the file's log. None where a charge in the log has to anchor it."""
        if not self.starts_full or (record and not record.endswith("script1")):
            return None
        # The other tests start full, but the LG cycler writes a step's first row one interval into it.
        unlogged = log.current[0] * log.time[1] / 3600 if self.cell == "lg-hg2" and len(log) > 1 else 0.0
        return 1.0 - float(unlogged) / self.capacity


def find_run(path: PathLike) -> Run | None:
    """The run that a file's name stands for, if it is one of the public sets'."""
    for known in DATA_SETS:
        if found := known.describe(Path(path)):
            return Run(
                cell=known.cell,
                capacity=known.capacity,
                ambient=found.ambient,
                test=found.test,
                role="fit" if found.fit else "test",
                drive_cycle=found.drive_cycle,
                start_soc=found.start_soc,
                aged=found.aged,
                path=Path(path),
                starts_full=found.starts_full and known.cell != "samsung-20r",
            )
    return None


def find_runs(folder: PathLike, cell: str | None = None, role: str | None = None) -> list[Run]:
    """The runs anywhere under a folder, known by the names that their publishers gave the files."""
    if role not in (None, "fit", "test"):
        raise CellwireError(f"A run's role is fit or test, not '{role}'.")
    wanted = None if cell is None else data_set(cell).cell
    runs: dict[str, Run] = {}
    for run in filter(None, map(find_run, files_under(folder))):
        runs.setdefault(run.path.name, run)  # A second copy of a file is not a second run.
    chosen = (run for run in runs.values() if role in (None, run.role) and wanted in (None, run.cell))
    return sorted(chosen, key=lambda run: (run.cell, -run.ambient, run.role, run.test, run.path.name))


def files_under(root: PathLike) -> list[Path]:
    """Files under a folder, through links too, without hidden files and Excel's lock files."""
    if not Path(root).is_dir():
        raise CellwireError(f"There is no folder {root}. Give the one that holds the downloaded data.")
    found, seen = [], set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = Path(folder).resolve()
        folders[:] = [] if real in seen else sorted(name for name in folders if not name.startswith("."))
        seen.add(real)
        found += [Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$"))]
    return found
