"""A mean with its covariance, and what can be learnt about one of its elements at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ..core.curves import clamp
from ..core.linalg import row_products, symmetric

TINY = 1e-30


class Gaussian(NamedTuple):
    """A filter's belief."""

    mean: Any
    covariance: Any

    def within(self, index: int, low: Any, high: Any) -> Gaussian:
        """The likeliest mean with one element in its bounds. What is correlated with it moves too.

        A breach of more than three standard deviations has some other cause, and moves nothing.
        """
        row, value = self.covariance[index], self.mean[index]
        breach = clamp(value, low, high) - value
        shift = jnp.where(breach**2 <= 9.0 * row[index], breach, 0.0) / (row[index] + TINY)
        return Gaussian(self.mean + row * shift, self.covariance)

    def forgetting(self, chosen: Any, variances: Any) -> Gaussian:
        """The chosen elements get these variances, and lose their correlations."""
        fresh = np.eye(len(self.mean)) * variances
        return Gaussian(self.mean, jnp.where(chosen[:, None] | chosen, fresh, self.covariance))

    def with_hint(self, index: int, hint: Any, wide: Any, narrow: Any, odds: Any) -> tuple[Gaussian, Any]:
        """The belief, had one element's prior been N(hint, narrow²) with these odds, else the wide one.

        This belief came from the wide prior. The narrow one is that times one more reading, which gives the
        hint. So one filter does for both, and the evidence is how much likelier that reading has become. The
        chance of the narrow prior is given too.
        """
        row, miss = self.covariance[index], hint - self.mean[index]
        reading = (narrow * wide) ** 2 / jnp.maximum(wide**2 - narrow**2, 1e-12 * wide**2 + TINY)
        spread = row[index] + reading + TINY
        evidence = odds * jnp.sqrt((wide**2 + reading + TINY) / spread) * jnp.exp(-0.5 * miss**2 / spread)
        share, gain = evidence / (1.0 + evidence), row / spread
        change = share * ((1.0 - share) * miss**2 - spread)
        mixed = Gaussian(self.mean + gain * (share * miss), self.covariance + gain[:, None] * gain * change)
        return mixed, share


def propagated(covariance: Any, rows: Any) -> Any:
    """F·P·Fᵀ, where F has these first rows and then those of the identity."""
    count = len(rows)
    moved = row_products(rows, covariance)
    corner, side = symmetric(row_products(moved, rows)), moved[:, count:]
    return jnp.block([[corner, side], [side.T, covariance[count:, count:]]])
