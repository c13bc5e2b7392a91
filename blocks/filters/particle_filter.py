"""The particle filter."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Signals
from ..core.declarations import Output, Parameter, RandomState, Setting, State
from ..core.linalg import cholesky, matmul, row_products
from ..core.random import derive_seed, normal, uniform
from .outlier_gate import GatedFilter
from .steps import innovation_of, scores

_SHARPEST = 0.05
"""R is at least this share of the predictions' variance, so that no one particle takes all the weight."""


class ParticleFilter(GatedFilter):
    """xᵢ ← f(xᵢ) + noise;  wᵢ ← wᵢ · exp(−(y − h(xᵢ))² / 2R);  estimate = Σ wᵢ·xᵢ

    When few particles carry the weight, they are drawn again (systematic resampling) and then spread by a
    kernel that keeps their mean and covariance. A missing measurement means predict only.
    """

    particles = Setting(int, 200, low=10, high=1_000_000)
    resample_below = Parameter("1", 0.5, low=0, high=1, doc="It resamples if effective is below this.")
    bandwidth = Parameter("1", 0.3, low=0, high=1, doc="The kernel's width, as a part of the cloud's.")
    effective = Output("1", doc="1 / (N·Σ wᵢ²): the effective sample size, as a share of the particles.")

    def output_ports(self) -> dict[str, Output]:
        ports = {name: port for name, port in super().output_ports().items() if name != "gain"}
        return {**ports, "effective": Output("1")}

    def states(self) -> dict[str, State]:
        return {
            **{key: state for key, state in super().states().items() if key != "covariance"},
            "cloud": State(size=(self.space.size, self.particles), estimated=False, is_random=True),
            "weights": State("1", 1.0 / self.particles, size=self.particles, estimated=False),
            "key": RandomState(),
        }

    def initial_state(self, seed: int = 0) -> Signals:
        state = super().initial_state(seed)
        draws = np.random.default_rng(derive_seed(seed, "start")).standard_normal(state["cloud"].shape)
        spread = self.space.spread(self.initial_std, "std")
        return {**state, "cloud": state["mean"][:, None] + spread[:, None] * draws}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, weights = self.space, state["weights"]
        cloud, all_carried = jax.vmap(self.transition(state, dt, inputs), 1, (1, 0))(state["cloud"])
        carried = jax.tree.map(lambda values: values[0], all_carried)
        key, draws = normal(state["key"], cloud.shape)
        cloud = jax.vmap(space.clip, 1, 1)(cloud + jnp.sqrt(self.process_variance(dt))[:, None] * draws)

        readings, model_outputs = jax.vmap(self.measurement(carried, inputs), 1, (1, 0))(cloud)
        predicted = matmul(readings, weights)
        residuals = readings - predicted[:, None]
        scatter = matmul(residuals**2, weights)
        noise = matmul(jax.vmap(self.measurement_variance, (0, None), 1)(model_outputs, dt), weights)
        variance = scatter + noise
        innovation, is_known = innovation_of(self.measured(inputs), predicted)
        used, outliers = self.screen(innovation, variance, is_known, state["outliers"])
        S = row_products(residuals * weights, residuals) + np.eye(len(noise)) * noise
        log_likelihood = _log_likelihood(innovation[:, None] - residuals, noise, is_known, weights)

        sharpness = jnp.where(used, 0.5 / jnp.maximum(noise, _SHARPEST * scatter), 0.0)
        log_weights = jnp.log(weights + 1e-30) - (
            sharpness[:, None] * (innovation[:, None] - residuals) ** 2
        ).sum(axis=0)
        weights = jnp.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        mean = matmul(cloud, weights)
        covariance = row_products((cloud - mean[:, None]) * weights, cloud - mean[:, None])
        effective = 1.0 / (self.particles * (weights**2).sum())

        key, cloud, weights = jax.lax.cond(
            effective < self.resample_below,
            lambda: self._resampled(key, cloud, weights, mean, covariance),
            lambda: (key, cloud, weights),
        )
        after = {"mean": mean, "carried": carried, "outliers": outliers}
        return {**after, "cloud": cloud, "weights": weights, "key": key}, {
            "nis": scores(innovation, S, is_known)[0],
            "log_likelihood": log_likelihood,
            **self.estimates(mean, covariance, carried, inputs),
            "predicted": predicted,
            "innovation": innovation,
            "innovation_std": jnp.sqrt(variance),
            "accepted": used,
            "effective": effective,
        }

    def _resampled(
        self, key: Any, cloud: Any, weights: Any, mean: Any, covariance: Any
    ) -> tuple[Any, Any, Any]:
        count = self.particles
        key, shift = uniform(key)
        key, draws = normal(key, cloud.shape)
        chosen = _search(jnp.cumsum(weights), (np.arange(count) + shift) / count)
        deviations = jnp.sqrt(1.0 - self.bandwidth**2) * (cloud[:, chosen] - mean[:, None])
        deviations += self.bandwidth * matmul(cholesky(covariance), draws)
        return key, mean[:, None] + deviations, jnp.full(count, 1.0 / count)


def _log_likelihood(innovations: Any, R: Any, is_known: Any, weights: Any) -> Any:
    """log Σ wᵢ·N(innovationᵢ; 0, R), over the measurements that are known."""
    each = jnp.where(is_known[:, None], innovations**2 / R[:, None] + jnp.log(2 * np.pi * R)[:, None], 0.0)
    terms = jnp.log(weights + 1e-30) - 0.5 * each.sum(axis=0)
    return terms.max() + jnp.log(jnp.exp(terms - terms.max()).sum())


def _search(totals: Any, points: Any) -> Any:
    """For each point, how many of the rising totals lie below it; at most the last index."""
    last = len(totals) - 1
    index = jnp.zeros(len(points), dtype=np.int32)
    for bit in reversed(range(last.bit_length())):
        trial = jnp.minimum(index + (1 << bit), last)
        index = jnp.where(totals[trial - 1] < points, trial, index)
    return index
