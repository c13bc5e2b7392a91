"""Write tables: whole ones that may hold users' text, and long ones of signals piece by piece."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from .matlab import variables_of, write_mat
from .output import PathLike, check_output, whole_file

TABLE_SUFFIXES = (".csv", ".parquet", ".json", ".mat")
SIGNAL_SUFFIXES = (".csv", ".parquet", ".mat")
_VALUES_PER_PART = 4_000_000

Write = Callable[[pl.DataFrame], None]

# A spreadsheet may split at a semicolon or a tab instead, so what follows one starts a cell too.
_FORMULA = r"""(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])"""


def write_table(table: pl.DataFrame, path: PathLike) -> None:
    """CSV, Parquet, JSON or MATLAB, by the suffix. In CSV, what reads as a formula gets an apostrophe."""
    suffix = check_output(path, suffixes=TABLE_SUFFIXES).suffix.lower()
    with whole_file(path) as scratch, scratch.open("wb") as file:
        if suffix == ".csv":
            names = pl.Series(table.columns).str.replace_all(_FORMULA, "${1}'${2}")
            safe = table.with_columns(pl.col(pl.String).str.replace_all(_FORMULA, "${1}'${2}"))
            safe.rename(dict(zip(table.columns, names, strict=True))).write_csv(file)
        elif suffix == ".json":
            table.write_json(file)
        elif suffix == ".mat":
            write_mat(file, variables_of(table))
        else:
            table.write_parquet(file)


@contextmanager
def result_file(path: PathLike) -> Iterator[Write]:
    """Yield a function that appends rows to a CSV, Parquet or MATLAB file, without holding them all."""
    suffix = check_output(path, suffixes=SIGNAL_SUFFIXES).suffix.lower()
    writer = {".csv": _csv, ".parquet": _parquet, ".mat": _mat}[suffix]
    with whole_file(path) as scratch, writer(scratch) as write:
        yield write


@contextmanager
def _csv(path: Path) -> Iterator[Write]:
    with path.open("wb") as file:
        yield lambda rows: rows.fill_nan(None).write_csv(file, include_header=not file.tell())


@contextmanager
def _mat(path: Path) -> Iterator[Write]:
    """The file holds one signal after the other, so the rows wait in Parquet."""
    with tempfile.TemporaryDirectory(prefix=".parts", dir=path.parent) as folder:
        with _parquet(rows := Path(folder) / "rows.parquet") as write:
            yield write
        with path.open("wb") as file:
            write_mat(file, variables_of(pl.scan_parquet(rows, glob=False)))


@contextmanager
def _parquet(path: Path) -> Iterator[Write]:
    """Polars cannot append to Parquet, so a long table goes through parts that are then streamed into one."""
    with tempfile.TemporaryDirectory(prefix=".parts", dir=path.parent) as folder:
        waiting: list[pl.DataFrame] = []
        parts: list[Path] = []

        def set_aside() -> None:
            parts.append(Path(folder) / f"{len(parts)}.arrow")
            pl.concat(waiting).write_ipc(parts[-1])
            waiting.clear()

        def write(rows: pl.DataFrame) -> None:
            if sum(piece.height * piece.width for piece in waiting) > _VALUES_PER_PART:
                set_aside()
            waiting.append(rows)

        yield write
        if parts:
            set_aside()
            pl.scan_ipc(parts, glob=False).sink_parquet(path, compression="lz4")
        else:
            pl.concat(waiting or [pl.DataFrame()]).write_parquet(path, compression="lz4")
