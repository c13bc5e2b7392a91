"""A mean with its covariance, and the few operations on it. The symbols are those of ``steps``."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np

from ..core.backend import jnp
from ..core.linalg import row_products, symmetric

TINY = 1e-30
"""This is added to a divisor to keep the quotient finite, in single precision too."""


class Gaussian(NamedTuple):
    """An estimate of a vector: a mean of shape (n,), and a covariance of shape (n, n)."""

    mean: Any
    covariance: Any

    def widened(self, Q: Any) -> Self:
        """The estimate with P ← P + Q. Q is a covariance matrix, or its diagonal."""
        return type(self)(self.mean, self.covariance + (Q if np.ndim(Q) == 2 else np.eye(len(self.mean)) * Q))

    def corrected(self, PHt: Any, precision: Any, innovation: Any) -> Self:
        """The Kalman update for one scalar reading. ``precision`` is 1 / S, times the reading's weight.

        The estimate may also be of one number, with a scalar mean and variance.
        """
        outer = PHt[:, None] * PHt if np.ndim(PHt) else PHt * PHt
        return type(self)(self.mean + PHt * precision * innovation, self.covariance - outer * precision)

    def mixed(self, other: Gaussian, share: Any) -> Self:
        """The mean and covariance of a mixture of two Gaussians, in which ``other`` has this weight."""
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
