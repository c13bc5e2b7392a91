"""The update for one measurement that depends on one state through a curve with flats and steps.

The voltage depends so on the SOC. A tangent is then no guide to a state that is far off, and one Gaussian
cannot say that it is anywhere on a flat. The symbols are those of ``steps``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.linalg import diagonal, matmul
from .gaussian import TINY, Gaussian
from .rules import Function, Linearised, Rule
from .safeguards import LARGEST_NIS
from .steps import Update, scores

SIGMA_POINT = 3**0.5
"""Three points that are so many standard deviations apart match a Gaussian up to its fourth moment."""
UNEXPLAINED = 25.0
"""The nis from which a filter does not explain a reading at all."""
_SEGMENTS = 24
_REACH = 4.0
"""The segments cover so many standard deviations on each side of the mean."""
_EVEN = 5
"""The power on the ratio of the least slope in the band to the greatest.

Time renews the error of linearisation at 3% of its full rate where that ratio is a half, and not at all where
the band holds a flat and a step. There, a rest would otherwise narrow the band with no new evidence.
"""


Gate = Callable[[Any, Any], Any]
"""Gives a reading's weight, from its innovation and that innovation's variance."""


class Search(NamedTuple):
    """The searched state's place in x and its bounds, and what a jump means.

    Attributes:
        jumped: The probability that it has jumped since the last reading.
        forgotten, least: The states that a jump makes independent of the rest, and their least variances.
    """

    at: int
    low: Any
    high: Any
    jumped: Any
    forgotten: Any
    least: Any


class Renewal(NamedTuple):
    """How many independent errors have passed since the last reading: in time, and along the curve."""

    in_time: Any
    along_curve: Any


class Line(NamedTuple):
    """The straight line that stands for h over the searched state's band (statistical linearisation).

    Attributes:
        left_out: The variance of h about the line.
        evenness: From 0 where the band holds a flat and a step, to 1 where its slope is constant.
        error: The model's own error there, as a standard deviation.
    """

    value: Any
    H: Any
    left_out: Any
    evenness: Any
    error: Any


class Curve(NamedTuple):
    """h and the model's error at the ends of equal segments of the searched state."""

    places: Any
    values: Any
    errors: Any


def update_on_curve(
    h: Function, prior: Gaussian, y: Any, R: Any, search: Search, renewal: Renewal, rule: Rule, gate: Gate
) -> tuple[Update, Any, Any]:
    """The update, whether the search found a place that explains the reading, and the chance of a jump.

    ``h`` gives the measurement and the model's error, and R is the sensor's variance alone.
    """
    at, is_known = search.at, jnp.isfinite(y)
    line = line_through(h, prior, at, rule)
    innovation = jnp.where(is_known, y, line.value) - line.value
    PHt = matmul(prior.covariance, line.H)
    S = (line.H * PHt).sum() + R + line.error**2 + line.left_out
    # Errors that this reading shares with the last ones tell nothing new. What the line leaves out changes
    # as the state moves along the curve, and with time only where no flat lies within the band.
    shared = line.error**2 / (renewal.in_time + 1e-9)
    shared += line.left_out / (renewal.along_curve + line.evenness * renewal.in_time + 1e-9)
    weight = gate(innovation[None], S[None]) * 1.0
    precision = weight[0] / (S + shared)
    staying = prior.corrected(PHt, precision, innovation)

    def after_jump() -> tuple[Gaussian, Any, Any]:
        is_searched = np.arange(len(PHt)) == at
        variances = jnp.maximum(diagonal(prior.covariance), search.least)
        others = prior.forgetting(search.forgotten | is_searched, jnp.where(is_searched, 0.0, variances))
        centre, std = jnp.clip(prior.mean[at], search.low, search.high), jnp.sqrt(variances[at]) + 1e-9
        curve = curve_over(h, prior.mean, at, std, search.low, search.high)

        def placed(H: Any) -> Found:
            return gaussian_sum(curve, y, R + (H * matmul(others.covariance, H)).sum(), centre, std)

        # The slopes by the other states are taken again at the place that is found.
        H = jax.grad(lambda x: h(x)[0])(jnp.where(is_searched, placed(line.H).place, prior.mean))
        found = placed(H)
        density = jnp.exp(-0.5 * jnp.minimum(innovation**2 / S, 2 * UNEXPLAINED)) / jnp.sqrt(S)
        evidence = search.jumped * found.density
        # What no place explains is a faulty reading, and leaves the estimate as it is.
        share = evidence / (evidence + (1.0 - search.jumped) * density + TINY)
        return staying.mixed(merged(others, at, H, found), share), found.density > 0, share

    posterior, is_placed, share = jax.lax.cond(
        search.jumped > 0, after_jump, lambda: (staying, np.False_, np.float64(0.0))
    )
    one = innovation[None], jnp.reshape(S, (1, 1))
    K = (PHt * precision)[:, None]
    found = Update(posterior, line.value[None], *one, R[None], K, weight, *scores(*one, is_known[None]))
    return found, is_placed, share


def line_through(h: Function, x: Gaussian, at: int, rule: Rule) -> Line:
    """The rule gives the slopes by the other states. ``h`` gives the measurement and the model's error."""
    is_searched = np.arange(len(x.mean)) == at
    if isinstance(rule, Linearised):  # For one measurement, a backward pass is the cheaper derivative.
        (middle, error), H = jax.value_and_grad(h, has_aux=True)(x.mean)
        shift: Any = 0.0
        scatter: Any = 0.0
    else:
        middle, error = h(x.mean)
        value, G, left_out = rule.regression(lambda p: (h(p)[0][None], None), x.forgetting(is_searched, 1e-8))
        H, shift, scatter = G[0], value[0] - middle, jnp.maximum(left_out[0, 0], 0.0)
    reach = SIGMA_POINT * jnp.sqrt(x.covariance[at, at]) + 1e-4
    steps = jnp.where(np.array([True, False]), reach, -reach)
    above, below = jax.lax.map(lambda step: h(jnp.where(is_searched, x.mean + step, x.mean))[0], steps)
    # The variance that the curve's quadratic and cubic parts have about the straight line.
    bend, twist = (above + below - 2 * middle) / 6, (above - below) / 2 - H[at] * reach
    rises = jnp.abs(jnp.stack([above - middle, H[at] * reach, middle - below]))
    return Line(
        middle + shift + bend,
        jnp.where(is_searched, (above - below) / (2 * reach), H),
        2 * bend**2 + 2 / 9 * twist**2 + scatter,
        (rises.min() / (rises.max() + TINY)) ** _EVEN,
        error,
    )


def curve_over(h: Function, mean: Any, at: int, std: Any, low: Any, high: Any) -> Curve:
    """Over the part of the bounds in which the searched state may be."""
    is_searched, centre = np.arange(len(mean)) == at, jnp.clip(mean[at], low, high)
    first, last = jnp.maximum(centre - _REACH * std, low), jnp.minimum(centre + _REACH * std, high)
    places = first + (last - first) / _SEGMENTS * jnp.arange(_SEGMENTS + 1.0)
    return Curve(places, *jax.lax.map(lambda place: h(jnp.where(is_searched, place, mean)), places))


class Found(NamedTuple):
    """The merged moments of a Gaussian sum, from which ``merged`` makes the estimate.

    With u = innovation / S of one member, the other states move by P·Hᵀ·u.

    Attributes:
        density: Of the reading, under the whole sum. It is 0 if no member explains it.
        place, variance: Of the searched state.
        u: The mean of u.
        narrowing: The mean of 1 / S less the variance of u, by which P·Hᵀ·(P·Hᵀ)ᵀ is taken off P.
        coupling: Times P·Hᵀ, the covariance of the other states with the searched one.
    """

    density: Any
    place: Any
    variance: Any
    u: Any
    narrowing: Any
    coupling: Any


def gaussian_sum(curve: Curve, y: Any, S_others: Any, centre: Any, std: Any) -> Found:
    """One Kalman filter on each segment, weighed by its likelihood (Alspach and Sorenson 1972).

    They share the slopes by the other states, which add ``S_others`` to the variance of the innovation. So
    each costs one value of h and a few products, and a step of firmware can afford them all.
    """
    width = curve.places[1] - curve.places[0]

    def add(i: Any, sums: Any) -> Any:
        place, rise = curve.places[i] + width / 2, curve.values[i + 1] - curve.values[i]
        innovation = y - curve.values[i] - rise / 2
        others = S_others + curve.errors[i] ** 2 + curve.errors[i + 1] ** 2
        S, PHt = others + rise**2 / 4, rise * width / 4
        # At a knee S is large, yet readings can lie to one side only.
        outside = jnp.maximum(jnp.abs(innovation) - jnp.abs(rise) / 2, 0.0)
        nis = jnp.minimum(innovation**2 / S, LARGEST_NIS)
        weight = jnp.exp(-0.5 * (nis + ((place - centre) / std) ** 2)) / jnp.sqrt(S)
        weight = jnp.where(jnp.maximum(nis, outside**2 / others) < UNEXPLAINED, weight, 0.0)
        u, moved = innovation / S, place - centre + PHt * innovation / S
        own = moved**2 + width**2 / 4 - PHt**2 / S
        return sums + weight * jnp.stack([1.0, moved, own, u, 1 / S - u**2, u * moved - PHt / S])

    sums = jax.lax.fori_loop(0, _SEGMENTS, add, jnp.zeros(6))
    _, moved, own, u, narrowing, coupling = sums / (sums[0] + TINY)
    variance = jnp.maximum(own - moved**2, 1e-4 * width**2)
    return Found(sums[0] / _SEGMENTS, centre + moved, variance, u, narrowing + u**2, coupling - u * moved)


def merged(others: Gaussian, at: int, H: Any, found: Found) -> Gaussian:
    """``others`` is the estimate before the reading, with no variance in the searched state."""
    is_searched, PHt = np.arange(len(H)) == at, matmul(others.covariance, H)
    side = jnp.where(is_searched, found.variance, PHt * found.coupling)
    inner = others.covariance - PHt[:, None] * PHt * found.narrowing
    covariance = jnp.where(is_searched[:, None], side, jnp.where(is_searched, side[:, None], inner))
    return Gaussian(jnp.where(is_searched, found.place, others.mean + PHt * found.u), covariance)
