"""A log from columns that are already in memory, and in Cellwire's conventions."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from ..errors import CellwireError, quoted
from .arrays import Floats
from .columns.conventions import Conventions
from .columns.parsing import Parser, regroup
from .columns.physics import physical_sign
from .columns.roles import Columns
from .columns.sample import Sample
from .columns.sign import SignRule
from .columns.temperature import TEMPERATURE_RANGE, settle_temperatures
from .columns.voltage import Voltages, settle_voltages
from .formats.table import table_in_memory
from .log import Log, join
from .notation.log_format import CELLWIRE, GapRule
from .notation.units import EXTREMES, ROLES, UNITS, VECTORS
from .options import LogOptions
from .repair.conversion import convert
from .repair.no_reading import without_codes

_UNITS = {"time": "s", "current": "A", "voltage": "V", "temperature": "degC", "soc": "fraction"}


def log_from_columns(
    columns: Any,
    source: str = "the log",
    *,
    gaps: GapRule = "hold",
    series: int | None = None,
    parallel: int | None = None,
) -> Log:
    """A log from a mapping of arrays, or a pandas or Polars data frame, already in Cellwire's conventions.

    It needs ``time`` and ``current``. ``voltage``, ``temperature``, ``step``, ``reference`` (or ``soc``) and
    a pack's signals are optional, and other columns of numbers become extra signals. Missing values are
    treated as in a file. ``gaps``, ``series`` and ``parallel`` are as in ``LogOptions``, but rows are added
    for gaps only if ``gaps`` is ``rest`` or ``auto``.
    """
    if not hasattr(columns, "keys") and not hasattr(columns, "columns"):
        raise CellwireError(
            f"A log is a file, a data frame or a mapping of arrays, not {type(columns).__name__}."
        )
    given = {
        str(key): columns[key] for key in (columns.columns if hasattr(columns, "columns") else columns.keys())
    }
    names, cells, vectors = _spread(source, given)
    known = {*_UNITS, *EXTREMES, "step", "reference"}
    roles = {
        name.lower().replace("reference", "soc"): at for at, name in enumerate(names) if name.lower() in known
    }
    for role in ("time", "current"):
        if role not in roles:
            raise CellwireError(f"{source} has no column '{role}'. It has: {quoted(list(given))}.")
    rows = len(cells[roles["time"]])
    for at, name in enumerate(names):
        cells[at] = cells[at].new_from_index(0, rows) if np.isscalar(given[name]) else cells[at]
        if len(cells[at]) != rows:
            raise CellwireError(f"{source}: {name} has {len(cells[at])} rows, time has {rows}.")
    extra = {
        name: at
        for at, name in enumerate(names)
        if name.lower() not in known and name not in vectors and cells[at].dtype.is_numeric()
    }
    thermometers = [roles.pop("temperature")] if "temperature" in roles else []
    chosen = Columns(names, CELLWIRE, roles, extra, vectors, thermometers)
    options = LogOptions(
        columns={"temperature": "temperature"} if thermometers else {},
        units={role: _UNITS[quantity] for role, quantity in ROLES.items() if quantity in _UNITS},
        gaps=gaps,
        series=series,
        parallel=parallel,
    )
    table = table_in_memory(source, "columns", names, cells)
    parser = Parser(table, chosen, mends_time=False)
    chunks = list(without_codes(regroup(parser, rows), parser.counts, zero_may_be_real=True))
    if not chunks:
        raise CellwireError(f"{source} has no rows.")
    conventions = _conventions(source, chosen, options, chunks[0].values)
    return join(list(convert(table, conventions, chunks, options, None, parser.counts)))


def _spread(source: str, given: dict[str, Any]) -> tuple[list[str], list[pl.Series], dict[str, list[int]]]:
    """Names and cells, in which a vector has a column for each element, and the positions of those."""
    names, cells, vectors = list[str](), list[pl.Series](), {}
    for name, values in given.items():
        parts = [values]
        if (
            name in VECTORS
            and np.ndim(matrix := values.to_list() if hasattr(values, "to_list") else values) == 2
        ):
            parts = list(np.transpose(matrix))
            vectors[name] = list(range(len(names), len(names) + len(parts)))
        names += [name] * len(parts)
        cells += [_series(source, name, part) for part in parts]
    return names, cells, vectors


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


def _conventions(
    source: str, columns: Columns, options: LogOptions, values: dict[str, Floats]
) -> Conventions:
    """Cellwire's own, unless the values show that the columns are not in them after all."""
    low, high = TEMPERATURE_RANGE
    for name, column in values.items():
        if name == "current" and np.isnan(column).all():
            raise CellwireError(f"{source}: current holds no numbers.")
        if name.startswith("thermometer") and not np.any((column > low) & (column < high)):
            raise CellwireError(f"{source}: temperature holds no value that could be in °C.")
        if name == "soc" and np.any(column > 1.5):
            raise CellwireError(f"{source}: the reference SOC must be a fraction from 0 to 1.")
    sample = Sample(source, columns, options, {k: v for k, v in values.items() if np.isfinite(v).any()})
    voltages = settle_voltages(sample)
    voltage = (voltages or Voltages()).read(values)[0]
    temperatures = settle_temperatures(sample, is_pack=True)
    if physical_sign(np.nan_to_num(values["current"]), voltage) < 0:
        sample.warnings.append("The voltage rises under positive current, but discharge must be positive.")
    units = {role: UNITS[symbol] for role, symbol in _UNITS.items() if role in columns.roles}
    sign = SignRule(1, "as stated")
    return Conventions(columns, units, sign, voltages, temperatures, warnings=tuple(sample.warnings))
