"""Try a narrower prior on a filter's estimate, without running a second filter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.backend import jnp
from ..core.block import Complaint, Signals
from ..core.declarations import ANY, Input, Output, Parameter, Setting
from ..core.linalg import safe_sqrt
from ..core.suggestions import suggest
from ..systems.containers import Container, Elements
from .gaussian import TINY, Gaussian
from .joint import JointEstimate, pairs_of

_WIDEST = 0.95
"""The hypothesis's variance is at most this share of the filter's prior one. At 1, R would be infinite."""


class Prior(NamedTuple):
    """The hypothesis that each of some unknowns is N(value, std²), and its odds before any reading.

    It is ruled out if a value is over ``reach`` standard deviations from the filter's own prior.
    """

    value: Any
    std: Any
    odds: Any
    reach: float | None = None


class HypothesisTest(Container, abstract=True, family="filters"):
    """Weighs a narrower prior for a filter's constant unknowns, and puts out the estimate that follows.

    A narrow prior equals the filter's wide one updated by a pseudo-measurement, so the estimate under it is
    one Kalman update away. Its Bayes factor is how much likelier the readings have made that
    pseudo-measurement (the Savage–Dickey ratio). The block does not change the filter's own state.
    The states have the names that the filter's wire gives them. A path may be shortened to its ending.
    """

    joint = Setting(str, (), many=True, doc="The states that get outputs of their own. By default, about.")
    about = Setting(str, many=True, doc="The unknowns that the hypothesis is about.")
    odds = Parameter("1", 10.0, low=0, doc="The odds for the hypothesis before any reading. 0 turns it off.")
    probability = Output("1", doc="The probability that the hypothesis holds, given the readings so far.")

    def narrower_prior(
        self, state: Signals, dt: Any, inputs: Signals, means: Signals
    ) -> tuple[Signals, Prior]:
        """The new state, and the prior. ``means`` is the estimate so far, by name."""
        raise NotImplementedError

    def told(self, elements: Elements) -> Self:
        block, given = self._copy(), elements.get("estimate")
        block._fixed["names"] = None if given is None else JointEstimate.names_in(given)
        return block

    def check_wiring(self) -> Iterator[Complaint]:
        if not self.joint and self._fixed.get("names") == ():
            yield None, "estimate must come from a filter or a hypothesis, or else joint must name its states"
            return
        for option, name in self._states_named():
            if self._place(name) is None:
                yield option, f"'{name}' is not in the estimate. {suggest(name, self._names)}"

    def input_ports(self) -> dict[str, Input]:
        is_stated = self._names == self.joint and self._fixed.get("names") is not None
        estimate = Input(**JointEstimate.layout(self.joint)) if is_stated and self.joint else Input(size=ANY)
        return {"estimate": estimate, **super().input_ports()}

    def output_ports(self) -> dict[str, Output]:
        named = {f"{name}{suffix}": Output() for name in self.joint or self.about for suffix in ("", "_std")}
        layout = JointEstimate.layout(self._names or self.about)
        pairs = pairs_of(self.joint or self.about)
        shown = {"covariance": Output(size=len(pairs), elements=pairs), **named}
        return {"estimate": Output(**layout), **super().output_ports(), **shown}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        given = JointEstimate.unpacked(inputs["estimate"], len(self._names))
        places = {name: self._place(name) for _, name in self._states_named()}
        means = {name: given.posterior.mean[i] for name, i in places.items()}
        state, prior = self.narrower_prior(state, dt, inputs, means)
        (mean, covariance), each = given.posterior, np.zeros(len(self.about))
        # This is Gaussian.corrected for each reading and then Gaussian.mixed, with each term PHt·PHtᵀ / S
        # kept apart. Forming every covariance on the way makes the firmware's step a quarter longer.
        updates: list[tuple[Any, Any]] = []
        shift, narrowing, exponent, odds = np.zeros(len(mean)), 1.0, 0.0, prior.odds
        for name, value, std in zip(self.about, prior.value + each, prior.std + each, strict=True):
            at = places[name]
            wide = given.prior_std[at] ** 2 + TINY
            if prior.reach is not None:
                odds = jnp.where((value - given.prior_mean[at]) ** 2 > prior.reach**2 * wide, 0.0, odds)
            narrow = jnp.minimum(std**2, _WIDEST * wide)
            # The pseudo-measurement y, of variance R, that turns the wide prior into the narrow one.
            R = narrow * wide / (wide - narrow)
            y = value + (value - given.prior_mean[at]) * R / wide
            PHt = sum((-other * (other[at] / its_S) for other, its_S in updates), covariance[at])
            S, innovation = PHt[at] + R + TINY, y - mean[at] - shift[at]
            narrowing *= (wide + R) / S
            exponent += (y - given.prior_mean[at]) ** 2 / (wide + R) - innovation**2 / S
            shift = shift + PHt * (innovation / S)
            updates.append((PHt, S))
        odds = odds * jnp.sqrt(narrowing) * jnp.exp(jnp.clip(exponent / 2, -60.0, 30.0))
        probability = odds / (1.0 + odds)
        covariance += shift[:, None] * shift * (probability * (1.0 - probability))
        covariance -= sum(PHt[:, None] * PHt * (probability / S) for PHt, S in updates)
        mean, covariance = posterior = Gaussian(mean + probability * shift, covariance)
        shown = {name: places[name] for name in self.joint or self.about}
        return state, {
            "estimate": given._replace(posterior=posterior).packed(),
            "probability": probability,
            "covariance": jnp.stack([covariance[i, j] for i in shown.values() for j in shown.values()]),
            **{name: mean[i] for name, i in shown.items()},
            **{f"{name}_std": safe_sqrt(covariance[i, i]) for name, i in shown.items()},
        }

    @property
    def _names(self) -> tuple[str, ...]:
        """The states on the wire. If ``joint`` lists as many, its names replace theirs, in order."""
        on_wire = self._fixed.get("names") or ()
        return on_wire if on_wire and len(on_wire) != len(self.joint) else self.joint  # type: ignore[no-any-return]

    def _states_named(self) -> list[tuple[str, str]]:
        """The pairs of an option and a state that it names."""
        return [(option, name) for option in ("about", "joint") for name in getattr(self, option)]

    def _place(self, name: str) -> int | None:
        fits = [i for i, other in enumerate(self._names) if other.endswith(f".{name}")]
        return self._names.index(name) if name in self._names else fits[0] if len(fits) == 1 else None


class Hypothesis(HypothesisTest):
    """estimate = probability · (estimate if the unknowns are value ± std) + (1 − probability) · estimate

    For unknowns that probably have a known value, but may be far from it, as a cell is probably like new.
    """

    value = Parameter(
        default=0.0, vector=True, doc="The likely value: one for all unknowns under about, or one each."
    )
    std = Parameter(above=0, vector=True, doc="The standard deviation about it: one for all, or one each.")

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        for name in ("value", "std"):
            if np.size(getattr(self, name)) not in (1, len(self.about)):
                yield name, f"give one {name}, or one for each of the {len(self.about)} under about"

    def narrower_prior(
        self, state: Signals, dt: Any, inputs: Signals, means: Signals
    ) -> tuple[Signals, Prior]:
        return state, Prior(self.value, self.std, self.odds)
