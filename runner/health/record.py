"""Months of logs as one record that fits in memory."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..datasets.opening import find_record, open_log_blocks
from ..errors import CellwireError
from ..files.output import PathLike
from ..logs import Log, LogOptions, join_logs
from ..logs.arrays import usual_step
from ..logs.log import join
from ..logs.records import averaged
from ..logs.selection import apply_options
from ..logs.sources import LogSource

Logs = PathLike | Log | Sequence[PathLike] | Sequence[Log]
Progress = Callable[[str, float, float | None], None]
"""Is told the stage, how far it has come, and how far it goes if that is known."""

DISCHARGED = "(discharged)"
"""An extra signal: all the Ah that have been taken out so far. Averaging would hide those of short pulses."""
_MOST_ROWS = 1_500_000
_CELLS_PER_ROW = 6
"""So many cell voltages take as much room as a row without them."""


def read_record(
    logs: Logs, options: LogOptions | None, capacity: float | None, progress: Progress
) -> tuple[Log, float]:
    """The record, and the seconds to which it was averaged to fit. That is 0 if it was not."""
    held: list[Log] = []
    period = discharged = 0.0
    rows, charge = 0, None
    for block in _blocks(logs, options, capacity):
        if not block.has_current:
            raise CellwireError(f"{block.name} has no current, so no charge can be counted.")
        steps = np.diff(block.charge, prepend=block.charge[0] if charge is None else charge)
        total = discharged + np.cumsum(np.maximum(steps, 0.0))
        rows, charge, discharged = rows + len(block), block.charge[-1], total[-1]
        extra = {name: values for name, values in block.extra.items() if name == "cell_voltage"}
        block = dataclasses.replace(block, reference=None, step=None, extra={**extra, DISCHARGED: total})
        held.append(_thinned(block, period))
        cells = 0 if block.cell_voltage is None else block.cell_voltage.shape[1]
        while sum(map(len, held)) > _MOST_ROWS / (1 + cells / _CELLS_PER_ROW) and period < 600:
            period = 2 * period or max(4 * usual_step(block.time), 1.0)
            held = [_thinned(each, period) for each in held]
        progress(f"Reading: {rows:,} rows", 0, None)
    return join(held), period


def _blocks(logs: Logs, options: LogOptions | None, capacity: float | None) -> Iterator[Log]:
    listed: list[Any] = [logs] if isinstance(logs, str | os.PathLike | Log) else list(logs)
    if listed and all(isinstance(log, Log) for log in listed):
        log = listed[0] if len(listed) == 1 else join_logs(listed)
        return iter([apply_options(log, options, capacity) if options else log])
    record = (
        listed[0]
        if len(listed) == 1 and isinstance(listed[0], LogSource) and listed[0].joined
        else find_record(listed)
    )
    return open_log_blocks(record, options, capacity=capacity)


def _thinned(log: Log, period: float) -> Log:
    if not period or len(log) < 2:
        return log
    return dataclasses.replace(averaged(log, period), notes=log.notes)
