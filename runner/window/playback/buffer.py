"""Columns that one thread adds to while others read them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...engine.result import Floats


class ColumnBuffer:
    """Rows never change once added, so a reader needs no lock and no copy."""

    def __init__(self, columns: Mapping[str, Floats] | None = None) -> None:
        given = dict(columns or {})
        self._held: tuple[int, dict[str, Floats]] = (len(given["time"]) if given else 0), given

    def __len__(self) -> int:
        return self._held[0]

    def add(self, rows: Mapping[str, Floats]) -> None:
        count, columns = self._held
        total = count + len(rows["time"])
        if not columns or total > len(columns["time"]):
            larger = {name: np.empty((2 * total, *values.shape[1:])) for name, values in rows.items()}
            for name, values in columns.items():
                larger[name][:count] = values[:count]
            columns = larger
        for name, values in columns.items():
            values[count:total] = rows[name]
        self._held = total, columns

    def view(self, first: int = 0, last: int | None = None) -> dict[str, Floats]:
        count, columns = self._held
        return {name: values[:count][first:last] for name, values in columns.items()}
