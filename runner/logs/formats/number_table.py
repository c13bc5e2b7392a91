"""A plain table of numbers, which needs no inference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ...files.output import PathLike
from ..arrays import Floats
from ..notation.names import position_of
from ..notation.numerals import to_numbers
from .detection import open_table


@dataclass(frozen=True, eq=False)
class NumberTable:
    """Columns of numbers, NaN where a cell is empty. ``table["name"]`` finds one in any letter case."""

    names: list[str]
    columns: list[Floats]
    source: str = "table"

    def __getitem__(self, name: str) -> Floats:
        return self.columns[position_of(self.source, self.names, name)]

    def __len__(self) -> int:
        return len(self.columns[0])


def read_table(path: PathLike, sheet: str | None = None) -> NumberTable:
    """Read a table of numbers, such as OCV points or a speed schedule, from any format that a log may have.

    Columns and rows that hold no number are left out. ``sheet`` names a sheet or a MATLAB record.
    """
    table = open_table(path, sheet)
    positions = range(len(table.names))
    pieces = []
    for rows in table.read(positions):
        parsed = [to_numbers(rows.cells[position], table.decimal_comma) for position in positions]
        values, unreadable = (np.array(part) for part in zip(*parsed, strict=True))
        known = np.isfinite(values)
        stray = unreadable & known.any(axis=0) & (known.sum(axis=1) > unreadable.sum(axis=1))[:, None]
        if stray.any():
            row, position = map(int, np.argwhere(stray.T)[0])
            raise CellwireError(
                f"{path}, {rows.where} {rows.numbers[row]:,}: '{str(rows.cells[position][row])[:40]}' under "
                f"'{table.names[position]}' is not a number. Correct it, or leave the cell empty."
            )
        pieces.append(values[:, known.any(axis=0)])
    columns = np.concatenate(pieces or [np.empty((len(positions), 0))], axis=1)
    kept = [position for position in positions if np.isfinite(columns[position]).any()]
    if not kept:
        raise CellwireError(f"{path} holds no numbers.")
    return NumberTable([table.names[at] for at in kept], [columns[at] for at in kept], str(path))
