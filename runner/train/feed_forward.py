"""Train a feed-forward network, by Levenberg–Marquardt or by Adam."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import scipy.linalg
from jax.flatten_util import ravel_pytree

from ...blocks.core.block import Signals
from ...blocks.networks.feed_forward import FeedForward
from ...blocks.networks.network import Layers, scale, unscale
from ..errors import CellwireError
from .adam import Adam
from .examples import Examples, pooled
from .learner import single

_CHUNK_ROWS = 2048
_MOST_ROWS = 8 * _CHUNK_ROWS
"""Levenberg–Marquardt works on a random choice of so many samples. Neighbouring samples say much the same."""
_MOST_WEIGHTS = 6000
_BATCH, _UPDATES_PER_EPOCH, _RATE = 256, 200, 0.01


class SampleLearner:
    """What learners share when the order of samples does not matter."""

    def __init__(self, network: FeedForward, scaling: Signals, random: np.random.Generator) -> None:
        self._network, self._scaling, self._random = network, scaling, random
        self.layers: Layers = single(network.new_layers(random))
        self._evaluate = jax.jit(network.evaluate)

    def use(self, runs: Sequence[Examples]) -> None:
        self._features, self._target = self._scaled(runs)
        # Each log counts about the same, so that a finely logged one does not drown the others.
        chances = np.concatenate([np.full(run.usable.sum(), 1 / run.log_rows) for run in runs])
        self._chances = chances / chances.sum()

    def errors(self, runs: Sequence[Examples]) -> Any:
        return unscale(self._scaling, self._answers(self.layers, self._scaled(runs)[0]), np) - pooled(runs)[1]

    def _draw(self, *shape: int) -> Any:
        return self._random.choice(len(self._chances), shape, p=self._chances)

    def _scaled(self, runs: Sequence[Examples]) -> Any:
        features, target = pooled(runs)
        scaling = self._scaling
        return single([scale(scaling, features, np), (target - scaling["offset"]) / scaling["scale"]])

    def _answers(self, layers: Layers, features: Any) -> Any:
        answers = [self._evaluate(layers, chunk) for chunk in _chunks(features)]
        return np.concatenate(answers)[: len(features)]


class LevenbergMarquardt(SampleLearner):
    """w ← w − (JᵀJ + (μ + decay)·I)⁻¹ · (Jᵀe + decay·w), with μ raised until the loss falls."""

    epochs, patience, slack = 60, 12, 1.0

    def __init__(self, network: FeedForward, scaling: Signals, random: np.random.Generator) -> None:
        super().__init__(network, scaling, random)
        flat, unflatten = ravel_pytree(self.layers)
        if len(flat) > _MOST_WEIGHTS:
            raise CellwireError(
                f"Levenberg–Marquardt suits up to {_MOST_WEIGHTS:,} weights, and this network has "
                f"{len(flat):,}. Give it 'trainer: adam'."
            )
        slope = jax.grad(lambda weights, row: network.evaluate(unflatten(weights), row[None])[0])
        self._slopes, self._unflatten = jax.jit(jax.vmap(slope, (None, 0))), jax.jit(unflatten)

    def use(self, runs: Sequence[Examples]) -> None:
        super().use(runs)
        self._damping = 0.01
        if len(self._target) > _MOST_ROWS:
            kept = self._draw(_MOST_ROWS)
            self._features, self._target = self._features[kept], self._target[kept]

    def improve(self, part: float) -> None:
        weights = np.concatenate([np.ravel(array) for array in jax.tree.leaves(self.layers)])
        residuals, loss = self._loss(weights)
        decay, count = self._network.weight_decay, len(residuals)
        curvature, slope = np.zeros((len(weights), len(weights))), decay * weights.astype(float)
        for number, chunk in enumerate(_chunks(self._features)):
            own = residuals[number * _CHUNK_ROWS :][:_CHUNK_ROWS]
            jacobian = np.asarray(self._slopes(weights, chunk))[: len(own)]
            curvature += jacobian.T @ jacobian
            slope += jacobian.T @ own / count
        for _ in range(12):
            try:
                damped = curvature / count + (self._damping + decay) * np.eye(len(weights))
                trial = single(weights - scipy.linalg.cho_solve(scipy.linalg.cho_factor(damped), slope))
            except np.linalg.LinAlgError:
                trial = weights
            if self._loss(trial)[1] < loss:
                self.layers, self._damping = self._unflatten(trial), max(self._damping / 3, 1e-9)
                return
            self._damping = min(self._damping * 4, 1e6)

    def _loss(self, weights: Any) -> tuple[Any, float]:
        residuals = self._answers(self._unflatten(weights), self._features) - self._target
        return residuals, float(
            np.mean(residuals**2, dtype=float) + self._network.weight_decay * weights @ weights
        )


class MiniBatches(SampleLearner):
    """Adam on random batches, for networks too large for Levenberg–Marquardt."""

    epochs, patience, slack = 100, 50, 1.1

    def __init__(self, network: FeedForward, scaling: Signals, random: np.random.Generator) -> None:
        super().__init__(network, scaling, random)

        def loss(layers: Layers, features: Any, target: Any) -> tuple[Any, None]:
            size = sum((array**2).sum() for array in layers.values())
            squares = (network.evaluate(layers, features) - target) ** 2
            return squares.mean() + network.weight_decay * size, None

        self._adam = Adam(loss, self.layers, _RATE)

    def improve(self, part: float) -> None:
        for rows in self._draw(_UPDATES_PER_EPOCH, _BATCH):
            self.layers, _ = self._adam.update(self.layers, part, self._features[rows], self._target[rows])


def _chunks(features: Any) -> list[Any]:
    """Rows in pieces of one size, so that one compilation serves them all."""
    padded = np.pad(features, [(0, -len(features) % _CHUNK_ROWS), (0, 0)])
    return list(np.split(padded, len(padded) // _CHUNK_ROWS))
