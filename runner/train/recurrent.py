"""Train a recurrent network by truncated back-propagation through time.

Each stream of a batch is switched on cold at a random sample and then carries its memory on, as in use.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...blocks.core.block import Signals
from ...blocks.networks.clock import pace
from ...blocks.networks.network import Layers, scale, unscale
from ...blocks.networks.recurrent import Recurrent
from .adam import Adam
from .examples import Examples
from .learner import single

UPDATES_PER_EPOCH = 100
_RATE = 0.02
_LIVES = (200, 20_000)
"""The streams run from so few to so many steps, on average, before they start again elsewhere.

Short lives teach switch-on. Without long ones, a network drifts once a run outlasts its training.
"""
_ROBUST_FROM = 0.05
"""Larger scaled errors count linearly. Just after switch-on they cannot be helped, and drown the rest."""
_CHUNK_STEPS, _CHUNK_RUNS = 512, 4


@dataclass(frozen=True)
class Steps:
    """A run as the network's clock paces it. ``rows`` is the step that answers each sample, or −1."""

    features: Any
    target: Any
    rows: Any


class ThroughTime:
    """A learner for recurrent networks."""

    epochs, patience, slack = 60, 25, 1.25

    def __init__(self, network: Recurrent, scaling: Signals, random: np.random.Generator) -> None:
        self._network, self._scaling, self._random = network, scaling, random
        self.layers: Layers = single(network.new_layers(random))
        self._adam = Adam(self._loss, self.layers, _RATE)
        self._paced: dict[int, tuple[Examples, Steps]] = {}
        self._clock, self._answers = jax.jit(self._run_clock), jax.jit(self._answer)

    def use(self, runs: Sequence[Examples]) -> None:
        paced = [self._steps(run) for run in runs]
        firsts = np.cumsum([0, *(len(steps.target) for steps in paced)])
        self._features = np.concatenate([steps.features for steps in paced])
        self._target = np.concatenate([steps.target for steps in paced])
        # Starting at samples, not at steps, keeps hours of thinly logged rest from crowding out the rest.
        starts = [steps.rows[run.usable] for steps, run in zip(paced, runs, strict=True)]
        self._starts = np.concatenate([rows + first for rows, first in zip(starts, firsts, strict=False)])
        self._ends = np.repeat(firsts[1:], [len(rows) for rows in starts])
        self._position, self._end = np.zeros((2, self._network.batch), dtype=int)
        self._memory = self._blank(self._network.batch)

    def improve(self, part: float) -> None:
        unroll, batch = self._network.unroll, self._network.batch
        lives = np.geomspace(*_LIVES, batch + 2)[1:-1]
        for _ in range(UPDATES_PER_EPOCH):
            fresh = (self._position >= self._end) | (self._random.random(batch) < unroll / lives)
            drawn = self._random.integers(len(self._starts), size=batch)
            self._position = np.where(fresh, self._starts[drawn], self._position)
            self._end = np.where(fresh, self._ends[drawn], self._end)
            steps = self._position + np.arange(unroll)[:, None]
            inside = np.minimum(steps, self._end - 1)
            target = np.where(steps < self._end, self._target[inside], np.float32(np.nan))
            memory = np.where(fresh[:, None], np.float32(0), self._memory)
            self.layers, self._memory = self._adam.update(
                self.layers, part, memory, self._features[inside], target
            )
            self._position += unroll

    def errors(self, runs: Sequence[Examples]) -> Any:
        errors = []
        for first in range(0, len(runs), _CHUNK_RUNS):
            group = runs[first : first + _CHUNK_RUNS]
            for run, answers in zip(group, self._whole_runs(group).T, strict=False):
                answer = answers[self._steps(run).rows[run.usable]]
                errors.append(unscale(self._scaling, answer, np) - run.target[run.usable])
        return np.concatenate(errors)

    def _whole_runs(self, runs: Sequence[Examples]) -> Any:
        paced = [self._steps(run).features for run in runs]
        length = -(-max(map(len, paced)) // _CHUNK_STEPS) * _CHUNK_STEPS
        features = np.zeros((length, _CHUNK_RUNS, self._network.feature_count), dtype=np.float32)
        for number, steps in enumerate(paced):
            features[: len(steps), number] = steps
        memory, answers = self._blank(_CHUNK_RUNS), []
        for chunk in np.split(features, length // _CHUNK_STEPS):
            memory, answer, _ = self._answers(self.layers, memory, chunk)
            answers.append(answer)
        return np.concatenate(answers)

    def _answer(self, layers: Layers, memory: Any, features: Any) -> tuple[Any, Any, Any]:
        memory, units = jax.lax.scan(lambda m, x: self._network.advance(layers, m, x), memory, features)
        return memory, self._network.read_out(layers, units), units

    def _loss(self, layers: Layers, memory: Any, features: Any, target: Any) -> tuple[Any, Any]:
        memory, answers, units = self._answer(layers, memory, features)
        counted = ~jnp.isnan(target)
        squares = (answers - jnp.where(counted, target, 0.0)) ** 2
        if dropout := self._network.dropout:
            # What dropping units at random adds to the squared error on average, without the noise.
            squares += dropout / (1 - dropout) * ((units * layers["output"][:, 0]) ** 2).sum(axis=-1)
        return jnp.where(counted, jnp.sqrt(squares + _ROBUST_FROM**2), 0.0).mean(), memory

    def _blank(self, count: int) -> Any:
        return np.zeros((count, self._network.memories * self._network.units), dtype=np.float32)

    def _run_clock(self, clock: Signals, *samples: Any) -> tuple[Signals, Any]:
        def tick(before: Signals, sample: Any) -> tuple[Signals, Any]:
            after, mean, due = pace(self._network.interval, before, *sample)
            return after, (mean, due)

        return jax.lax.scan(tick, clock, samples)

    def _steps(self, run: Examples) -> Steps:
        if id(run) not in self._paced:
            known: Any = np.isfinite(run.features).all(axis=1)
            scaled = np.where(known[:, None], scale(self._scaling, run.features, np), 0.0)
            padding = -len(known) % _CHUNK_STEPS
            columns = [np.pad(x, [(0, padding), (0, 0)][: x.ndim]) for x in (run.dt, scaled, known)]
            clock = {key: np.zeros(()) for key in ("started", "owed", "span")} | {"sums": 0 * scaled[0]}
            chunks = []
            for first in range(0, len(known), _CHUNK_STEPS):
                clock, chunk = self._clock(clock, *(x[first : first + _CHUNK_STEPS] for x in columns))
                chunks.append(chunk)
            means, due = (np.concatenate(parts)[: len(known)] for parts in zip(*chunks, strict=True))
            target = (run.target - self._scaling["offset"]) / self._scaling["scale"]
            repeated = single([np.repeat(x, due, axis=0) for x in (means, target)])
            self._paced[id(run)] = run, Steps(repeated[0], repeated[1], np.cumsum(due) - 1)
        return self._paced[id(run)][1]
