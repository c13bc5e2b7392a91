"""A filter's estimate on one wire."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..core.backend import jnp
from .gaussian import Gaussian


class JointEstimate(NamedTuple):
    """What an ``estimate`` wire carries: some of a filter's states, and the prior that it started from."""

    posterior: Gaussian
    prior_mean: Any
    prior_std: Any

    @staticmethod
    def layout(names: Sequence[str]) -> dict[str, Any]:
        """The size and the elements of a port that carries these states."""
        priors = [f"{name} prior{what}" for what in ("", " std") for name in names]
        elements = (*names, *priors, *pairs_of(tuple(names)))
        return {"size": len(elements), "elements": elements}

    @classmethod
    def names_in(cls, elements: Sequence[str]) -> tuple[str, ...]:
        """The states on a wire with these elements. There are none if it carries something else."""
        names = tuple(elements[: sum(name.endswith(" prior") for name in elements)])
        return names if cls.layout(names)["elements"] == tuple(elements) else ()

    @classmethod
    def unpacked(cls, vector: Any, count: int) -> JointEstimate:
        mean, prior_mean, prior_std, *rows = (vector[i : i + count] for i in range(0, len(vector), count))
        return cls(Gaussian(mean, jnp.stack(rows)), prior_mean, prior_std)

    def packed(self) -> Any:
        mean, covariance = self.posterior
        return jnp.concatenate([mean, self.prior_mean, self.prior_std, *covariance])

    def of(self, places: Sequence[int]) -> JointEstimate:
        """The estimate of the states at these places alone."""

        def picked(vector: Any) -> Any:
            return jnp.stack([vector[i] for i in places])

        mean, covariance = self.posterior
        rows = jnp.stack([jnp.stack([covariance[i, j] for j in places]) for i in places])
        return JointEstimate(Gaussian(picked(mean), rows), picked(self.prior_mean), picked(self.prior_std))


@functools.lru_cache(maxsize=64)
def pairs_of(names: tuple[str, ...]) -> tuple[str, ...]:
    """The names of a covariance's elements, row after row."""
    return tuple(f"{one} with {other}" for one in names for other in names)
