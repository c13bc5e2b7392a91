"""How one table is to be read: columns, units and sign, settled once from its first rows under load."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ..arrays import Floats
from ..formats.table import Table
from ..notation.units import Unit
from ..options import LogOptions
from .counter import CounterFit, fit_counter
from .parsing import RawRows, regroup
from .roles import Columns
from .scales import MOST_CELL_VOLTS, Scales
from .sign import SignRule, Undecided, infer_sign
from .temperature import choose_thermometer

SAMPLE_ROWS = 200_000
_PLAIN_REASONS = ("labelled", "stated", "written out")


@dataclass(frozen=True)
class Reading:
    """All that was settled. ``columns`` keeps only those that will be used."""

    columns: Columns
    units: dict[str, Unit]
    sign: SignRule
    counter: CounterFit | None = None
    counter_scale: float = 1.0
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    usual_temperature: float = np.nan
    voltage_range: tuple[float, float] = (-np.inf, np.inf)


def settle(
    table: Table, columns: Columns, pieces: Iterable[RawRows], options: LogOptions, capacity: float | None
) -> Reading:
    """Infer the reading from the first sample of rows that decides it."""
    idle, refusal = None, None
    for sample in regroup(pieces, SAMPLE_ROWS):
        if not np.nan_to_num(sample.values["current"]).any():
            idle = idle or sample
            continue
        try:
            return _infer(table, columns, sample, options, capacity)
        except Undecided as error:
            refusal = error
    if refusal or not idle:
        raise refusal or CellwireError(f"{table.source} has no rows with a time and a current.")
    return _infer(table, columns, idle, options, capacity)


def _infer(
    table: Table, columns: Columns, sample: RawRows, options: LogOptions, capacity: float | None
) -> Reading:
    values = {name: column for name, column in sample.values.items() if np.isfinite(column).any()}
    if "current" not in values:
        raise CellwireError(f"{table.source}: '{columns.header('current')}' holds no numbers.")
    if not {"charged", "discharged"} <= values.keys():
        values = {name: column for name, column in values.items() if name not in ("charged", "discharged")}
    scales = Scales(table.source, columns, options, sample)
    if "voltage" in values:
        scales.settle_voltage()
        values["voltage"] = values["voltage"] * scales.units["voltage"].scale
    scales.settle_time()
    sign = infer_sign(table.source, values, columns.vendor, options.sign)
    current = np.nan_to_num(sign.apply(values))
    fit = fit_counter(values, current)
    counter_scale = scales.settle_current(current, fit, capacity)
    if "soc" in values:
        scales.settle_soc()
    thermometer = choose_thermometer(columns, values, options)
    units = scales.units | ({"temperature": thermometer.unit} if thermometer else {})
    used = dataclasses.replace(columns, thermometers=[thermometer.position] if thermometer else [])
    notes = [_describe(table, used, units, scales.reasons, sign)]
    if columns.thermometers[:1] != used.thermometers:
        notes.append(
            f"'{columns.headers[columns.thermometers[0]]}' holds no real temperature and is not used."
        )
    return Reading(
        used,
        units,
        sign,
        counter=fit if counter_scale else None,
        counter_scale=counter_scale or 1.0,
        notes=tuple(notes),
        doubts=tuple(filter(None, [*scales.doubts, sign.doubt, thermometer.doubt if thermometer else ""])),
        usual_temperature=thermometer.usual if thermometer else np.nan,
        voltage_range=_voltage_range(values.get("voltage")),
    )


def _voltage_range(voltage: Floats | None) -> tuple[float, float]:
    """Beyond this a reading is a dropout. A half cell can really be at 0 V, but does not leap there."""
    if voltage is None:
        return -np.inf, np.inf
    low, usual = np.nanpercentile(voltage, [5, 50])
    return (
        (0.0 if low > 2 else -MOST_CELL_VOLTS, max(2 * MOST_CELL_VOLTS, 3 * usual))
        if usual > 0
        else (-np.inf, np.inf)
    )


def _describe(
    table: Table, columns: Columns, units: dict[str, Unit], reasons: dict[str, str], sign: SignRule
) -> str:
    """The line that says what was inferred."""
    headers = {role: columns.header(role) for role in columns.roles} | {"time": columns.header(columns.clock)}
    if columns.thermometers:
        headers["temperature"] = columns.headers[columns.thermometers[0]]
    parts = []
    for role in (role for role in ("time", "current", "voltage", "temperature", "soc") if role in units):
        reason = reasons.get(role, "labelled")
        how = ", assumed" if reason == "assumed" else "" if reason in _PLAIN_REASONS else f", by {reason}"
        summed = " summed over steps" if role == "time" and columns.clock == "step_time" else ""
        parts.append(f"{role} from '{headers[role]}'{summed} ({units[role].symbol}{how})")
    return f"Read as {f'{columns.vendor.name} {table.format}'.strip()}: {', '.join(parts)}; {sign}."
