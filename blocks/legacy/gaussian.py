"""A mean with its covariance, and what can be learnt about one of its elements at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.backend import jnp
from ..core.curves import clamp
from ..filters import gaussian
from ..filters.gaussian import TINY


class Hint(NamedTuple):
    """That an element's prior is N(value, narrow²), at these odds against the wide deviation."""

    element: int
    value: Any
    wide: Any
    narrow: Any
    odds: Any


class Gaussian(gaussian.Gaussian):
    """An estimate that can be kept in bounds, and given other priors."""

    def within(self, index: int, low: Any, high: Any) -> Gaussian:
        """The likeliest mean with one element in its bounds. What is correlated with it moves too.

        A breach of more than three standard deviations has some other cause, and moves nothing.
        """
        row, value = self.covariance[index], self.mean[index]
        breach = clamp(value, low, high) - value
        shift = jnp.where(breach**2 <= 9.0 * row[index], breach, 0.0) / (row[index] + TINY)
        return Gaussian(self.mean + row * shift, self.covariance)

    def with_hints(self, hints: Sequence[Hint]) -> tuple[Gaussian, list[Any]]:
        """The belief, had each hint been a possible prior, and each hint's chance.

        This belief came from the wide priors. A narrow one is that times a reading of the hint's value.
        So one filter does for both, and the evidence is how much likelier that reading has become.
        """
        mean, chances = self.mean, []
        # Each hint adds change · gain · gainᵀ to the covariance. Kept apart, these need less memory.
        terms: list[tuple[Any, Any]] = []
        for index, value, wide, narrow, odds in hints:
            row = sum((gain * (change * gain[index]) for change, gain in terms), self.covariance[index])
            reading = (narrow * wide) ** 2 / jnp.maximum(wide**2 - narrow**2, 1e-12 * wide**2 + TINY)
            spread, miss = row[index] + reading + TINY, value - mean[index]
            evidence = odds * jnp.sqrt((wide**2 + reading + TINY) / spread) * jnp.exp(-0.5 * miss**2 / spread)
            chances.append(share := evidence / (1.0 + evidence))
            terms.append((share * ((1.0 - share) * miss**2 - spread), row / spread))
            mean = mean + row / spread * (share * miss)
        covariance = sum((gain[:, None] * gain * change for change, gain in terms), self.covariance)
        return Gaussian(mean, covariance), chances
