"""Samples from lines of text as they arrive, as from a serial feed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError, warn
from .. import limits
from ..arrays import Floats
from ..catalogue.files import candidates
from ..columns.clock import Clock
from ..columns.clock_choice import with_packing
from ..columns.parsing import net_current
from ..columns.roles import Columns, choose_columns, several_candidates
from ..columns.sample import Sample
from ..columns.stated import apply_to_numbers, with_format
from ..formats.header import count_values, find_header
from ..formats.records import parse_record
from ..formats.text import detect_dialect
from ..log import LOGGED
from ..notation.log_format import recognise, with_header
from ..notation.names import roles_named
from ..notation.numerals import split_unit, to_numbers, uses_decimal_comma
from ..notation.timestamps import epoch_unit
from ..notation.units import parse_label
from ..options import LogOptions
from .screening import SOURCE, Screen
from .timeline import Timeline

_MOST_WARNINGS = 10


def stream_samples(
    lines: Iterable[str],
    options: LogOptions | None = None,
    *,
    need_voltage: bool = True,
    capacity: float | None = None,
) -> Iterator[dict[str, Any]]:
    """One sample for each line of data: time from 0, current, voltage, temperature and any further signals.

    A feed cannot be looked through in advance, so units and sign come from the options and the header, else
    they are Cellwire's own. A garbled line is skipped with a warning. Only a line whose time jumps waits for
    the next, which tells a gap or a restart from a garbled time. ``capacity``, the cell's rated Ah, helps to
    judge currents and gaps. ``logged`` is 0 in the sample that spans a pause, and else 1.
    """
    for _, sample in clocked_samples(lines, options, need_voltage=need_voltage, capacity=capacity):
        yield sample


def clocked_samples(
    lines: Iterable[str], options: LogOptions | None, *, need_voltage: bool, capacity: float | None
) -> Iterator[tuple[float, dict[str, Any]]]:
    """The same samples, each after the seconds that turn its time into that of the feed's own clock."""
    options = options or LogOptions()
    whole_file_only = {
        "--time": options.time_range,
        "--steps": options.steps,
        "--profile": options.profile,
        "--resample": options.resample,
        "--sheet": options.sheet,
        "--dbc": options.dbc,
    }
    for flag, value in whole_file_only.items():
        if value:
            raise CellwireError(f"{flag} needs a whole file, and cannot be used with live input.")
    feed, head = None, list[str]()
    for number, raw in enumerate(_until_unreadable(lines), 1):
        line = raw.replace("\0", "").lstrip("\ufeff").rstrip("\r\n")
        if feed is None:
            if len(line) > limits.LINE_BYTES:
                raise CellwireError(f"{SOURCE} has a line of over {limits.LINE_BYTES:,} characters.")
            head.append(line)
            feed = _open_feed(head, options, need_voltage, capacity)
        if feed is not None and line.strip(",;\t "):
            yield from ((feed.origin, sample) for sample in feed.read(line, number))
    if feed is None:
        raise CellwireError(
            f"No samples came on {SOURCE}. Send a header such as time,current,voltage, then rows."
        )
    yield from ((feed.origin, sample) for sample in feed.finish())


def _until_unreadable(lines: Iterable[str]) -> Iterator[str]:
    try:
        yield from lines
    except OSError as error:
        raise CellwireError(
            f"Cannot read {SOURCE} any further: {error.strerror or error}. Check the device and its cable."
        ) from error


def _open_feed(
    head: list[str], options: LogOptions, need_voltage: bool, capacity: float | None
) -> _Feed | None:
    """The feed, if the latest line is its first row of data."""
    if len(roles_named(keys := list(parse_record(head[-1], SOURCE)))) > 1:

        def split(line: str) -> list[str]:
            record = parse_record(line, SOURCE)
            return ["" if record.get(key) is None else str(record[key]) for key in keys] if record else []

        columns, options = _columns(_with_units(keys, split(head[-1])), "", head, options, need_voltage)
        return _Feed(split, columns, options, capacity, 0)
    dialect = detect_dialect(head[-1:])
    if len(dialect.split(head[-1])) > limits.COLUMNS:
        raise CellwireError(f"{SOURCE} has over {limits.COLUMNS:,} columns, which is the limit.")
    if len(head) < limits.PREAMBLE_LINES and count_values(dialect.split(head[-1])) < 2:
        return None
    rows = [dialect.split(line) for line in head[-10:]]
    header = find_header(rows[:-1] + rows[-1:] * 30)
    headed = header is not None and len(roles_named(header.names)) > 1
    numeric = count_values(rows[-1]) == sum(map(bool, rows[-1]))
    if header is None or not (headed or numeric):
        if len(head) < limits.PREAMBLE_LINES:
            return None
        raise CellwireError(f"{SOURCE} gave no header or samples in {limits.PREAMBLE_LINES:,} lines.")
    try:
        columns, options = _columns(
            _with_units(header.names, rows[-1]), header.preamble, head, options, need_voltage
        )
    except CellwireError:
        if headed or sum(count_values(row) > 1 for row in rows) > 1:
            raise
        return None  # A feed that is joined in mid-line starts with a fragment.
    return _Feed(dialect.split, columns, options, capacity, len(rows[-1]))


def _columns(
    headers: list[str], preamble: str, head: list[str], options: LogOptions, need_voltage: bool
) -> tuple[Columns, LogOptions]:
    """The feed's columns, and the options with all that its format states."""
    known = recognise(SOURCE, candidates(options.format), headers, preamble, "\n".join(head))
    format = known.format
    if (
        format.header_rows not in (None, 1)
        or format.keep_lines
        or format.readings
        or format.sparse
        or format.period
        or format.date_layout
    ):
        raise CellwireError(
            f"The format {format.title} needs a whole file, and cannot be used with live input."
        )
    headers = with_header(headers, format)
    options, format = with_format(options, format, headers)
    return choose_columns(SOURCE, headers, replace(known, format=format), options, need_voltage), options


def _with_units(headers: list[str], cells: list[str]) -> list[str]:
    """The headers, with the units that the first row's cells state."""
    units = [split_unit(cell)[1] for cell in cells] + [None] * len(headers)
    return [
        f"{header} [{unit.symbol}]" if unit and not parse_label(header).unit else header
        for header, unit in zip(headers, units, strict=False)
    ]


class _Feed:
    """Turns lines into numbers, and leads them through the screen and the timeline."""

    def __init__(
        self,
        split: Callable[[str], list[str]],
        columns: Columns,
        options: LogOptions,
        capacity: float | None,
        width: int,
    ) -> None:
        if (
            columns.restarts_with_steps
            or "current" not in columns.roles
            or (columns.format.may_lack_sign and "state" in columns.roles)
            or columns.format.steps
        ):
            raise CellwireError(
                f"{SOURCE} needs a running time and a signed current. Read this log as a file."
            )
        if columns.rivals:
            raise several_candidates(
                SOURCE, columns.headers, "voltage", [columns.roles["voltage"], *columns.rivals]
            )
        self._split, self._columns, self._options, self._capacity = split, columns, options, capacity
        self._width = max(width, len(columns.headers))
        unused = ("soc", "counter", "charged", "discharged", "step", "state", LOGGED)
        self._positions = {key: at for key, at in columns.number_positions.items() if key not in unused}
        self._screen = Screen(columns, options, capacity, self._warn)
        self._clock: Clock | None = None
        self._timeline: Timeline | None = None
        self._line = self._warnings = 0

    @property
    def origin(self) -> float:
        return self._timeline.origin + self._clock.midnight if self._timeline and self._clock else 0.0

    def read(self, line: str, number: int) -> list[dict[str, Any]]:
        """The samples that a line settles: usually its own."""
        cells, self._line = self._split(line), number
        try:
            if any(cells[self._width :]):
                raise ValueError
            values = {key: np.array([self._number(cells, at)]) for key, at in self._positions.items()}
            for key, positions in self._columns.vectors.items():
                values[key] = np.array([[self._number(cells, at) for at in positions]])
            apply_to_numbers(self._columns.format, values)
            if "charge_current" in values:
                values["current"] = net_current(values["current"], values.pop("charge_current"))
            values["time"] = self._time(cells)
        except (ValueError, IndexError):
            self._warn(f"'{line[:60]}' is not a whole sample, and is skipped.")
            return []
        assert self._timeline is not None
        return self._timeline.add(float(values["time"][0]), self._screen.sample(values))

    def finish(self) -> list[dict[str, Any]]:
        self._screen.finish()
        return self._timeline.finish() if self._timeline else []

    def _number(self, cells: list[str], position: int) -> float:
        try:
            value = float(cells[position])
        except ValueError:
            (cell, unit), labelled = (
                split_unit(cells[position]),
                parse_label(self._columns.headers[position]).unit,
            )
            values, unreadable = to_numbers(pl.Series([cell]), uses_decimal_comma([cell]))
            if unreadable[0] or (unit and not (labelled and labelled.quantity == unit.quantity)):
                raise
            value = float(values[0]) * (unit.scale / labelled.scale if unit and labelled else 1)
        if np.isinf(value):
            raise ValueError
        return value

    def _time(self, cells: list[str]) -> Floats:
        """The time as it is written. The first one settles how the others are read."""
        position = self._columns.roles[self._columns.clock]
        if self._clock and self._clock.column.kind == "number":
            written = np.array([self._number(cells, position)])
        else:
            series = pl.Series([split_unit(cells[position])[0]])
            comma = uses_decimal_comma(series)
            columns = (
                self._columns if self._clock else with_packing(self._columns, series, self._options, comma)
            )
            clock = self._clock or Clock(SOURCE, columns, comma)
            written = clock.read({position: series})[0]
            if clock.is_in_two_parts:
                raise CellwireError(
                    f"{SOURCE}: write the time {series[0]} as hours:minutes:seconds, or as a number."
                )
            if self._clock is None and np.isfinite(written[0]):
                seconds = self._seconds_per_unit(clock, written)
                self._clock, self._timeline = (
                    clock,
                    Timeline(clock, seconds, self._options.gaps, self._capacity, self._warn),
                )
        if np.isnan(written[0]):
            raise ValueError
        return written

    def _seconds_per_unit(self, clock: Clock, first: Floats) -> float:
        if clock.is_in_seconds:
            return 1.0
        sample = Sample(SOURCE, self._columns, self._options, {})
        unit = sample.start(self._columns.clock, "s", "time")
        return epoch_unit(first) if first[0] > 5e11 and sample.reasons["time"] == "assumed" else unit.scale

    def _warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            last = " Further such lines are not reported." * (self._warnings == _MOST_WARNINGS)
            warn(f"{SOURCE}, line {self._line:,}: {text}{last}")
