"""The values that a fit may change, each with its prior.

A table's prior is a Gaussian process: smooth along SOC and temperature, and close to its starting values
wherever the logs say nothing. That, and the bounds, keep a fit physical.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...logs.arrays import Floats
from ..rounding import rising, rounded

_TEMPERATURE_REACH = 40.0
_DETAIL_REACH = 0.04
FADE = 0.2
"""The loss of health for which a change with age is stated."""


@dataclass(frozen=True)
class Prior:
    """Standard deviations of a value: of its level, and of how it varies. Logarithmic if it is positive."""

    level: float
    soc: float = 0.0
    temperature: float = 0.0
    both: float = 0.0
    health: float = 0.0
    detail: float = 0.0
    capacity: float = 0.0
    soc_reach: float = 0.3


@dataclass(frozen=True, eq=False)
class FreeValue:
    """One value of a cell, a number or a table.

    Attributes:
        start: Has one dimension for each axis.
        usual: Bounds that are no law of physics, but keep an approximate model useful to a filter.
        least_slope: For a value that must rise with SOC, which is then its first axis.
    """

    key: str
    start: Floats
    prior: Prior
    axes: Mapping[str, Floats] = field(default_factory=dict)
    positive: bool = True
    low: float = -math.inf
    high: float = math.inf
    least_slope: float | None = None
    usual: tuple[float, float] | None = None

    def bounds(self) -> tuple[float, float]:
        low, high = self.usual or (-math.inf, math.inf)
        return max(low, self.low), min(high, self.high)

    def value(self, flat: Any) -> Any:
        """The number or table that these numbers stand for. They may be traced."""
        return Table(flat.reshape(self.start.shape), **self.axes) if self.axes else flat[0]

    def encode(self, values: Any) -> Floats:
        """Values as the search sees them."""
        flat = np.ravel(values).astype(float)
        return np.log(np.maximum(flat, 1e-300)) if self.positive else flat

    def basis(self) -> Floats:
        """Columns whose sum, with standard normal weights, is a draw from the prior."""
        grids = np.meshgrid(*self.axes.values(), indexing="ij")
        at = {name: grid.ravel() for name, grid in zip(self.axes, grids, strict=True)}
        size, spread = self.start.size, self.prior
        covariance = np.full((size, size), spread.level**2)
        if "soc" in at:
            # Everything changes faster in a cell that is nearly empty.
            stretched = at["soc"] - 0.25 * np.exp(-np.maximum(at["soc"], -0.1) / 0.15)
            by_soc = _matern(stretched, spread.soc_reach)
            covariance += spread.soc**2 * by_soc + spread.detail**2 * _matern(stretched, _DETAIL_REACH)
        if "temperature" in at:
            share = spread.temperature**2 + (spread.both**2 * by_soc if "soc" in at else 0.0)
            covariance += share * _matern(at["temperature"], _TEMPERATURE_REACH)
        if spread.capacity:
            # A cell that holds more or less has the same curve, stretched from full.
            stretch = (1 - at["soc"]) * np.gradient(self.start, self.axes["soc"], axis=0).ravel()
            alike = _matern(at["temperature"], _TEMPERATURE_REACH) if "temperature" in at else 1.0
            covariance += spread.capacity**2 * np.outer(stretch, stretch) * alike
        if "current" in at:
            covariance += spread.both**2 * _matern(at["current"], float(np.ptp(at["current"])) + 1e-9)
        if "health" in at:
            # The change is 0 for a new cell. Its prior is a straight line in the fade plus a random walk.
            fade = (1 - at["health"]) / FADE
            covariance = (
                (covariance + spread.health**2) * (np.outer(fade, fade) + np.minimum.outer(fade, fade)) / 2
            )
        variances, directions = np.linalg.eigh(covariance)
        kept = variances > 1e-9 * variances.max()
        basis: Floats = directions[:, kept] * np.sqrt(variances[kept])
        return basis

    def limits(self) -> tuple[Floats, Floats]:
        """A and b such that A · encoded ≥ b, scaled so that a breach of 1 is just noticeable."""
        identity, spread = np.eye(self.start.size), self.prior.level or 1.0
        parts: list[tuple[Floats, Any]] = [(identity[:0], 0.0)]
        for sign, bound in zip((1, -1), self.bounds(), strict=True):
            if math.isfinite(bound) and (bound > 0 or not self.positive):
                scale = 0.01 * (1.0 if self.positive else min(spread, 1.0))
                parts.append((sign * identity / scale, sign * self.encode(bound) / scale))
        if self.least_slope is not None:
            soc = self.axes["soc"]
            slopes = np.diff(np.eye(len(soc)), axis=0) / np.diff(soc)[:, None]
            parts.append(
                (np.kron(slopes, np.eye(self.start.size // len(soc))) / 0.01, self.least_slope / 0.01)
            )
        return np.vstack([a for a, _ in parts]), np.concatenate([np.full(len(a), b) for a, b in parts])

    def tidy(self, flat: Floats) -> Any:
        """The final value: strictly within its limits, and with no more digits than mean anything."""
        values = flat.reshape(self.start.shape)
        values = rounded(np.round(values, 12), 4) if self.least_slope is None else rising(values)
        return self.value(np.clip(values, *self.bounds()).ravel())


def _matern(points: Floats, reach: float) -> Floats:
    distance = math.sqrt(3) * np.abs(points[:, None] - points) / reach
    result: Floats = (1 + distance) * np.exp(-distance)
    return result
