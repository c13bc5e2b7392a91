"""Turn what a user passes as data into pieces of checked arrays."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.core.declarations import shape_of
from ..errors import CellwireError, suggest
from ..graph.build import Built
from ..graph.following import CELL_VOLTAGE, columns_of, with_cell_voltage
from ..logs import Log
from ..logs.log import LOGGED
from .result import Floats
from .voltage_check import VoltageCheck

_ROWS_PER_PIECE = 1 << 18
MAX_SAMPLES = 10**11


@dataclass(frozen=True)
class Piece:
    """Consecutive samples. ``origin + time`` is the clock that a saved state remembers.

    ``epoch`` is the Unix time at which that clock showed 0, or 0 if that is not known.
    """

    time: Floats
    inputs: Sequence[Floats]
    reference: Floats | None = None
    origin: float = 0.0
    epoch: float = 0.0

    def fill(self, rows: Floats, first: int, gap: float) -> None:
        """Write samples from ``first`` on, as the kernel takes them. ``gap`` is the dt of the very first."""
        time = self.time[first : first + len(rows)]
        rows[0, 0] = time[0] - self.time[first - 1] if first else gap
        np.subtract(time[1:], time[:-1], out=rows[1:, 0])
        for column, values in enumerate(self.inputs, 1):
            rows[:, column] = values[first : first + len(rows)]


def pieces_of(built: Built, data: Any) -> Iterator[Piece]:
    """From a log, a log file, arrays by name, a data frame, or an iterator of those."""
    if isinstance(data, str | os.PathLike):
        from ..datasets import open_log

        data = open_log(data, **built.log_needs)
    if isinstance(data, Iterator | list | tuple):
        for part in data:
            yield from pieces_of(built, part)
    elif isinstance(data, Log):
        signals = data.signals() | (
            {"voltage": VoltageCheck(built).voltage_of(data)} if data.series > 1 else {}
        )
        inputs = input_columns(built, signals, len(data), data.source)
        yield Piece(data.time, inputs, data.reference, data.origin, data.epoch)
    elif isinstance(data, Mapping) or hasattr(data, "columns"):
        if "time" not in (columns := columns_of(data)):
            raise CellwireError("The data needs a column 'time', in seconds.")
        time = _checked_time(_as_floats(data["time"], "time"))
        yield Piece(time, input_columns(built, columns, len(time), "the data"))
    else:
        raise CellwireError(
            f"Cannot run on a {type(data).__name__}. Give a Log, a file, a data frame or a dict."
        )


def peeked(built: Built, data: Any) -> tuple[Any, Any]:
    """The first log or table in what ``pieces_of`` takes, and the same data, still whole."""
    if isinstance(data, str | os.PathLike):
        from ..datasets import open_log

        data = open_log(data, **built.log_needs)
    if not isinstance(data, Iterator | list | tuple):
        return data, data
    parts = iter(data)
    for part in parts:
        first, part = peeked(built, part)
        return first, itertools.chain([part], parts)
    return None, parts


def clock_pieces(
    built: Built, duration: float | None, dt: float | None, last: float | None
) -> Iterator[Piece]:
    """The samples of a diagram that runs by itself, from 0 or on from the time ``last``."""
    if built.inputs:
        raise CellwireError(f"{built.name} needs {', '.join(built.inputs)} from a log. Give one with --log.")
    duration, dt = built.duration if duration is None else duration, built.dt if dt is None else dt
    if duration is None:
        raise CellwireError(
            f"Say how long to run: add 'time: {{duration: 3600}}' to {built.name}, or --duration."
        )
    if not (0 < duration < math.inf and 0 < dt < math.inf and duration / dt <= MAX_SAMPLES):
        raise CellwireError(
            f"The duration and dt must be positive, and make at most {MAX_SAMPLES:.0e} samples."
        )
    count = math.ceil(duration / dt - 1e-9) + 1
    for first in range(0 if last is None else 1, count, _ROWS_PER_PIECE):
        time = np.minimum(np.arange(first, min(first + _ROWS_PER_PIECE, count)) * float(dt), duration)
        yield Piece(time + (last or 0.0), ())


def input_columns(built: Built, columns: Mapping[str, Any], rows: int, source: str) -> list[Floats]:
    """One array for each scalar of the inputs, in the kernel's order. A single value stands for every row."""
    parts: list[Floats] = []
    columns = with_cell_voltage(columns) if CELL_VOLTAGE in built.sheet.sections.open_inputs else columns
    columns = {LOGGED: 1.0, **columns}
    for name, port in built.system.plan.inputs:
        if name not in columns:
            advice = (
                ""
                if name in ("current", "voltage", "temperature")
                else f" In a log, use --extra {name}=HEADER."
            )
            raise CellwireError(
                f"{built.name} needs the input '{name}', which {source} does not have.{advice}"
            )
        values, shape = _as_floats(columns[name], name), shape_of(port.size or 1)
        if values.shape not in (shape, (rows, *shape), (rows, port.size or 1)):
            raise CellwireError(f"'{name}' has shape {values.shape}, where {(rows, *shape)} is needed.")
        parts.extend(np.broadcast_to(values.reshape(-1, port.size or 1), (rows, port.size or 1)).T)
    return parts


def sample_row(built: Built, dt: float, inputs: Mapping[str, Any]) -> Floats:
    """One sample, checked, as the kernel takes it."""
    if strange := inputs.keys() - {LOGGED, *built.inputs}:
        name = min(strange)
        raise CellwireError(f"{built.name} has no input '{name}'. {suggest(name, built.inputs)}")
    return np.concatenate([[dt], *input_columns(built, inputs, 1, "the sample")])


def _as_floats(values: Any, name: str) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise ValueError
        return np.asarray(values, dtype=np.float64)
    except (ValueError, TypeError):
        raise CellwireError(f"'{name}' must hold plain numbers (times in seconds).") from None


def _checked_time(time: Floats) -> Floats:
    if time.ndim != 1 or not time.size:
        raise CellwireError("'time' must be a list of at least one number.")
    if not np.isfinite(time).all():
        raise CellwireError(f"'time' is missing at index {np.argmin(np.isfinite(time))}.")
    if (backwards := time[1:] < time[:-1]).any():
        row = int(backwards.argmax()) + 1
        raise CellwireError(f"Time runs backwards at index {row}: from {time[row - 1]:g} to {time[row]:g} s.")
    return time
