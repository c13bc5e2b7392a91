"""What every file format is reduced to: named columns, read a piece at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

PIECE_ROWS = 100_000


@dataclass(frozen=True)
class Rows:
    """Consecutive rows: the cells of some columns, by position, and each row's number in the file."""

    cells: dict[int, pl.Series]
    numbers: NDArray[np.int64]
    where: str = "row"


@dataclass
class Table:
    """A table whose meaning is not yet known.

    Attributes:
        source: The file, for messages.
        format: What kind of file it is, in a word or two.
        names: Each column's header, with its unit if a row of units gave one.
        read: Given column positions, yields all rows in pieces. It may be called again.
        preamble: The text above the header.
        decimal_comma: Whether numbers in text are written as 3,7.
        notes: What was chosen or left out in reading.
    """

    source: str
    format: str
    names: list[str]
    read: Callable[[Sequence[int]], Iterator[Rows]]
    preamble: str = ""
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Add a note once, however often the table is read."""
        if text not in self.notes:
            self.notes.append(text)


def table_in_memory(source: str, format: str, names: Sequence[str], columns: Sequence[pl.Series]) -> Table:
    """A table of columns that are already loaded."""

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        numbers = np.arange(1, len(columns[0]) + 1)
        for first in range(0, len(numbers), PIECE_ROWS):
            cells = {position: columns[position].slice(first, PIECE_ROWS) for position in positions}
            yield Rows(cells, numbers[first : first + PIECE_ROWS])

    return Table(source, format, list(names), read)
