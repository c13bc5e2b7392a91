"""Thinned views of a growing trace, at a cost that does not grow with it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.result import Floats, Result, rows_of
from ...plots.decimation import envelope, outer_edges
from ...plots.lines import table_of
from ...plots.panels import Trace

_BINS_PER_TILE, _MOST_TILES = 256, 256


@dataclass(frozen=True)
class Thinned:
    """Rows of time and values, and of the band's two sides if the trace has one."""

    table: Floats

    @property
    def time(self) -> Floats:
        return np.asarray(self.table[0])

    @property
    def values(self) -> Floats:
        return np.asarray(self.table[1])

    @property
    def band(self) -> Floats:
        return self.table[2:]


class TiledTrace:
    """Bins lie on a fixed grid for each zoom, so a stretch is worked out once, and does not shimmer."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._tiles: dict[tuple[float, int], tuple[int, Floats]] = {}

    def thinned(self, result: Result, start: float, end: float, pixels: int) -> Thinned:
        """From ``start`` to ``end`` seconds and a sample beyond each, with two to four points per pixel."""
        first = max(int(np.searchsorted(result.time, start)) - 1, 0)
        last = min(int(np.searchsorted(result.time, end, "right")) + 1, len(result))
        if last - first <= 2 * pixels or not end > start:
            table = self._table(rows_of(result, slice(first, last)))
        else:
            width = 2.0 ** math.ceil(math.log2((end - start) / pixels) - 0.5)
            span = width * _BINS_PER_TILE
            numbers = range(math.floor(start / span), math.floor(end / span) + 1)
            table = np.concatenate([self._tile(result, width, number) for number in numbers], axis=1)
            within = (table[0] >= start) & (table[0] <= end)
            within[:-2] |= within[2:]
            within[2:] |= within[:-2]
            table = table[:, within]
            before, after = (self._table(rows_of(result, slice(row, row + 1))) for row in (first, last - 1))
            table = np.concatenate(
                [before[:, before[0] < table[0, 0]], table, after[:, after[0] > table[0, -1]]], axis=1
            )
        return Thinned(table)

    def _table(self, result: Result) -> Floats:
        return table_of(self.trace, result)

    def _tile(self, result: Result, width: float, number: int) -> Floats:
        edges = width * (number * _BINS_PER_TILE + np.arange(_BINS_PER_TILE + 1, dtype=np.float64))
        first, last = np.searchsorted(result.time, edges[[0, -1]])
        known = self._tiles.pop((width, number), None)
        if known is None or known[0] != last:
            time, *rows = self._table(rows_of(result, slice(first, last)))
            (time, values), *sides = (envelope(time, row, edges) for row in rows)
            band = outer_edges(sides[0][1], sides[1][1]) if sides else ()
            known = last, np.array([time, values, *band])
        self._tiles[width, number] = known
        if len(self._tiles) > _MOST_TILES:
            del self._tiles[next(iter(self._tiles))]
        return known[1]
