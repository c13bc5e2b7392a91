"""The extended and the unscented Kalman filter."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..core.block import Signals
from ..core.declarations import Parameter, Setting
from ..core.linalg import cholesky, diagonal, divide, matmul, symmetric
from .model_filter import ModelFilter

_WORTH_ITERATING = 0.01
"""Iterate only while a correction takes away more than this part of the innovation's variance."""


class ExtendedKalmanFilter(ModelFilter, name="ekf"):
    """x ← f(x), P ← F·P·Fᵀ + Q·dt;  K = P·Hᵀ / (H·P·Hᵀ + R);  x ← x + K·(y − h(x)),  P ← (I − K·H)·P·(I − K·H)ᵀ + K·R·Kᵀ

    F and H are the exact derivatives of the model. A missing measurement means predict only.
    """

    iterations = Setting(int, 1, low=1, high=50, doc="Above 1, large corrections are linearised again.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, drive = self.space, self.model_inputs(inputs)

        def advance(x: Any) -> tuple[Any, tuple[Any, Signals]]:
            moved, carried = space.advance(x, state["carried"], dt, drive)
            return moved, (moved, carried)

        transition, (prior, carried) = jax.jacfwd(advance, has_aux=True)(state["mean"])
        covariance = matmul(matmul(transition, state["covariance"]), transition.T)
        covariance += np.eye(space.size) * self.process_variance(dt)

        def observe(x: Any) -> tuple[Any, Signals]:
            outputs = space.observe(x, carried, drive)
            return self.measured(outputs), outputs

        slope, model_outputs = jax.jacfwd(observe, has_aux=True)(prior)
        predicted, noise = self.measured(model_outputs), self.measurement_variance(model_outputs)
        variance = diagonal(matmul(slope, matmul(covariance, slope.T))) + noise
        innovation, used, outliers = self.screen(
            self.measured(inputs), predicted, variance, state["outliers"]
        )

        def correct(slope: Any, surprise: Any) -> tuple[Any, Any, Any]:
            cross = matmul(covariance, slope.T)
            gain = kalman_gain(cross, matmul(slope, cross) + np.eye(len(noise)) * noise, used)
            return space.clip(prior + matmul(gain, surprise)), gain, slope

        def again(_: Any, last: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            slope, outputs = jax.jacfwd(observe, has_aux=True)(last[0])
            return correct(
                slope, innovation + predicted - self.measured(outputs) - matmul(slope, prior - last[0])
            )

        first = mean, gain, slope = correct(slope, innovation)
        if self.iterations > 1:
            large = (used & (variance - noise > _WORTH_ITERATING * variance)).any()
            mean, gain, slope = jax.lax.cond(
                large, lambda: jax.lax.fori_loop(1, self.iterations, again, first), lambda: first
            )
        kept = np.eye(space.size) - matmul(gain, slope)
        covariance = symmetric(matmul(matmul(kept, covariance), kept.T) + matmul(gain * noise, gain.T))
        return {"mean": mean, "covariance": covariance, "carried": carried, "outliers": outliers}, {
            **self.estimates(mean, covariance, carried, drive),
            **update_outputs(predicted, innovation, variance, gain, used),
        }


class UnscentedKalmanFilter(ModelFilter, name="ukf"):
    """χ = x ± √((n + λ)·P),  λ = alpha²·(n + kappa) − n;  means and covariances are weighted sums over f(χ) and h(χ)

    The 2n + 1 sigma points are drawn again after the prediction, so that they carry the process noise.
    """

    alpha = Parameter("1", 1.0, above=0, high=1, doc="The spread of the sigma points.")
    beta = Parameter("1", 2.0, low=0, doc="2 suits Gaussian errors.")
    kappa = Parameter("1", 0.0, low=0)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, drive = self.space, self.model_inputs(inputs)

        points = self._sigma_points(state["mean"], state["covariance"])
        moved, all_carried = jax.vmap(lambda x: space.advance(x, state["carried"], dt, drive))(points)
        carried = jax.tree.map(lambda values: values[0], all_carried)
        prior, deviations = self._centred(moved)
        covariance = self._covariance(deviations, deviations) + np.eye(space.size) * self.process_variance(dt)

        points = self._sigma_points(prior, covariance)
        model_outputs = jax.vmap(lambda x: space.observe(x, carried, drive))(points)
        predicted, misses = self._centred(jax.vmap(self.measured)(model_outputs))
        noise = self.measurement_variance({name: values[0] for name, values in model_outputs.items()})
        expected = self._covariance(misses, misses) + np.eye(len(noise)) * noise
        variance = diagonal(expected)
        innovation, used, outliers = self.screen(
            self.measured(inputs), predicted, variance, state["outliers"]
        )

        gain = kalman_gain(self._covariance(points - prior, misses), expected, used)
        mean = space.clip(prior + matmul(gain, innovation))
        # Joseph's form for sigma points: a sum of squares, where P − K·S·Kᵀ could turn negative by rounding.
        left = points - prior - matmul(misses, gain.T)
        covariance = symmetric(self._covariance(left, left) + matmul(gain * noise, gain.T))
        return {"mean": mean, "covariance": covariance, "carried": carried, "outliers": outliers}, {
            **self.estimates(mean, covariance, carried, drive),
            **update_outputs(predicted, innovation, variance, gain, used),
        }

    @property
    def _spread(self) -> Any:
        """n + λ"""
        return self.alpha**2 * (self.space.size + self.kappa)

    def _sigma_points(self, mean: Any, covariance: Any) -> Any:
        offsets = jnp.sqrt(self._spread) * cholesky(covariance).T
        return jnp.concatenate([mean[None], mean + offsets, mean - offsets])

    def _centred(self, values: Any) -> tuple[Any, Any]:
        # Summing differences from the centre point avoids cancellation when alpha is small.
        mean = values[0] + (values[1:] - values[0]).sum(axis=0) / (2 * self._spread)
        return mean, values - mean

    def _covariance(self, left: Any, right: Any) -> Any:
        centre = 2 - self.space.size / self._spread - self.alpha**2 + self.beta
        weights = jnp.where(np.arange(len(left)) == 0, centre, 0.5 / self._spread)
        return matmul(left.T * weights, right)


def kalman_gain(cross: Any, expected: Any, used: Any) -> Any:
    """K = cross · expected⁻¹ over the measurements in use, and 0 for the others."""
    both = used[:, None] & used[None, :]
    return divide(jnp.where(used, cross, 0.0), jnp.where(both, expected, np.eye(len(used))))


def update_outputs(predicted: Any, innovation: Any, variance: Any, gain: Any, used: Any) -> Signals:
    """The outputs that describe one measurement update."""
    return {
        "predicted": predicted,
        "innovation": innovation,
        "innovation_std": jnp.sqrt(variance),
        "gain": jnp.ravel(gain),
        "accepted": used,
    }
