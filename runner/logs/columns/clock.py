"""Time that only goes forward, from a clock that may wrap, slip, restart or change to summer time."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from ..arrays import Flags, Floats, usual_step
from ..notation.packed_dates import DAY
from ..notation.timestamps import TimeColumn, epoch_unit
from .roles import Columns

HOUR, _YEAR = 3600.0, 365 * DAY
#: Where counters overflow, also once they are divided down from µs or ms.
_MODULI = (2.0**16, 2.0**24, *(2.0**bits / divisor for bits in (31, 32) for divisor in (1, 1e3, 1e6)))
_LONGEST_EXCURSION = 200
#: A clock that falls by at most so many seconds has been corrected, and not restarted.
_LONGEST_CORRECTION = 60.0
_SOME_SPRING_DAY = datetime(2025, 3, 30, tzinfo=UTC)
_EXCEL_EPOCH = -25569 * DAY


class RunsBackwards(Exception):
    """Time falls at ``row``, by ``amount``, in no way that is known."""

    def __init__(self, row: int, amount: float) -> None:
        self.row, self.amount = row, amount


class Clock:
    """One pass over a column of times. ``counts`` tells how often each kind of fault was mended."""

    def __init__(self, source: str, columns: Columns, decimal_comma: bool) -> None:
        self.counts: Counter[str] = Counter()
        self.column = TimeColumn(source, columns.header(columns.clock), decimal_comma, columns.packing)
        self._days = TimeColumn(source, columns.header("date"), decimal_comma) if columns.adds_date else None
        self._columns = columns
        self._last_written = self._last_time = self._last_step = self._added = math.nan
        self._usual, self._has_restarted = 0.0, False
        self._rows = self._setbacks = 0
        #: The length of a second in the column's unit, where that is known.
        self._second = math.nan

    @property
    def is_in_seconds(self) -> bool:
        return self.column.kind != "number" and not self.is_in_two_parts

    @property
    def second(self) -> float:
        """The length of a second in the column's unit, or 0 if that is not known."""
        unit = self._columns.clock_unit
        return self._second or (1 / unit.scale if unit else 0.0)

    @property
    def is_in_two_parts(self) -> bool:
        return self.column.two_parts and not self._days

    @property
    def midnight(self) -> float:
        """The Unix time from which its dates are counted, or 0 if that is not known."""
        return (self._days or self.column).sure_epoch

    def afresh(self) -> Clock:
        """A clock for another run through times that this one has read."""
        clock = copy.copy(self)
        clock.counts, clock._last_written = Counter(), math.nan
        return clock

    def read(self, cells: Mapping[int, pl.Series]) -> tuple[Floats, Flags]:
        """The times as they are written, NaN where there is none, and which cells hold something else."""
        written, unreadable = self.column.read(cells[self._columns.roles[self._columns.clock]])
        if self._days:
            days = self._days.read(as_dates(cells[self._columns.roles["date"]]))[0]
            written = days + written * (60 if self.column.two_parts else 1)
        if math.isnan(self._second) and (known := written[np.isfinite(written)]).size:
            is_date = self._columns.clock == "date" or known[0] > 1e9
            unit = epoch_unit(known) if is_date else 0.0
            labelled = self._columns.clock_unit
            is_epoch = unit == DAY or (
                1e9 < known[0] * unit < 2**31 and (not labelled or labelled.scale == unit)
            )
            self._second = 1.0 if self.is_in_seconds else 1 / unit if is_epoch else 0.0
        return written, unreadable

    def run(
        self, written: Floats, steps: Floats | None = None, following: float = math.nan
    ) -> tuple[Floats, Flags]:
        """The running time of the next rows, and which of them follow a restart.

        Args:
            steps: The cycler's step numbers.
            following: The time that is written in the row after these.
        """
        if math.isnan(self._last_written):
            self._last_written, self._last_time, self._added = written[0], -math.inf, 0.0
        self._usual, self._rows = usual_step(written) or self._usual, self._rows + len(written)
        restarts, slack = np.zeros(len(written), dtype=bool), math.inf
        if self._columns.restarts_with_steps:
            added = self._ends_of_steps(written, steps)
        else:
            written = self._without_excursions(np.concatenate([[self._last_written], written, [following]]))
            before, added = np.append(self._last_written, written[:-1]), np.zeros(len(written))
            for row in self._odd_rows(written - before):
                kind, added[row] = self.explain(before[row], written[row], self._usual)
                if not kind and written[row] < before[row]:
                    raise RunsBackwards(row, before[row] - written[row])
                self.counts[kind] += 1
                self._setbacks += kind == "set back"
                if self._setbacks > 2 + self._rows / 200:  # So many are no corrections: logs are mixed.
                    raise RunsBackwards(row, before[row] - written[row])
                restarts[row] = kind == "restart"
            slack = self._slack(self._usual)
        total = self._added + np.cumsum(added)
        time = np.maximum.accumulate(np.maximum(written + total, self._last_time))
        if (behind := time - (written + total) > slack * 1.001).any():
            row = int(behind.argmax())
            raise RunsBackwards(row, time[row] - written[row] - total[row])
        self._last_written, self._last_time, self._added = written[-1], time[-1], total[-1]
        return time, restarts

    def explain(self, before: float, written: float, usual: float) -> tuple[str, float]:
        """What befell the clock between two rows, if anything is known, and what to add to its times."""
        step, hour = written - before, HOUR * self._second
        if step >= 0:
            if self._is_start_of_summer(before, written, usual):
                return "summer", -hour
            was_unset = self._second and step > 10 * _YEAR * self._second
            return ("restart", usual - step) if was_unset else ("", 0.0)
        is_time_of_day = self.column.kind == "duration" and not self._days
        is_night = not is_time_of_day or HOUR <= written < 4 * HOUR
        if hour and is_night and -1e-6 * hour <= step + hour <= min(3 * usual, hour - usual):
            return "summer", hour
        if modulus := self._modulus(before, written, usual):
            return "wrap", modulus
        if -step <= self._slack(usual):
            return "slip", 0.0
        # A date restarts only where the logger has lost it, and begins again with some new year.
        date = self._date(written)
        is_start = date is not None and ((date.month, date.day) == (1, 1) or date.year < 1971)
        is_start |= self.column.kind != "date" and written < before / 2
        is_start |= is_time_of_day and -step > HOUR  # The logger was off for a night, or for several.
        if is_start:
            return "restart", usual - step
        # A phone or a PC corrects its clock from the network, while the rows go on at their own pace.
        return ("set back", usual - step) if -step <= _LONGEST_CORRECTION * self.second else ("", 0.0)

    def _slack(self, usual: float) -> float:
        """How far a sound clock may slip back."""
        return 2 * max(usual, self._second)

    def _modulus(self, before: float, written: float, usual: float) -> float:
        column, step = self.column, written - before
        unit = self._columns.clock_unit
        days = [length / (unit.scale if unit else 1) for length in (DAY, 7 * DAY)]
        moduli = (*_MODULI, 2.0**16 / 1e3, *days) if column.kind == "number" else ()
        if column.packing and column.packing.date and not column.packing.has_year:
            return (_YEAR + DAY * column.packing.leap) * (-step > _YEAR / 2)
        if column.kind == "duration" and not self._days:
            if before < DAY and -step > 0.75 * DAY:
                return DAY
            moduli = (HOUR, DAY / 60) if column.lacks_hours else (DAY / 2,) if written >= HOUR else ()
        # The step across the wrap is the usual one, or at least very small beside the counter's range.
        fitting = (
            m
            for m in moduli
            if abs(before) <= 1.1 * m and abs(step + m - usual) <= max(0.3 * usual, m / 5000)
        )
        return next((m for m in fitting if 0 < step + m < m / 4), 0.0)

    def _date(self, written: float) -> datetime | None:
        """The date and time that the clock shows, if it is a calendar."""
        if self.column.kind == "number":
            epoch = _EXCEL_EPOCH if self._second == 1 / DAY else 0.0
        else:
            epoch = (self._days or self.column).epoch
        seconds = epoch + written / self._second if self._second else math.nan
        return datetime.fromtimestamp(round(seconds, 3), UTC) if 0 <= seconds < 1e11 else None

    def _odd_rows(self, steps: Floats) -> list[int]:
        """Those in which the clock falls, or may have leapt."""
        rows = np.flatnonzero((steps < 0) | (steps > (HOUR * self._second or math.inf)))
        hours = steps[rows] / (HOUR * self._second or math.inf)
        return list(rows[(hours < 1.8) | (hours > _YEAR / HOUR)].tolist())

    def _is_start_of_summer(self, before: float, written: float, usual: float) -> bool:
        """Whether a local clock skips one whole hour of a night in spring, in either hemisphere."""
        start, end = self._date(before), self._date(written)
        if self.column.kind == "duration" and not self._days and not self._columns.is_cycler:
            start, end = (_SOME_SPRING_DAY + timedelta(seconds=min(time, DAY)) for time in (before, written))
        is_local = self._second == 1 / DAY if self.column.kind == "number" else self.column.is_local
        if not (start and end and is_local and usual <= 900 * self._second):
            return False
        is_spring = not {end.month, end.day}.isdisjoint((3, 4, 9, 10))  # Day and month may be swapped.
        skips_an_hour = (end.hour - start.hour) % 24 == 2 and 1 <= end.hour <= 4
        return skips_an_hour and is_spring and written - before <= HOUR * self._second + 3 * usual

    def _without_excursions(self, written: Floats) -> Floats:
        """Mend rows that leave the run of time and come back to it. The first and last are only context."""
        for row in (np.flatnonzero(np.diff(written) < 0) + 1).tolist():
            before, fall = written[row - 1], written[row - 1] - written[row]
            if not fall > 0:
                continue
            ahead = written[row : row + _LONGEST_EXCURSION]
            back = int(np.argmax(ahead >= before))
            if back and ahead[back] - ahead[back - 1] > fall / 2 and (back == 1 or fall > 10 * self._usual):
                # A single row stands at the time before it, which is right where a step starts.
                ahead[:back] = np.linspace(before, ahead[back], back + 2)[1:-1] if back > 1 else before
                self.counts["slip" if fall <= self._slack(self._usual) / 2 else "misplaced"] += back
            elif row > 1 and written[row - 2] <= written[row]:
                written[row - 1] = written[row - 2]
                self.counts["misplaced"] += 1
        return written[1:-1]

    def _ends_of_steps(self, written: Floats, steps: Floats | None) -> Floats:
        """At each step's first row, the time at which the step before it ended."""
        before, steps = np.append(self._last_written, written[:-1]), np.zeros(1) if steps is None else steps
        # Some exports give their running time the name that others give to step time.
        self._has_restarted |= bool(np.any(written < before))
        new_step = np.abs(np.diff(steps, prepend=self._last_step)) > 0
        self._last_step = steps[-1]
        return np.where((written < before) | (new_step & self._has_restarted), before, 0.0)


def as_dates(cells: pl.Series) -> pl.Series:
    """A column of days, in which 20250401 is spelled out."""
    if cells.dtype.is_temporal():
        return cells
    days = cells.cast(pl.Int64, strict=False) if cells.dtype.is_numeric() else cells
    return days.cast(pl.String).str.replace(r"^\s*((?:19|20)\d\d)(\d\d)(\d\d)\s*$", "${1}-${2}-${3}")
