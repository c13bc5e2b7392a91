"""A table's units and sign, settled once from its first rows under load."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ..arrays import hold
from ..formats.table import Table
from ..notation.log_format import UNKNOWN
from ..notation.names import is_true_soc
from ..notation.units import Unit, plain
from ..options import LogOptions
from .counter import CounterFit, fit_counter
from .parsing import RawRows, chunk_rows, regroup
from .roles import Columns
from .sample import Sample
from .scales import settle_current, settle_soc, settle_time
from .sign import SignRule, Undecided, infer_sign
from .temperature import Temperatures, settle_temperatures
from .voltage import Voltages, settle_voltages

_PLAIN_REASONS = ("labelled", "stated", "written out")


@dataclass(frozen=True)
class Conventions:
    """All that was settled. ``counter_scale`` is Ah per unit of the counter, if that is sound.

    ``witnessed`` has the roles whose units the values settled beyond doubt, where no header states them.
    """

    columns: Columns
    units: dict[str, Unit]
    sign: SignRule
    voltages: Voltages | None
    temperatures: Temperatures
    counter: CounterFit | None = None
    counter_scale: float = 1.0
    soc_is_from_bms: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    witnessed: tuple[str, ...] = ()


def sample_rows(columns: Columns) -> int:
    """How many rows the conventions are settled from."""
    return 2 * chunk_rows(columns)


def settle(
    table: Table, columns: Columns, chunks: Iterable[RawRows], options: LogOptions, capacity: float | None
) -> Conventions:
    """Infer the conventions from the first sample of rows that decides them."""
    idle, refusal = None, None
    for rows in regroup(chunks, sample_rows(columns)):
        if columns.has_current and not np.nan_to_num(rows.values["current"]).any():
            idle = idle or rows
            continue
        try:
            return _infer(table, columns, rows, options, capacity)
        except Undecided as error:
            refusal = error
    if refusal or not idle:
        raise refusal or CellwireError(f"{table.source} has no rows with a time and a current.")
    return _infer(table, columns, idle, options, capacity)


def _infer(
    table: Table, columns: Columns, rows: RawRows, options: LogOptions, capacity: float | None
) -> Conventions:
    values = {name: column for name, column in rows.values.items() if np.isfinite(column).any()}
    if "current" not in values:
        raise CellwireError(
            f"{table.source}: '{columns.header(_source_of_current(columns))}' holds no numbers."
        )
    if not {"charged", "discharged"} <= values.keys():
        values = {name: column for name, column in values.items() if name not in ("charged", "discharged")}
    sample = Sample(table.source, columns, options, values, capacity)
    refusals: list[CellwireError] = []
    voltages = None
    with _collecting(refusals):
        voltages = settle_voltages(sample)
    if refusals and "voltage" in values and (usual := abs(np.nanmedian(values["voltage"]))):
        voltages = Voltages({"voltage": 3.7 / usual})  # Near enough to a cell's to show the sign.
    series = voltages.series if voltages else 1
    voltage, of_cells = (voltages or Voltages()).read(values)
    temperatures = settle_temperatures(sample, is_pack=series > 1 or bool(of_cells))
    values.pop("voltage", None)
    values |= {"voltage": voltage} if voltages else {}
    with _collecting(refusals):
        settle_time(sample, rows.time_form)
    values["current"] = hold(values["current"], 0.0)
    sign, fit, counter_scale, notes, is_bms = SignRule(1, ""), None, None, [], False
    if columns.has_current:
        is_measured = "current" in columns.roles
        has_units = not refusals
        with _collecting(refusals):
            sign = infer_sign(table.source, values, columns.known if is_measured else UNKNOWN, options.sign)
        current = sign.apply(values)
        fit = fit_counter(values, current) if is_measured and not refusals else None
        with _collecting(refusals):
            if has_units:
                counter_scale = settle_current(sample, current, fit, series, rows.time_form)
    else:
        notes.append(
            "No column is clearly the current, so the log suits only a diagram that takes none, such as "
            "voltage_gauge. If there is one, name it with --column current=HEADER."
        )
    with _collecting(refusals):
        if "soc" in values:
            settle_soc(sample)
    if refusals:
        is_open = any(isinstance(refusal, Undecided) for refusal in refusals)
        raise (Undecided if is_open else CellwireError)("\n".join(map(str, refusals)))
    if "soc" in values:
        header = columns.header("soc")
        is_plain = plain(header) in ("soc", "stateofcharge") or columns.is_cycler
        is_bms = not is_true_soc(header) and (series > 1 or not is_plain)
        whose = "the BMS's own estimate, which is no measured truth" if is_bms else "taken as it is"
        notes.append(f"Reference SOC: the column '{header}', {whose}.")
    if series > 1 or options.parallel:
        how = "" if options.series or series == 1 else " (by the cells' voltages)"
        notes.append(
            f"Voltage and current are the mean cell's, of {series} in series{how} and "
            f"{options.parallel or 1} in parallel{'' if options.parallel else ' (else give --parallel)'}."
        )
    return Conventions(
        columns,
        sample.units,
        sign,
        voltages,
        temperatures,
        counter=fit if counter_scale else None,
        counter_scale=counter_scale or 1.0,
        soc_is_from_bms=is_bms,
        notes=(_describe(table, sample, voltages, temperatures, sign), *notes, *sample.notes),
        warnings=tuple(filter(None, [*sample.warnings, sign.warning])),
        witnessed=tuple(
            role
            for role in ("time", "current", "voltage")
            if role in columns.roles and not sample.warnings
            if sample.reasons.get(role, "assumed") not in ("assumed", *_PLAIN_REASONS)
        ),
    )


@contextmanager
def _collecting(refusals: list[CellwireError]) -> Iterator[None]:
    """Go on after a refusal, so that the user learns of all that is missing at once."""
    try:
        yield
    except CellwireError as error:
        refusals.append(error)


def _source_of_current(columns: Columns) -> str:
    return next((role for role in ("current", "charged", "counter") if role in columns.roles), "current")


def _describe(
    table: Table, sample: Sample, voltages: Voltages | None, temperatures: Temperatures, sign: SignRule
) -> str:
    """The line that says what was inferred."""
    columns, parts = sample.columns, {}
    roles = {
        "time": columns.clock,
        "current": _source_of_current(columns),
        "voltage": "voltage",
        "soc": "soc",
    }
    for key in (key for key in roles if key in sample.units):
        reason = sample.reasons[key]
        how = ", assumed" if reason == "assumed" else "" if reason in _PLAIN_REASONS else f", by {reason}"
        summed = " summed over steps" if key == "time" and columns.restarts_with_steps else ""
        unit = "a date's digits" if key == "time" and columns.packing else sample.units[key].symbol
        parts[key] = f"{key} from '{columns.header(roles[key])}'{summed} ({unit}{how})"
    parts |= {"voltage": "voltage from the cells'"} if voltages and not voltages.sources else {}
    parts |= {"temperature": f"temperature from {temperatures.header}"} if temperatures.sources else {}
    ordered = (parts[key] for key in ("time", "current", "voltage", "temperature", "soc") if key in parts)
    direction = f"; {sign}" if columns.has_current else ""
    return f"Read as {f'{columns.format.title} {table.format}'.strip()}: {', '.join(ordered)}{direction}."
