"""Read a log as consecutive pieces, in memory that does not grow with its length."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..errors import CellwireError
from ..files.output import PathLike
from .arrays import Floats
from .formats.detection import open_table
from .formats.table import PIECE_ROWS
from .log import Log, counted_from, join, noted, on_grid, take
from .options import LogOptions
from .reader import LogFile, apply_options, no_such_steps, rows_of_steps, with_temperature
from .reference.anchors import Anchors, find_anchors
from .resampling import check_grid

_OUTLINE_ROWS = 100_000


def read_log_blocks(
    path: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
) -> Iterator[Log]:
    """The log that ``read_log`` gives, in consecutive pieces.

    Time and charge run on from piece to piece, and the last piece has the notes on the whole log. Memory
    is bounded for text and Parquet, unless ``options.profile`` is set. In a long file, finding steps or a
    full charge takes a further pass, and the end of a charge is placed to within 1/50,000 of the rows.
    """
    options = options or LogOptions()
    file = LogFile(open_table(path, options.sheet), options, capacity, need_voltage)
    if file.is_short or options.profile:
        return iter([apply_options(file.whole(), options, capacity)])
    pieces = file.pieces()
    if capacity is not None and options.start_soc is None and not file.has_soc:
        time, current, voltage, charge = _outline(file.pieces(warn=False))
        anchors = find_anchors(time, current, voltage, charge, capacity)
        pieces = (_anchored(piece, anchors) for piece in pieces)
    if options.time_range or options.steps:
        pieces = _kept(pieces, options, _rows_in_steps(file, options))
    if capacity is not None and options.start_soc is not None:
        stated = Anchors.stated(options.start_soc, 0.0, capacity)
        pieces = (_anchored(piece, stated) for piece in pieces)
    pieces = (with_temperature(piece, options.temperature) for piece in pieces)
    return _resampled(pieces, options.resample) if options.resample else pieces


def _outline(pieces: Iterable[Log]) -> Floats:
    """Time, current, voltage and charge at evenly spread rows, however many the log has."""
    outline, stride, seen = np.empty((4, 0)), 1, 0
    for piece in pieces:
        columns = np.array([piece.time, piece.current, piece.voltage, piece.charge])
        outline = np.hstack([outline, columns[:, -seen % stride :: stride]])
        seen += len(piece)
        while outline.shape[1] > _OUTLINE_ROWS:
            outline, stride = outline[:, ::2], stride * 2
    return outline


def _anchored(piece: Log, anchors: Anchors) -> Log:
    return noted(
        dataclasses.replace(piece, reference=anchors.reference(piece.time, piece.charge)), anchors.note
    )


def _in_time_range(piece: Log, options: LogOptions) -> tuple[int, int]:
    start, end = options.time_range or (None, None)
    first = 0 if start is None else int(np.searchsorted(piece.time, start, "left"))
    return first, len(piece) if end is None else int(np.searchsorted(piece.time, end, "right"))


def _rows_in_steps(file: LogFile, options: LogOptions) -> tuple[int, int]:
    """The first row in the wanted steps, and the one after the last."""
    if not options.steps:
        return 0, 2**62
    ends, seen = list[int](), 0
    for piece in file.pieces(warn=False):
        first, stop = _in_time_range(piece, options)
        rows = rows_of_steps(piece, options.steps)
        if (rows := rows[(rows >= first) & (rows < stop)]).size:
            ends = [ends[0] if ends else seen + int(rows[0]), seen + int(rows[-1]) + 1]
        seen += len(piece)
    if not ends:
        raise no_such_steps(piece.source)
    return ends[0], ends[1]


def _kept(pieces: Iterable[Log], options: LogOptions, rows: tuple[int, int]) -> Iterator[Log]:
    waiting, zero, seen = None, None, 0
    for piece in pieces:
        first, stop = _in_time_range(piece, options)
        first, stop = max(first, rows[0] - seen), min(stop, rows[1] - seen)
        seen += len(piece)
        if first < stop:
            if waiting is not None:
                yield waiting
            zero = zero or (float(piece.time[first]), float(piece.charge[first]))
            waiting = counted_from(take(piece, slice(first, stop)), *zero)
    if waiting is None or zero is None:
        raise CellwireError(
            f"{piece.source} has no rows in that range: it runs from 0 to {piece.time[-1]:g} s."
        )
    kept = f"Kept {zero[0]:,.0f} to {zero[0] + waiting.time[-1]:,.0f} s."
    yield dataclasses.replace(waiting, notes=(*piece.notes, kept))


def _resampled(pieces: Iterable[Log], period: float) -> Iterator[Log]:
    """Rows since the last point of the grid wait for those that follow."""
    rest, done = None, 0
    for piece in pieces:
        rest = piece if rest is None else join([rest, piece])
        last = math.ceil(rest.time[-1] / period - 1e-6) - 1
        check_grid(rest.duration, period)
        for first in range(done, last + 1, PIECE_ROWS):
            points = np.arange(max(first - 1, 0), min(first + PIECE_ROWS, last + 1))
            yield take(on_grid(rest, points * period), slice(int(first > 0), None))
        if last >= done:
            done = last + 1
            rest = take(rest, slice(max(int(np.searchsorted(rest.time, last * period)) - 1, 0), None))
    if rest is not None:
        end = on_grid(rest, np.array([max(done - 1, 0) * period, rest.time[-1]]))
        yield noted(take(end, slice(1, 2) if done else slice(0, 1)), f"Resampled to {period:g} s.")
