"""An extended Kalman filter for a model that is known to be imperfect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Input, NamedNumbers, Output, Parameter, Setting, State
from ..core.linalg import diagonal
from ..core.suggestions import suggest
from ..filters.gaussian import TINY, propagated
from ..filters.model_filter import ModelFilter, scalar_scores, update_outputs
from ..systems.state_space import Element
from .band_correction import BandCorrection, Expectation, Reading
from .gaussian import Gaussian, Hint

_FIRST_WAIT = 0.12
"""The first reading counts as if this many error times had passed before it."""
_LOST, _GATE_AFTER_GAP = 4.0, 2.5
"""In standard deviations: of the innovations' recent mean, and of the one innovation that ends a gap."""
_LARGEST_FACTOR, _MOST_SURPRISE = 1e4, 9.0
"""Bounds on the factor of the variance, and on what one squared innovation adds to it."""


class CautiousKalmanFilter(ModelFilter, name="cautious_ekf", family="legacy"):
    """x ← f(x),  P ← F·P·Fᵀ + Q;  K = P·Hᵀ / (H·P·Hᵀ + R),  x ← x + K·(y − h(x)),  P ← P − K·H·P
    R = measurement_noise² + (factor · model_error² + bending²) · (1 + error_time / time since a reading)

    An ekf for one measurement, which keeps its standard deviations honest. H is the slope across the main
    state's whole band, and bending is what that line misses. A surprising reading counts for less, and the
    factor rises from 1 while the innovations scatter more than expected. A state that meets a bound takes its
    correlated states along. If the readings stay far off to one side, the filter restarts: the main state is
    sought afresh, and the estimated parameters keep what they have learnt.

    A parameter under likely_std is probably near its starting value, or near the input NAME_likely if that
    has a wire; NAME_spread widens likely_std, and NAME_trust scales the odds. The measurements weigh that
    belief, which is put out as NAME_chance. Only the outputs depend on it.
    """

    main_state = Setting(
        str, refers_to="model", doc="The state that the measurement depends on most, and least linearly."
    )
    error_time = Parameter("s", None, low=0, doc="The time over which model_error is correlated.")
    restart_time = Parameter("s", 60.0, above=0, doc="How long the readings may be far off before a restart.")
    gap_time = Parameter("s", 900.0, above=0, doc="After a gap this long, one outlier causes a restart.")
    adapt_time = Parameter("s", 300.0, above=0, doc="How far back the factor looks.")
    relative_noise = NamedNumbers(doc="Process noise per √s, as a part of the state's present value.")
    steady_std = NamedNumbers(doc="For a state that decays: the deviation that its noise keeps up.")
    likely_std = NamedNumbers(doc="For an estimated parameter: a narrower initial_std that probably holds.")
    odds = NamedNumbers(doc="For each likely_std, and against initial_std. They are even unless given.")
    past_input = Setting(
        str, None, refers_to="model", doc="The input whose history before the first sample is unknown."
    )
    past_value = Parameter(default=0.0, doc="A guess at what that input was.")
    past_time = Parameter("s", 1000.0, low=0, doc="For how long it was that.")
    past_std = NamedNumbers(doc="For each state that starts from that guess: the guess's deviation.")
    model_error_factor = Output("1", doc="The model's error now, as a multiple of model_error.")
    restarted = Output("1", doc="1 at a sample where the main state is sought afresh.")

    def check(self) -> Iterator[Complaint]:
        if complaints := list(super().check()):
            yield from complaints
            return
        scalars = [item.name for item in self.space.elements if not item.shape]
        if self._measured_size() > 1:
            yield "measure", "cautious_ekf takes one measurement. Use ekf for several"
        if self.main_state not in scalars:
            yield "main_state", f"'{self.main_state}' is not a state. {suggest(self.main_state, scalars)}"
        for name in self.likely_std.keys() - (set(self.estimate) & set(scalars)):
            yield "likely_std", f"likely_std names '{name}', which is not a single number under estimate"
        for name in self.odds.keys() - self.likely_std.keys():
            yield "odds", f"odds names '{name}', which has no likely_std"
        for option in ("relative_noise", "steady_std", "past_std"):
            if np.any(self.space.named(getattr(self, option)) & self.space.named(self.estimate)):
                yield option, f"{option} is for states, not for estimated parameters"
        if self.past_std and self.past_input not in self.model.input_ports():
            choices = suggest(self.past_input, self.model.input_ports())
            yield "past_input", f"past_std needs past_input, an input of the model. {choices}"

    def input_ports(self) -> dict[str, Input]:
        hints = [f"{name}_{kind}" for name in self.likely_std for kind in ("likely", "spread", "trust")]
        return {**super().input_ports(), **dict.fromkeys(hints, Input(optional=True))}

    def output_ports(self) -> dict[str, Output]:
        own = ["model_error_factor", "restarted", *(f"{name}_chance" for name in self.likely_std)]
        return {**super().output_ports(), **dict.fromkeys(own, Output("1"))}

    def states(self) -> dict[str, State]:
        return {
            **super().states(),
            **dict.fromkeys(("waited", "lean", "started"), State(estimated=False)),
            "factor": State("1", 1.0, estimated=False, is_variance=True),
        }

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space = self.space  # Made here, since it would leak from the branch below.
        drive, value = self.model_inputs(inputs), self.measured(inputs)[0]
        belief, lost = Gaussian(state["mean"], state["covariance"]), jnp.abs(state["lean"]) >= _LOST
        afresh = lost | (state["started"] == 0)
        belief = jax.lax.cond(
            afresh, lambda: self._afresh(belief, state["carried"], drive, lost), lambda: belief
        )
        prior, carried = self._predicted(belief, state["carried"], dt, drive)

        waited = jnp.where(afresh, _FIRST_WAIT * self._error_time, state["waited"] + dt)
        weight = 1.0 if self.error_time is None else waited / (waited + self.error_time + TINY)
        after_gap = state["waited"] + dt > self.gap_time
        gate = jnp.where(after_gap, _GATE_AFTER_GAP, np.inf if self.gate is None else self.gate)
        noise, factor = (
            jnp.reshape(self.measurement_noise, ()) ** 2,
            jnp.where(after_gap, 1.0, state["factor"]),
        )
        reading = Reading(value, noise, factor, weight, gate)
        belief, expected, gain, used = self._correction(carried, drive)(prior, reading)
        belief, known = self._bounded(belief), jnp.isfinite(value)

        innovation = jnp.where(known, value, expected.value) - expected.value
        lean, factor = self._watched(jnp.where(lost, 0.0, state["lean"]), reading, expected, waited, used)
        after = {
            **belief._asdict(),
            "carried": carried,
            "waited": jnp.where(known, 0.0, waited),
            "lean": jnp.where(after_gap & known & ~used, _LOST, lean),
            "factor": factor,
            "started": jnp.ones(()),
        }
        shown, chances = self._with_hints(belief, inputs)
        return after, {
            **scalar_scores(innovation, expected.variance, known),
            **self.estimates(space.clip(shown.mean), shown.covariance, carried, drive),
            **update_outputs(expected.value, innovation, expected.variance, gain, used),
            "model_error_factor": jnp.sqrt(factor),
            "restarted": lost,
            **chances,
        }

    def _watched(
        self, lean: Any, reading: Reading, expected: Expectation, waited: Any, used: Any
    ) -> tuple[Any, Any]:
        """The innovations' recent mean in stated deviations, and the factor that follows their scatter."""
        known = jnp.isfinite(reading.value)
        innovation = jnp.where(known, reading.value, expected.value) - expected.value
        stated = jnp.sqrt(expected.variance - (reading.factor - 1.0) * expected.model_variance + TINY)
        scatter = jnp.minimum((innovation - lean * stated) ** 2, _MOST_SURPRISE * expected.variance)
        excess = (scatter - expected.variance) / (expected.model_variance + reading.noise)
        factor = reading.factor + jnp.where(used, jnp.minimum(waited / self.adapt_time, 0.1), 0.0) * excess
        pace = jnp.where(known, jnp.minimum(waited / self.restart_time, 0.25), 0.0)
        lean += pace * (jnp.clip(innovation / stated, -1.6 * _LOST, 1.6 * _LOST) - lean)
        return lean, jnp.clip(factor, 1.0, _LARGEST_FACTOR)

    def _afresh(self, belief: Gaussian, carried: Signals, drive: Signals, lost: Any) -> Gaussian:
        """The main state is unknown, and those under past_std are where the guessed past left them."""
        main, guessed = self.space.named([self.main_state]), self.space.named(self.past_std)
        mean, variance = belief.mean, self._initial_variance
        # A narrow initial_std spoke of the first sample only.
        variance = jnp.maximum(variance, lost * main * self._element(self.main_state).std ** 2)
        if self.past_std:

            def settled(value: Any) -> Any:
                past = {**drive, self.past_input: value}
                return self.space.advance(belief.mean, carried, self.past_time, past)[0]

            value = jnp.asarray(self.past_value, dtype=float)
            moved, slope = jax.jvp(settled, (value,), (jnp.ones_like(value),))
            mean = jnp.where(guessed, moved, mean)
            variance += (slope * self.space.figures(self.past_std)) ** 2
        return Gaussian(mean, belief.covariance).forgetting(main | guessed, variance)

    def _predicted(self, belief: Gaussian, carried: Signals, dt: Any, drive: Signals) -> tuple[Gaussian, Any]:
        space = self.space
        moving = sum(item.span.stop - item.span.start for item in space.elements if not item.is_parameter)

        def advance(x: Any) -> tuple[list[Any], tuple[Any, Signals]]:
            moved, kept = space.advance(x, carried, dt, drive)
            return [moved[i] for i in range(max(moving, 1))], (moved, kept)

        rows, (mean, kept) = jax.jacfwd(advance, has_aux=True)(belief.mean)
        covariance = propagated(belief.covariance, jnp.stack(rows))
        decay = jnp.stack([rows[i][i] ** 2 if i < len(rows) else 1.0 for i in range(space.size)])
        noise = self.process_variance(dt) + (space.figures(self.relative_noise) * mean) ** 2 * dt
        # Noise fades as its state does, so that a long gap does not fill a fast state with it.
        noise *= 2.0 * decay / (1.0 + decay)
        noise += space.figures(self.steady_std) ** 2 * jnp.maximum(1.0 - decay, 0.0)
        # A parameter is never less known than at the start, however long nothing is learnt about it.
        room = jnp.maximum(self._initial_variance - diagonal(covariance), 0.0)
        noise = jnp.where(space.named(self.estimate), jnp.minimum(noise, room), noise)
        return Gaussian(mean, covariance + np.eye(space.size) * noise), kept

    def _correction(self, carried: Signals, drive: Signals) -> BandCorrection:
        def observe(x: Any) -> tuple[Any, Any]:
            outputs = self.space.observe(x, carried, drive)
            return self.measured(outputs)[0], outputs[self.model_error] if self.model_error else jnp.zeros(())

        return BandCorrection(
            observe, self.space.clip, self._main, *self._limits(self._element(self.main_state))
        )

    def _bounded(self, belief: Gaussian) -> Gaussian:
        """The main state's bounds come last, so that nothing moves it out of them again."""
        for item in sorted(self.space.elements, key=lambda item: item.name == self.main_state):
            if not item.shape and (item.low is not None or item.high is not None):
                belief = belief.within(item.span.start, *self._limits(item))
        return Gaussian(self.space.clip(belief.mean), belief.covariance)

    def _with_hints(self, belief: Gaussian, inputs: Signals) -> tuple[Gaussian, Signals]:
        narrow, hints = self.space.figures(self.likely_std), {}
        for item in map(self._element, filter(self.likely_std.__contains__, self.estimate)):
            index, value = item.span.start, item.encode(inputs.get(f"{item.name}_likely", item.start))
            odds = self.odds.get(item.name, 1.0) * inputs.get(f"{item.name}_trust", 1.0)
            std = jnp.sqrt(narrow[index] ** 2 + inputs.get(f"{item.name}_spread", 0.0) ** 2)
            hints[f"{item.name}_chance"] = Hint(index, value, self._initial_variance[index] ** 0.5, std, odds)
        belief, chances = belief.with_hints(list(hints.values()))
        return belief, dict(zip(hints, chances, strict=True))

    @property
    def _main(self) -> int:
        return int(self._element(self.main_state).span.start)

    @property
    def _initial_variance(self) -> Any:
        return self.space.spread(self.initial_std, "std") ** 2

    @property
    def _error_time(self) -> Any:
        return 0.0 if self.error_time is None else self.error_time

    def _element(self, name: str) -> Element:
        return self.space.elements[self.space.names.index(name)]

    @staticmethod
    def _limits(item: Element) -> tuple[Any, Any]:
        low = -np.inf if item.low is None else item.encode(item.low)
        return low, np.inf if item.high is None else item.encode(item.high)
