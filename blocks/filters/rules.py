"""Rules of integration: each gives the moments of g(x) for a Gaussian x, and so makes one kind of filter.

See Särkkä, Bayesian Filtering and Smoothing (2013), chapters 5 and 6.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.linalg import cholesky, divide, matmul, row_products
from .gaussian import TINY, Gaussian, propagated

Function = Callable[[Any], tuple[Any, Any]]
"""It takes x, of shape (n,), and gives a vector of shape (m,) and any second result."""


class Moments(NamedTuple):
    """What a rule knows of g(x).

    Attributes:
        mean, covariance: The moments of g(x), of shapes (m,) and (m, m).
        cross_covariance: The covariance of x with g(x), of shape (n, m).
        jacobian: Its m rows, each of shape (n,), if the rule takes derivatives.
        extra: The function's second result, at the mean of x.
    """

    mean: Any
    covariance: Any
    cross_covariance: Any
    jacobian: Any
    extra: Any


class Linearised(NamedTuple):
    """The extended filter's rule: g is its tangent at the mean."""

    def moments(self, g: Function, x: Gaussian, changing: int | None = None) -> Moments:
        """If g changes only the first ``changing`` elements of x, the products with the rest are skipped."""
        if changing is None or changing == len(x.mean):
            value, G, extra = _tangent(g, x.mean)
            cross_covariance = row_products(x.covariance, G)
            return Moments(value, matmul(G, cross_covariance), cross_covariance, G, extra)

        def advance(point: Any) -> tuple[list[Any], Any]:
            value, extra = g(point)
            return [value[i] for i in range(max(changing, 1))], (value, extra)

        rows, (value, extra) = jax.jacfwd(advance, has_aux=True)(x.mean)
        G = [*rows, *np.eye(len(value))[len(rows) :]]
        covariance = propagated(x.covariance, jnp.stack(rows))
        moved = row_products(jnp.stack(rows), x.covariance)
        cross_covariance = jnp.concatenate([moved.T, x.covariance[:, len(rows) :]], axis=1)
        return Moments(value, covariance, cross_covariance, G, extra)

    def regression(self, g: Function, x: Gaussian) -> tuple[Any, Any, Any]:
        """The line that stands for g: its value at the mean, its slopes, and the covariance about it."""
        value, G, _ = _tangent(g, x.mean)
        return value, G, 0.0


class Unscented(NamedTuple):
    """Weighted sums over the mean and the 2n points x ± √((n + λ)·P), where λ = alpha²·(n + kappa) − n."""

    alpha: Any = 1.0
    beta: Any = 2.0
    kappa: Any = 0.0

    def moments(self, g: Function, x: Gaussian, changing: int | None = None) -> Moments:
        n = len(x.mean)
        spread = self.alpha**2 * (n + self.kappa)
        offsets, weight = jnp.sqrt(spread) * cholesky(x.covariance), 0.5 / spread
        points = x.mean[:, None] + jnp.concatenate([jnp.zeros((n, 1)), offsets, -offsets], axis=1)
        values, extras = jax.vmap(g, 1, (1, 0))(points)
        # Summed about the centre point, so that no weight is negative.
        away = values[:, 1:] - values[:, :1]
        shift = weight * away.sum(axis=1)
        outer = (self.beta - self.alpha**2) * shift[:, None] * shift[None, :]
        return Moments(
            values[:, 0] + shift,
            weight * row_products(away, away) + outer,
            row_products(offsets, values[:, 1 : n + 1] - values[:, n + 1 :]) * weight,
            None,
            jax.tree.map(lambda each: each[0], extras),
        )

    def regression(self, g: Function, x: Gaussian) -> tuple[Any, Any, Any]:
        """As ``Linearised.regression``, for the line that fits best over the points."""
        found = self.moments(g, x)
        G = divide(found.cross_covariance.T, x.covariance + np.eye(len(x.mean)) * TINY)
        return found.mean, G, found.covariance - matmul(G, found.cross_covariance)


Rule = Linearised | Unscented
LINEARISED = Linearised()
CUBATURE = Unscented(alpha=1.0, beta=0.0, kappa=0.0)
"""The spherical cubature rule: the 2n points x ± √(n·P) have equal weights, and the centre has none."""


def _tangent(g: Function, point: Any) -> tuple[Any, Any, Any]:
    def twice(x: Any) -> tuple[Any, Any]:
        value, extra = g(x)
        return value, (value, extra)

    G, (value, extra) = jax.jacfwd(twice, has_aux=True)(point)
    return value, G, extra
