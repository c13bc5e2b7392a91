"""Place points on a line: the small linear programme behind both the columns and the heights."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Differences:
    """Positions of 0 or more that keep their distances and minimise a weighted sum.

    All constraints are on differences, so whole distances give whole positions.
    """

    count: int
    _costs: dict[int, float] = field(default_factory=dict)
    _gaps: list[tuple[int, int, float]] = field(default_factory=list)

    def keep_apart(self, first: int, second: int, distance: float) -> None:
        """position[second] − position[first] ≥ distance"""
        self._gaps.append((first, second, distance))

    def keep_together(self, points: list[tuple[int, float]], weight: float) -> None:
        """Charge for the span of these points, each a position and an offset from it."""
        low, high = self.count, self.count + 1
        self.count += 2
        self._costs |= {low: -weight, high: weight}
        for point, offset in points:
            self.keep_apart(low, point, -offset)
            self.keep_apart(point, high, offset)

    def solve(self) -> list[int]:
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        if not self._gaps:
            return [0] * self.count
        first, second, distances = np.array(self._gaps).T
        rows, columns = np.tile(np.arange(len(first)), 2), np.concatenate([first, second]).astype(int)
        matrix = coo_array((np.repeat([1.0, -1.0], len(first)), (rows, columns)), (len(first), self.count))
        costs = [self._costs.get(point, 0.0) for point in range(self.count)]
        solution = linprog(costs, matrix, -distances, method="highs-ds")
        return [round(position) for position in solution.x]
