"""An extended Kalman filter for a model that is known to be imperfect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..core.block import Complaint, Signals
from ..core.declarations import Input, NamedNumbers, Output, Parameter, Setting, suggest
from ..core.linalg import diagonal, matmul
from .gaussian import TINY, Gaussian, propagated
from .kalman_update import update_outputs
from .model_filter import ModelFilter
from .state_space import Element

_REACH = 3**0.5
"""In standard deviations. Three points this far apart match a Gaussian up to its fourth moment."""
_ITERATIONS, _WORTH_ITERATING = 5, 0.7
"""A correction is linearised again if it leaves less than this part of the main state's variance."""
_FIRST_WAIT = 0.12
"""The first reading counts as if this many error times had passed before it."""
_LEAST_OUTLIERS = 3
_LARGEST_FACTOR = 1e4


class _Line(NamedTuple):
    """The measurement as a straight line, with the variance that bending and the model's error add."""

    predicted: Any
    slope: Any
    bending: Any
    model_error: Any


class CautiousKalmanFilter(ModelFilter, name="cautious_ekf"):
    """x ← f(x),  P ← F·P·Fᵀ + Q;  K = P·Hᵀ / (H·P·Hᵀ + R),  x ← x + K·(y − h(x)),  P ← P − K·H·P
    R = measurement_noise² + (factor · model_error² + bending²) · (1 + error_time / time since the last reading)

    An ekf for one measurement, which keeps its standard deviations honest. H is the slope across the main
    state's whole band, and bending is what that line misses. The factor rises from 1 while the innovations are
    larger than expected. A state that meets a bound takes its correlated states along. After outliers for
    longer than patience, the main state is sought afresh, and the others keep what they have learnt.

    A parameter under likely_std is probably near its starting value, or near the input NAME_likely if that has a
    wire; NAME_trust scales the odds. The measurements weigh that belief, and only the outputs depend on it.
    """

    main_state = Setting(str, doc="The state that the measurement depends on most, and least linearly.")
    patience = Parameter("s", 60.0, above=0, doc="How long outliers may last before a fresh start.")
    adapt_time = Parameter("s", 300.0, above=0, doc="How far back the factor looks.")
    relative_noise = NamedNumbers(doc="Process noise per √s, as a part of the state's present value.")
    steady_std = NamedNumbers(doc="For a state that decays: the deviation that its noise keeps up.")
    likely_std = NamedNumbers(doc="For an estimated parameter: a narrower initial_std that probably holds.")
    odds = NamedNumbers(doc="For each likely_std, and against initial_std. They are even unless given.")
    past_input = Setting(str, None, doc="The input whose history before the first sample is unknown.")
    past_value = Parameter(default=0.0, doc="A guess at what that input was.")
    past_time = Parameter("s", 1000.0, low=0, doc="For how long it was that.")
    past_std = NamedNumbers(doc="For each state that starts from that guess: the guess's deviation.")
    model_error_factor = Output("1", doc="The model's error now, as a multiple of model_error.")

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
        if self.past_std and self.past_input not in self.model.input_ports():
            choices = suggest(self.past_input, self.model.input_ports())
            yield "past_input", f"past_std needs past_input, an input of the model. {choices}"

    def input_ports(self) -> dict[str, Input]:
        hints = [f"{name}_{kind}" for name in self.likely_std for kind in ("likely", "trust")]
        return {**super().input_ports(), **dict.fromkeys(hints, Input(optional=True))}

    def output_ports(self) -> dict[str, Output]:
        return {**super().output_ports(), "model_error_factor": Output("1")}

    def initial_state(self, seed: int = 0) -> Signals:
        clocks = {"waited": np.zeros(()) + _FIRST_WAIT * self._error_time, "outliers": np.zeros(())}
        return {**super().initial_state(seed), **clocks, "factor": np.ones(()), "started": np.zeros(())}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        drive, reading = self.model_inputs(inputs), self.measured(inputs)[0]
        belief, lost = Gaussian(state["mean"], state["covariance"]), state["outliers"] >= self.patience
        belief = jax.lax.cond(
            lost | (state["started"] == 0),
            lambda: self._afresh(belief, state["carried"], drive, lost),
            lambda: belief,
        )
        prior, carried = self._predicted(belief, state["carried"], dt, drive)

        waited, known = state["waited"] + dt, jnp.isfinite(reading)
        weight = 1.0 if self.error_time is None else waited / (waited + self.error_time + TINY)
        belief, line, variance, gain, used = self._corrected(
            prior, carried, drive, reading, weight, state["factor"]
        )
        belief = self._bounded(belief)

        innovation = jnp.where(known, reading, line.predicted) - line.predicted
        excess = jnp.where(used, innovation**2 - variance, 0.0) / (line.model_error + TINY)
        pace = jnp.minimum(waited / self.adapt_time, 0.1)
        factor = jnp.clip(state["factor"] + pace * excess, 1.0, _LARGEST_FACTOR)
        strange_time = jnp.where(known, jnp.minimum(dt, self.patience / _LEAST_OUTLIERS), 0.0)
        after = {
            **belief._asdict(),
            "carried": carried,
            "waited": jnp.where(used, 0.0, waited),
            "outliers": jnp.where(used | lost, 0.0, state["outliers"] + strange_time),
            "factor": factor,
            "started": jnp.ones(()),
        }
        shown = self._with_hints(belief, inputs)
        return after, {
            **self.estimates(self.space.clip(shown.mean), shown.covariance, carried, drive),
            **update_outputs(line.predicted, innovation, variance, gain, used),
            "model_error_factor": jnp.sqrt(factor),
        }

    def _afresh(self, belief: Gaussian, carried: Signals, drive: Signals, lost: Any) -> Gaussian:
        """The main state is unknown, and those under past_std are where the guessed past would have left them."""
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

    def _corrected(
        self,
        prior: Gaussian,
        carried: Signals,
        drive: Signals,
        reading: Any,
        weight: Any,
        factor: Any,
    ) -> tuple[Gaussian, _Line, Any, Any, Any]:
        """The new belief, the line, the innovation's variance, the gain, and whether the reading was used."""
        main, noise = self._main, jnp.reshape(self.measurement_noise, ()) ** 2

        def attempt(last: Signals) -> Signals:
            line = self._line(prior.mean, last["mean"], last["row"], carried, drive)
            cross = matmul(prior.covariance, line.slope)
            white, lasting = (line.slope * cross).sum() + noise, factor * line.model_error + line.bending
            miss = jnp.where(jnp.isfinite(reading), reading, line.predicted) - line.predicted
            credible = True if self.gate is None else miss**2 <= self.gate**2 * (white + lasting)
            first = last["count"] == 0
            used = jnp.where(first, jnp.isfinite(reading) & credible, last["used"])
            precision = jnp.where(used, weight / (weight * white + lasting + TINY), 0.0)
            row = prior.covariance[main] - cross * (cross[main] * precision)
            large = row[main] < _WORTH_ITERATING * prior.covariance[main, main]
            expected = jnp.stack([line.predicted, line.model_error, white + lasting])
            return {
                "mean": prior.mean + cross * (precision * miss),
                "row": row,
                "cross": cross,
                "precision": precision,
                "used": used,
                "expected": jnp.where(first, expected, last["expected"]),
                "count": jnp.where(first & ~large, _ITERATIONS, last["count"] + 1),
            }

        start = {
            "mean": prior.mean,
            "row": prior.covariance[main],
            "cross": jnp.zeros_like(prior.mean),
            "precision": jnp.zeros(()),
            "used": jnp.zeros((), bool),
            "expected": jnp.zeros(3),
            "count": jnp.zeros((), np.int32),
        }
        end = jax.lax.while_loop(lambda last: last["count"] < _ITERATIONS, attempt, start)
        cross, precision = end["cross"], end["precision"]
        belief = Gaussian(end["mean"], prior.covariance - cross[:, None] * cross * precision)
        predicted, model_error, variance = end["expected"]
        return belief, _Line(predicted, None, None, model_error), variance, cross * precision, end["used"]

    def _line(self, origin: Any, centre: Any, row: Any, carried: Signals, drive: Signals) -> _Line:
        """The line through three points along the main state's ``row`` of a covariance, seen from ``origin``."""
        main, own = self._main, np.arange(self.space.size) == self._main
        low, high = self._limits(self._element(self.main_state))
        centre = self.space.clip(centre)

        def observe(x: Any) -> tuple[Any, Signals]:
            outputs = self.space.observe(x, carried, drive)
            return self.measured(outputs)[0], outputs

        (value, outputs), slope = jax.value_and_grad(observe, has_aux=True)(centre)
        reach = _REACH * jnp.sqrt(jnp.maximum(row[main], 1e-12))
        direction = jnp.where(own, 1.0, row / jnp.maximum(row[main], 1e-12))
        along = (slope * direction).sum()
        up, down = (jnp.clip(room, 0.02 * reach, reach) for room in (high - centre[main], centre[main] - low))
        steps = jnp.where(np.array([True, False]), up, -down)
        misses = jax.vmap(lambda step: observe(centre + step * direction)[0] - value - step * along)(steps)
        slope += own * (misses * np.array([1.0, -1.0])).sum() / (up + down)
        bend = misses.sum() / (2 * _REACH**2)
        error = outputs[self.model_error] if self.model_error else jnp.zeros(())
        return _Line(value + bend + (slope * (origin - centre)).sum(), slope, bend**2, error**2)

    def _bounded(self, belief: Gaussian) -> Gaussian:
        """The main state's bounds come last, so that nothing moves it out of them again."""
        for item in sorted(self.space.elements, key=lambda item: item.name == self.main_state):
            if not item.shape and (item.low is not None or item.high is not None):
                belief = belief.within(item.span.start, *self._limits(item))
        return Gaussian(self.space.clip(belief.mean), belief.covariance)

    def _with_hints(self, belief: Gaussian, inputs: Signals) -> Gaussian:
        narrow = self.space.figures(self.likely_std)
        for item in map(self._element, filter(self.likely_std.__contains__, self.estimate)):
            index, value = item.span.start, item.encode(inputs.get(f"{item.name}_likely", item.start))
            odds = self.odds.get(item.name, 1.0) * inputs.get(f"{item.name}_trust", 1.0)
            belief = belief.with_hint(index, value, self._initial_variance[index] ** 0.5, narrow[index], odds)
        return belief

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
