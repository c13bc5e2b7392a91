"""Bring signals that have times of their own to common rows.

Such a table has one row for each reading, or a column of times beside each signal.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import CellwireError
from ..arrays import Floats, usual_step
from ..formats.stated_clock import PERIODIC_TIME
from ..formats.table import Rows, Table, head_of, table_in_memory, with_units_in_headers
from ..notation import names
from ..notation.log_format import UNKNOWN, Candidate, is_guessed, recognise
from ..notation.numerals import is_blank, to_numbers
from ..notation.timestamps import kind_of
from ..notation.units import CLOCKS, parse_label, plain
from ..options import LogOptions
from .clock import Clock, RunsBackwards
from .clock_choice import with_packing
from .coarse_clock import find_tick
from .roles import Columns, choose_columns
from .stated import with_format

_VALUE = "(double|float|numeric|signal|sensor|raw)?(value|val|reading|mean|wert|payload)"
_NAME = "entity(id)?|(signal|sensor|channel|variable|parameter|metric|tag|field)(name|id|key)?|name|key"
_TAG = "measurement|topic|quantity|type|(cell|module|probe)(id|no|number|index)?|index|id"
_UNIT = "units?(ofmeasure(ment)?)?|uom"
_TIME_PARTS = ("year|yyyy", "month|mon", "day|dd", "hours?|hr|hh", "minutes?|min|mm", "seconds?|sec|ss")

#: By a signal's header: its times as they are written, and its values.
Signals = dict[str, tuple[pl.Series, pl.Series]]


@dataclass(frozen=True)
class _Readings:
    times: Floats
    values: pl.Series

    def at(self, times: Floats, within: float, hold: bool) -> pl.Series:
        """The reading nearest to each time if it is ``within`` reach. Else none, or the one before."""
        if np.array_equal(self.times, times):
            return self.values
        after = np.searchsorted(self.times, times).clip(0, len(self.times) - 1)
        before = (np.searchsorted(self.times, times, "right") - 1).clip(0)
        nearest = np.where(
            np.abs(self.times[after] - times) < np.abs(times - self.times[before]), after, before
        )
        near = np.abs(self.times[nearest] - times) <= within
        values = self.values.gather(np.where(near, nearest, before))
        return values if hold else values.scatter(np.flatnonzero(~near), None)


def aligned(
    table: Table, options: LogOptions, candidates: Sequence[Candidate], need_voltage: bool, need_current: bool
) -> tuple[Table, LogOptions]:
    """The table with one row for each sample, and the options with all that its format states."""
    table = _with_time_in_one_column(table)
    found, known = _signals(table, options), table.known
    if not found:
        options = (
            replace(options, columns={"time": PERIODIC_TIME, **options.columns})
            if known.format.period
            else options
        )
        options, format = with_format(options, known.format, table.names)
        return replace(table, known=replace(known, format=format)), options
    time_header, signals = found
    headers = [time_header, *signals]
    # A user's format may go by the names of the signals, which are known only now.
    named = recognise(table.source, [one for one in candidates if one.is_users], headers)
    known = named if named.is_users else known
    options, format = with_format(options, known.format, headers)
    table = replace(table, known=replace(known, format=format))
    if "time" in options.columns or not is_guessed(format, "time"):
        options = replace(options, columns={**options.columns, "time": "1"})
    columns = choose_columns(table.source, headers, table.known, options, need_voltage, need_current)
    used = {*columns.roles.values(), *columns.extra.values(), *columns.thermometers, *columns.voltmeters}
    used |= {position for vector in columns.vectors.values() for position in vector}
    timer = _Timer(
        table, time_header, pl.concat([times.head(2000) for times, _ in signals.values()]), options
    )
    readings = {at: timer.readings(*signals[headers[at]]) for at in sorted(used - {0})}
    readings = {at: signal for at, signal in readings.items() if len(signal.times)}
    leaders = [
        columns.roles[role] for role in ("current", "counter", "charged", "voltage") if role in columns.roles
    ]
    leading = leaders[0] if leaders else min(used - {0})
    if leading not in readings:
        raise CellwireError(f"{table.source}: '{headers[leading]}' has no readings with a time.")
    times, cells = _merged(readings, leading, columns, table)
    empty = pl.Series([None] * len(times), dtype=pl.Float64)
    series = [pl.Series(times), *(cells.get(at, empty) for at in range(1, len(headers)))]
    headers[0] = "time (s)" if timer.is_in_seconds else time_header
    read = table_in_memory(table.source, "", headers, series).read
    merged = replace(table, names=headers, read=read, head=head_of(series), is_merged=True)
    return with_units_in_headers(merged), options


def signal_names(table: Table, options: LogOptions) -> list[str]:
    """What a role can be given to: the table's headers, or its signals if each has times of its own."""
    try:
        found = _signals(table, options)
    except CellwireError:
        found = None
    return [found[0], *found[1]] if found else table.names


def _signals(table: Table, options: LogOptions) -> tuple[str, Signals] | None:
    """The header of the times and each signal, unless the table has a row for each sample already."""
    format = table.known.format
    if format.readings:
        at = {
            key: names.position_of(table.source, table.names, name) for key, name in format.readings.items()
        }
        return _by_name(
            table, at["time"], at["value"], [at["name"]], [at["unit"]] if "unit" in at else [], True
        )
    if format.sparse:
        header = options.columns.get("time") or format.columns.get("time")
        clock = names.position_of(table.source, table.names, header if isinstance(header, str) else "1")
        cells = table.first(range(len(table.names))).cells
        return table.names[clock], {table.names[at]: (cells[clock], cells[at]) for at in cells if at != clock}
    if not format.guess_columns:
        return None
    stated = {*options.columns, *(role for role, header in format.columns.items() if isinstance(header, str))}
    return _row_for_each_reading(table) or (None if stated & {*CLOCKS} else _time_for_each_signal(table))


def _with_time_in_one_column(table: Table) -> Table:
    """Join a time that is spread over columns from the year, or at least from the hour, to the second."""
    headers = [plain(name) for name in table.names]
    parts = [
        next((at for at, name in enumerate(headers) if re.fullmatch(part, name)), -1) for part in _TIME_PARTS
    ]
    if min(parts[3:]) < 0 or any(names.called(table.names, "time", names.NAMES["time"])):
        return table
    parts = parts if min(parts) >= 0 else parts[3:]

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in table.read(sorted({*positions, *parts})):
            texts = [rows.cells[at].cast(pl.String).str.strip_chars().str.strip_suffix(".0") for at in parts]
            time = pl.select(pl.format("{}-{}-{} " * (len(parts) > 3) + "{}:{}:{}", *texts)).to_series()
            yield replace(rows, cells=rows.cells | {parts[-1]: time})

    renamed = {at: f"column {at + 1}" for at in parts} | {parts[-1]: "time"}
    return replace(table, names=[renamed.get(at, name) for at, name in enumerate(table.names)], read=read)


def _merged(
    readings: dict[int, _Readings], leading: int, columns: Columns, table: Table
) -> tuple[Floats, dict[int, pl.Series]]:
    """The rows are the current's. One that is logged only as it changes holds until its next reading."""
    current, at_voltage = readings[leading], columns.roles.get("voltage", leading)
    voltage, steps = readings.get(at_voltage, current), np.diff(current.times)
    usual = usual_step(current.times)
    is_uneven = steps[steps > 1.5 * usual].sum() > 0.2 * steps.sum() and np.mean(steps > 1.5 * usual) > 0.05
    repeats = (current.values[1:] == current.values[:-1]).sum()
    on_change = repeats <= 0.01 * len(steps) and (is_uneven or len(voltage.times) > 2 * len(steps) + 2)
    if not (on_change and "current" in columns.roles):
        leader = "current" if columns.has_current else "voltage"
        table.note(f"The signals have times of their own, and are brought to those of the {leader}.")
        cells = {at: signal.at(current.times, usual / 2, at != at_voltage) for at, signal in readings.items()}
        return current.times, cells | {leading: current.values}
    table.note("The current is logged as it changes, so each reading holds until the next.")
    within = min(usual, usual_step(voltage.times) or usual) / 4
    between = voltage.times[current.at(voltage.times, within, hold=False).is_null().to_numpy()]
    # Each change is two rows: the end of the old current, and at the same time the start of the new.
    times = np.concatenate([current.times[1:], current.times, between[between > current.times[0]]])
    order = np.argsort(times, kind="stable")
    times, ends = times[order], np.flatnonzero(order < len(steps))
    cells = {at: signal.at(times, within, at != at_voltage) for at, signal in readings.items()}
    if at_voltage in cells:
        cells[at_voltage] = cells[at_voltage].scatter(ends, None)
    latest = np.searchsorted(current.times, times, "right") - 1
    latest[ends] = order[ends]
    return times, cells | {leading: current.values.gather(latest)}


class _Timer:
    """Reads the times of all signals alike, so that they are counted from one origin."""

    def __init__(self, table: Table, header: str, times: pl.Series, options: LogOptions) -> None:
        self._table = table
        self._columns = with_packing(
            Columns([header], UNKNOWN, {"time": 0}), times, options, table.decimal_comma
        )
        self._first = Clock(table.source, self._columns, table.decimal_comma)
        self._first.read({0: times})
        self.is_in_seconds = self._first.is_in_seconds

    def readings(self, times: pl.Series, values: pl.Series) -> _Readings:
        written = self._first.read({0: times})[0]
        blank = is_blank(values) if values.dtype == pl.String else values.is_null().to_numpy()
        rows = np.flatnonzero(np.isfinite(written) & ~blank)
        steps = np.diff(written[rows])
        rows = rows[::-1] if np.sum(steps < 0) > 3 * np.sum(steps > 0) else rows
        if not rows.size:
            return _Readings(written[rows], values.gather(rows))
        clock = self._first.afresh()
        try:
            running = clock.run(written[rows])[0]
            if clock.counts["set back"]:  # Each signal would be shifted by another amount.
                raise RunsBackwards(0, 0.0)
            if tick := find_tick(running, clock.second or np.nan, np.zeros(len(running))):
                running = tick.spread(running)
                self._table.note("Readings that share a whole minute are spread evenly over it.")
            if clock.counts["restart"]:
                self._table.note(
                    "The clock restarts. The pause is of unknown length, and is left out.", warn=True
                )
        except RunsBackwards:
            rows = rows[np.argsort(written[rows], kind="stable")]
            running = written[rows]
        return _Readings(running, values.gather(rows))


def _row_for_each_reading(table: Table) -> tuple[str, Signals] | None:
    def called(*patterns: str) -> list[int]:
        plain = [parse_label(header).name for header in table.names]
        return [at for pattern in patterns for at, name in enumerate(plain) if re.fullmatch(pattern, name)]

    values, naming = called(_VALUE, "data|state"), called(_NAME, _TAG)
    clocks = [
        at
        for role in ("time", "date")
        for rank in names.called(table.names, role, names.NAMES[role])
        for at in rank
    ]
    clocks += [at for rank in names.guessed(table.names, "time") for at in rank]
    others = [header for at, header in enumerate(table.names) if at not in values]
    if not (values and naming and clocks) or "current" in names.roles_named(others):
        return None
    return _by_name(table, clocks[0], values[0], naming, called(_UNIT)[:1], is_stated=False)


def _by_name(
    table: Table, clock: int, value: int, naming: list[int], units: list[int], is_stated: bool
) -> tuple[str, Signals] | None:
    """The signals in a table with a row for each reading, from the columns at these positions."""
    cells = table.first(sorted({value, clock, *naming, *units})).cells
    # The parts of a name that are the same throughout tell no signals apart, and nor does a row's number.
    parts = [at for at in sorted(set(naming)) if 1 < cells[at].n_unique() <= max(len(cells[at]) / 2, 2)]
    parts = naming if is_stated else parts
    frame = pl.DataFrame({str(at): cells[at].cast(pl.String).str.strip_chars() for at in (*parts, *units)})
    if not parts:
        return None
    signals: Signals = {}
    for *key, rows in frame.with_row_index().group_by(frame.columns, maintain_order=True).agg("index").rows():
        words = [word.removesuffix(".0") for word in key[: len(parts)] if word and not _is_common(word)]
        header = "_".join(sorted(words, key=str.isdecimal)) + (f" [{key[-1]}]" if units and key[-1] else "")
        signals[header] = cells[clock].gather(rows), cells[value].gather(rows)
    return table.names[clock], signals


def _is_common(word: str) -> bool:
    """Whether a tag names the column it stands in, as in a repeated header."""
    return word.startswith("_")


def _time_for_each_signal(table: Table) -> tuple[str, Signals] | None:
    clocks = [at for at, header in enumerate(table.names) if names.is_time(header) and table.first_cells(at)]
    if len(clocks) < 2:
        return None
    owners = {at: _owner(table.names, at, clocks) for at in range(len(table.names)) if at not in clocks}
    own = {role: _owners_of(table.names, owners, role) for role in ("current", "voltage", "temperature")}
    if not own["current"] or not all(own["voltage"].isdisjoint([clock]) for clock in own["current"]):
        stems = {re.sub(r"\d", "", parse_label(table.names[at]).name) for at in clocks}
        if not (own["current"] and own["temperature"] - own["current"] and len(stems) == 1):
            return None
    used = sorted(set(owners.values()))
    forms = {(kind_of(table.first_cells(at)[0]), _time_unit(table.names[at])) for at in used}
    if len(used) < 2 or len(forms) > 1:
        return None
    cells = table.first(range(len(table.names))).cells
    spans = np.array([_span(cells[at], table.decimal_comma) for at in used])
    if spans[:, 0].max() > spans[:, 1].min():
        return None  # Clocks that never overlap are of different kinds, such as a test's time and Unix time.
    unit = _time_unit(table.names[used[0]])
    signals = {table.names[at]: (cells[clock], cells[at]) for at, clock in owners.items()}
    return f"time ({unit})" if unit else "time", signals


def _time_unit(header: str) -> str:
    label = parse_label(header)
    return label.unit.symbol if label.unit and label.has_unit_of("time") else ""


def _owner(headers: Sequence[str], position: int, clocks: list[int]) -> int:
    """The column of times that is named after a signal, or else the nearest one to its left."""
    name = parse_label(headers[position]).name
    stems = {
        at: "".join(word for word in parse_label(headers[at]).words if not names.TIME_WORD.fullmatch(word))
        for at in clocks
    }
    named = [at for at, stem in stems.items() if stem and (stem == name or (len(stem) > 3 and stem in name))]
    return named[0] if named else max((at for at in clocks if at < position), default=clocks[0])


def _owners_of(headers: Sequence[str], owners: dict[int, int], role: str) -> set[int]:
    ranks = [*names.called(headers, role, names.NAMES[role])]
    ranks += names.guessed(headers, role) if role != "temperature" else []
    return next(filter(None, ({owners[at] for at in rank if at in owners} for rank in ranks)), set())


def _span(cells: pl.Series, decimal_comma: bool) -> tuple[float, float]:
    numbers = to_numbers(cells, decimal_comma)[0] if not cells.dtype.is_temporal() else np.empty(0)
    return (np.nanmin(numbers), np.nanmax(numbers)) if np.isfinite(numbers).any() else (0.0, 0.0)
