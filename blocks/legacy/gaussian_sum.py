"""An extended Kalman filter that finds its place on a curve with flats and steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Input, NamedNumbers, Parameter, Setting, State
from ..core.linalg import diagonal, matmul, safe_sqrt
from ..filters.gaussian import TINY, Gaussian
from ..filters.model_filter import ModelFilter, scalar_scores, update_outputs
from ..filters.safeguards import (
    LARGEST_NIS,
    below_ceiling,
    pseudo_measured,
    repeats,
    soft_weight,
    steady_growth,
)
from ..filters.steps import predict
from ..signals.timing import is_on
from ..systems.state_space import Element

_BANK_SIZE = 48
"""The number of filters in the Gaussian sum."""
_BANK_REACH = 4.0
"""They reach so many standard deviations from the mean."""
_SIGMA_POINT = 3**0.5
"""In standard deviations. Three points this far apart match a Gaussian up to its fourth moment."""
_EVEN = 5
"""The exponent on the ratio of the least slope in the band to the greatest, as in ``filters.search``."""
_UNEXPLAINED = 25.0
"""The squared innovation, in variances, from which a filter does not explain a reading at all."""


class Reading(NamedTuple):
    """What one filter made of a reading.

    Attributes:
        nis: The squared innovation over its variance.
        beyond: The same for the reading's distance from the piece of the curve that the filter's band covers.
    """

    predicted: Any
    variance: Any
    gain: Any
    weight: Any
    nis: Any
    beyond: Any


class _Bank(NamedTuple):
    """The first ``number`` filters, merged. ``first`` is the reading of the one that assumes no jump."""

    number: Any
    merged: Gaussian
    weight: Any
    first: Reading
    is_found: Any


class GaussianSumFilter(ModelFilter, name="gaussian_sum_ekf", family="legacy"):
    """x ← f(x),  P ← F·P·Fᵀ + Q;  K = P·Hᵀ / (H·P·Hᵀ + R),  x ← x + K·(y − h(x)),  P ← P − K·H·P

    An ekf for one measurement that depends on one state through a curve with flats and steps, as the voltage
    does on the SOC. At the first reading and at a restart, a bank of filters covers that state's whole range,
    and is merged by how well each explains the reading. After that, H is the slope across the state's band,
    and what that straight line leaves out is added to R. An outlier's weight falls smoothly past the gate.
    """

    search = Setting(str, refers_to="model", doc="The state that the bank covers. It needs bounds.")
    restart_std = NamedNumbers(doc="The least standard deviation after a restart, by state name or pattern.")
    steady_std = NamedNumbers(doc="For a state that decays: the standard deviation that its noise keeps up.")
    curve_span = Parameter(
        default=0.01, above=0, doc="The linearisation error is correlated over this distance."
    )
    anchor_std = Parameter(default=0.004, above=0, doc="The standard deviation of the anchor.")
    restart = Input("1", optional=True, doc="The probability that the searched state has just jumped.")
    use_reading = Input(optional=True, doc="The measurement counts as missing while this is 0.")
    anchor = Input(optional=True, doc="A pseudo-measurement of the searched state. It may be missing.")
    use_anchor = Input(optional=True, doc="The anchor is left out while this is 0.")

    def check(self) -> Iterator[Complaint]:
        if complaints := list(super().check()):
            yield from complaints
            return
        if self._measured_size() > 1:
            yield "measure", f"{self.type_name} takes one measurement. Use ekf for several"
        if complaints := list(self._check_scalar("search", self.search)):
            yield from complaints
        elif self._main.low is None or self._main.high is None:
            yield "search", f"'{self.search}' has no bounds, so there is no range to search"
        if np.any(self.space.named(self.steady_std) & self.space.named(self.estimate)):
            yield "steady_std", "steady_std is for states, not for estimated parameters"

    def states(self) -> dict[str, State]:
        return {
            **super().states(),
            "waited": State("s", estimated=False, doc="The time since the last reading."),
            "jumped": State("1", 1.0, estimated=False, doc="The probability of a jump since then."),
        }

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        drive, value = self.model_inputs(inputs), self.measured(inputs)[0]
        prior, carried, moved = self._predicted(
            Gaussian(state["mean"], state["covariance"]), state, dt, drive
        )
        value = jnp.where(is_on(inputs.get("use_reading", 1.0)), value, jnp.nan)
        waited, is_known = state["waited"] + dt, jnp.isfinite(value)
        restart = jnp.clip(jnp.nan_to_num(inputs.get("restart", 0.0)), 0.0, 1.0)
        jumped = jnp.maximum(state["jumped"], jnp.minimum(state["jumped"] + restart, 0.999))
        estimate, reading, is_found = self._bank(
            prior, carried, drive, value, waited, moved, jnp.where(is_known, jumped, 0.0)
        )
        if "anchor" in inputs:
            estimate = pseudo_measured(
                estimate,
                self._main.span.start,
                jnp.where(is_on(inputs.get("use_anchor", 1.0)), inputs["anchor"], jnp.nan),
                self.anchor_std,
                repeats(self._error_time, dt + 1e-6),
            )
        mean, covariance = self.space.clip(estimate.mean), estimate.covariance
        innovation = jnp.where(is_known, value, reading.predicted) - reading.predicted
        jumped = jnp.where(is_found, 0.0, jumped)
        after = {
            "mean": mean,
            "covariance": covariance,
            "carried": carried,
            "waited": jnp.where(is_known, 0.0, waited),
            "jumped": jumped,
        }
        # Until a reading has shown whether the state jumped, the outputs allow for it.
        item = self._main
        anywhere = jnp.where(jumped < 1.0, jumped, 0.0) * (item.high - item.low) ** 2 / 12
        covariance += np.diag(np.arange(self.space.size) == item.span.start) * anywhere
        return after, {
            **scalar_scores(innovation, reading.variance, is_known),
            **self.estimates(mean, covariance, carried, drive),
            **update_outputs(reading.predicted, innovation, reading.variance, reading.gain, reading.weight),
        }

    def _buses(self) -> dict[str, list[str]]:
        # With joint, estimate was released as a single vector, which any block may take.
        members = super()._buses()["estimate"]
        return {"estimate": [name for name in members if name != "estimate" or not self.joint]}

    def _predicted(
        self, last: Gaussian, state: Signals, dt: Any, drive: Signals
    ) -> tuple[Gaussian, Signals, Any]:
        """The prior, what is carried, and how far the searched state has surely moved."""
        space, main = self.space, self._main.span.start
        prior, _, F, carried = predict(self.transition(state, dt, drive), last, changing=space.state_count)
        Q = self.process_variance(dt) + steady_growth(space.figures(self.steady_std), F)
        # A parameter is never less known than at the start, however long nothing is learnt about it.
        capped = below_ceiling(Q, diagonal(prior.covariance), space.spread(self.initial_std, "std") ** 2)
        Q = jnp.where(space.named(self.estimate), capped, Q)
        by_others = jnp.where(np.arange(space.size) == main, 0.0, F[main])
        unsure = safe_sqrt((by_others * matmul(last.covariance, by_others)).sum())
        moved = jnp.maximum(jnp.abs(prior.mean[main] - last.mean[main]) - 2 * unsure, 0.0)
        return prior.widened(Q), carried, moved

    def _bank(
        self,
        prior: Gaussian,
        carried: Signals,
        drive: Signals,
        value: Any,
        waited: Any,
        moved: Any,
        jumped: Any,
    ) -> tuple[Gaussian, Reading, Any]:
        """The filter as it is and, after a jump, the bank, each corrected and merged into the sum so far.

        It also returns the unjumped filter's reading, and whether any filter of the bank explained it.
        """

        is_main = np.arange(self.space.size) == self._main.span.start
        forgotten = self.space.named(self.restart_std) | is_main
        # Only the first reading is sure to follow a jump, and for it initial_std holds.
        least = jnp.where(jumped < 1.0, self.space.figures(self.restart_std) ** 2, 0.0)
        variances = jnp.maximum(diagonal(prior.covariance), least)
        centre, std, low, spacing = self._grid(prior.mean, variances)
        variances = jnp.where(is_main, (spacing / 2) ** 2, variances)

        def add(bank: _Bank) -> _Bank:
            is_first, place = bank.number == 0, low + (bank.number - 0.5) * spacing
            placed = Gaussian(jnp.where(is_main & ~is_first, place, prior.mean), prior.covariance)
            covariance = jax.lax.cond(
                is_first, lambda: prior.covariance, lambda: placed.forgetting(forgotten, variances).covariance
            )
            member = Gaussian(placed.mean, covariance)
            since = jnp.where(is_first, waited, self._error_time)
            member, reading = self._corrected(member, carried, drive, value, since, moved)

            def merged() -> _Bank:
                # What no filter explains is a faulty reading, and leaves the estimate as it is.
                is_explained = ~is_first & (jnp.maximum(reading.nis, reading.beyond) < _UNEXPLAINED)
                chance = jumped / _BANK_SIZE * jnp.exp(-0.5 * ((place - centre) / std) ** 2)
                density = jnp.exp(-0.5 * jnp.minimum(reading.nis, _UNEXPLAINED)) / jnp.sqrt(reading.variance)
                weight = jnp.where(is_first, (1.0 - jumped) * density + TINY, is_explained * chance * density)
                return _Bank(
                    bank.number + 1.0,
                    bank.merged.mixed(member, weight / (bank.weight + weight)),
                    bank.weight + weight,
                    jax.tree.map(lambda new, old: jnp.where(is_first, new, old), reading, bank.first),
                    bank.is_found | is_explained,
                )

            alone = _Bank(jnp.asarray(_BANK_SIZE + 1.0), member, bank.weight, reading, bank.is_found)
            return jax.lax.cond(jumped > 0, merged, lambda: alone)  # type: ignore[no-any-return]

        zero = jnp.zeros(())
        start = _Bank(
            zero, prior, zero, Reading(zero, zero, jnp.zeros_like(prior.mean), zero, zero, zero), zero > 0
        )
        end = jax.lax.while_loop(lambda bank: bank.number <= _BANK_SIZE, add, start)
        return end.merged, end.first, end.is_found

    def _grid(self, mean: Any, variances: Any) -> tuple[Any, Any, Any, Any]:
        """The searched state's prior mean and standard deviation, and the bank's lower end and spacing."""
        item = self._main
        centre, std = (
            jnp.clip(mean[item.span.start], item.low, item.high),
            jnp.sqrt(variances[item.span.start]) + 1e-9,
        )
        low = jnp.maximum(centre - _BANK_REACH * std, item.low)
        return centre, std, low, (jnp.minimum(centre + _BANK_REACH * std, item.high) - low) / _BANK_SIZE

    def _corrected(
        self, prior: Gaussian, carried: Signals, drive: Signals, value: Any, waited: Any, moved: Any
    ) -> tuple[Gaussian, Reading]:
        def observe(x: Any) -> tuple[Any, Any]:
            outputs = self.space.observe(x, carried, drive)
            return self.measured(outputs)[0], outputs[self.model_error] if self.model_error else jnp.zeros(())

        main = self._main.span.start
        is_main = np.arange(self.space.size) == main
        (at_mean, error), H = jax.value_and_grad(observe, has_aux=True)(prior.mean)
        reach = _SIGMA_POINT * jnp.sqrt(prior.covariance[main, main]) + 1e-4
        above, below = jax.vmap(lambda step: observe(jnp.where(is_main, prior.mean + step, prior.mean))[0])(
            jnp.where(np.array([True, False]), reach, -reach)
        )
        # The variance that the curve's quadratic and cubic parts have about the straight line.
        bend, twist = (above + below - 2 * at_mean) / 6, (above - below) / 2 - H[main] * reach
        left_out = 2 * bend**2 + 2 / 9 * twist**2
        rises = jnp.abs(jnp.stack([above - at_mean, H[main] * reach, at_mean - below]))
        evenness = rises.min() / (rises.max() + TINY)
        H = jnp.where(is_main, (above - below) / (2 * reach), H)
        predicted, is_known = at_mean + bend, jnp.isfinite(value)
        innovation = jnp.where(is_known, value, predicted) - predicted

        PHt = matmul(prior.covariance, H)
        variance = (H * PHt).sum() + jnp.reshape(self.measurement_noise, ()) ** 2 + error**2 + left_out
        # Errors that this reading shares with the last ones tell nothing new. What the line leaves out
        # changes as the state moves along the curve, and with time only where no flat lies within the band.
        renewed = moved / self.curve_span + evenness**_EVEN * waited / (self._error_time + 1e-6)
        repeated = error**2 * repeats(self._error_time, waited + 1e-6)
        repeated += left_out / (renewed + 1e-9)
        nis = jnp.minimum(innovation**2 / variance, LARGEST_NIS)
        weight = is_known * (1.0 if self.gate is None else soft_weight(nis, self.gate))
        precision = weight / (variance + repeated)
        # At a knee the variance is large, yet readings can lie to one side only. So a reading is also held
        # against the range that the curve covers within the band.
        middle, rise = (above + below) / 2, jnp.abs(above - below)
        outside = jnp.maximum(jnp.abs(predicted + innovation - middle) - rise / 2, 0.0)
        by_others = jnp.maximum(variance - left_out - rise**2 / 12, 1e-4 * variance)
        reading = Reading(predicted, variance, PHt * precision, weight, nis, outside**2 / by_others)
        return prior.corrected(PHt, precision, innovation), reading

    @property
    def _main(self) -> Element:
        return self._scalars()[self.search]

    @property
    def _error_time(self) -> Any:
        return 0.0 if self.error_time is None else self.error_time
