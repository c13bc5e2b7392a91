"""What the columns of a sweep's table are. Those before ``samples`` say which case a row is."""

from __future__ import annotations

import polars as pl

from ..errors import CellwireError, suggest


def is_error(name: str) -> bool:
    return name.endswith(("rmse", "mae", "max_error"))


def with_unit(name: str) -> str:
    """A column's name, for a heading or an axis."""
    is_points = (is_error(name) and name != "capacity_rmse") or name in ("rmse_low", "band", "crps")
    return f"{name} (points of SOC)" if is_points else name


def varied_columns(table: pl.DataFrame) -> list[str]:
    """The log and the settings, where they differ between cases."""
    given = table.columns[: table.columns.index("samples")]
    return [name for name in given if name not in ("draw", "seed") and table[name].n_unique() > 1]


def chosen_metric(table: pl.DataFrame, name: str | None = None) -> str:
    """The column that was asked for; else the first error of SOC, or final value, that most cases have."""
    found = table.columns[table.columns.index("samples") :]
    figures = [key for key in found if table[key].dtype.is_numeric() and table[key].null_count() < len(table)]
    if name is not None and name not in figures:
        raise CellwireError(f"The table has no figures under '{name}'. {suggest(name, figures)}")
    if not figures:
        raise CellwireError("Every case failed, so there is nothing to show.")
    usual = (key for key in figures[2:] if 2 * table[key].count() > table["samples"].count())
    return name or next(usual, figures[0])
