"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from .units import Unit, parse_unit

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
    "unavailable",
    "unknown",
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
_WITH_UNIT = r"^(.*\d)\s?([mµμu]?(?:Ah|A|V|s)|[°ºo]?\s?[CF]|℃|deg[CF]|K|%|min|h)$"
_SURELY_COMMA = re.compile(
    r"[-+−]?(0,\d+|\d{4,},\d+|[\d.]+,(\d\d?|\d{4,})|\d+\.\d{3},\d+|\d{1,3}(\.\d{3}){2,})([eE][-+]?\d+)?"
)
_SURELY_POINT = re.compile(
    r"[-+−]?(0\.\d+|\d{4,}\.\d+|[\d,]+\.(\d\d?|\d{4,})|\d+,\d{3}\.\d+|\d{1,3}(,\d{3}){2,})([eE][-+]?\d+)?"
)


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number in some country's spelling, with or without a unit."""
    return bool(_NUMBER.fullmatch(split_unit(unicodedata.normalize("NFKC", cell))[0]))


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A trimmed cell such as ``3.7 V``, as the number and the unit."""
    parts = None if cell[-1:].isdigit() else re.match(_WITH_UNIT, cell)
    return (parts[1], parse_unit(parts[2])) if parts else (cell, None)


def in_unit(cells: pl.Series, unit: Unit, decimal_comma: bool) -> pl.Series:
    """Cells that state their own units, as bare numbers in this one. Any other cell stays as it is."""
    parts = cells.cast(pl.String).str.strip_chars().str.extract_groups(_WITH_UNIT).struct.unnest()
    values, symbols = to_numbers(parts["1"], decimal_comma)[0], parts["2"]
    converted = np.full(len(cells), np.nan)
    for symbol in symbols.drop_nulls().unique():
        if (own := parse_unit(symbol)) and own.quantity == unit.quantity:
            rows, same = (symbols == symbol).fill_null(False).to_numpy(), own == unit
            converted[rows] = (
                values[rows] if same else (values[rows] * own.scale + own.offset - unit.offset) / unit.scale
            )
    text = pl.Series(converted).cast(pl.String).str.replace(".", "," if decimal_comma else ".", literal=True)
    return text.zip_with(pl.Series(np.isfinite(converted)), cells.cast(pl.String))


def uses_decimal_comma(cells: Iterable[str], likely: bool = False) -> bool:
    """Whether these cells write 3,7. One such as 1,234 counts only if no other cell settles it."""
    short = [cell for cell in cells if len(cell) < 60]

    def numbers(among: Iterable[str]) -> Iterator[str]:
        return (split_unit(cell)[0] for cell in among if is_number(cell))

    # Most files have no such cell, and are then settled by their first numbers.
    marked = list(numbers(cell for cell in short if "," in cell or cell.count(".") > 1))
    if any(map(_SURELY_COMMA.fullmatch, marked)):
        return True
    if any(map(_SURELY_POINT.fullmatch, numbers(short))):
        return False
    return any("," in cell for cell in marked) or (likely and not any("." in cell for cell in numbers(short)))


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
    cells = cells.str.normalize("NFKC").str.strip_chars().str.strip_suffix("%").str.strip_chars_end()
    cells = cells.str.replace("−", "-", literal=True)
    # Where a column has a point that cannot be grouping digits, none of its points is.
    points_group = decimal_comma and not cells.str.contains(r"^[-+]?0?\.\d*$|\.(\d{0,2}|\d{4,})$").any()
    marks = _SPACERS + ("." if points_group else "" if decimal_comma else ",")
    grouped = cells.str.contains(rf"^[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+([.,]\d*)?$").fill_null(False)
    if grouped.any():
        cells = cells.str.replace_all(f"[{marks}]", "").zip_with(grouped, cells)
    return cells.str.replace(",", ".", literal=True) if decimal_comma else cells
