"""The extended and the unscented Kalman filter."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Signals
from ..core.declarations import Parameter, Setting
from ..core.linalg import cholesky, diagonal, matmul, row_products, symmetric
from .kalman_update import KalmanUpdate, Update, kalman_gain

_WORTH_ITERATING = 0.5
"""Iterate only while the state's uncertainty makes up more than this part of the innovation's variance."""


class ExtendedKalmanFilter(KalmanUpdate, name="ekf"):
    """x ← f(x),  P ← F·P·Fᵀ + Q·dt
    K = P·Hᵀ / (H·P·Hᵀ + R)
    x ← x + K·(y − h(x)),  P ← (I − K·H)·P·(I − K·H)ᵀ + K·R·Kᵀ

    F and H are the exact derivatives of the model. A missing measurement means predict only.
    """

    iterations = Setting(int, 1, low=1, high=50, doc="Above 1, large corrections are linearised again.")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, drive = self.space, self.model_inputs(inputs)

        def advance(x: Any) -> tuple[Any, tuple[Any, Signals]]:
            moved, carried = space.advance(x, state["carried"], dt, drive)
            return moved, (moved, carried)

        transition, (prior, carried) = jax.jacfwd(advance, has_aux=True)(state["mean"])
        covariance = row_products(row_products(transition, state["covariance"]), transition)
        covariance = self._widened(covariance, state, dt)

        def observe(x: Any) -> tuple[Any, Signals]:
            outputs = space.observe(x, carried, drive)
            return self.measured(outputs), outputs

        slope, model_outputs = jax.jacfwd(observe, has_aux=True)(prior)
        predicted = self.measured(model_outputs)
        noise = self.measurement_variance(model_outputs, dt) * state.get("measurement_factor", 1.0)
        variance = diagonal(matmul(slope, row_products(covariance, slope))) + noise
        innovation, used, outliers = self.screen(
            self.measured(inputs), predicted, variance, state["outliers"]
        )

        def correct(slope: Any, surprise: Any) -> tuple[Any, Any, Any]:
            cross = row_products(covariance, slope)
            gain = kalman_gain(cross, matmul(slope, cross) + np.eye(len(noise)) * noise, used)
            return prior + matmul(gain, surprise), gain, slope

        def again(_: Any, last: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            guess = space.clip(last[0])
            slope, outputs = jax.jacfwd(observe, has_aux=True)(guess)
            return correct(
                slope, innovation + predicted - self.measured(outputs) - matmul(slope, prior - guess)
            )

        first = mean, gain, slope = correct(slope, innovation)
        if self.iterations > 1:
            large = (used & (variance - noise > _WORTH_ITERATING * variance)).any()
            mean, gain, slope = jax.lax.cond(
                large, lambda: jax.lax.fori_loop(1, self.iterations, again, first), lambda: first
            )
        # Joseph's form, multiplied out from the left so that it costs n² and not n³.
        kept = covariance - row_products(gain, row_products(covariance, slope))
        covariance = symmetric(kept - row_products(row_products(kept, slope) - gain * noise, gain))
        update = Update(
            mean, covariance, gain, carried, predicted, innovation, variance, noise, used, outliers
        )
        return self._conclude(state, dt, drive, update)


class UnscentedKalmanFilter(KalmanUpdate, name="ukf"):
    """χ = x ± √((n + λ)·P),  λ = alpha²·(n + kappa) − n
    means and covariances are weighted sums over f(χ) and h(χ)

    The 2n + 1 sigma points are drawn again after the prediction, so that they carry the process noise.
    """

    alpha = Parameter("1", 1.0, above=0, high=1, doc="The spread of the sigma points.")
    beta = Parameter("1", 2.0, low=0, doc="2 suits Gaussian errors.")
    kappa = Parameter("1", 0.0, low=0)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, drive = self.space, self.model_inputs(inputs)

        points = self._sigma_points(state["mean"], self._offsets(state["covariance"]))
        moved, all_carried = jax.vmap(space.advance, (1, None, None, None), (1, 0))(
            points, state["carried"], dt, drive
        )
        carried = jax.tree.map(lambda values: values[0], all_carried)
        prior, covariance = self._moments(moved)
        covariance = self._widened(covariance, state, dt)

        offsets = self._offsets(covariance)
        model_outputs = jax.vmap(lambda x: space.observe(x, carried, drive), 1)(
            self._sigma_points(prior, offsets)
        )
        readings = jax.vmap(self.measured, out_axes=1)(model_outputs)
        predicted, expected = self._moments(readings)
        noise = self.measurement_variance({name: values[0] for name, values in model_outputs.items()}, dt)
        noise *= state.get("measurement_factor", 1.0)
        expected += np.eye(len(noise)) * noise
        variance = diagonal(expected)
        innovation, used, outliers = self.screen(
            self.measured(inputs), predicted, variance, state["outliers"]
        )

        above, below = readings[:, 1 : space.size + 1], readings[:, space.size + 1 :]
        cross = row_products(offsets, above - below) * (0.5 / self._spread)
        gain = kalman_gain(cross, expected, used)
        mean = prior + matmul(gain, innovation)
        covariance = symmetric(covariance - row_products(gain, cross))
        update = Update(
            mean, covariance, gain, carried, predicted, innovation, variance, noise, used, outliers
        )
        return self._conclude(state, dt, drive, update)

    @property
    def _spread(self) -> Any:
        """n + λ"""
        return self.alpha**2 * (self.space.size + self.kappa)

    def _offsets(self, covariance: Any) -> Any:
        return jnp.sqrt(self._spread) * cholesky(covariance)

    def _sigma_points(self, mean: Any, offsets: Any) -> Any:
        """One point in each column, the mean first."""
        return mean[:, None] + jnp.concatenate([jnp.zeros((len(mean), 1)), offsets, -offsets], axis=1)

    def _moments(self, points: Any) -> tuple[Any, Any]:
        """The weighted mean and covariance, summed about the centre point, so that no weight is negative."""
        away, weight = points[:, 1:] - points[:, :1], 0.5 / self._spread
        shift = weight * away.sum(axis=1)
        outer = (self.beta - self.alpha**2) * shift[:, None] * shift[None, :]
        return points[:, 0] + shift, weight * row_products(away, away) + outer
