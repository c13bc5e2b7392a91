"""Binary formats that a library reads as a data frame: Parquet, and Neware's own."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from ...errors import CellwireError
from .. import limits
from .table import CHUNK_ROWS, HEAD_ROWS, Rows, Table, head_of, table_in_memory

_NEWARE_COLUMNS = {
    "index": "Record Index",
    "total_time_s": "Total Time (s)",
    "current_mA": "Current (mA)",
    "voltage_V": "Voltage (V)",
    "step_index": "Step Index",
    "capacity_mAh": "Capacity (mAh)",
}


def open_parquet(path: Path, source: str) -> Table:
    failures = (pl.exceptions.PolarsError, pl.exceptions.PanicException)

    def damaged(error: BaseException) -> CellwireError:
        return CellwireError(f"{source} is a damaged Parquet file: {str(error).splitlines()[0]}")

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        wanted = frame.select(pl.nth(sorted(set(positions))))
        for first in range(0, length, CHUNK_ROWS):
            try:
                piece = wanted.slice(first, CHUNK_ROWS).collect()
            except failures as error:
                raise damaged(error) from error
            cells = {position: piece[names[position]] for position in positions}
            if nested := [column.name for column in cells.values() if column.dtype.is_nested()]:
                raise CellwireError(f"{source}: '{nested[0]}' holds structs, not one value a row.")
            yield Rows(cells, np.arange(first + 1, first + 1 + len(piece)))

    try:
        frame = _with_lists_spread(pl.scan_parquet(path.resolve(), glob=False))
        names = frame.collect_schema().names()
        length = frame.select(pl.len()).collect().item()
        head = head_of(frame.head(HEAD_ROWS).collect().get_columns())
    except failures as error:
        raise damaged(error) from error
    return Table(source, "Parquet", names, read, head)


def _with_lists_spread(frame: pl.LazyFrame) -> pl.LazyFrame:
    """A column of lists, such as a pack's cell voltages, as numbered columns."""
    columns, spread = [], []
    for name, kind in frame.collect_schema().items():
        if isinstance(kind, pl.List | pl.Array):
            spread.append(name)
            lists = pl.col(name).cast(pl.List(kind.inner))
            width = frame.head(HEAD_ROWS).select(lists.list.len().max()).collect().item() or 0
            width = min(width, limits.COLUMNS)
            columns += [lists.list.get(at, null_on_oob=True).alias(f"{name} {at + 1}") for at in range(width)]
    return frame.with_columns(columns).drop(spread)


def open_neware(path: Path, source: str, suffix: str) -> Table:
    try:
        import fastnda
    except ImportError:
        raise CellwireError(
            f"{source} is a binary Neware file. To read it: pip install 'cellwire[neware]'. "
            "Or export it as CSV."
        ) from None
    try:
        with tempfile.TemporaryDirectory() as folder:
            # The library goes by the extension.
            named = path if path.suffix == suffix else shutil.copyfile(path, Path(folder, f"log{suffix}"))
            frame = fastnda.read(named)
    except Exception as error:  # The library raises errors of many kinds on a file that it cannot decode.
        raise CellwireError(
            f"{source} cannot be decoded as a Neware file ({error}). Export it as CSV."
        ) from error
    names = [_NEWARE_COLUMNS.get(name, name) for name in frame.columns]
    return table_in_memory(source, "binary file", names, frame.get_columns())
