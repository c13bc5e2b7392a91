"""Tell a table of results, which a command may replace, from a measurement, which it may not."""

from __future__ import annotations

import csv
import json
from pathlib import Path

from .output import PathLike

_LONGEST_HEADER = 1 << 20


def columns_in(path: PathLike) -> list[str]:
    """The column names of a table in a form that Cellwire writes. There are none for any other file."""
    import polars as pl

    try:
        with Path(path).open("rb") as file:
            start = file.readline(_LONGEST_HEADER)
            file.seek(0)
            if start.startswith(b"PAR1"):
                return list(pl.read_parquet_schema(file))
            if start.startswith((b"[{", b"{")):
                data = json.load(file)
                return list((data["cases"] if isinstance(data, dict) else data)[0])
        return next(csv.reader([start.decode()]))
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        RecursionError,
        csv.Error,
        pl.exceptions.PolarsError,
    ):
        return []


def holds_cases(path: PathLike) -> bool:
    """Whether a file is the table of a sweep, of a comparison or of health, going by its columns."""
    columns = columns_in(path)
    is_sweep = "duration" in columns and columns[columns.index("duration") - 1] == "samples"
    is_comparison = columns[:4] == ["estimator", "scenario", "log", "case"]
    is_health = columns[:4] == ["time", "date", "cycle", "usable_capacity"]
    is_fleet = columns[:3] == ["rank", "battery", "outlier"]
    return is_health or (columns[-2:] == ["warning", "error"] and (is_sweep or is_comparison or is_fleet))
