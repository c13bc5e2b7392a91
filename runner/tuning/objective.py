"""What tuning minimises: the mean RMSE of the cases with a penalty for a dishonest band, or their CRPS."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...blocks.core.backend import arrays_for
from ...blocks.systems.containers import all_states
from ..engine.result import Floats
from ..engine.scan import scan
from ..errors import CellwireError, collecting_warnings
from ..scenarios.metrics import crps
from ..scenarios.stimulus import Stimulus
from ..sweep.case import Case
from ..workers.tasks import Site
from .tunables import Tunable, positions

METRICS = ("rmse", "crps")
ERROR_PER_STD = 0.75
"""The RMS error in units of soc_std. It is under 1, as new logs have larger errors than those tuned on."""
TOO_WIDE_WEIGHT, TOO_NARROW_WEIGHT = 0.1, 1.0
"""A band that is e times too wide counts as 10% more RMSE. One that is too narrow misleads, so costs more."""
STAY_WEIGHT = 0.002
"""So that a value which makes no difference stays where it was."""
_TINY = 1e-9
_ROWS_PER_SCAN = 256


@dataclass(frozen=True)
class Evaluation:
    """``score`` is the cases' mean RMSE or CRPS, in points."""

    loss: float = math.inf
    score: float = math.inf


def _terms(outputs: Mapping[str, Any], reference: Any, metric: str) -> Any:
    """What is averaged over a case: the CRPS, or the squared error, alone and over the stated variance."""
    error, std = outputs["soc"] - reference, outputs.get("soc_std")
    if metric == "crps":
        return crps(error, std)[None]
    return arrays_for(error).stack([error**2, error**2 / ((1.0 if std is None else std) ** 2 + _TINY**2)])


def _score(means: Any, metric: str) -> Any:
    """From the mean of ``_terms`` in each case."""
    return (means[:, 0] + _TINY if metric == "crps" else (means[:, 0] + _TINY**2) ** 0.5).mean()


def _loss(means: Any, point: Any, metric: str, has_band: bool) -> Any:
    xp = arrays_for(means, point)
    loss = xp.log(_score(means, metric)) + STAY_WEIGHT * xp.log1p(point**2).sum()
    if metric == "crps" or not has_band:  # The CRPS judges the band by itself.
        return loss
    narrowness = 0.5 * xp.log(means[:, 1] / ERROR_PER_STD**2 + _TINY)
    return loss + xp.mean(xp.where(narrowness > 0, TOO_NARROW_WEIGHT, TOO_WIDE_WEIGHT) * narrowness**2)


class Objective:
    """The loss at a point of the search, and its gradient.

    Attributes:
        tried: The evaluation of every point so far.
        failure: Why the last point that failed did.
    """

    def __init__(
        self,
        tunables: Sequence[Tunable],
        cases: Sequence[Case],
        metric: str,
        pool: Executor,
        report: Callable[[Evaluation], None],
    ) -> None:
        self._tunables, self._cases, self._metric = tunables, cases, metric
        self._pool, self._site, self._report = pool, Site(), report
        self._stimuli = [case.stimulus(self._site)[0] for case in cases]
        self._built = cases[0].group.setup.build()
        self._has_band = "soc_std" in self._built.outputs
        self.tried: dict[tuple[float, ...], Evaluation] = {}
        self.failure: CellwireError | None = None

    def __call__(self, point: Floats) -> float:
        """Infinite where the diagram refuses the values, or fails with them."""
        if tuple(point) not in self.tried:
            settings = {
                tunable.name: tunable.written(part, 17) for tunable, part in positions(self._tunables, point)
            }
            try:
                run = functools.partial(self._run, settings)
                means = np.array(list(self._pool.map(run, self._cases, self._stimuli)))
            except CellwireError as error:
                self.failure, means = error, np.full((1, 2), np.inf)
            self._note(point, means)
        return self.tried[tuple(point)].loss

    @functools.cached_property
    def is_differentiable(self) -> bool:
        """Not with resampled particles, whose gradient misleads, nor where JAX cannot trace the diagram."""
        if len({stimulus.rated for stimulus in self._stimuli}) > 1:
            return False  # The cases share one compilation, so they must score the same thing.
        if any(state.is_random for state in all_states(self._built.system).values()):
            return False
        try:
            with collecting_warnings():
                return self._differentiated is not None
        except Exception:  # Such as a block in plain Python. The search then goes without gradients.
            return False

    def with_gradient(self, point: Floats) -> tuple[float, Floats, Any]:
        """By forward differentiation through every step. Also says which coordinates have any slope."""

        def run(arrays: Any) -> Any:
            return jax.tree.map(np.asarray, self._differentiated(point, *arrays))

        slopes, means = map(np.array, zip(*self._pool.map(run, self._padded), strict=True))
        by_means, by_point = _loss_gradient(means, point, self._metric, self._has_band)
        gradient = np.einsum("cm,cmp->p", by_means, slopes) + np.asarray(by_point)
        return self._note(point, means).loss, gradient, slopes.any(axis=(0, 1))

    def _note(self, point: Floats, means: Floats) -> Evaluation:
        evaluation = Evaluation()
        if np.isfinite(means).all():
            loss = _loss(means, point, self._metric, self._has_band)
            evaluation = Evaluation(float(loss), float(100 * _score(means, self._metric)))
        self.tried[tuple(point)] = evaluation
        self._report(evaluation)
        return evaluation

    def _run(self, settings: dict[str, Any], case: Case, stimulus: Stimulus) -> Floats:
        with collecting_warnings(), np.errstate(all="ignore"):
            result = dataclasses.replace(case, numbers=settings).respond(stimulus, self._site)[0]
            terms = _terms(result.signals, stimulus.reference, self._metric)
            return np.asarray(terms[:, stimulus.scored] @ stimulus.weight[stimulus.scored])

    @functools.cached_property
    def _padded(self) -> list[tuple[Any, ...]]:
        """The cases in pieces, and as many for each, so that they share one compilation."""
        counts = [-(-len(stimulus.time) // _ROWS_PER_SCAN) for stimulus in self._stimuli]

        def in_pieces(values: Floats) -> Floats:
            return np.pad(values, (0, max(counts) * _ROWS_PER_SCAN - len(values))).reshape(-1, _ROWS_PER_SCAN)

        def padded(stimulus: Stimulus, count: int) -> tuple[Any, ...]:
            columns = {
                "dt": np.diff(stimulus.time, prepend=stimulus.time[0]),
                "inputs": {name: stimulus.inputs[name] for name in self._built.inputs},
                "reference": np.where(stimulus.scored, stimulus.reference, 0.0),
                "weight": stimulus.weight,
            }
            return np.float64(stimulus.soc0), np.int32(count), jax.tree.map(in_pieces, columns)

        return list(map(padded, self._stimuli, counts))

    @functools.cached_property
    def _differentiated(self) -> Any:
        case = self._cases[0]
        scored = [name for name in ("soc", "soc_std", "capacity") if name in self._built.outputs]

        def means(point: Any, soc0: Any, count: Any, columns: Any) -> tuple[Any, Any]:
            settings = {
                tunable.name: tunable.value(part) for tunable, part in positions(self._tunables, point)
            }
            built = case.group.setup.changed(case.told(soc0, self._site) | settings).build()

            def add_piece(index: Any, carried: tuple[Any, Any]) -> tuple[Any, Any]:
                piece = jax.tree.map(lambda values: values[index], columns)
                state, outputs = scan(built, piece["dt"], piece["inputs"], scored, carried[0])
                terms = _terms(self._stimuli[0].as_scored(outputs), piece["reference"], self._metric)
                return state, carried[1] + jnp.where(piece["weight"] > 0, piece["weight"] * terms, 0.0).sum(1)

            nothing = np.zeros(1 if self._metric == "crps" else 2)
            sums = jax.lax.fori_loop(0, count, add_piece, (built.system.initial_state(), nothing))[1]
            return sums, sums

        origin = np.zeros(sum(tunable.start.size for tunable in self._tunables))
        return jax.jit(jax.jacfwd(means, has_aux=True)).lower(origin, *self._padded[0]).compile()


_loss_gradient = jax.jit(jax.grad(_loss, argnums=(0, 1)), static_argnums=(2, 3))
