"""Turn a table's cells into numbers for each role, still in the file's own units and sign."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Literal

import numpy as np
import polars as pl

from ...errors import CellwireError, quoted
from ..arrays import Flags, Floats
from ..formats.table import CHUNK_ROWS, Rows, Table
from ..notation.names import is_charge_of_row
from ..notation.numerals import to_numbers
from ..notation.packed_dates import DAY, find_packing
from ..notation.timestamps import TimeColumn, epoch_unit, start_of_days
from ..notation.units import plain
from .clock import Clock, RunsBackwards
from .coarse_clock import spread_chunks
from .counter import counter_rate
from .roles import Columns
from .stated import apply_to_numbers, role_of

_DISCHARGING = re.compile(r"d|dis|dch|dsg|ela|.*(dchg|disch|entlad|放电).*")
_CHARGING = re.compile(r"c|ch|cha|lad|.*(chg|chrg|charg|laden|充电).*")
#: Maccor marks the last row of a step, or of a test, without saying which way the current ran.
_AS_BEFORE = ("o", "s", "p", "")
_WALL_CLOCK_ROWS = 1000
_CHUNK_VALUES = 2_000_000
_FEWEST_ROWS = 1000


@dataclass(frozen=True)
class RawRows:
    """Numbers by role, and by ``thermometer N``, ``voltmeter N`` and ``extra NAME``.

    Any clock is under ``time``, and ``restart`` is 1 in each row that follows its restart.
    """

    values: dict[str, Floats]
    time_form: Literal["seconds", "number", "two parts"]

    def __len__(self) -> int:
        return len(self.values["time"])


def chunk_rows(columns: Columns) -> int:
    """How many rows to work on at once: fewer for a pack with many cells."""
    return min(CHUNK_ROWS, _CHUNK_VALUES // (1 + sum(map(len, columns.vectors.values()))) + _FEWEST_ROWS)


def direction_of(state: str | None) -> float:
    """1 for a state that means discharge, -1 for charge, NaN for "as before" and 0 for any other."""
    word = plain(state or "")
    if word in _AS_BEFORE:
        return np.nan
    return 1.0 if _DISCHARGING.fullmatch(word) else -1.0 if _CHARGING.fullmatch(word) else 0.0


def net_current(out: Floats, into: Floats) -> Floats:
    """One current from two columns, of which the one that does not apply may be empty."""
    return np.where(
        np.isnan(out) & np.isnan(into), np.nan, np.nan_to_num(np.abs(out)) - np.nan_to_num(np.abs(into))
    )


def regroup(chunks: Iterable[RawRows], rows: int) -> Iterator[RawRows]:
    """Join consecutive chunks until each has this many rows. A few at the end join those before them."""
    waiting: list[RawRows] = []
    for chunk in chunks:
        if sum(map(len, waiting)) >= rows and len(chunk) >= _FEWEST_ROWS:
            joined, waiting = _joined(waiting), []
            yield joined
        waiting.append(chunk)
        if sum(map(len, waiting)) >= 3 * rows:
            joined, waiting = _joined(waiting), []
            yield joined
    if waiting:
        yield _joined(waiting)


def _joined(chunks: Sequence[RawRows]) -> RawRows:
    if len(chunks) == 1:
        return chunks[0]
    values = {name: np.concatenate([chunk.values[name] for chunk in chunks]) for name in chunks[0].values}
    return RawRows(values, chunks[0].time_form)


class Parser:
    """One pass over a table.

    Args:
        mends_time: Whether to mend a faulty clock. Otherwise, time that falls is an error.
    """

    def __init__(self, table: Table, columns: Columns, *, mends_time: bool = True) -> None:
        self._table, self._columns, self._mends_time = table, columns, mends_time
        self._clock = Clock(table.source, columns, table.decimal_comma)
        #: How many rows were left out or mended, by the cause.
        self.counts: Counter[str] = self._clock.counts
        self._dates = None
        if "date" in columns.roles and columns.clock != "date" and not columns.adds_date:
            self._dates = TimeColumn(table.source, columns.header("date"), table.decimal_comma)
        self._positions = columns.number_positions
        self._is_per_row = "counter" in columns.roles and is_charge_of_row(columns.header("counter"))
        self._batteries: set[str] = set()
        self._last: dict[str, Floats] = {}

    def __iter__(self) -> Iterator[RawRows]:
        chunks = self._table.read(self._columns.positions)
        parsed = (self._parse(rows) for rows in chunks if len(rows.numbers))
        timed = (chunk for chunk in parsed if len(chunk[1].numbers))
        running = (
            self._with_running_time(*chunk, following[0]["time"][0] if following else np.nan)
            for chunk, following in pairwise(chain(timed, [None]))
            if chunk
        )
        for values in spread_chunks(running, self._columns.tick) if self._columns.tick else running:
            if self._is_per_row:
                moved, before = np.nan_to_num(values["counter"]), self._last.get("counter", [0.0])[0]
                values["counter"] = before + np.cumsum(moved)
            if not self._columns.has_current:
                values["current"] = np.zeros(len(values["time"]))
            elif "current" not in self._columns.roles:
                values["current"] = counter_rate(values, self._last, may_jump=not self._is_per_row)
            self._last = {name: column[-1:].copy() for name, column in values.items()}
            clock = self._clock
            if clock.is_in_seconds:
                values["midnight"] = np.full(len(values["time"]), clock.midnight)
            yield RawRows(
                values,
                "seconds" if clock.is_in_seconds else "two parts" if clock.is_in_two_parts else "number",
            )

    def _parse(self, rows: Rows) -> tuple[dict[str, Floats], Rows]:
        """The numbers in the rows that have a time, and where those rows are."""
        roles, comma = self._columns.roles, self._table.decimal_comma
        values: dict[str, Floats] = {}
        unreadable: dict[int, Flags] = {}
        values["time"], unreadable[roles[self._columns.clock]] = self._clock.read(rows.cells)
        for name, position in self._positions.items():
            if name == "state":
                values[name] = _directions(rows.cells[position])
                continue
            values[name], bad = to_numbers(rows.cells[position], comma)
            if name in ("current", "charge_current", "voltage") or name.startswith("extra "):
                unreadable[position] = bad & ~self._is_code(name, rows.cells[position]) if bad.any() else bad
        for name, positions in self._columns.vectors.items():
            values[name] = _matrix([rows.cells[position] for position in positions], comma)
        apply_to_numbers(self._columns.format, values)
        if "charge_current" in values:
            values["current"] = net_current(values["current"], values.pop("charge_current"))
        if self._dates:
            values["wall clock"] = _some_dates(self._dates, rows.cells[roles["date"]])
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
        if "battery" in roles:
            self._check_one_battery(rows.cells[roles["battery"]].filter(pl.Series(keep)))
        if not keep.all():
            values = {name: column[keep] for name, column in values.items()}
        return values, replace(rows, cells={}, numbers=rows.numbers[keep])

    def _is_code(self, key: str, cells: pl.Series) -> Flags:
        words = [str(code) for code in self._columns.format.no_reading.get(role_of(key), ())]
        return cells.cast(pl.String).str.strip_chars().is_in(words).fill_null(False).to_numpy()

    def _check_one_battery(self, cells: pl.Series) -> None:
        self._batteries |= {str(cell).strip().removesuffix(".0") for cell in cells.drop_nulls().unique()} - {
            ""
        }
        if len(self._batteries) > 1:
            raise CellwireError(
                f"{self._table.source} mixes several batteries: '{self._columns.header('battery')}' "
                f"is {quoted(sorted(self._batteries), 4)}. Save the rows of one in a file of their own."
            )

    def _with_running_time(
        self, values: dict[str, Floats], rows: Rows, following: float
    ) -> dict[str, Floats]:
        written = values["time"]
        try:
            if (
                not self._mends_time
                and (falls := np.flatnonzero(np.diff(written, append=following) < 0)).size
            ):
                row = min(int(falls[0]) + 1, len(written) - 1)
                raise RunsBackwards(row, -np.diff(written, append=following)[falls[0]])
            time, restarts = self._clock.run(written, values.get("step"), following)
        except RunsBackwards as fall:
            raise CellwireError(
                f"{self._table.source}, {rows.where} {rows.numbers[fall.row]:,}: time runs backwards in "
                f"'{self._columns.header(self._columns.clock)}', by {fall.amount:.6g}"
                f"{' s' * self._clock.is_in_seconds}. Correct that time, or if another test starts there, "
                "split the file."
            ) from None
        return values | {"time": time, "restart": restarts.astype(np.float64)}


def _matrix(columns: list[pl.Series], decimal_comma: bool) -> Floats:
    """A column for each cell. They lie one after the other in memory, which makes sums over cells quick."""
    matrix = np.empty((len(columns[0]), len(columns)), order="F")
    for at, cells in enumerate(columns):
        matrix[:, at] = cells.to_numpy() if cells.dtype == pl.Float64 else to_numbers(cells, decimal_comma)[0]
    return matrix


def _some_dates(column: TimeColumn, cells: pl.Series) -> Floats:
    stride, seconds = 1 + len(cells) // _WALL_CLOCK_ROWS, np.full(len(cells), np.nan)
    with contextlib.suppress(CellwireError):  # Dates that could be read in two ways check nothing.
        dates = column.read(cells.gather_every(stride))[0]
        is_packed = column.kind == "number" and find_packing(dates)
        if is_packed:
            dates = is_packed.seconds(dates)
        unit = epoch_unit(dates) if column.kind == "number" and not is_packed else 1
        start = start_of_days(np.nanmin(dates)) if unit == DAY else column.sure_epoch
        seconds[::stride] = start + dates * unit
    return seconds


def _directions(cells: pl.Series) -> Floats:
    states = cells.cast(pl.String).fill_null("")
    meanings = {state: direction_of(state) for state in states.unique()}
    return states.replace_strict(meanings, return_dtype=pl.Float64).to_numpy()
