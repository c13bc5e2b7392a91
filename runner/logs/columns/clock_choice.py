"""Choose the sound one of a table's clocks, and put its rows in the order of time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..arrays import Floats, changes, usual_step
from ..formats.table import Rows, Table
from ..notation.numerals import to_numbers
from ..notation.packed_dates import DAY, find_packing
from ..notation.timestamps import epoch_unit, kind_of
from ..notation.units import UNITS, plain
from ..options import LogOptions
from .clock import Clock, RunsBackwards, as_dates
from .coarse_clock import find_tick
from .roles import Columns

#: Headers that may be a time of day. "Test Time" beside a date is not one.
_TIME_OF_DAY = re.compile("(utc|local|gps)?(time|zeit|temps|tiempo|时间)(h+m+s*|utc)?")


@dataclass(frozen=True)
class _Trial:
    """A clock tried on the first rows. ``seconds`` is None if it runs backwards, or its unit is not known."""

    columns: Columns
    written: Floats
    seconds: Floats | None
    faults: float
    is_set_back: bool = False

    @property
    def steps(self) -> Floats:
        return np.diff(self.written[np.isfinite(self.written)])

    @property
    def is_stuck(self) -> bool:
        return bool(np.isnan(self.written).mean() > 0.5 or (len(self.written) > 2 and not self.steps.any()))


def choose_clock(table: Table, columns: Columns, options: LogOptions, rows: int) -> tuple[Table, Columns]:
    """The table in the order of time, and the columns with their clock settled from its first ``rows``."""
    wanted = [
        columns.roles[role]
        for role in (columns.clock, "date", "step", "voltage", "current")
        if role in columns.roles
    ]
    wanted = sorted({*wanted, *(position for _, position in columns.spare_clocks)})
    sample = table.first(wanted, rows)
    if not len(sample.numbers):
        return table, columns
    first = _try(table, columns, sample, options)
    if np.sum(first.steps < 0) > 3 * np.sum(first.steps > 0):
        table = _reversed(table)
        table.note("The rows run from the newest to the oldest, and are read from the end.")
        sample = table.first(wanted, rows)
        first = _try(table, columns, sample, options)
    if not (first.faults or first.is_stuck or first.columns.restarts_with_steps or first.columns.tick):
        return table, first.columns
    for role, position in columns.spare_clocks:
        spare = replace(columns, clock=role, roles=columns.roles | {role: position})
        try:
            other = _try(table, replace(spare, restarts_with_steps=role == "step_time"), sample, options)
        except CellwireError:
            continue
        if _is_better(other, first, options):
            fault = "restarts with each step" if first.columns.restarts_with_steps else "is faulty"
            fault = "is too coarse" if first.columns.tick else fault
            table.note(f"'{columns.header(columns.clock)}' {fault}, so time is from '{spare.header(role)}'.")
            return table, other.columns
    if len(first.steps) > 10 and not first.steps.any():
        raise CellwireError(
            f"{table.source}: '{columns.header(columns.clock)}' never moves on. "
            "Name the column of times with --column time=HEADER."
        )
    if first.columns.tick:
        table.note(
            f"About {first.columns.tick.rows:.3g} rows share each time in '{columns.header(columns.clock)}', "
            "as when the seconds have been dropped. They are spread evenly up to the next time.",
        )
    if (first.faults > 2 or first.is_set_back) and _is_shuffled(table, first, sample):
        table = _sorted(table, first.columns)
        table.note("The rows are not in the order of time, and were sorted.")
    return table, first.columns


def with_packing(columns: Columns, cells: pl.Series, options: LogOptions, decimal_comma: bool) -> Columns:
    """The columns, knowing whether the clock's numbers are the digits of a date."""
    is_count = columns.labelled_unit(columns.clock) not in (None, UNITS["s"]) or columns.clock == "step_time"
    if is_count or cells.dtype.is_temporal() or "time" in options.units:
        return columns
    if not any(kind_of(str(cell).strip()) == "number" for cell in cells.drop_nulls().head(3)):
        return columns
    return replace(columns, packing=find_packing(to_numbers(cells, decimal_comma)[0]))


def _try(table: Table, columns: Columns, sample: Rows, options: LogOptions) -> _Trial:
    if not table.is_merged:
        columns = with_packing(
            columns, sample.cells[columns.roles[columns.clock]], options, table.decimal_comma
        )
    clock = Clock(table.source, columns, table.decimal_comma)
    written = clock.read(sample.cells)[0]
    if clock.column.kind == "duration" and not np.any(written >= DAY) and _has_days_apart(columns, sample):
        columns = replace(columns, adds_date=True)
        clock = Clock(table.source, columns, table.decimal_comma)
        written = clock.read(sample.cells)[0]
    known = np.isfinite(written)
    if not known.any():
        return _Trial(columns, written, None, np.inf)
    steps = None
    if "step" in columns.roles:
        steps = to_numbers(sample.cells[columns.roles["step"]], table.decimal_comma)[0][known]
        if not columns.restarts_with_steps and _restarts_with_steps(written[known], steps):
            return _try(table, replace(columns, restarts_with_steps=True), sample, options)
    seconds = np.full(len(written), np.nan)
    try:
        seconds[known] = clock.run(written[known], steps)[0]
    except RunsBackwards:
        return _Trial(columns, written, None, np.inf)
    faults = clock.counts["restart"] + clock.counts["misplaced"] + clock.counts["set back"]
    if not (table.is_merged or columns.restarts_with_steps):
        current = (
            to_numbers(sample.cells[columns.roles["current"]], table.decimal_comma)[0]
            if "current" in columns.roles
            else np.zeros(len(known))
        )
        second = 1 / 60 if clock.is_in_two_parts else clock.second or np.nan
        columns = replace(columns, tick=find_tick(seconds[known], second, current[known]))
    if not clock.is_in_seconds:
        unit = columns.labelled_unit(columns.clock)
        seconds *= unit.scale if unit else epoch_unit(written) if columns.clock == "date" else np.nan
    return _Trial(
        columns,
        written,
        seconds if np.isfinite(seconds).any() else None,
        faults,
        bool(clock.counts["set back"]),
    )


def _has_days_apart(columns: Columns, sample: Rows) -> bool:
    """Whether the clock is a time of day, beside a column that has only the day."""
    if columns.clock != "time" or "date" not in columns.roles:
        return False
    days = as_dates(sample.cells[columns.roles["date"]]).drop_nulls().head(200)
    is_day = days.dtype == pl.Date or (
        days.dtype == pl.String and any(kind_of(day.strip()) == "date" for day in days)
    )
    has_times = days.dtype == pl.String and days.str.contains(r":\d*[1-9]|[1-9]\d*:").any()
    return is_day and not has_times and bool(_TIME_OF_DAY.fullmatch(plain(columns.header("time"))))


def _restarts_with_steps(written: Floats, steps: Floats) -> bool:
    """Whether time falls as most steps start, and only then, and does not come back in the next row."""
    falls, starts = np.flatnonzero(changes(written) < 0), np.flatnonzero(np.abs(changes(steps)) > 0)
    falls = falls[written[falls] < written[falls - 1] / 2]
    comes_back = np.append(written, -np.inf)[falls + 1] > written[falls - 1]
    at_starts = np.isin(falls, starts).sum()
    return bool(falls.size and at_starts >= max(falls.size, starts.size) / 2 and comes_back.mean() < 0.5)


def _is_better(other: _Trial, first: _Trial, options: LogOptions) -> bool:
    if other.faults or other.is_stuck or (other.seconds is None and "time" in options.units):
        return False
    if first.is_stuck or other.columns.restarts_with_steps:
        return first.is_stuck
    if first.columns.tick:
        return bool(np.sum(other.steps > 0) > 1.1 * np.sum(first.steps > 0))
    is_fine = np.sum(other.steps > 0) > 0.8 * np.sum(first.steps > 0)
    if not is_fine and (other.seconds is None or usual_step(other.seconds) > 1.01):
        return False
    if first.columns.restarts_with_steps and first.seconds is not None and other.seconds is not None:
        # The sum of the steps is the finer clock, unless their ends were not logged.
        lost = changes(other.seconds - first.seconds)[changes(first.written) < 0]
        return bool(np.isfinite(lost).any() and np.nanmedian(lost) > 1.5)
    return first.columns.clock != "step_time"


def _is_shuffled(table: Table, trial: _Trial, sample: Rows) -> bool:
    """Whether sorting makes the voltage smoother. It does not where two logs would be mixed."""
    if "voltage" not in trial.columns.roles:
        return False
    voltage = to_numbers(sample.cells[trial.columns.roles["voltage"]], table.decimal_comma)[0]
    known = np.isfinite(trial.written) & (np.abs(voltage) < 60_000)
    voltage, order = voltage[known], np.argsort(trial.written[known], kind="stable")
    return bool(np.sum(np.diff(voltage[order]) ** 2) < 0.999 * np.sum(np.diff(voltage) ** 2))


def _reversed(table: Table) -> Table:
    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in reversed(list(table.read(positions))):
            yield rows.taken(np.arange(len(rows.numbers))[::-1])

    return replace(table, read=read)


def _sorted(table: Table, columns: Columns) -> Table:
    def read(positions: Sequence[int]) -> Iterator[Rows]:
        rows = table.first(sorted({*positions, *columns.roles.values()}))
        written = Clock(table.source, columns, table.decimal_comma).read(rows.cells)[0]
        yield rows.taken(np.argsort(written, kind="stable"))

    return replace(table, read=read)
