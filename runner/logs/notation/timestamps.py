"""Time as it is written: a number, a duration, a time of day or a date."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..arrays import Flags, Floats
from .numerals import is_blank, is_number, to_numbers
from .packed_dates import DAY, Packing

_DURATION = (
    r"^(?:(?P<days>\d+)(?:\s*(?:d|days?),?\s*|[-. ]))??(?:(?P<hours>\d+):)?(?P<minutes>\d+):"
    r"(?P<seconds>\d+(?:\.\d*)?(?:e-\d+)?)\s*(?P<half>am|pm)?$"
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_LIKE_DURATION = re.compile(
    r"(\d+(\s*(d|days?),?\s*|[-. ]))?\d+(:\d+){1,3}([.,]\d*)?(e-\d+)?\s*([ap]m)?", re.I
)
_DATE = re.compile(
    r"\d{1,4}([-/. ])(\d{1,2}|[a-z]{3,9})\1\d{1,4}(\D.*)?|[a-z]{3,9} \d{1,2},? \d{4}.*"
    r"|(19|20)\d{6}[t_ -]\d\d[:.]?\d\d.*|\d{4}年\d+月\d+日.*|[a-z]{3},? ([a-z]{3} +\d+|\d+ [a-z]{3}) .*:.*",
    re.I,
)
#: Other spellings of a date and time in lower case, and how each becomes one that _DATE_PARTS takes.
_RESPELLINGS = (
    (r"^(?:mon|tue|wed|thu|fri|sat|sun),? ", ""),
    (r"^([a-z]{3}) +(\d+) ([\d:.]+) (\d{4})$", "${2} ${1} ${4} ${3}"),
    (r"^([a-z]{3,9}) (\d+),? ", "${2} ${1} "),
    (r"^(\d+[-/. ][a-z]{3})[a-z]+", "${1}"),
    (r"^(\d{4})年(\d+)月(\d+)日 ?", "${1}-${2}-${3} "),
    (r"^(\d{4})(\d\d)(\d\d)($|[t_ -])", "${1}-${2}-${3}${4}"),
    (r"^(\d+[-/. ]\w+?[-/. ]\d+)[t_,\s-]+(\d\d?)[:.h_-]?(\d\d)[:.m_-]?(\d\d)s?", "${1} ${2}:${3}:${4}"),
    (r"^(\d+[-/. ]\w+?[-/. ]\d+)[t_,\s]+(\d\d?)[.h](\d\d)$", "${1} ${2}:${3}"),
    (r" $", ""),
)
_USUAL_DATE = r"^\d+[-/.]\d+[-/.]\d+[t ]\d+:"
_DOTTED_TIME = r"^\s*(\d+)\.(\d\d)\.(\d\d(?:[.,]\d+)?)\s*$"
_DATE_PARTS = (
    r"^(?P<a>\d{1,4})[-/. ](?P<b>\d{1,2}|[a-z]{3})[-/. ](?P<c>\d{1,4})(?:[t_,\s]+"
    r"(?P<clock>\d+:\d+(?::\d+(?:[.,:]\d+)?)?(?:\s*[ap]m)?)\s*(?:z|[a-z]{3,4})?"
    r"(?:(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?$"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

Kind = Literal["number", "duration", "date"]


def kind_of(cell: str) -> Kind | None:
    """How a trimmed cell writes a value, or None if it is a word."""
    if not cell or len(cell) > 60:
        return None
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if re.fullmatch(r"\d+\.\d\d\.\d\d[.,]\d+", cell):
        return "duration"
    if is_number(cell) and not _DATE.fullmatch(cell):
        return "number"
    if re.match(r"(19|20)\d{6}\D", cell) and _DATE.fullmatch(cell):
        return "date"
    return "duration" if _LIKE_DURATION.fullmatch(cell) else "date" if _DATE.fullmatch(cell) else None


def durations(cells: pl.Series, *, short_is_hours: bool = False) -> Floats:
    """Seconds, from ``75:00:59.3``, ``0d 00:00:05``, ``1:02:03:04``, ``12:30.5`` or ``3:56:11 PM``."""
    text = (
        cells.str.strip_chars()
        .str.to_lowercase()
        .str.replace(_DOTTED_TIME, "${1}:${2}:${3}")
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
    text = cells.str.strip_chars().str.to_lowercase()
    for spelling, usual in () if text.str.contains(_USUAL_DATE).all() else _RESPELLINGS:
        text = text.str.replace(spelling, usual)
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

    Numbers stay in the file's unit, unless ``packing`` says that they are the digits of a date. The rest
    become seconds, dates from the midnight before the first.
    """

    def __init__(self, source: str, header: str, decimal_comma: bool, packing: Packing | None = None) -> None:
        self.kind: Kind | None = None
        #: Whether its dates lack a time zone, so that summer time may shift them.
        self.is_local = True
        #: Whether its times lack the hours, as 59:07.5 does.
        self.lacks_hours = False
        self.packing = packing
        #: Whether it has only times such as 12:30, and the header does not say what the parts are.
        self.two_parts = False
        self._source, self._header, self._decimal_comma = source, header, decimal_comma
        self._orders = ["day first", "month first"]
        self._origins: dict[str, float] = {}
        self._last = np.nan

    @property
    def epoch(self) -> float:
        """The seconds since 1970 from which dates are counted."""
        return self._origins.get(self._orders[0], self._origins.get("typed", np.nan) / 1e6)

    @property
    def sure_epoch(self) -> float:
        """``epoch``, but 0 if there are no dates, or the day might be the month."""
        is_open = len({self._origins.get(order) for order in self._orders}) > 1 and not self.packing
        return 0.0 if is_open else float(np.nan_to_num(self.epoch))

    def read(self, cells: pl.Series) -> tuple[Floats, Flags]:
        """The values, NaN where there is none, and which cells hold something else."""
        if cells.dtype.is_temporal():
            return self._read_typed(cells), np.zeros(len(cells), dtype=bool)
        if self.packing:
            self.kind = "date" if self.packing.date else "duration"
            numbers, unreadable = to_numbers(cells, self._decimal_comma)
            values = self.packing.seconds(numbers)
            unreadable |= np.isnan(values) & ~np.isnan(numbers)
            return self._from_origin(self._orders[0], values) if self.packing.date else values, unreadable
        if cells.dtype != pl.String:
            self.kind = self.kind or "number"
        elif self.kind is None:
            self._recognise(cells.drop_nulls().head(200))
        if self.kind in (None, "number"):
            return to_numbers(cells, self._decimal_comma)
        cells = cells.cast(pl.String)
        if self.kind == "date":
            values = self._read_dates(cells)
        else:
            values = durations(cells, short_is_hours=bool(re.search(r"h:mm?(?![:\w])", self._header, re.I)))
        return values, np.isnan(values) & ~is_blank(cells)

    def _recognise(self, cells: pl.Series) -> None:
        kinds = [kind for cell in cells if (kind := kind_of(cell.strip()))]
        self.kind = max(kinds, key=kinds.count, default=None)
        # In 09.50.10 the last part keeps changing, which a date's year does not.
        if (
            cells.str.extract(_DOTTED_TIME, 3).drop_nulls().n_unique() > 2
            or (cells.str.extract(_DOTTED_TIME, 2).cast(pl.Int64) > 31).any()
        ):
            self.kind = "duration"
        short = cells.str.contains(r"^\s*\d+:\d\d\s*$").sum() == len(kinds)
        self.two_parts = self.kind == "duration" and short and ":" not in self._header
        self.lacks_hours = cells.str.contains(r"^\s*\d+:[\d.,]+\s*$").sum() == len(kinds)
        self.is_local = not cells.str.contains(
            r"(?i)(\dz|utc|gmt|:\d\d(\.\d+)? ?[-+]\d\d(:?\d\d)?)\s*$"
        ).any()

    def _read_typed(self, cells: pl.Series) -> Floats:
        if cells.dtype in (pl.Duration, pl.Time):
            self.kind = "duration"
            return np.asarray(cells.cast(pl.Duration("ns")).cast(pl.Int64).to_numpy() / 1e9, np.float64)
        self.kind, self.is_local = "date", not getattr(cells.dtype, "time_zone", None)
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


def epoch_unit(dates: Floats) -> float:
    """Seconds per unit of a numeric date: Unix time of any fineness, or Excel's or MATLAB's days."""
    first = next(iter(dates[np.isfinite(dates)]), 0.0)
    if 3e4 < first < 6e4 or 7.2e5 < first < 7.6e5:
        return DAY if np.nanmax(dates) - first < 0.02 * len(dates) else 1.0
    return next((unit for unit in (1e-9, 1e-6, 1e-3) if 5e8 < first * unit < 5e9), 1.0)


def start_of_days(day: float) -> float:
    """The Unix time of day 0, if this number of days is a date of Excel's or of MATLAB's, and else 0."""
    return -25569 * DAY if 3e4 < day < 6e4 else -719529 * DAY if 7.2e5 < day < 7.6e5 else 0.0
