"""Read a whole log."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..errors import CellwireError
from ..files.output import PathLike
from . import limits
from .columns.conventions import SAMPLE_ROWS, settle
from .columns.parsing import Parser, RawRows
from .columns.roles import choose_columns
from .formats.detection import open_table
from .formats.table import Table
from .log import Log, join, noted
from .options import LogOptions
from .reference.anchors import check_capacity
from .repair.conversion import convert


class LogFile:
    """A table whose reading is settled. Its pieces can be gone through as often as needed."""

    def __init__(self, table: Table, options: LogOptions, capacity: float | None, need_voltage: bool) -> None:
        if capacity is not None:
            check_capacity(capacity)
        self._table = table
        columns = choose_columns(table.source, table.names, table.preamble, options, need_voltage)
        self._parser = Parser(table, columns, wall_clock=True)
        parsed, self._head = iter(self._parser), list[RawRows]()
        #: Whether all rows fit in the sample, and so are parsed only once.
        self.is_short = True
        for piece in parsed:
            self._head.append(piece)
            if sum(map(len, self._head)) > SAMPLE_ROWS:
                self.is_short = False
                break
        self._reading = settle(table, columns, chain(self._head, parsed), options, capacity)
        if need_voltage and "voltage" not in self._reading.units:
            raise CellwireError(f"{table.source}: '{columns.header('voltage')}' holds no numbers.")
        self.has_soc = "soc" in self._reading.units
        if not self.is_short:
            self._head = []

    def pieces(self, *, warn: bool = True) -> Iterator[Log]:
        """The whole log, in consecutive pieces."""
        if self.is_short:
            return convert(self._table, self._reading, self._head, self._parser.counts, warn=warn)
        parser = Parser(self._table, self._reading.columns, wall_clock=False)
        return convert(self._table, self._reading, parser, parser.counts, warn=warn)

    def whole(self) -> Log:
        pieces, rows = [], 0
        for piece in self.pieces():
            pieces.append(piece)
            if (rows := rows + len(piece)) > limits.ROWS:
                raise CellwireError(
                    f"{piece.source} has over {limits.ROWS:,} rows, too many to hold at once. "
                    "Convert it with `cellwire log FILE --resample SECONDS --out NEW.parquet`."
                )
        return join(pieces)


def read_log(
    path: PathLike,
    options: LogOptions | None = None,
    *,
    capacity: float | None = None,
    need_voltage: bool = True,
) -> Log:
    """Read a cycler's export, or any table of time, current and voltage, into Cellwire's conventions.

    What was inferred is in ``log.notes``. A doubt is a ``CellwireWarning``, and a file that could be
    read in two ways raises ``CellwireError``, which names the option that settles it.

    Args:
        path: Text, a workbook, Parquet, MATLAB or Neware, recognised by content.
        options: What is known about the file, and which part to keep.
        capacity: The cell's rated Ah. With it, a reference SOC is counted where one can be had.
        need_voltage: False accepts a file of time and current alone.
    """
    options = options or LogOptions()
    file = LogFile(open_table(path, options.sheet), options, capacity, need_voltage)
    return apply_options(file.whole(), options, capacity)


def apply_options(log: Log, options: LogOptions, capacity: float | None) -> Log:
    """Keep the rows that were asked for, with their reference and temperature, and resample."""
    if capacity is not None and options.start_soc is None:
        log = log.with_reference(capacity)  # Before the cut, which may drop the charge that anchors it.
    rows = slice(0, len(log))
    if options.time_range:
        start, end = options.time_range
        first = 0 if start is None else int(np.searchsorted(log.time, start))
        rows = slice(first, first + len(log.between(start, end)))
    if options.steps:
        chosen = rows_of_steps(log, options.steps)
        chosen = chosen[(chosen >= rows.start) & (chosen < rows.stop)]
        if not chosen.size:
            raise no_such_steps(log.source)
        rows = slice(int(chosen[0]), int(chosen[-1]) + 1)
    if rows != slice(0, len(log)):
        log = noted(log[rows], f"Kept {log.time[rows.start]:,.0f} to {log.time[rows.stop - 1]:,.0f} s.")
    if options.profile:
        log = log.profile()
    if capacity is not None and options.start_soc is not None:
        log = log.with_reference(capacity, options.start_soc)
    log = with_temperature(log, options.temperature)
    return log.resample(options.resample) if options.resample else log


def rows_of_steps(log: Log, steps: tuple[int, int]) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The rows whose step number is in a range."""
    if log.step is None:
        raise CellwireError(
            f"{log.source} has no step numbers. Name them with --column step=HEADER, or use --time."
        )
    return np.flatnonzero((log.step >= steps[0]) & (log.step <= steps[1]))


def no_such_steps(source: str) -> CellwireError:
    return CellwireError(f"{source} has no rows in those steps. `cellwire log` lists the steps that it has.")


def with_temperature(log: Log, celsius: float | None) -> Log:
    """Give a log that has no temperature the stated one."""
    if celsius is None:
        return log
    if log.temperature is not None:
        return noted(log, "The log's own temperature is used. To replace it, add --column temperature=none.")
    return dataclasses.replace(log, temperature=np.full(len(log), float(celsius)))
