"""The results of ``assess_health`` and ``assess_fleet``, which can be saved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ..files.output import PathLike, check_output, whole_file
from ..files.tables import TABLE_SUFFIXES, write_table
from .findings import Findings

SUFFIXES = (*TABLE_SUFFIXES, ".html")


class Health(Findings):
    """One battery's ``table``, ``forecast``, ``cells``, ``faults``, ``limits`` and ``summary()``."""

    def save(self, path: PathLike) -> None:
        """Write the table as CSV, Parquet or JSON, or the report as HTML, by the suffix."""
        from .report import health_page

        _save(path, self.table, lambda: health_page(self))


@dataclass(frozen=True, eq=False)
class FleetHealth:
    """``table`` has a row for each battery, the least healthy first. One that failed has an ``error``."""

    table: pl.DataFrame

    def save(self, path: PathLike) -> None:
        """Write the table as CSV, Parquet or JSON, or the report as HTML, by the suffix."""
        from .report import fleet_page

        _save(path, self.table, lambda: fleet_page(self.table))


def _save(path: PathLike, table: pl.DataFrame, page: Callable[[], str]) -> None:
    if check_output(path, suffixes=SUFFIXES).suffix.lower() == ".html":
        with whole_file(path) as scratch:
            scratch.write_text(page(), encoding="utf-8")
    else:
        write_table(table, path)
