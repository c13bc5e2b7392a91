"""Turn a table's cells into numbers for each role, still in the file's own units and sign."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...errors import CellwireError
from ..arrays import Flags, Floats
from ..formats.table import Rows, Table
from ..notation.numerals import to_numbers
from ..notation.timestamps import DAY, TimeColumn
from ..notation.units import plain
from .roles import Columns

_DISCHARGING = re.compile(r"d|dis|dch|dsg|ela|.*(dchg|disch|entlad|放电).*")
_CHARGING = re.compile(r"c|ch|cha|lad|.*(chg|charg|laden|充电).*")
#: Maccor marks the last row of a step, or of a test, without saying which way the current ran.
_AS_BEFORE = ("o", "s", "p", "")
_WALL_CLOCK_ROWS = 1000
#: Headers that may be a time of day. "Test Time" beside a date is not one.
_TIME_OF_DAY = re.compile("(time|zeit|temps|tiempo|时间)(h+m+s*|utc)?")


@dataclass(frozen=True)
class RawRows:
    """Numbers by role, by ``thermometer N`` and by ``extra NAME``. Any clock is under ``time``."""

    values: dict[str, Floats]
    time_form: Literal["seconds", "number", "two parts"]

    def __len__(self) -> int:
        return len(self.values["time"])


def direction_of(state: str | None) -> float:
    """1 for a state that means discharge, -1 for charge, NaN for "as before" and 0 for any other."""
    word = plain(state or "")
    if word in _AS_BEFORE:
        return np.nan
    return 1.0 if _DISCHARGING.fullmatch(word) else -1.0 if _CHARGING.fullmatch(word) else 0.0


def regroup(pieces: Iterable[RawRows], rows: int) -> Iterator[RawRows]:
    """Join consecutive pieces until each, but the last, has this many rows."""
    waiting: list[RawRows] = []
    for piece in pieces:
        waiting.append(piece)
        if sum(map(len, waiting)) >= rows:
            joined, waiting = _joined(waiting), []
            yield joined
    if waiting:
        yield _joined(waiting)


def _joined(pieces: Sequence[RawRows]) -> RawRows:
    values = {name: np.concatenate([piece.values[name] for piece in pieces]) for name in pieces[0].values}
    return RawRows(values, pieces[0].time_form)


class Parser:
    """One pass over a table. ``counts`` tells how many rows were left out, and why."""

    def __init__(self, table: Table, columns: Columns, *, wall_clock: bool) -> None:
        self.counts: Counter[str] = Counter()
        self._table, self._columns = table, columns
        self._clock = self._time_column(columns.clock)
        has_date = "date" in columns.roles and columns.clock != "date"
        self._date = self._time_column("date") if has_date else None
        self._wall_clock = wall_clock
        self._positions = {
            **{role: at for role, at in columns.roles.items() if role not in ("time", "step_time", "date")},
            **{f"thermometer {position}": position for position in columns.thermometers},
            **{f"extra {name}": position for name, position in columns.extra.items()},
        }
        self._last_written = self._last_time = self._last_step = np.nan
        self._restarts = self._adds_days = False

    def __iter__(self) -> Iterator[RawRows]:
        for rows in self._table.read(sorted({*self._columns.roles.values(), *self._positions.values()})):
            if len(rows.numbers) and len(piece := self._parse(rows)):
                yield piece

    def _time_column(self, role: str) -> TimeColumn:
        return TimeColumn(self._table.source, self._columns.header(role), self._table.decimal_comma)

    def _parse(self, rows: Rows) -> RawRows:
        roles = self._columns.roles
        values: dict[str, Floats] = {}
        unreadable: dict[int, Flags] = {}
        values["time"], unreadable[roles[self._columns.clock]] = self._clock.read(
            rows.cells[roles[self._columns.clock]]
        )
        for name, position in self._positions.items():
            if name == "state":
                values[name] = _directions(rows.cells[position])
                continue
            values[name], bad = to_numbers(rows.cells[position], self._table.decimal_comma)
            if name in ("current", "voltage") or name.startswith("extra "):
                unreadable[position] = bad
        if self._date and (self._wall_clock or self._clock.kind == "duration"):
            self._add_date(self._date, rows.cells[roles["date"]], values)
        measured = [values[name] for name in ("time", "current", "voltage") if name in values]
        has_numbers = np.isfinite(measured).any(axis=0)
        for position, bad in unreadable.items():
            if (bad & has_numbers).any():
                row = int(np.argmax(bad & has_numbers))
                raise CellwireError(
                    f"{self._table.source}, {rows.where} {rows.numbers[row]:,}: "
                    f"'{str(rows.cells[position][row]).strip()[:40]}' under '{self._table.names[position]}' "
                    "cannot be read as a value. Correct it, or leave the cell empty."
                )
        keep = np.isfinite(values["time"])
        self.counts["text"] += int((np.any(list(unreadable.values()), axis=0) & ~has_numbers).sum())
        self.counts["untimed"] += int((has_numbers & ~keep).sum())
        if not keep.all():
            values = {name: column[keep] for name, column in values.items()}
        if keep.any():
            values["time"] = self._running_time(values, rows.where, rows.numbers[keep])
        if self._clock.two_parts and not self._adds_days:
            return RawRows(values, "two parts")
        return RawRows(values, "number" if self._clock.kind == "number" else "seconds")

    def _add_date(self, column: TimeColumn, cells: pl.Series, values: dict[str, Floats]) -> None:
        """Add the day where it stands beside the time of day. Else keep dates to check time's unit by."""
        time = values["time"]
        days_only = cells.dtype == pl.Date or (cells.dtype == pl.String and not cells.str.contains(":").any())
        time_of_day = self._clock.kind == "duration" and self._columns.clock == "time"
        if days_only and time_of_day and _TIME_OF_DAY.fullmatch(plain(self._columns.header("time"))):
            days = column.read(cells)[0]
            if column.kind == "date" and not np.any(time >= DAY):
                values["time"], self._adds_days = days + time * (60 if self._clock.two_parts else 1), True
        elif self._wall_clock:
            stride = 1 + len(cells) // _WALL_CLOCK_ROWS
            values["wall clock"] = np.full(len(cells), np.nan)
            with contextlib.suppress(CellwireError):  # Dates that could be read in two ways check nothing.
                dates = column.read(cells.gather_every(stride))[0]
                values["wall clock"][::stride] = dates * (epoch_unit(dates) if column.kind == "number" else 1)

    def _running_time(self, values: dict[str, Floats], where: str, numbers: NDArray[np.int64]) -> Floats:
        """Time that only goes forward: step times are summed, and a time of day runs on past midnight."""
        written = values["time"]
        if np.isnan(self._last_written):
            self._last_written = self._last_time = written[0]
        before = np.append(self._last_written, written[:-1])
        added = np.zeros(len(written))
        if self._columns.clock == "step_time":
            step = values.get("step", added)
            # Some exports give their running time the name that others give to step time.
            self._restarts |= bool(np.any(written < before))
            new_step = np.abs(np.diff(step, prepend=self._last_step)) > 0
            restarts = (written < before) | (new_step & self._restarts)
            added, self._last_step = np.where(restarts, before, 0.0), step[-1]
        elif self._clock.kind == "duration":
            added = DAY * ((before < DAY) & (before - written > 0.75 * DAY))
        backwards = written + added < before
        if backwards.any():
            row = int(np.argmax(backwards))
            header = self._columns.header(self._columns.clock)
            raise CellwireError(
                f"{self._table.source}, {where} {numbers[row]:,}: time runs backwards in '{header}', by "
                f"{before[row] - written[row]:.6g}{' s' * (self._clock.kind != 'number')}. If it restarts "
                "with each step, give --column step_time=HEADER. Else sort the rows, or split the file."
            )
        time = written + (self._last_time - self._last_written + np.cumsum(added))
        time = np.maximum.accumulate(np.maximum(time, self._last_time))  # Against rounding in the sums.
        self._last_written, self._last_time = written[-1], time[-1]
        return time


def epoch_unit(dates: Floats) -> float:
    """Seconds per unit of a numeric date: Unix time of any fineness, or Excel's or MATLAB's days."""
    first = next(iter(dates[np.isfinite(dates)]), 0.0)
    if 3e4 < first < 6e4 or 7.2e5 < first < 7.6e5:
        return DAY if np.nanmax(dates) - first < 0.02 * len(dates) else 1.0
    return next((unit for unit in (1e-9, 1e-6, 1e-3) if 5e8 < first * unit < 5e9), 1.0)


def _directions(cells: pl.Series) -> Floats:
    states = cells.cast(pl.String).fill_null("")
    meanings = {state: direction_of(state) for state in states.unique()}
    return states.replace_strict(meanings, return_dtype=pl.Float64).to_numpy()
