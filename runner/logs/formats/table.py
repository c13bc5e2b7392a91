"""What every file format is reduced to: named columns, read a chunk of rows at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...errors import CellwireError
from ..notation.log_format import UNKNOWN, Candidate
from ..notation.numerals import in_unit, is_number, split_unit
from ..notation.units import parse_label

CHUNK_ROWS = 100_000
HEAD_ROWS = 200
#: A format is recognised by so many lines.
TOP_LINES = 40


@dataclass(frozen=True)
class Rows:
    """Consecutive rows: the cells of some columns, by position, and each row's number in the file."""

    cells: dict[int, pl.Series]
    numbers: NDArray[np.int64]
    where: str = "row"

    def taken(self, rows: NDArray[np.intp]) -> Rows:
        """These of the rows, in this order."""
        return Rows(
            {at: cells.gather(rows) for at, cells in self.cells.items()}, self.numbers[rows], self.where
        )


@dataclass
class Table:
    """A table whose meaning is not yet known.

    Attributes:
        source: The file, for messages.
        format: What kind of file it is, in a word or two.
        names: Each column's header, with its unit if a row of units gave one.
        read: Given column positions, yields all rows in chunks. It may be called again.
        head: The first rows, as trimmed text.
        preamble: The text above the header.
        decimal_comma: Whether numbers in text are written as 3,7.
        notes: What was chosen or left out in reading.
        warnings: The same, where it could change a result.
        is_merged: Whether it was put together from signals with their own times, so that cells may be empty.
        is_decoded: Whether a DBC file gave its signals.
        top: The first lines of its text or sheet, as they stand.
        known: Its log format, once that is recognised. Until then, the one whose layout it was read in.
    """

    source: str
    format: str
    names: list[str]
    read: Callable[[Sequence[int]], Iterator[Rows]]
    head: Sequence[Sequence[str]] = ()
    preamble: str = ""
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_merged: bool = False
    is_decoded: bool = False
    top: str = ""
    known: Candidate = UNKNOWN

    def note(self, text: str, *, warn: bool = False) -> None:
        """Add a note or a warning once, however often the table is read."""
        if text not in (said := self.warnings if warn else self.notes):
            said.append(text)

    def first_cells(self, position: int) -> list[str]:
        """The cells of a column that are not empty, in the first rows."""
        return [row[position] for row in self.head if position < len(row) and row[position]]

    def first(self, positions: Sequence[int], rows: float = math.inf) -> Rows:
        """At least so many of the first rows at once, by default all."""
        chunks: list[Rows] = []
        for chunk in self.read(positions):
            chunks.append(chunk)
            if (rows := rows - len(chunk.numbers)) <= 0:
                break
        if not chunks:
            raise CellwireError(f"{self.source} has no rows.")
        # A column may be text in one chunk and numbers in another.
        frames = [pl.DataFrame({str(at): chunk.cells[at] for at in positions}) for chunk in chunks]
        cells = dict(zip(positions, pl.concat(frames, how="vertical_relaxed"), strict=True))
        return Rows(cells, np.concatenate([chunk.numbers for chunk in chunks]), chunks[0].where)


def with_head_kept(table: Table, positions: Sequence[int], rows: int) -> Table:
    """The table with about so many first rows of these columns held, since they are gone through often."""
    source, held, wanted = table.read(positions), list[Rows](), set(positions)
    for chunk in source:
        held.append(chunk)
        if (rows := rows - len(chunk.numbers)) <= 0:
            break
    rests = [source]

    def read(asked: Sequence[int]) -> Iterator[Rows]:
        if not wanted.issuperset(asked):
            yield from table.read(asked)
            return
        yield from (replace(chunk, cells={at: chunk.cells[at] for at in asked}) for chunk in held)
        if rows <= 0:
            rest = rests.pop() if rests else islice(table.read(positions), len(held), None)
            yield from (replace(chunk, cells={at: chunk.cells[at] for at in asked}) for chunk in rest)

    return replace(table, read=read)


def table_in_memory(source: str, format: str, names: Sequence[str], columns: Sequence[pl.Series]) -> Table:
    """A table of columns that are already loaded."""

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        numbers = np.arange(1, len(columns[0]) + 1)
        for first in range(0, len(numbers), CHUNK_ROWS):
            cells = {position: columns[position].slice(first, CHUNK_ROWS) for position in positions}
            yield Rows(cells, numbers[first : first + CHUNK_ROWS])

    return Table(source, format, list(names), read, head_of(columns))


def with_column(table: Table, name: str, beside: int, cells: Callable[[Rows], pl.Series]) -> Table:
    """The table with a further column, which ``cells`` makes from rows that have the column ``beside``."""
    new = len(table.names)

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in table.read(sorted({*positions, beside} - {new})):
            yield replace(rows, cells=rows.cells | {new: cells(rows)}) if new in positions else rows

    return replace(table, names=[*table.names, name], read=read, head=[row[:new] for row in table.head])


def side_by_side(columns: Sequence[pl.Series]) -> list[pl.Series]:
    """Columns of different lengths, with empty cells below the shorter ones."""
    rows = max(map(len, columns))
    return [column.extend_constant(None, rows - len(column)) for column in columns]


def head_of(columns: Sequence[pl.Series]) -> list[tuple[str, ...]]:
    """The first rows of these columns, as text."""
    texts = (["" if cell is None else str(cell).strip() for cell in column[:HEAD_ROWS]] for column in columns)
    return list(zip(*texts, strict=True))


def with_units_in_headers(table: Table) -> Table:
    """Move units such as that of ``3.7 V`` from a column's cells to its header."""
    units, names = {}, list(table.names)
    for position, name in enumerate(names):
        stated = [split_unit(cell)[1] for cell in table.first_cells(position)[:30] if is_number(cell)]
        found = [unit for unit in stated if unit]
        # A column with several quantities is the value column of a table with one row for each reading.
        if 2 * len(found) > len(stated) and len({unit.quantity for unit in found}) == 1:
            labelled = parse_label(name).unit
            units[position] = labelled if labelled and labelled.quantity == found[0].quantity else found[0]
            names[position] = name if units[position] is labelled else f"{name} [{found[0].symbol}]"

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in table.read(positions):
            bare = {
                position: in_unit(cells, units[position], table.decimal_comma)
                for position, cells in rows.cells.items()
                if position in units
            }
            yield replace(rows, cells=rows.cells | bare)

    return replace(table, names=names, read=read) if units else table
