"""The update for one measurement that depends on one state through a curve with flats and steps.

The voltage of an LFP cell depends on the SOC in this way. A tangent is then no guide to a state that is far
off, and one Gaussian cannot describe a state that may be anywhere on a flat. So the first reading, and the
first after a jump, goes to a Gaussian sum. All others use a statistical linearisation over the state's band,
which is ±√3 standard deviations. The symbols are those of ``steps``.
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

_SIGMA_POINT = 3**0.5
"""Three points that are so many standard deviations apart match a Gaussian up to its fourth moment."""
_UNEXPLAINED = 25.0
"""A member of the Gaussian sum gets no weight from this nis on, which is 5 standard deviations."""
_SEGMENTS = 24
_REACH = 4.0
"""The segments cover so many standard deviations on each side of the mean."""
_EVENNESS_POWER = 5
"""The exponent in evenness = (the least slope in the band / the greatest)⁵.

The linearisation error decorrelates in time at evenness / error_time. That is 3% of the full rate where the
slopes differ by a factor of two, and 0 where the band holds a flat and a step. Without this, the repeated
readings of a rest would narrow the band there with no new evidence.
"""


Gate = Callable[[Any, Any], Any]
"""It gives a reading's weight, from its innovation and that innovation's variance."""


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


class Decorrelation(NamedTuple):
    """The distance from the last reading in correlation lengths, in time and along the curve."""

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
    h: Function,
    prior: Gaussian,
    y: Any,
    R: Any,
    search: Search,
    elapsed: Decorrelation,
    rule: Rule,
    gate: Gate,
) -> tuple[Update, Any, Any]:
    """The update, whether the search found a place that explains the reading, and the chance of a jump.

    ``h`` gives the measurement and the model's error, and R is the sensor's variance alone.
    """
    at, is_known = search.at, jnp.isfinite(y)
    line = line_through(h, prior, at, rule)
    innovation = jnp.where(is_known, y, line.value) - line.value
    PHt = matmul(prior.covariance, line.H)
    S = (line.H * PHt).sum() + R + line.error**2 + line.left_out
    # S is inflated for the errors that are correlated with those of the last reading, as in ``repeats``.
    # The linearisation error decorrelates along the curve, and in time only where the slope is even.
    shared = line.error**2 / (elapsed.in_time + 1e-9)
    shared += line.left_out / (elapsed.along_curve + line.evenness * elapsed.in_time + 1e-9)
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

        # The derivatives by the other states are taken again at the place that the first pass finds.
        H = jax.grad(lambda x: h(x)[0])(jnp.where(is_searched, placed(line.H).place, prior.mean))
        found = placed(H)
        density = jnp.exp(-0.5 * jnp.minimum(innovation**2 / S, 2 * _UNEXPLAINED)) / jnp.sqrt(S)
        evidence = search.jumped * found.density
        # This is the posterior probability of a jump. It is 0 for a faulty reading that no place explains.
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
    """The line through three points along the searched state. The rule gives the other elements of H."""
    is_searched = np.arange(len(x.mean)) == at
    if isinstance(rule, Linearised):  # For one measurement, a backward pass is the cheaper derivative.
        (middle, error), H = jax.value_and_grad(h, has_aux=True)(x.mean)
        shift: Any = 0.0
        scatter: Any = 0.0
    else:
        middle, error = h(x.mean)
        value, G, left_out = rule.regression(lambda p: (h(p)[0][None], None), x.forgetting(is_searched, 1e-8))
        H, shift, scatter = G[0], value[0] - middle, jnp.maximum(left_out[0, 0], 0.0)
    reach = _SIGMA_POINT * jnp.sqrt(x.covariance[at, at]) + 1e-4
    steps = jnp.where(np.array([True, False]), reach, -reach)
    above, below = jax.lax.map(lambda step: h(jnp.where(is_searched, x.mean + step, x.mean))[0], steps)
    # The variance that the curve's quadratic and cubic parts have about the straight line.
    bend, twist = (above + below - 2 * middle) / 6, (above - below) / 2 - H[at] * reach
    rises = jnp.abs(jnp.stack([above - middle, H[at] * reach, middle - below]))
    return Line(
        middle + shift + bend,
        jnp.where(is_searched, (above - below) / (2 * reach), H),
        2 * bend**2 + 2 / 9 * twist**2 + scatter,
        (rises.min() / (rises.max() + TINY)) ** _EVENNESS_POWER,
        error,
    )


def curve_over(h: Function, mean: Any, at: int, std: Any, low: Any, high: Any) -> Curve:
    """Sample h along the searched state, over ±4 standard deviations and within its bounds."""
    is_searched, centre = np.arange(len(mean)) == at, jnp.clip(mean[at], low, high)
    first, last = jnp.maximum(centre - _REACH * std, low), jnp.minimum(centre + _REACH * std, high)
    places = first + (last - first) / _SEGMENTS * jnp.arange(_SEGMENTS + 1.0)
    return Curve(places, *jax.lax.map(lambda place: h(jnp.where(is_searched, place, mean)), places))


class Found(NamedTuple):
    """The merged moments of a Gaussian sum, from which ``merged`` makes the estimate.

    With u = innovation / S of one member, the other states move by P·Hᵀ·u.

    Attributes:
        density: The reading's likelihood under the whole sum. It is 0 if no member explains the reading.
        place, variance: The posterior mean and variance of the searched state.
        u: The mean of u.
        narrowing: The mean of 1 / S less the variance of u, by which P·Hᵀ·(P·Hᵀ)ᵀ is taken off P.
        coupling: The covariance of the other states with the searched one is this times P·Hᵀ.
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
        # A steep segment has a large S, so the reading is also tested against the range that it covers.
        outside = jnp.maximum(jnp.abs(innovation) - jnp.abs(rise) / 2, 0.0)
        nis = jnp.minimum(innovation**2 / S, LARGEST_NIS)
        weight = jnp.exp(-0.5 * (nis + ((place - centre) / std) ** 2)) / jnp.sqrt(S)
        weight = jnp.where(jnp.maximum(nis, outside**2 / others) < _UNEXPLAINED, weight, 0.0)
        u, moved = innovation / S, place - centre + PHt * innovation / S
        own = moved**2 + width**2 / 4 - PHt**2 / S
        return sums + weight * jnp.stack([1.0, moved, own, u, 1 / S - u**2, u * moved - PHt / S])

    sums = jax.lax.fori_loop(0, _SEGMENTS, add, jnp.zeros(6))
    _, moved, own, u, narrowing, coupling = sums / (sums[0] + TINY)
    variance = jnp.maximum(own - moved**2, 1e-4 * width**2)
    return Found(sums[0] / _SEGMENTS, centre + moved, variance, u, narrowing + u**2, coupling - u * moved)


def merged(others: Gaussian, at: int, H: Any, found: Found) -> Gaussian:
    """The posterior of all states. ``others`` is the prior, with no variance in the searched state."""
    is_searched, PHt = np.arange(len(H)) == at, matmul(others.covariance, H)
    side = jnp.where(is_searched, found.variance, PHt * found.coupling)
    inner = others.covariance - PHt[:, None] * PHt * found.narrowing
    covariance = jnp.where(is_searched[:, None], side, jnp.where(is_searched, side[:, None], inner))
    return Gaussian(jnp.where(is_searched, found.place, others.mean + PHt * found.u), covariance)
