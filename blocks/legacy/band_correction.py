"""A Kalman correction by one reading, with the slope taken across one state's band, not at its middle.

On a curve with flats and steps, the tangent of an ekf finds a step and becomes sure of it, or finds a flat
and never leaves. A line through three points does neither, and costs two more evaluations of the model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.linalg import matmul
from ..filters.gaussian import TINY
from .gaussian import Gaussian

_REACH = 3**0.5
"""In standard deviations. Three points this far apart match a Gaussian up to its fourth moment."""
_ITERATIONS, _WORTH_ITERATING = 5, 0.7
"""A correction is linearised again if it leaves less than this part of the main state's variance."""
_HALF_WEIGHT = 2.5
"""A reading that is so many standard deviations off counts half."""
_LEAST_VARIANCE = 1e-12


class Reading(NamedTuple):
    """A measured value, which may be missing, and how far to believe it.

    Attributes:
        noise: The variance that is new in each reading.
        factor: Scales the variance of the model's error.
        weight: The part of that error which earlier readings did not share, from 0 to 1.
        gate: The most standard deviations by which it may be off.
    """

    value: Any
    noise: Any
    factor: Any
    weight: Any
    gate: Any


class Expectation(NamedTuple):
    """What was expected before any correction. ``model_variance`` is without the factor."""

    value: Any
    variance: Any
    model_variance: Any


class _Attempt(NamedTuple):
    mean: Any
    main_row: Any
    PHt: Any
    precision: Any
    weight: Any
    used: Any
    expected: Any
    count: Any


@dataclass(frozen=True)
class BandCorrection:
    """``observe`` gives the measurement and the model's error at x, and ``clip`` keeps x in bounds."""

    observe: Callable[[Any], tuple[Any, Any]]
    clip: Callable[[Any], Any]
    main: int
    low: Any
    high: Any

    def __call__(self, prior: Gaussian, reading: Reading) -> tuple[Gaussian, Expectation, Any, Any]:
        """The new belief, what was expected, the gain, and whether the reading was used."""
        zero, zeros = jnp.zeros(()), jnp.zeros_like(prior.mean)
        start = _Attempt(
            prior.mean, prior.covariance[self.main], zeros, zero, zero, zero > 0, jnp.zeros(3), np.int32(0)
        )
        end = jax.lax.while_loop(
            lambda last: last.count < _ITERATIONS, lambda last: self._attempt(prior, reading, last), start
        )
        belief = Gaussian(end.mean, prior.covariance - end.PHt[:, None] * end.PHt * end.precision)
        return belief, Expectation(*end.expected), end.PHt * end.precision, end.used

    def _attempt(self, prior: Gaussian, reading: Reading, last: _Attempt) -> _Attempt:
        """The correction, linearised where the last attempt ended. The first judges the reading."""
        centre, first, known = self.clip(last.mean), last.count == 0, jnp.isfinite(reading.value)
        value, slope, bend, error = self._line(centre, last.main_row)
        predicted = value + bend + (slope * (prior.mean - centre)).sum()
        miss = jnp.where(known, reading.value, predicted) - predicted

        PHt = matmul(prior.covariance, slope)
        fresh, shared = (slope * PHt).sum() + reading.noise, reading.factor * error**2 + bend**2
        nis = miss**2 / (fresh + shared)
        used = jnp.where(first, known & (nis <= reading.gate**2), last.used)
        weight = jnp.where(first, reading.weight / (1.0 + (nis / _HALF_WEIGHT**2) ** 2), last.weight)
        precision = jnp.where(used, weight / (weight * fresh + shared + TINY), 0.0)

        main_row = prior.covariance[self.main] - PHt * (PHt[self.main] * precision)
        small = main_row[self.main] >= _WORTH_ITERATING * prior.covariance[self.main, self.main]
        expected = jnp.where(first, jnp.stack([predicted, fresh + shared, error**2]), last.expected)
        count = jnp.where(first & small, _ITERATIONS, last.count + 1)
        mean = prior.mean + PHt * (precision * miss)
        return _Attempt(mean, main_row, PHt, precision, weight, used, expected, count)

    def _line(self, centre: Any, main_row: Any) -> tuple[Any, Any, Any, Any]:
        """The measurement at the centre, its slope, that line's mean miss, and the model's error."""
        own, variance = np.arange(len(centre)) == self.main, jnp.maximum(main_row[self.main], _LEAST_VARIANCE)
        (value, error), slope = jax.value_and_grad(self.observe, has_aux=True)(centre)
        reach, direction = _REACH * jnp.sqrt(variance), jnp.where(own, 1.0, main_row / variance)
        up = jnp.clip(self.high - centre[self.main], 0.02 * reach, reach)
        down = jnp.clip(centre[self.main] - self.low, 0.02 * reach, reach)
        along, steps = (slope * direction).sum(), jnp.where(np.array([True, False]), up, -down)
        misses = jax.vmap(lambda step: self.observe(centre + step * direction)[0] - value - step * along)(
            steps
        )
        slope += own * (misses * np.array([1.0, -1.0])).sum() / (up + down)
        return value, slope, misses.sum() / (2 * _REACH**2), error
