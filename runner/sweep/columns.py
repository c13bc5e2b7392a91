"""What the columns of a sweep's table are. Those before ``samples`` say which case a row is."""

from __future__ import annotations

import polars as pl

from ..errors import CellwireError, suggest


def varied_columns(table: pl.DataFrame) -> list[str]:
    """The log and the settings, where they differ between cases."""
    given = table.columns[: table.columns.index("samples")]
    return [name for name in given if name not in ("draw", "seed") and table[name].n_unique() > 1]


def chosen_metric(table: pl.DataFrame, name: str | None = None) -> str:
    """The column that was asked for; else the first error of SOC, or else the first final value."""
    found = table.columns[table.columns.index("samples") :]
    figures = [key for key in found if table[key].dtype.is_numeric() and table[key].null_count() < len(table)]
    if name is not None and name not in figures:
        raise CellwireError(f"The table has no figures under '{name}'. {suggest(name, figures)}")
    if not figures:
        raise CellwireError("Every case failed, so there is nothing to show.")
    return name or next((key for key in figures if key not in ("samples", "duration")), figures[0])
