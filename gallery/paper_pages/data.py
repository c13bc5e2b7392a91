"""The public runs under a folder, each read once."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

from cellwire.runner import CellwireError, Log
from cellwire.runner.datasets import Run, find_runs

SAMSUNG, PANASONIC, LG = "samsung-20r", "panasonic-18650pf", "lg-hg2"


@dataclass(frozen=True)
class Data:
    folder: Path

    def runs(
        self, cell: str, role: str | None = None, *, drive_cycles: bool = True, **wanted: object
    ) -> list[Run]:
        """The runs whose attributes are as wanted, such as ``ambient=25``."""
        found = [
            run
            for run in find_runs(self.folder, cell, role)
            if (run.drive_cycle or not drive_cycles) and run.test != "OCV points"
            if all(getattr(run, name) == value for name, value in wanted.items())
        ]
        if not found:
            raise CellwireError(
                f"{self.folder} lacks runs of {cell}. 'cellwire data' says where to get them."
            )
        return found


@functools.cache
def load(run: Run, whole: bool = False) -> Log:
    """A run from the start of its profile, or ``whole`` with the charge and the rests before it."""
    return run.load(whole=whole)
