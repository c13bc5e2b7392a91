"""Try a narrower prior on a filter's estimate, without running a second filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import Input, Output, Parameter, Setting
from ..core.linalg import safe_sqrt
from ..core.suggestions import suggest
from .gaussian import TINY, Gaussian

_WIDEST = 0.95
"""A hypothesis's variance, as a part of the prior's. One that is any wider claims nothing."""


class JointEstimate(NamedTuple):
    """What an ``estimate`` wire carries: some of a filter's states, and the prior that it started from."""

    posterior: Gaussian
    prior_mean: Any
    prior_std: Any

    @staticmethod
    def layout(names: Sequence[str]) -> dict[str, Any]:
        """The size and the elements of a port that carries these states."""
        priors = [f"{name} prior{what}" for what in ("", " std") for name in names]
        elements = (*names, *priors, *(f"{one} with {other}" for one in names for other in names))
        return {"size": len(elements), "elements": elements}

    @classmethod
    def unpacked(cls, vector: Any, count: int) -> JointEstimate:
        mean, prior_mean, prior_std, *rows = (vector[i : i + count] for i in range(0, len(vector), count))
        return cls(Gaussian(mean, jnp.stack(rows)), prior_mean, prior_std)

    def packed(self) -> Any:
        return jnp.concatenate(
            [self.posterior.mean, self.prior_mean, self.prior_std, *self.posterior.covariance]
        )


class Claim(NamedTuple):
    """That each of some unknowns is within ``std`` of ``value``, at these odds before any reading."""

    value: Any
    std: Any
    odds: Any


class HypothesisTest(Block, abstract=True, family="filters"):
    """Weighs a claim about a filter's constant unknowns, and puts out the estimate that follows.

    A narrow prior is the filter's wide one times one more reading, so the estimate under the claim is one
    Kalman update away. The evidence for the claim is how much likelier that reading has become
    (the Savage–Dickey ratio). The filter itself is not changed, so a claim that proves false leaves no trace.
    """

    joint = Setting(str, many=True, doc="The names in the estimate, as under the filter's joint.")
    about = Setting(str, many=True, doc="The unknowns that the hypothesis is about.")
    odds = Parameter("1", 10.0, low=0, doc="For the hypothesis, before any reading. 0 turns it off.")
    probability = Output("1", doc="That the hypothesis holds, given the readings so far.")

    def claim(self, state: Signals, dt: Any, inputs: Signals, means: Signals) -> tuple[Signals, Claim]:
        """The new state, and the claim. ``means`` is the estimate so far, by name."""
        raise NotImplementedError

    def check(self) -> Iterator[Complaint]:
        for name in self.about:
            if name not in self.joint:
                yield "about", f"'{name}' is not under joint. {suggest(name, self.joint)}"

    def input_ports(self) -> dict[str, Input]:
        return {"estimate": Input(**JointEstimate.layout(self.joint)), **super().input_ports()}

    def output_ports(self) -> dict[str, Output]:
        named = {f"{name}{suffix}": Output() for name in self.joint for suffix in ("", "_std")}
        return {
            "estimate": Output(**JointEstimate.layout(self.joint)),
            **super().output_ports(),
            **named,
        }

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        given = JointEstimate.unpacked(inputs["estimate"], len(self.joint))
        means = {name: given.posterior.mean[i] for i, name in enumerate(self.joint)}
        state, claim = self.claim(state, dt, inputs, means)
        (mean, covariance), each = given.posterior, np.zeros(len(self.about))
        # Each reading takes cross · crossᵀ / variance off the covariance. Kept apart, these cost far less.
        updates: list[tuple[Any, Any]] = []
        shift, narrowing, exponent = np.zeros(len(mean)), 1.0, 0.0
        for at, value, std in zip(
            map(self.joint.index, self.about), claim.value + each, claim.std + each, strict=True
        ):
            wide = given.prior_std[at] ** 2 + TINY
            narrow = jnp.minimum(std**2, _WIDEST * wide)
            noise = narrow * wide / (wide - narrow)
            reading = value + (value - given.prior_mean[at]) * noise / wide
            cross = sum((-other * (other[at] / spread) for other, spread in updates), covariance[at])
            variance, innovation = cross[at] + noise + TINY, reading - mean[at] - shift[at]
            narrowing *= (wide + noise) / variance
            exponent += (reading - given.prior_mean[at]) ** 2 / (wide + noise) - innovation**2 / variance
            shift = shift + cross * (innovation / variance)
            updates.append((cross, variance))
        odds = claim.odds * jnp.sqrt(narrowing) * jnp.exp(jnp.clip(exponent / 2, -60.0, 30.0))
        probability = odds / (1.0 + odds)
        covariance += shift[:, None] * shift * (probability * (1.0 - probability))
        covariance -= sum(cross[:, None] * cross * (probability / variance) for cross, variance in updates)
        mean, covariance = posterior = Gaussian(mean + probability * shift, covariance)
        return state, {
            "estimate": given._replace(posterior=posterior).packed(),
            "probability": probability,
            **{name: mean[i] for i, name in enumerate(self.joint)},
            **{f"{name}_std": safe_sqrt(covariance[i, i]) for i, name in enumerate(self.joint)},
        }


class Hypothesis(HypothesisTest):
    """estimate = probability · (estimate if the unknowns are value ± std) + (1 − probability) · estimate

    For unknowns that probably have a known value, but may be far from it, as a cell is probably like new.
    """

    value = Parameter(default=0.0, vector=True, doc="For all unknowns under about, or for each.")
    std = Parameter(above=0, vector=True, doc="Likewise.")

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        for name in ("value", "std"):
            if np.size(getattr(self, name)) not in (1, len(self.about)):
                yield name, f"give one {name}, or one for each of the {len(self.about)} under about"

    def claim(self, state: Signals, dt: Any, inputs: Signals, means: Signals) -> tuple[Signals, Claim]:
        return state, Claim(self.value, self.std, self.odds)
