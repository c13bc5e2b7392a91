"""Samples from lines of text as they arrive, as from a serial feed. Nothing waits for a later line."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from ...errors import CellwireError, CellwireWarning
from .. import limits
from ..arrays import peak
from ..columns.parsing import epoch_unit
from ..columns.physics import physical_sign, sign_by_steps
from ..columns.roles import Columns, choose_columns, roles_named
from ..columns.scales import MOST_CELL_VOLTS, USUAL_AMPERES, starting_unit
from ..columns.sign import FACTORS
from ..columns.temperature import TEMPERATURE_RANGE
from ..formats.header import count_values, find_header
from ..formats.text import Dialect, detect_dialect
from ..log import ROOM_TEMPERATURE
from ..notation.numerals import to_numbers, uses_decimal_comma
from ..notation.timestamps import DAY, TimeColumn, kind_of
from ..notation.units import UNITS, parse_label, unit_for
from ..options import LogOptions

SOURCE = "standard input"
_MOST_WARNINGS = 10
_SIGN_CHECK_ROWS = 20
_SIGN_ROWS = 500


def stream_samples(
    lines: Iterable[str], options: LogOptions | None = None, *, need_voltage: bool = True
) -> Iterator[dict[str, float]]:
    """One sample for each line of data: time from 0, current, voltage, temperature and any extra signals.

    A feed cannot be looked through in advance, so units and sign come from the options and the header, else
    they are Cellwire's own. A garbled line is skipped with a warning. Time that runs backwards is an error.
    """
    options = options or LogOptions()
    whole_file_only = {
        "--time": options.time_range,
        "--steps": options.steps,
        "--profile": options.profile,
        "--resample": options.resample,
        "--sheet": options.sheet,
    }
    for flag, value in whole_file_only.items():
        if value:
            raise CellwireError(f"{flag} needs a whole file, and cannot be used with live input.")
    feed, head = None, list[str]()
    for number, raw in enumerate(lines, 1):
        line = raw.replace("\0", "").lstrip("\ufeff").rstrip("\r\n")
        if feed is None:
            head.append(line)
            feed = _open_feed(head, options, need_voltage)
        if feed is not None and line.strip(",;\t ") and (sample := feed.read(line, number)):
            yield sample
    if feed is None:
        raise CellwireError(
            f"No samples came on {SOURCE}. Send a header such as time,current,voltage, then rows."
        )


def _open_feed(head: list[str], options: LogOptions, need_voltage: bool) -> _Feed | None:
    """The feed, if the latest line is its first row of data."""
    dialect = detect_dialect(head[-1:])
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
        columns = choose_columns(SOURCE, header.names, header.preamble, options, need_voltage)
    except CellwireError:
        if headed or sum(count_values(row) > 1 for row in rows) > 1:
            raise
        return None  # A feed that is joined in mid-line starts with a fragment.
    return _Feed(dialect, columns, options, len(rows[-1]))


class _Feed:
    def __init__(self, dialect: Dialect, columns: Columns, options: LogOptions, width: int) -> None:
        self._dialect, self._columns, self._width = dialect, columns, width
        if columns.clock == "step_time" or (columns.vendor.unsigned and "state" in columns.roles):
            raise CellwireError(
                f"{SOURCE} needs a running time and a signed current. Read this log as a file."
            )
        self._positions = {"current": columns.roles["current"], **columns.extra}
        amperes, reason = starting_unit(SOURCE, columns, options, "current", "A")
        self._units, self._unit_unsure = {"current": amperes}, reason == "assumed"
        if "voltage" in columns.roles:
            self._positions["voltage"] = columns.roles["voltage"]
            self._units["voltage"] = starting_unit(SOURCE, columns, options, "voltage", "V")[0]
        for position in columns.thermometers[:1]:
            stated = options.units.get("temperature")
            labelled = parse_label(columns.headers[position]).unit or UNITS["degC"]
            self._positions["temperature"] = position
            self._units["temperature"] = unit_for("temperature", stated) if stated else labelled
        self._options = options
        self._factor = FACTORS[options.sign or columns.vendor.sign or "discharge-positive"]
        self._clock = TimeColumn(SOURCE, columns.header(columns.clock), dialect.delimiter != ",")
        self._seconds: float | None = None
        ambient = ROOM_TEMPERATURE if options.temperature is None else options.temperature
        self._held = {"current": 0.0, "temperature": ambient}
        self._origin, self._time = math.nan, 0.0
        self._early: list[tuple[float, float]] | None = []
        self._warnings = 0

    def read(self, line: str, number: int) -> dict[str, float] | None:
        """The sample on a line, or None if it has none."""
        cells = self._dialect.split(line)
        try:
            if any(cells[max(self._width, len(self._columns.headers)) :]):
                raise ValueError
            written = self._read_time(cells[self._columns.roles[self._columns.clock]])
            values = {name: self._number(cells[position]) for name, position in self._positions.items()}
        except (ValueError, IndexError):
            self._warn(f"line {number:,} is not a whole sample and is skipped: '{line[:60]}'.")
            return None
        for name, unit in self._units.items():
            values[name] = values[name] * unit.scale + unit.offset
        values["current"] = values["current"] * self._factor + 0.0
        if not TEMPERATURE_RANGE[0] < values.get("temperature", math.nan) < TEMPERATURE_RANGE[1]:
            values["temperature"] = math.nan
        voltage = values.pop("voltage", math.nan)
        if voltage > MOST_CELL_VOLTS and "voltage" not in self._options.units:
            if math.isnan(self._origin):
                raise CellwireError(
                    f"{SOURCE}: {voltage:g} is no cell's voltage. Give --unit voltage=mV (or V)."
                )
            self._warn(f"line {number:,}: {voltage:g} is no cell's voltage, and is taken as missing.")
            voltage = math.nan
        self._held |= {name: value for name, value in values.items() if not math.isnan(value)}
        if abs(self._held["current"]) > USUAL_AMPERES and self._unit_unsure:
            self._unit_unsure = False
            self._warn(f"line {number:,}: {values['current']:g} is read as A (else give --unit current=mA).")
        self._check_sign(self._held["current"], voltage)
        return {"time": self._advance(written, number), "voltage": voltage, **values, **self._held}

    def _number(self, cell: str) -> float:
        try:
            value = float(cell)
        except ValueError:
            values, unreadable = to_numbers(pl.Series([cell]), uses_decimal_comma([cell]))
            value = math.inf if unreadable[0] else float(values[0])
        if math.isinf(value):
            raise ValueError
        return value

    def _read_time(self, cell: str) -> float:
        if self._seconds is None and kind_of(cell) == "number":
            unit, reason = starting_unit(SOURCE, self._columns, self._options, self._columns.clock, "s")
            first = self._number(cell)
            self._seconds = (
                epoch_unit(np.array([first])) if first > 5e11 and reason == "assumed" else unit.scale
            )
        time = (
            self._number(cell) * self._seconds if self._seconds else self._clock.read(pl.Series([cell]))[0][0]
        )
        if self._clock.two_parts:
            raise CellwireError(f"{SOURCE}: write the time {cell} as hours:minutes:seconds, or as a number.")
        if math.isnan(time):
            raise ValueError
        return float(time)

    def _advance(self, written: float, number: int) -> float:
        if math.isnan(self._origin):
            self._origin = written
        if self._clock.kind == "duration" and written - self._origin < self._time - 0.75 * DAY:
            self._origin -= DAY
        if written - self._origin < self._time:
            raise CellwireError(
                f"{SOURCE}, line {number:,}: time runs backwards, from {self._time + self._origin:.12g} to "
                f"{written:.12g} s. If the source restarted, start the run again."
            )
        self._time = written - self._origin
        return self._time

    def _check_sign(self, current: float, voltage: float) -> None:
        """Watch the samples until they show the sign. Answers already given cannot be taken back."""
        if self._early is None:
            return
        self._early.append((current, voltage))
        if len(self._early) % _SIGN_CHECK_ROWS:
            return
        currents, voltages = np.array(self._early).T
        # At rest the current is all noise, which can side with the voltage's noise by chance.
        verdict = physical_sign(currents, voltages) if peak(voltages - voltages[0]) > 0.01 else 0
        self._early = None if verdict else self._early[-_SIGN_ROWS:]
        if verdict < 0:
            other = "charge-positive" if self._factor > 0 else "discharge-positive"
            text = f"the voltage rises under what is read as discharge. Start again with --sign {other}."
            if sign_by_steps(currents, voltages) and not self._options.sign:
                raise CellwireError(f"{SOURCE}: {text}")
            warnings.warn(f"{SOURCE}: {text}", CellwireWarning, stacklevel=2)

    def _warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            last = " Further such lines are not reported." * (self._warnings == _MOST_WARNINGS)
            warnings.warn(f"{SOURCE}, {text}{last}", CellwireWarning, stacklevel=2)
