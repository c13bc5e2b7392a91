"""A mean with its covariance, and the few operations from which Gaussian sums are built."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np

from ..core.backend import jnp
from ..core.linalg import row_products, symmetric

TINY = 1e-30
"""Keeps a quotient finite, in single precision too."""


class Gaussian(NamedTuple):
    """An estimate of a vector."""

    mean: Any
    covariance: Any

    def corrected(self, cross: Any, precision: Any, innovation: Any) -> Self:
        """After one scalar reading, with P·Hᵀ as ``cross`` and 1 / (H·P·Hᵀ + R) as ``precision``."""
        gain = cross * precision
        return type(self)(self.mean + gain * innovation, self.covariance - cross[:, None] * cross * precision)

    def mixed(self, other: Gaussian, share: Any) -> Self:
        """The mean and covariance of a sum of two, in which ``other`` has this share."""
        apart = other.mean - self.mean
        spread = share * (1.0 - share) * (apart[:, None] * apart)
        covariance = (1.0 - share) * self.covariance + share * other.covariance + spread
        return type(self)(other.mean - (1.0 - share) * apart, covariance)

    def forgetting(self, chosen: Any, variances: Any) -> Self:
        """The chosen elements get these variances, and lose their correlations."""
        fresh = np.eye(len(self.mean)) * variances
        return type(self)(self.mean, jnp.where(chosen[:, None] | chosen, fresh, self.covariance))


def propagated(covariance: Any, rows: Any) -> Any:
    """F·P·Fᵀ, where F has these first rows and then those of the identity."""
    count = len(rows)
    moved = row_products(rows, covariance)
    corner, side = symmetric(row_products(moved, rows)), moved[:, count:]
    return jnp.block([[corner, side], [side.T, covariance[count:, count:]]])
