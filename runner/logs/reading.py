"""How one table is to be read: columns, units and sign, settled once from its first rows under load."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import CellwireError
from .columns import Columns
from .counter import CounterFit, fit_counter
from .options import LogOptions
from .parsing import RawRows, concatenate
from .scales import Scales
from .sign import SignRule, Undecided, infer_sign
from .table import Table
from .units import Unit

SAMPLE_ROWS = 200_000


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


def settle(
    table: Table, columns: Columns, pieces: Iterable[RawRows], options: LogOptions, capacity: float | None
) -> Reading:
    """Infer the reading from the first sample of rows that decides it."""
    idle, refusal = None, None
    for sample in _samples(pieces):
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


def _samples(pieces: Iterable[RawRows]) -> Iterator[RawRows]:
    waiting: list[RawRows] = []
    for piece in pieces:
        waiting.append(piece)
        if sum(map(len, waiting)) >= SAMPLE_ROWS:
            yield concatenate(waiting)
            waiting = []
    if waiting:
        yield concatenate(waiting)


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
    thermometer = scales.choose_thermometer()

    kind = " ".join(filter(None, [columns.vendor.name, table.format]))
    parts = []
    for key in ("time", "current", "voltage", "soc"):
        if key in scales.units:
            reason = scales.reasons[key]
            how = {"labelled": "", "written out": "", "stated": "", "assumed": ", assumed"}.get(
                reason, f", by {reason}"
            )
            header = columns.header(columns.clock if key == "time" else key)
            summed = " summed over steps" if key == "time" and columns.clock == "step_time" else ""
            parts.append(f"{key} from '{header}'{summed} ({scales.units[key].symbol}{how})")
    if thermometer is not None:
        parts.append(
            f"temperature from '{columns.headers[thermometer]}' ({scales.units['temperature'].symbol})"
        )
    notes = [f"Read as {kind}: {', '.join(parts)}; {sign}."]
    if columns.thermometers and thermometer != columns.thermometers[0]:
        notes.append(
            f"'{columns.headers[columns.thermometers[0]]}' holds no real temperature and is not used."
        )
    used = dataclasses.replace(columns, thermometers=[] if thermometer is None else [thermometer])
    doubts = tuple(filter(None, [*scales.doubts, sign.doubt]))
    usual = np.nan if thermometer is None else float(np.nanmedian(values[f"thermometer {thermometer}"]))
    counter = fit if counter_scale else None
    return Reading(used, scales.units, sign, counter, counter_scale or 1.0, tuple(notes), doubts, usual)
