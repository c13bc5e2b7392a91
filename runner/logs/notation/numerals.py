"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from ..arrays import Flags, Floats

#: Ways to say that a cell has no value, in lower case.
EMPTY = (
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "null",
    "none",
    "nat",
    "-",
    "--",
    "---",
    "?",
    "–",
    "—",
)

_SPACERS = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(rf"[-+−]?(\d+([{_SPACERS}.,]\d{{3}})*([.,]\d+|\.)?|[.,]\d+)([eE][-+]?\d+)?\s?%?")
_SURELY_COMMA = re.compile(r"[-+−]?(0,\d+|\d{4,},\d+|[\d.]+,(\d\d?|\d{4,})|\d+\.\d{3},\d+)([eE][-+]?\d+)?")
_SURELY_POINT = re.compile(r"[-+−]?(0\.\d+|\d{4,}\.\d+|[\d,]+\.(\d\d?|\d{4,})|\d+,\d{3}\.\d+)([eE][-+]?\d+)?")


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number in some country's spelling."""
    return bool(_NUMBER.fullmatch(cell))


def uses_decimal_comma(cells: Iterable[str], likely: bool = False) -> bool:
    """Whether these cells write 3,7. One such as 1,234 counts only if no other cell settles it."""
    numbers = [cell for cell in cells if len(cell) < 60 and is_number(cell)]
    if any(map(_SURELY_COMMA.fullmatch, numbers)):
        return True
    if any(map(_SURELY_POINT.fullmatch, numbers)):
        return False
    return any("," in cell for cell in numbers) or (likely and not any("." in cell for cell in numbers))


def is_blank(cells: pl.Series) -> Flags:
    """Which cells of text hold no value."""
    return cells.str.strip_chars().str.to_lowercase().is_in(EMPTY).fill_null(True).to_numpy()


def to_numbers(cells: pl.Series, decimal_comma: bool = False) -> tuple[Floats, Flags]:
    """The cells as numbers, NaN where there is none, and which of them hold something else."""
    if cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.Null):
        values = cells.cast(pl.Float64).to_numpy(writable=True)
        unreadable = np.isinf(values)
    else:
        cells = cells.cast(pl.String)
        numbers = cells.cast(pl.Float64, strict=False)
        if decimal_comma or numbers.null_count() > cells.null_count():
            numbers = _respelled(cells, decimal_comma).cast(pl.Float64, strict=False)
        values = numbers.to_numpy(writable=True)
        unreadable = ~np.isfinite(values)
        if unreadable.any():
            unreadable &= ~is_blank(cells)
    values[unreadable] = np.nan
    return values, unreadable


def _respelled(cells: pl.Series, decimal_comma: bool) -> pl.Series:
    cells = cells.str.strip_chars().str.strip_suffix("%").str.strip_chars_end()
    cells = cells.str.replace("−", "-", literal=True)
    # Where a column has a point that cannot be grouping digits, none of its points is.
    points_group = decimal_comma and not cells.str.contains(r"^[-+]?0?\.\d*$|\.(\d{0,2}|\d{4,})$").any()
    marks = _SPACERS + ("." if points_group else "" if decimal_comma else ",")
    grouped = cells.str.contains(rf"^[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+([.,]\d*)?$").fill_null(False)
    if grouped.any():
        cells = cells.str.replace_all(f"[{marks}]", "").zip_with(grouped, cells)
    return cells.str.replace(",", ".", literal=True) if decimal_comma else cells
