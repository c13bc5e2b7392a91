"""Turn a table's cells into numbers for each role, still in the file's own units and sign."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import CellwireError
from .arrays import Flags, Floats, changes
from .columns import Columns
from .numerals import to_numbers
from .table import Rows, Table
from .times import DAY, TimeColumn
from .units import plain

_DISCHARGING = re.compile(r"d|dis|dch|dsg|ela|.*(dchg|disch|entlad|放电).*")
_CHARGING = re.compile(r"c|ch|cha|lad|.*(chg|charg|laden|充电).*")
#: Maccor marks the last row of a step, or of a test, without saying which way the current ran.
_AS_BEFORE = ("o", "s", "p", "")


@dataclass(frozen=True)
class RawRows:
    """Numbers by role, by ``thermometer N`` and by ``extra NAME``. Time is under ``time``, whatever gave it."""

    values: dict[str, Floats]
    numbers: NDArray[np.int64]
    where: str
    time_in_seconds: bool

    def __len__(self) -> int:
        return len(self.numbers)


def direction_of(state: str | None) -> float:
    """1 for a state that means discharge, -1 for charge, NaN for "as before" and 0 for any other."""
    word = plain(state or "")
    if word in _AS_BEFORE:
        return np.nan
    return 1.0 if _DISCHARGING.fullmatch(word) else -1.0 if _CHARGING.fullmatch(word) else 0.0


def concatenate(pieces: Sequence[RawRows]) -> RawRows:
    """Consecutive pieces as one."""
    values = {name: np.concatenate([piece.values[name] for piece in pieces]) for name in pieces[0].values}
    numbers = np.concatenate([piece.numbers for piece in pieces])
    return RawRows(values, numbers, pieces[0].where, pieces[0].time_in_seconds)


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
        return RawRows(values, rows.numbers[keep], rows.where, self._clock.kind != "number")

    def _add_date(self, column: TimeColumn, cells: pl.Series, values: dict[str, Floats]) -> None:
        """Keep the wall clock as a check on time; or add the day, where it stands beside the time of day."""
        try:
            dates = column.read(cells)[0]
        except CellwireError:
            dates = np.full(len(cells), np.nan)
        days_only = column.kind == "date" and cells.dtype == pl.String and not cells.str.contains(":").any()
        if days_only and self._clock.kind == "duration" and not np.any(values["time"] >= DAY):
            values["time"] = values["time"] + dates
        elif self._wall_clock:
            values["wall clock"] = dates * (1.0 if column.kind == "date" else epoch_unit(dates))

    def _running_time(self, values: dict[str, Floats], where: str, numbers: NDArray[np.int64]) -> Floats:
        """Time that only goes forward: step times are summed, and a time of day runs on past midnight."""
        written = values["time"]
        if np.isnan(self._last_written):
            self._last_written = self._last_time = written[0]
        before = np.append(self._last_written, written[:-1])
        added = np.zeros(len(written))
        if self._columns.clock == "step_time":
            step = values.get("step", added)
            restarts = (written < before) | (np.abs(changes(np.append(self._last_step, step))[1:]) > 0)
            added, self._last_step = np.where(restarts, before, 0.0), step[-1]
        elif self._clock.kind == "duration":
            added = DAY * ((before < DAY) & (before - written > 0.75 * DAY))
        backwards = written + added < before
        if backwards.any():
            row = int(np.argmax(backwards))
            raise CellwireError(
                f"{self._table.source}, {where} {numbers[row]:,}: time runs backwards, from {before[row]:.12g} "
                f"to {written[row]:.12g} in '{self._columns.header(self._columns.clock)}'. If it restarts "
                "with each step, give --column step_time=HEADER. If the file holds several tests, split it."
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
