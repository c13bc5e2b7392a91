"""Keep the rows that were asked for, count their reference, and resample: whole, or chunk by chunk."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ..errors import CellwireError
from .arrays import Floats
from .formats.table import CHUNK_ROWS
from .log import Log, anchored, counted_from, join, noted, on_grid, outside_rests, with_rows
from .options import LogOptions
from .reference.anchors import Anchors
from .reference.full_charge import find_anchors
from .reference.limits import UNSTATED
from .resampling import check_grid

_OUTLINE_ROWS, _MOST_HELD_VALUES = 100_000, 8_000_000


def apply_options(log: Log, options: LogOptions, capacity: float | None) -> Log:
    """The part of a whole log that the options ask for, with its reference and temperature."""
    log = _of_mean_cell(log, options.series or log.series, options.parallel or log.parallel)
    if options.cell_limits != UNSTATED:
        log = dataclasses.replace(log, limits=options.cell_limits)
    if capacity is not None and options.start_soc is None:
        log = log.with_reference(capacity)  # Before the cut, which may drop the charge that anchors it.
    if options.time_range or options.steps:
        (log,) = _kept([log], options, _rows_in_steps([log], options))
    if options.profile:
        log = log.profile()
    if capacity is not None and options.start_soc is not None:
        log = log.with_reference(capacity, options.start_soc)
    log = with_temperature(log, options.temperature)
    return log.resample(options.resample) if options.resample else log


def apply_options_in_chunks(
    chunks: Iterable[Log],
    again: Callable[[], Iterable[Log]],
    options: LogOptions,
    capacity: float | None,
    has_soc: bool,
) -> Iterator[Log]:
    """The same in bounded memory. ``again`` gives the chunks once more, to look ahead in."""
    if capacity is not None and options.start_soc is None and not has_soc:
        chunks, ahead = _with_look_ahead(chunks, again)
        time, current, voltage, charge = _outline(ahead)
        anchors = find_anchors(time, current, voltage, charge, capacity, options.cell_limits)
        chunks = (anchored(chunk, anchors) for chunk in chunks)
    if options.time_range or options.steps:
        chunks = _kept(chunks, options, _rows_in_steps(again(), options))
    if capacity is not None and options.start_soc is not None:
        stated = Anchors.stated(options.start_soc, 0.0, capacity)
        chunks = (anchored(chunk, stated) for chunk in chunks)
    chunks = (dataclasses.replace(chunk, limits=options.cell_limits) for chunk in chunks)
    chunks = (with_temperature(chunk, options.temperature) for chunk in chunks)
    return _resampled(chunks, options.resample) if options.resample else chunks


def with_temperature(log: Log, celsius: float | None) -> Log:
    """Give a log that has no temperature the stated one."""
    if celsius is None:
        return log
    if log.temperature is not None:
        return noted(log, "The log's own temperature is used. To replace it, add --column temperature=none.")
    return dataclasses.replace(
        log, temperature=np.full(len(log), float(celsius)), temperature_is_ambient=True
    )


def _of_mean_cell(log: Log, series: int, parallel: int) -> Log:
    """A log that was read before it was known how its cells are connected."""
    if (series, parallel) == (log.series, log.parallel):
        return log
    share = log.parallel / parallel
    return dataclasses.replace(
        log,
        voltage=log.voltage * (log.series / series),
        current=log.current * share,
        charge=log.charge * share,
        series=series,
        parallel=parallel,
    )


def _with_look_ahead(
    chunks: Iterable[Log], again: Callable[[], Iterable[Log]]
) -> tuple[Iterable[Log], Iterable[Log]]:
    """The chunks twice. A log of modest size is held, which is quicker than reading it again."""
    rest, held, values = iter(chunks), list[Log](), 0
    for chunk in rest:
        held.append(chunk)
        values += len(chunk) * 5 + sum(column.size for column in chunk.extra.values())
        if values > _MOST_HELD_VALUES:
            return chain(held, rest), again()
    return held, held


def _outline(chunks: Iterable[Log]) -> Floats:
    """Time, current, voltage and charge at evenly spread rows, however many the log has."""
    outline, stride, seen = np.empty((4, 0)), 1, 0
    for chunk in chunks:
        columns = np.array([chunk.time, chunk.current, chunk.voltage, chunk.charge])
        outline = np.hstack([outline, columns[:, -seen % stride :: stride]])
        seen += len(chunk)
        while outline.shape[1] > _OUTLINE_ROWS:
            outline, stride = outline[:, ::2], stride * 2
    return outline


def _in_time_range(chunk: Log, options: LogOptions) -> tuple[int, int]:
    start, end = options.time_range or (None, None)
    first = 0 if start is None else int(np.searchsorted(chunk.time, start, "left"))
    return first, len(chunk) if end is None else int(np.searchsorted(chunk.time, end, "right"))


def _rows_in_steps(chunks: Iterable[Log], options: LogOptions) -> tuple[int, int]:
    """The first row in the wanted steps, and the one after the last."""
    if not options.steps:
        return 0, 2**62
    ends, seen = list[int](), 0
    for chunk in chunks:
        if chunk.step is None:
            raise CellwireError(
                f"{chunk.source} has no step numbers. Name them with --column step=HEADER, or use --time."
            )
        first, stop = _in_time_range(chunk, options)
        rows = np.flatnonzero((chunk.step >= options.steps[0]) & (chunk.step <= options.steps[1]))
        if (rows := rows[(rows >= first) & (rows < stop)]).size:
            ends = [ends[0] if ends else seen + int(rows[0]), seen + int(rows[-1]) + 1]
        seen += len(chunk)
    if not ends:
        raise CellwireError(
            f"{chunk.source} has no rows in those steps. `cellwire log` lists those that it has."
        )
    return ends[0], ends[1]


def _kept(chunks: Iterable[Log], options: LogOptions, rows: tuple[int, int]) -> Iterator[Log]:
    waiting, zero, seen = None, None, 0
    for chunk in chunks:
        first, stop = _in_time_range(chunk, options)
        first, stop = max(first, rows[0] - seen), min(stop, rows[1] - seen)
        seen += len(chunk)
        if first < stop:
            if waiting is not None:
                yield waiting
            zero = zero or (float(chunk.time[first]), float(chunk.charge[first]))
            waiting = counted_from(with_rows(chunk, slice(first, stop)), *zero)
    if waiting is None or zero is None:
        raise CellwireError(
            f"{chunk.source} has no rows in that range: it runs from 0 to {chunk.time[-1]:g} s."
        )
    kept = f"Kept {zero[0]:,.0f} to {zero[0] + waiting.time[-1]:,.0f} s."
    yield dataclasses.replace(waiting, notes=(*chunk.notes, kept) if len(waiting) < seen else chunk.notes)


def _resampled(chunks: Iterable[Log], period: float) -> Iterator[Log]:
    """Rows since the last point of the grid wait for those that follow."""
    rest, done = None, 0
    for chunk in chunks:
        rest = chunk if rest is None else join([rest, chunk])
        last = math.ceil(rest.time[-1] / period - 1e-6) - 1
        check_grid(rest.duration, period)
        for first in range(done, last + 1, CHUNK_ROWS):
            points = np.arange(max(first - 1, 0), min(first + CHUNK_ROWS, last + 1)) * period
            times = np.append(points[0], outside_rests(rest, points[1:], period))
            if len(times) > (first > 0):
                yield with_rows(on_grid(rest, times), slice(int(first > 0), None))
        if last >= done:
            done = last + 1
            rest = with_rows(rest, slice(max(int(np.searchsorted(rest.time, last * period)) - 1, 0), None))
    if rest is not None:
        end = on_grid(rest, np.array([max(done - 1, 0) * period, rest.time[-1]]))
        yield noted(with_rows(end, slice(1, 2) if done else slice(0, 1)), f"Resampled to {period:g} s.")
