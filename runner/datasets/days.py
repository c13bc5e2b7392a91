"""The public data sets' unbroken records of rests, drives and charges, each made of one or more files."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log, join_logs, read_log
from ..logs.records import averaged, with_counted_current
from .data_sets import data_set
from .runs import Role, files_under


@dataclass(frozen=True)
class Day:
    """One unbroken record of a cell.

    Attributes:
        cell: The data set, which is also the name of the shipped cell.
        role: ``fit`` if it may be used to fit, train or tune; ``test`` if it is kept for scoring.
        ambient: °C. It stands in where no temperature was measured.
        first, last: How the names of its first and last file begin. The names between them sort by time.
        count: How many files it has.
        starts_full: Whether it begins at rest after a full charge.
        aged: Whether the cell had lost much of its capacity by then.
        span: The seconds of the files that belong to it.
    """

    cell: str
    name: str
    role: Role
    ambient: float
    first: str
    last: str
    count: int
    starts_full: bool = True
    aged: bool = False
    span: tuple[float | None, float | None] = (None, None)
    paths: tuple[Path, ...] = ()

    def load(self) -> Log:
        """The record with its reference SOC, averaged to 1 s where it was logged faster."""
        capacity = data_set(self.cell).capacity
        # The files of a day follow on at once, and published scores rest on those times.
        logs = [dataclasses.replace(read_log(path), epoch=0.0) for path in self.paths]
        log = join_logs([averaged(with_counted_current(log), 1.0) for log in logs])
        if log.temperature is None:
            log = dataclasses.replace(log, temperature=np.full(len(log), self.ambient))
        log = log.with_reference(capacity, 1.0 if self.starts_full else None).closed(capacity)
        part = log.between(*self.span)
        if part.duration < log.duration:  # The other part of the file is another day.
            part = dataclasses.replace(part, fingerprint="", joined_from=())
        return dataclasses.replace(part, source=self.name)


_PANASONIC, _CALCE, _CALCE_TEST_BEGINS = "panasonic-18650pf", "A1-A123-Dynamics", 15_200.0
DAYS = (
    Day(_PANASONIC, "day at 25 °C", "fit", 25, "03-19-17_02.26", "03-19-17_11.59", 6),
    Day(_PANASONIC, "first day at 10 °C", "fit", 10, "03-28-17_11.52", "03-28-17_17.19", 4),
    Day(_PANASONIC, "second day at 10 °C", "fit", 10, "04-05-17_16.05", "04-05-17_19.54", 3),
    Day(_PANASONIC, "day at 0 °C", "fit", 0, "06-01-17_13.37", "06-01-17_17.21", 3),
    Day(_PANASONIC, "day at -10 °C", "fit", -10, "06-10-17_09.26", "06-11-17_03.15", 9),
    Day(_PANASONIC, "long rest at 0 °C", "fit", 0, "05-26-17_10.24", "05-30-17_07.44", 2, starts_full=False),
    Day(_PANASONIC, "test day at 25 °C", "test", 25, "03-20-17_00.44", "03-20-17_08.04", 6),
    Day(_PANASONIC, "test day at 0 °C", "test", 0, "06-02-17_02.59", "06-02-17_15.15", 7),
    Day(_PANASONIC, "aged, rising from 10 °C", "test", 10, "07-09-17_17.12", "07-09-17_23.58", 4, aged=True),
    Day(_PANASONIC, "aged, 1C", "test", 25, "07-22-17_22.09", "07-22-17_23.40", 3, False, aged=True),
    Day("nissan-leaf", "2C", "test", 25, "cell-discharge-bitrode-2c", "cell-discharge-bitrode-2c", 1),
    Day("a123-18650", "slow charge", "fit", 20, "df_charge", "df_charge", 1, starts_full=False),
    Day("a123-18650", "first cycle", "fit", 20, _CALCE, _CALCE, 1, False, span=(None, _CALCE_TEST_BEGINS)),
    Day("a123-18650", "later cycles", "test", 20, _CALCE, _CALCE, 1, False, span=(_CALCE_TEST_BEGINS, None)),
)  # fmt: skip


def find_days(folder: PathLike, cell: str | None = None, role: str | None = None) -> list[Day]:
    """The days whose files are all somewhere under a folder, known by their published names."""
    if role not in (None, "fit", "test"):
        raise CellwireError(f"A day's role is fit or test, not '{role}'.")
    wanted, files = cell and data_set(cell).cell, {path.name: path for path in files_under(folder)}
    found = []
    for day in (day for day in DAYS if role in (None, day.role) and wanted in (None, day.cell)):
        names = sorted(name for name in files if day.first <= name[: len(day.first)] <= day.last)
        if len(names) == day.count:
            found.append(dataclasses.replace(day, paths=tuple(files[name] for name in names)))
    return found
