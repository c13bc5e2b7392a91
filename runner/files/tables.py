"""Write tables that hold users' text."""

from __future__ import annotations

import polars as pl

from .output import PathLike, check_output, whole_file

TABLE_SUFFIXES = (".csv", ".parquet", ".json")

# A spreadsheet may split at a semicolon or a tab instead, so what follows one starts a cell too.
_FORMULA = r"""(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])"""


def write_table(table: pl.DataFrame, path: PathLike) -> None:
    """CSV, Parquet or JSON, by the suffix. In CSV, text that would be a formula gets an apostrophe first."""
    suffix = check_output(path, suffixes=TABLE_SUFFIXES).suffix.lower()
    with whole_file(path) as scratch, scratch.open("wb") as file:
        if suffix == ".csv":
            names = pl.Series(table.columns).str.replace_all(_FORMULA, "${1}'${2}")
            safe = table.with_columns(pl.col(pl.String).str.replace_all(_FORMULA, "${1}'${2}"))
            safe.rename(dict(zip(table.columns, names, strict=True))).write_csv(file)
        elif suffix == ".json":
            table.write_json(file)
        else:
            table.write_parquet(file)
