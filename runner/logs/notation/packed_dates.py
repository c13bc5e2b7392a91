"""Dates and times written as one run of digits, such as 20250401045000, or 401045000 without the year."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from ..arrays import Flags, Floats

DAY = 86400.0
_UNIX_TIME = (1.2e9, 2.2e9)
_YEAR_FIRST = "%Y%m%d"


@dataclass(frozen=True)
class Packing:
    """A number times ``shift`` is a date in the format ``date``, if it has one, followed by hhmmss."""

    date: str
    shift: float = 1.0
    #: For a date without a year: whether there is a 29th of February.
    leap: bool = False

    @property
    def has_year(self) -> bool:
        return "y" in self.date.lower()

    def seconds(self, numbers: Floats) -> Floats:
        """Seconds since 1970, or since midnight. NaN for digits that are no date and time."""
        day, rest = np.divmod(numbers, 1e6 / self.shift)
        hours, rest = np.divmod(np.round(rest * self.shift, 6), 1e4)
        minutes, seconds = np.divmod(rest, 100)
        # Seventeen digits are more than a float holds, so 59.999 may have been rounded up.
        valid = (hours < 24) & (minutes < 60) & (seconds < 60 + 0.01 * (self.shift < 1))
        if valid.mean() < 0.5:
            return np.full(len(numbers), np.nan)
        days, rows = np.unique(np.where(valid, day, -1), return_inverse=True)
        midnights = np.array([self._midnight(int(digits)) for digits in days[:4000]] + [np.nan])
        return np.asarray(
            midnights[np.minimum(rows, len(midnights) - 1)] + hours * 3600 + minutes * 60 + seconds
        )

    def _midnight(self, digits: int) -> float:
        if not self.date:
            return np.nan if digits else 0.0
        text = f"{digits:0{len(self.date) + 2 * ('Y' in self.date)}}"
        year = "" if self.has_year else "2024" if self.leap or text == "0229" else "2023"
        try:
            day = datetime.strptime(f"{year} {text}", f"{'%Y' * bool(year)} {self.date}").date()
        except ValueError:
            return np.nan
        if day.strftime(self.date) != text or not 1970 <= day.year < 2100:
            return np.nan
        return (day - date(1970, 1, 1)).days * DAY


_PACKINGS = (
    *(Packing(layout) for layout in (_YEAR_FIRST, "%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y", "%m%d", "%d%m")),
    Packing(_YEAR_FIRST, 1e-3),
    Packing(_YEAR_FIRST, 100.0),
    Packing(""),
    Packing("", 1e-3),
    Packing("%d"),
)


def find_packing(numbers: Floats) -> Packing | None:
    """How these numbers hold a date or a time of day, or None if they are a plain count.

    A count passes through 60 to 99 in its last digits, and a clock does not. So a clock's digits step
    unevenly when they are read as a count: by 41, and not 1, at the turn of each minute.
    """
    numbers = numbers[np.isfinite(numbers)]
    if not numbers.size or numbers.min() < 0:
        return None
    top = numbers.max()
    leap = bool(top >= 229e6 and np.isin(numbers // 1e6, (229, 2902)).any())
    readings = {}
    for packing in (replace(packing, leap=leap) for packing in _PACKINGS):
        if packing.date and top * packing.shift < 1e6:
            continue
        if np.isnan(packing.seconds(numbers[:: 1 + len(numbers) // 200])).mean() > 0.02:
            continue
        if np.isnan(seconds := packing.seconds(numbers)).mean() <= 0.01:
            readings[packing] = seconds[np.isfinite(seconds)]
    # Any small count is a time of day within the first minute.
    readings = {key: seconds for key, seconds in readings.items() if key.date or np.ptp(seconds) > 60}
    if not readings:
        return None
    # Of two orders of day and month, the right one does not leap a month at midnight.
    packing = min(readings, key=lambda key: (_is_uneven(readings[key]).sum(), _days_passed(readings[key])))
    if "Y" in packing.date:
        return packing
    valid = np.isfinite(packing.seconds(numbers))
    count, clock = numbers[valid] * packing.shift, readings[packing]
    turns = np.diff(count // 100) != 0
    as_count, as_clock = (int(np.sum(_is_uneven(values) & turns)) for values in (count, clock))
    minutes, endings = (len(np.unique(part)) for part in np.divmod(np.floor(count), 100))
    is_dated = len(packing.date) > 2 and not _UNIX_TIME[0] < numbers[0] < _UNIX_TIME[1]
    is_evener = as_count - as_clock >= max(2, as_count / 2) or (minutes >= 10 and endings >= 20)
    return packing if is_evener or (is_dated and as_clock <= as_count) else None


def _is_uneven(values: Floats) -> Flags:
    """Which steps are far from the usual one."""
    steps = np.abs(np.diff(values))
    return np.abs(steps / np.median(steps[steps > 0]) - 1) > 0.25 if steps.any() else steps > 0


def _days_passed(seconds: Floats) -> float:
    return float((np.abs(np.diff(seconds // DAY)) % 364).sum())
