"""Tables that need no inference: plain numbers in a file, and a log that is already in memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..errors import CellwireError
from ..files.output import PathLike
from .arrays import Floats
from .columns.conventions import Reading
from .columns.parsing import Parser
from .columns.physics import physical_sign
from .columns.roles import Columns, listing, position_of
from .columns.scales import MOST_CELL_VOLTS
from .columns.sign import SignRule
from .columns.temperature import TEMPERATURE_RANGE
from .formats.detection import open_table
from .formats.table import table_in_memory
from .log import Log, join
from .notation.numerals import to_numbers
from .notation.units import UNITS
from .notation.vendors import CELLWIRE
from .repair.conversion import convert

_UNITS = {"time": "s", "current": "A", "voltage": "V", "temperature": "degC", "soc": "fraction"}


@dataclass(frozen=True, eq=False)
class NumberTable:
    """Columns of numbers, NaN where a cell is empty. ``table["name"]`` finds one in any letter case."""

    names: list[str]
    columns: list[Floats]
    source: str = "table"

    def __getitem__(self, name: str) -> Floats:
        return self.columns[position_of(self.source, self.names, name)]

    def __len__(self) -> int:
        return len(self.columns[0])


def read_table(path: PathLike, sheet: str | None = None) -> NumberTable:
    """Read a table of numbers, such as OCV points or a speed schedule, from any format that a log may have.

    Columns and rows that hold no number are left out. ``sheet`` names a sheet or a MATLAB record.
    """
    table = open_table(path, sheet)
    positions = range(len(table.names))
    pieces = []
    for rows in table.read(positions):
        parsed = [to_numbers(rows.cells[position], table.decimal_comma) for position in positions]
        values, unreadable = (np.array(part) for part in zip(*parsed, strict=True))
        known = np.isfinite(values)
        stray = unreadable & known.any(axis=0) & (known.sum(axis=1) > unreadable.sum(axis=1))[:, None]
        if stray.any():
            row, position = map(int, np.argwhere(stray.T)[0])
            raise CellwireError(
                f"{path}, {rows.where} {rows.numbers[row]:,}: '{str(rows.cells[position][row])[:40]}' under "
                f"'{table.names[position]}' is not a number. Correct it, or leave the cell empty."
            )
        pieces.append(values[:, known.any(axis=0)])
    columns = np.concatenate(pieces or [np.empty((len(positions), 0))], axis=1)
    kept = [position for position in positions if np.isfinite(columns[position]).any()]
    if not kept:
        raise CellwireError(f"{path} holds no numbers.")
    return NumberTable([table.names[at] for at in kept], [columns[at] for at in kept], str(path))


def log_from_columns(columns: Any, source: str = "the log") -> Log:
    """A log from a mapping of arrays, or a pandas or Polars data frame, already in Cellwire's conventions.

    It needs ``time`` and ``current``. ``voltage``, ``temperature``, ``step`` and ``reference`` (or ``soc``)
    are optional, and other columns of numbers become extra signals.
    Time and empty cells are treated as in a file.
    """
    if not hasattr(columns, "keys") and not hasattr(columns, "columns"):
        raise CellwireError(
            f"A log is a file, a data frame or a mapping of arrays, not {type(columns).__name__}."
        )
    keys = list(columns.columns if hasattr(columns, "columns") else columns.keys())
    names = [str(key) for key in keys]
    series = [_series(source, name, columns[key]) for name, key in zip(names, keys, strict=True)]
    known = {*_UNITS, "step", "reference"}
    roles = {
        name.lower().replace("reference", "soc"): at for at, name in enumerate(names) if name.lower() in known
    }
    for role in ("time", "current"):
        if role not in roles:
            raise CellwireError(f"{source} has no column '{role}'. It has: {listing(names)}.")
    rows = len(series[roles["time"]])
    series = [
        column.new_from_index(0, rows) if np.isscalar(columns[key]) else column
        for key, column in zip(keys, series, strict=True)
    ]
    for name, column in zip(names, series, strict=True):
        if len(column) != rows:
            raise CellwireError(f"{source}: {name} has {len(column)} rows, time has {rows}.")
    extra = {
        name: at
        for at, name in enumerate(names)
        if name.lower() not in known and series[at].dtype.is_numeric()
    }
    units = {role: UNITS[symbol] for role, symbol in _UNITS.items() if role in roles}
    thermometers = [roles.pop("temperature")] if "temperature" in roles else []
    chosen = Columns(names, CELLWIRE, roles, thermometers, extra)
    table = table_in_memory(source, "columns", names, series)
    parser = Parser(table, chosen, wall_clock=False)
    pieces = list(parser)
    if not pieces:
        raise CellwireError(f"{source} has no rows.")
    reading = Reading(chosen, units, SignRule(1, "as stated"), doubts=_doubts(source, pieces[0].values))
    return join(list(convert(table, reading, pieces, parser.counts)))


def _series(source: str, name: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    array = np.atleast_1d(values)
    if array.ndim != 1:
        raise CellwireError(f"{source}: {name} must have one value a row, but its shape is {array.shape}.")
    if array.dtype.kind in "mM":
        return pl.Series(array.astype(f"{array.dtype.kind}8[ns]"))
    if array.dtype.kind in "fiub":
        return pl.Series(array.astype(np.float64))
    return pl.Series([str(value).replace("<NA>", "") for value in array], dtype=pl.String)


def _doubts(source: str, values: dict[str, Floats]) -> tuple[str, ...]:
    """Signs that the columns are not in Cellwire's conventions after all."""
    for name, column in values.items():
        low, high = TEMPERATURE_RANGE
        if name == "current" and np.isnan(column).all():
            raise CellwireError(f"{source}: current holds no numbers.")
        if name.startswith("thermometer") and not np.any((column > low) & (column < high)):
            raise CellwireError(f"{source}: temperature holds no value that could be in °C.")
        if name == "soc" and np.any(column > 1.5):
            raise CellwireError(f"{source}: the reference SOC must be a fraction from 0 to 1.")
    voltage = values.get("voltage", values["time"] * np.nan)
    doubts = []
    if np.mean(voltage > MOST_CELL_VOLTS) > 0.5:
        doubts.append("The voltage is more than one cell gives. It must be in V.")
    if physical_sign(np.nan_to_num(values["current"]), voltage) < 0:
        doubts.append("The voltage rises under positive current, but discharge must be positive.")
    return tuple(doubts)
