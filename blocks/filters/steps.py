"""The two steps of every Gaussian filter, over any rule of integration.

See Särkkä, Bayesian Filtering and Smoothing (2013), chapter 6. With n states and m measurements:

    P    (n, n)  the covariance of the state x
    Q    (n, n)  the covariance that the process noise adds in one step
    R    (m,)    the variance of each measurement's noise
    H    (m, n)  the derivative of the measurement function h
    PHt  (n, m)  the cross-covariance of x and h(x), which is P·Hᵀ if h is linear
    S    (m, m)  the covariance of the innovation y − h(x), which is H·P·Hᵀ + R
    K    (n, m)  the gain, PHt·S⁻¹
    nis          the normalised innovation squared, innovationᵀ·S⁻¹·innovation
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.linalg import cholesky, diagonal, divide, matmul, row_products, symmetric
from .gaussian import Gaussian
from .rules import LINEARISED, Function, Rule
from .watching import show

_WORTH_ITERATING = 0.5
"""Iterate only while the state's uncertainty makes up more than this part of the innovation's variance."""


class Prediction(NamedTuple):
    """What ``predict`` found. A smoother's gain is cross_covariance · prior.covariance⁻¹.

    Attributes:
        cross_covariance: The covariance of the state before the step with the state after it.
        F: The rows of the derivative of f, if the rule takes it.
        extra: The second result of f.
    """

    prior: Gaussian
    cross_covariance: Any
    F: Any
    extra: Any


class Update(NamedTuple):
    """What ``update`` found. A missing measurement has an innovation of 0, and adds nothing to the scores.

    Attributes:
        weight: For each measurement, from 0 if it was left out to 1 if it counted in full.
    """

    posterior: Gaussian
    predicted: Any
    innovation: Any
    S: Any
    R: Any
    K: Any
    weight: Any
    nis: Any
    log_likelihood: Any


def predict(
    f: Function, estimate: Gaussian, Q: Any = None, *, rule: Rule = LINEARISED, changing: int | None = None
) -> Prediction:
    """x ← E[f(x)],  P ← Cov[f(x)] + Q

    Q is a matrix or its diagonal. If f changes only the first elements of x, ``changing`` says how many.
    """
    found = rule.moments(f, estimate, changing)
    prior = Gaussian(found.mean, found.covariance)
    show(cross_covariance=found.cross_covariance)
    return Prediction(
        prior if Q is None else prior.widened(Q), found.cross_covariance, found.jacobian, found.extra
    )


def update(
    h: Function,
    prior: Gaussian,
    y: Any,
    R: Any,
    *,
    rule: Rule = LINEARISED,
    gate: Callable[[Any, Any], Any] | None = None,
    iterations: int = 1,
    clip: Callable[[Any], Any] = lambda x: x,
) -> Update:
    """K = PHt·S⁻¹,  x ← x + K·(y − E[h(x)]),  P ← P − K·PHtᵀ

    Args:
        h: Gives the measurements at a state, and any second result.
        prior: The estimate before these measurements.
        y: The measurements, with NaN for each that is missing.
        R: Their variances, or a function that gives those from the second result of h.
        rule: How the moments of h are found.
        gate: Gives each measurement's weight, from its innovation and that innovation's variance.
        iterations: Above 1, h is linearised again about the posterior, where the correction is large.
        clip: Keeps the point of each such linearisation within bounds.
    """
    found, (x, P) = rule.moments(h, prior), prior
    R = (R(found.extra) if callable(R) else R) + np.zeros(len(y))
    S = found.covariance + np.eye(len(y)) * R
    innovation, is_known = innovation_of(y, found.mean)
    variance = diagonal(S)
    weight = is_known if gate is None else is_known * gate(innovation, variance)
    is_used, noise = weight, R
    if weight.dtype != bool:
        # A weight of w is the noise that would make the innovation's variance 1 / w times as large.
        is_used = weight > 0
        noise = R + variance * (1.0 / jnp.where(is_used, weight, 1.0) - 1.0)

    def corrected(PHt: Any, HPHt: Any, H: Any, residual: Any) -> tuple[Any, Any, Any, Any]:
        K = divide(jnp.where(is_used, PHt, 0.0), _among(HPHt + np.eye(len(y)) * noise, is_used))
        return x + matmul(K, residual), K, PHt, None if found.jacobian is None else H

    def relinearised(_: Any, last: tuple[Any, Any, Any, Any]) -> tuple[Any, Any, Any, Any]:
        mean, K, PHt, _ = last
        about = Gaussian(clip(mean), symmetric(P - row_products(K, PHt)))
        value, H, scatter = rule.regression(h, about)
        PHt, residual = row_products(P, H), innovation + found.mean - value - matmul(H, x - about.mean)
        return corrected(PHt, matmul(H, PHt) + scatter, H, residual)

    first = mean, K, PHt, H = corrected(found.cross_covariance, found.covariance, found.jacobian, innovation)
    if iterations > 1:
        is_large = (is_used & (variance - R > _WORTH_ITERATING * variance)).any()
        mean, K, PHt, H = jax.lax.cond(
            is_large, lambda: jax.lax.fori_loop(1, iterations, relinearised, first), lambda: first
        )
    P = P - row_products(K, PHt)
    if H is not None:
        # Joseph's form, multiplied out from the left so that it costs n² and not n³.
        P -= row_products(row_products(P, H) - K * noise, K)
    posterior = Gaussian(mean, symmetric(P))
    show(first={"prior": prior}, posterior=posterior)
    return Update(posterior, found.mean, innovation, S, R, K, weight, *scores(innovation, S, is_known))


def innovation_of(y: Any, predicted: Any) -> tuple[Any, Any]:
    """y − predicted, with 0 where y is missing, and which elements of y are not."""
    is_known = jnp.isfinite(y)
    return jnp.where(is_known, jnp.where(is_known, y, 0.0) - predicted, 0.0), is_known


def scores(innovation: Any, S: Any, is_known: Any) -> tuple[Any, Any]:
    """The nis, and the logarithm of the Gaussian density of the measurements that are known."""
    S = _among(S, is_known)
    nis = (divide(innovation[None, :], S)[0] * innovation).sum()
    pivots = S[0] if len(S) == 1 else diagonal(cholesky(S)) ** 2
    return nis, -0.5 * (nis + jnp.where(is_known, jnp.log(2 * np.pi * pivots), 0.0).sum())


def _among(S: Any, chosen: Any) -> Any:
    """S for the chosen measurements, and the identity for the others."""
    return jnp.where(chosen[:, None] & chosen[None, :], S, np.eye(len(chosen)))
