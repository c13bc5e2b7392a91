"""Additions to the textbook filter, for outliers, correlated errors and variances that would run away."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from .gaussian import TINY, Gaussian

LARGEST_NIS = 1e6
"""The nis is limited to this, so that its square still fits in single precision."""
_JUMP = 4.0
"""A pseudo-measurement that is more standard deviations than this from the estimate shows a jump."""


def soft_weight(nis: Any, gate: Any) -> Any:
    """A reading's weight. It is a half at ``gate`` standard deviations, and falls as their 4th power."""
    return 1.0 / (1.0 + (jnp.minimum(nis, LARGEST_NIS) / gate**2) ** 2)


def repeats(error_time: Any, interval: Any) -> Any:
    """How many further readings share a reading's error, if that is correlated over ``error_time``.

    Adding so many times its variance to R makes them count as one, at any sample rate.
    """
    return error_time / interval


def below_ceiling(growth: Any, variance: Any, ceiling: Any) -> Any:
    """As much of the growth of a variance as does not take it past the ceiling."""
    return jnp.minimum(growth, jnp.maximum(ceiling - variance, 0.0))


def steady_growth(steady_std: Any, F: Any) -> Any:
    """The noise that keeps a Gauss–Markov state at this deviation, for the decay on the diagonal of F."""
    return steady_std**2 * jnp.maximum(1.0 - jnp.stack([F[i][i] ** 2 for i in range(len(F))]), 0.0)


def h_infinity_bound(P: Any, index: int, theta: Any, ceiling: Any) -> Any:
    """P with theta taken off one diagonal element of its inverse, as far as the ceiling allows.

    See Simon, Optimal State Estimation (2006), chapter 11.
    """
    column, own = P[index], jnp.maximum(P[index, index], TINY)
    kept = jnp.maximum(1.0 - theta * own, own / jnp.maximum(ceiling, own))
    return P + column[:, None] * column * ((1.0 / kept - 1.0) / own)


def pseudo_measured(estimate: Gaussian, index: int, value: Any, std: Any, shared: Any) -> Gaussian:
    """The estimate after a pseudo-measurement of one state, if any. ``shared`` is from ``repeats``."""

    def read(estimate: Gaussian) -> Gaussian:
        PHt, innovation = estimate.covariance[index], value - estimate.mean[index]
        # A large innovation means a jump. Widening this state first keeps it from moving the others.
        jump = jnp.maximum(innovation**2 / _JUMP**2 - PHt[index] - std**2, 0.0)
        is_read = np.arange(len(PHt)) == index
        widened = Gaussian(estimate.mean, estimate.covariance + np.diag(is_read) * jump)
        S = PHt[index] + jump + std**2 * (1 + shared)
        return widened.corrected(PHt + is_read * jump, 1.0 / S, innovation)

    return jax.lax.cond(jnp.isfinite(value), read, lambda same: same, estimate)  # type: ignore[no-any-return]
