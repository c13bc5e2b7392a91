"""From a battery's logs to its health."""

from __future__ import annotations

import numpy as np
import polars as pl

from ...blocks.core.curves import nominal
from ..cells import Cell, load_cell
from ..errors import CellwireError, noting_warnings, warn
from ..files.output import PathLike
from ..logs import LogOptions
from ..logs.log import EARLIEST_DATE
from .cycles import apparent_cut_off, counted_table, usual_swing
from .estimates import estimate
from .findings import COLUMNS
from .forecast import forecast
from .incremental_capacity import incremental_capacity
from .limits import suspected_faults, untold
from .pack import cells_of_pack
from .record import Logs, Progress, read_record
from .result import Health
from .usage import usage

_MEASURED_STD = 0.01
"""How far the capacity of one discharge is from its neighbours', as a part of it."""


def assess_health(
    logs: Logs,
    cell: PathLike | Cell | None = None,
    *,
    capacity: float | None = None,
    log_options: LogOptions | None = None,
    progress: Progress | None = None,
) -> Health:
    """The health of one battery through its record. With no cell, only what can be counted.

    Args:
        logs: Files, folders, patterns or ``Log``s, which are joined by their dates.
        capacity: The rated Ah, if there is no cell file.
        progress: Called with the stage, how far it has come, and how far it goes.
    """
    loaded, report = None if cell is None else load_cell(cell), progress or (lambda *_: None)
    if capacity is not None and not 0 < capacity < np.inf:
        raise CellwireError(f"The capacity is a positive number of Ah, not {capacity:g}.")
    if loaded and capacity not in (None, loaded.capacity):
        raise CellwireError(f"{loaded.name} has a capacity of {loaded.capacity:g} Ah. Leave --capacity out.")
    rated = loaded.capacity if loaded else capacity
    with noting_warnings(warnings := list[str]()):
        log, period = read_record(logs, log_options, rated, report)
        if not log.duration:
            raise CellwireError(f"{log.name} spans no time.")
        if loaded and log.limits.cut_off:
            loaded = loaded.replace({"cut_off_voltage": log.limits.cut_off})
        for text in loaded.range_warnings(log) if loaded else ():
            warn(text)
        scale = rated or usual_swing(log)
        stated = float(nominal(loaded.values["shown.cut_off_voltage"])) if loaded else log.limits.cut_off
        cut_off = stated or (None if loaded else apparent_cut_off(log))
        table = counted_table(log, scale, cut_off)
    if loaded:
        with noting_warnings(said := list[str]()):
            found = estimate(log, loaded, table["row"].to_numpy(), report)
        warnings += [text for text in said if not text.startswith("sensors.status")]
        table = table.hstack(found.columns)
    else:
        first = table["measured_capacity"].drop_nulls().head(5).median()
        rated = rated or (None if first is None else float(first))  # type: ignore[arg-type]
        health = pl.col("measured_capacity") / (rated or 1.0)
        table = table.with_columns(health=health, health_std=_MEASURED_STD * health)
    zero = log.epoch + log.origin
    table = table.with_columns(
        equivalent_cycles=pl.col("throughput") / rated if rated else None,
        date=pl.from_epoch((zero + pl.col("time")).cast(pl.Int64)) if zero > EARLIEST_DATE else None,
    )
    kinds = dict.fromkeys(COLUMNS, pl.Float64()) | {"date": pl.Datetime("ms"), "cycle": pl.Int64()}
    table = table.select(
        (pl.col(name) if name in table else pl.lit(None)).cast(kind).alias(name)
        for name, kind in kinds.items()
    )
    known = table.drop_nulls("health")
    curves = incremental_capacity(log, scale)
    is_pack = log.cell_voltage is not None and log.cell_voltage.shape[1] > 1
    return Health(
        name=log.name,
        table=table,
        forecast=forecast(
            *(known[name].to_numpy() for name in ("time", "throughput", "health", "health_std"))
        ),
        cells=cells_of_pack(log, loaded, table.row(-1, named=True), report) if loaded and is_pack else None,
        faults=list(suspected_faults(log.time, found.faults)) if loaded else [],
        limits=list(untold(log, loaded, table, period, bool(curves))),
        warnings=[text for text in warnings if not text.startswith("The reference SOC")],  # It is not used.
        notes=log.notes,
        cell=loaded,
        rated=capacity,
        cut_off=cut_off,
        start=zero if zero > EARLIEST_DATE else None,
        duration=log.duration,
        connection=(log.series, log.parallel),
        curves=curves,
        usage=usage(log, found.soc if loaded else None, rated),
    )
