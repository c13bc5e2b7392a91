"""Read what is given to the fit: logs, and tables of OCV points."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...datasets import find_logs, find_run, open_log
from ...errors import CellwireError
from ...files.output import PathLike
from ...logs import Log, LogOptions, NumberTable, read_table
from ...logs.log import ROOM_TEMPERATURE
from .ocv_points import OcvPoints, ocv_points_in

_LARGEST_TABLE = 500_000


def distinct_sources(logs: Iterable[Log | OcvPoints | PathLike], capacity: float) -> list[Log | OcvPoints]:
    """All that is given, read if need be. A log that is given twice counts once."""
    distinct: dict[Any, Log | OcvPoints] = {}
    for given in [logs] if isinstance(logs, str | Log) else logs:
        for source in [given] if isinstance(given, Log | OcvPoints) else read_source(given, capacity):
            if isinstance(source, Log):
                distinct.setdefault((source.fingerprint, source.origin, len(source)), source)
            else:
                distinct.setdefault((source.temperature, source.voltage.round(3).tobytes()), source)
    if not distinct:
        raise CellwireError("Give at least one log.")
    return list(distinct.values())


def read_source(
    argument: PathLike, capacity: float, options: LogOptions | None = None
) -> list[Log | OcvPoints]:
    """What a file holds, or the files of a folder or pattern."""
    found: list[Log | OcvPoints] = []
    for source in find_logs([argument], ocv_points=True):
        points = [] if source.joined else _ocv_points(source.path, source.options(options))
        points = [dataclasses.replace(table, source=str(source)) for table in points]
        found += points or [open_log(source, options, capacity=capacity)]
    return found


def _ocv_points(path: Path, options: LogOptions) -> list[OcvPoints]:
    if (table := _small_table(path, options)) is None:
        return []
    ambient = run.ambient if (run := find_run(path)) else ROOM_TEMPERATURE
    return ocv_points_in(table, ambient if options.temperature is None else options.temperature)


def _small_table(path: Path, options: LogOptions) -> NumberTable | None:
    try:
        small = path.stat().st_size < _LARGEST_TABLE and not options.columns
        return read_table(path, options.sheet) if small else None
    except (OSError, CellwireError):
        return None  # Reading it as a log will say what is wrong.
