"""Time as it is written: a number, a duration, a time of day or a date."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..arrays import Flags, Floats
from .numerals import is_blank, is_number, to_numbers

DAY = 86400.0

_DURATION = (
    r"^(?:(?P<days>\d+)(?:\s*(?:d|days?),?\s*|[-. ]))??(?:(?P<hours>\d+):)?(?P<minutes>\d+):"
    r"(?P<seconds>\d+(?:\.\d*)?(?:e-\d+)?)\s*(?P<half>am|pm)?$"
)
_LIKE_DURATION = re.compile(
    r"(\d+(\s*(d|days?),?\s*|[-. ]))?\d+(:\d+){1,3}([.,]\d*)?(e-\d+)?\s*([ap]m)?", re.I
)
_DATE = re.compile(r"\d{1,4}([-/. ])(\d{1,2}|[a-z]{3,9})\1\d{1,4}(\D.*)?|[a-z]{3,9} \d{1,2},? \d{4}.*", re.I)
_DATE_PARTS = (
    r"^(?P<a>\d{1,4})[-/. ](?P<b>\d{1,2}|[a-z]{3})[-/. ](?P<c>\d{1,4})(?:[t_,\s]+"
    r"(?P<clock>\d+:\d+(?::\d+(?:[.,:]\d+)?)?(?:\s*[ap]m)?)\s*(?:z|utc|gmt)?"
    r"(?:(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?$"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

Kind = Literal["number", "duration", "date"]


def kind_of(cell: str) -> Kind | None:
    """How a trimmed cell writes a value, or None if it is a word."""
    if not cell or len(cell) > 60:
        return None
    if is_number(cell) and not _DATE.fullmatch(cell):
        return "number"
    return "duration" if _LIKE_DURATION.fullmatch(cell) else "date" if _DATE.fullmatch(cell) else None


def durations(cells: pl.Series, *, short_is_hours: bool = False) -> Floats:
    """Seconds, from ``75:00:59.3``, ``0d 00:00:05``, ``1:02:03:04``, ``12:30.5`` or ``3:56:11 PM``."""
    text = (
        cells.str.strip_chars()
        .str.to_lowercase()
        .str.replace(r"(\d),(\d)", "${1}.${2}")
        .str.replace(r"^(\d+:\d+:\d+):(\d{3})$", "${1}.${2}")
        .str.replace(r"^(\d+):(\d+:\d+:\d+)", "${1}d ${2}")
    )
    parts = text.str.extract_groups(_DURATION).struct.unnest()
    days, hours, minutes, seconds = (
        parts[name].cast(pl.Float64).to_numpy() for name in ("days", "hours", "minutes", "seconds")
    )
    half = parts["half"].fill_null("").to_numpy()
    short = np.isnan(hours) & (short_is_hours | (half != ""))
    within_day = np.where(short, 60.0, 1.0) * (np.nan_to_num(hours) * 3600 + minutes * 60 + seconds)
    within_day = np.where(half == "", within_day, within_day % (DAY / 2) + (half == "pm") * DAY / 2)
    return np.asarray(np.nan_to_num(days) * DAY + within_day, dtype=np.float64)


def _dates(cells: pl.Series) -> dict[str, Floats]:
    """Seconds since 1970, with the day read first and with the month read first."""
    text = (
        cells.str.strip_chars()
        .str.to_lowercase()
        .str.replace(r"^([a-z]{3,9}) (\d+),? ", "${2} ${1} ")
        .str.replace(r"^(\d+[-/. ][a-z]{3})[a-z]+", "${1}")
    )
    parts = text.str.extract_groups(_DATE_PARTS).struct.unnest()
    clock = durations(parts["clock"].fill_null("0:0:0"), short_is_hours=True)
    zone_sign = np.where(parts["zone"].str.starts_with("-").fill_null(False).to_numpy(), -1, 1)
    zone_hours, zone_minutes = (
        parts[name].cast(pl.Float64).fill_null(0).abs().to_numpy() for name in ("zone", "zone_minutes")
    )
    clock -= zone_sign * (zone_hours * 3600 + zone_minutes * 60)
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    year_first, named = a.str.len_chars() == 4, b.is_in(_MONTHS)
    b = b.replace(_MONTHS, [str(month) for month in range(1, 13)])
    year = pl.when(c.str.len_chars() == 2).then("20" + c).otherwise(c)
    readings = {}
    for order, unsure in (("day first", (year, b, a)), ("month first", (year, a, b))):
        iso = (
            pl.when(year_first)
            .then(pl.concat_str(a, b, c, separator="-"))
            .when(named)
            .then(pl.concat_str(year, b, a, separator="-"))
            .otherwise(pl.concat_str(*unsure, separator="-"))
        )
        days = parts.select(iso.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32).cast(pl.Float64))
        readings[order] = days.to_series().to_numpy() * DAY + clock
    return readings


class TimeColumn:
    """Reads the consecutive pieces of one column of times.

    Numbers stay in the file's unit. The rest become seconds, dates from the midnight before the first.
    """

    def __init__(self, source: str, header: str, decimal_comma: bool) -> None:
        self.kind: Kind | None = None
        #: Whether it has only times such as 12:30, and the header does not say what the parts are.
        self.two_parts = False
        self._source, self._header, self._decimal_comma = source, header, decimal_comma
        self._orders = ["day first", "month first"]
        self._origins: dict[str, float] = {}
        self._last = np.nan

    def read(self, cells: pl.Series) -> tuple[Floats, Flags]:
        """The values, NaN where there is none, and which cells hold something else."""
        if cells.dtype.is_temporal():
            return self._read_typed(cells), np.zeros(len(cells), dtype=bool)
        if cells.dtype != pl.String:
            self.kind = self.kind or "number"
        elif self.kind is None:
            kinds = [kind for cell in cells.drop_nulls().head(200) if (kind := kind_of(cell.strip()))]
            self.kind = max(kinds, key=kinds.count, default=None)
            short = cells.head(200).str.contains(r"^\s*\d+:\d\d\s*$").sum() == len(kinds)
            self.two_parts = self.kind == "duration" and short and ":" not in self._header
        if self.kind in (None, "number"):
            return to_numbers(cells, self._decimal_comma)
        cells = cells.cast(pl.String)
        if self.kind == "date":
            values = self._read_dates(cells)
        else:
            values = durations(cells, short_is_hours=bool(re.search(r"h:mm?(?![:\w])", self._header, re.I)))
        return values, np.isnan(values) & ~is_blank(cells)

    def _read_typed(self, cells: pl.Series) -> Floats:
        if cells.dtype in (pl.Duration, pl.Time):
            self.kind = "duration"
            return np.asarray(cells.cast(pl.Duration("ns")).cast(pl.Int64).to_numpy() / 1e9, np.float64)
        self.kind = "date"
        microseconds = cells.dt.epoch("us").cast(pl.Float64).to_numpy()
        return self._from_origin("typed", microseconds, DAY * 1e6) / 1e6

    def _from_origin(self, order: str, values: Floats, day: float = DAY) -> Floats:
        known = values[np.isfinite(values)]
        return (
            values - self._origins.setdefault(order, float(known[0] // day * day)) if known.size else values
        )

    def _read_dates(self, cells: pl.Series) -> Floats:
        """Keep both orders of day and month for as long as they agree, then the one that makes sense."""
        readings = _dates(cells)
        fewest = min(np.isnan(readings[order]).sum() for order in self._orders)
        self._orders = [order for order in self._orders if np.isnan(readings[order]).sum() == fewest]
        values = {order: self._from_origin(order, readings[order]) for order in self._orders}
        if np.any(np.abs(values[self._orders[0]] - values[self._orders[-1]]) > 1):
            self._orders = [order for order in self._orders if self._longest_step(values[order]) < 20 * DAY]
            if len(self._orders) != 1:
                raise CellwireError(
                    f"{self._source}: the dates in '{self._header}' could have the day or the month first. "
                    "Write them as 2024-02-01 13:00:00, or choose another column with --column time=HEADER."
                )
        chosen = values[self._orders[0]]
        self._last = np.append(self._last, chosen[np.isfinite(chosen)])[-1]
        return chosen

    def _longest_step(self, values: Floats) -> float:
        values = np.append(self._last, values)
        return float(np.abs(np.diff(values[np.isfinite(values)])).max(initial=0))
