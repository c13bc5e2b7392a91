"""A clock that a format describes: dates in a stated layout, or rows at a fixed period."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..notation.log_format import LogFormat
from ..notation.numerals import is_blank
from .table import Rows, Table, with_column

PERIODIC_TIME = "time by the period (s)"


def with_stated_clock(table: Table, format: LogFormat) -> Table:
    """The table with its dates parsed, or with a further column of times."""
    if format.period:
        cells = table.first([0])
        numbers, period = cells.numbers[~is_blank(cells.cells[0].cast(pl.String))], format.period

        def times(rows: Rows) -> pl.Series:
            counts = np.where(np.isin(rows.numbers, numbers), numbers.searchsorted(rows.numbers), np.nan)
            return pl.Series(counts * period).fill_nan(None)

        return with_column(table, PERIODIC_TIME, 0, times)
    return _with_dates(table, format.date_layout) if format.date_layout else table


def _with_dates(table: Table, layout: str) -> Table:
    def parsed(cells: pl.Series) -> pl.Series:
        if cells.dtype.is_temporal():
            return cells
        try:
            return cells.cast(pl.String).str.strip_chars().str.to_datetime(layout, strict=False)
        except pl.exceptions.PolarsError as error:
            raise CellwireError(f"'{layout}' is no layout of dates: {str(error).splitlines()[0]}") from None

    firsts = {at: pl.Series(table.first_cells(at)[:3], dtype=pl.String) for at in range(len(table.names))}
    dated = [at for at, cells in firsts.items() if parsed(cells).count()]
    if not dated:
        raise CellwireError(
            f"{table.source} has no dates that are written as '{layout}', as its format says."
        )

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in table.read(positions):
            yield replace(
                rows, cells=rows.cells | {at: parsed(rows.cells[at]) for at in dated if at in positions}
            )

    return replace(table, read=read)
