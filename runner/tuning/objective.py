"""What tuning minimises: the mean RMSE of the cases, and how wrong the estimator is about its own error."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...blocks.core.backend import arrays_for
from ...blocks.core.containers import all_states
from ..comparison.scenarios.cases import Case
from ..comparison.trial import Estimator, simulate
from ..engine.result import Floats
from ..errors import CellwireError, collecting_warnings
from ..workers.tasks import Site
from .tunables import Tunable, positions

ERROR_PER_STD = 0.75
"""The RMS error in units of soc_std. It is under 1, as new logs have larger errors than those tuned on."""
TOO_WIDE_WEIGHT, TOO_NARROW_WEIGHT = 0.1, 1.0
"""A band that is e times too wide counts as 10% more RMSE. One that is too narrow misleads, so costs more."""
STAY_WEIGHT = 0.002
"""So that a value which makes no difference stays where it was."""
_TINY = 1e-9


@dataclass(frozen=True)
class Evaluation:
    loss: float = math.inf
    rmse: float = math.inf


def _squares(soc: Any, std: Any, reference: Any) -> Any:
    """The squared error, and that in units of the estimator's own variance."""
    square = (soc - reference) ** 2
    return arrays_for(soc).stack([square, square / (std**2 + _TINY**2)])


def _loss(means: Any, point: Any, has_band: bool) -> Any:
    """From the mean of ``_squares`` in each case."""
    xp = arrays_for(means, point)
    rmse = xp.sqrt(means[:, 0] + _TINY**2).mean()
    narrowness = 0.5 * xp.log(means[:, 1] / ERROR_PER_STD**2 + _TINY)
    weights = xp.where(narrowness > 0, TOO_NARROW_WEIGHT, TOO_WIDE_WEIGHT)
    miscalibration = xp.mean(weights * narrowness**2) if has_band else 0.0
    return xp.log(rmse) + miscalibration + STAY_WEIGHT * xp.log1p(point**2).sum()


class Objective:
    """The loss at a point of the search, and its gradient.

    Attributes:
        tried: The evaluation of every point so far.
        failure: Why the last point that failed did.
    """

    def __init__(
        self,
        estimator: Estimator,
        tunables: Sequence[Tunable],
        cases: Sequence[Case],
        pool: Executor,
        site: Site,
        report: Callable[[Evaluation], None],
    ) -> None:
        self._estimator, self._tunables, self._cases = estimator, tunables, cases
        self._pool, self._site, self._report = pool, site, report
        self._built = estimator.setup.build()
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
                means = np.array(list(self._pool.map(functools.partial(self._run, settings), self._cases)))
            except CellwireError as error:
                self.failure, means = error, np.full((1, 2), np.inf)
            self._note(point, means)
        return self.tried[tuple(point)].loss

    @functools.cached_property
    def is_differentiable(self) -> bool:
        """Not with resampled particles, whose gradient misleads, nor where JAX cannot trace the diagram."""
        if len({case.rated for case in self._cases}) > 1:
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
        by_means, by_point = _loss_gradient(means, point, self._has_band)
        gradient = np.einsum("cm,cmp->p", by_means, slopes) + np.asarray(by_point)
        return self._note(point, means).loss, gradient, slopes.any(axis=(0, 1))

    def _note(self, point: Floats, means: Floats) -> Evaluation:
        evaluation = Evaluation()
        if np.isfinite(means).all():
            evaluation = Evaluation(
                float(_loss(means, point, self._has_band)), float(100 * np.sqrt(means[:, 0]).mean())
            )
        self.tried[tuple(point)] = evaluation
        self._report(evaluation)
        return evaluation

    def _run(self, settings: dict[str, Any], case: Case) -> Floats:
        with collecting_warnings(), np.errstate(all="ignore"):
            result = simulate(self._estimator.told(case.soc0).changed(settings), case, self._site)[0]
            squares = _squares(result["soc"], result.signals.get("soc_std", 1.0), case.reference)
            return np.asarray(squares[:, case.scored] @ case.weight[case.scored])

    @functools.cached_property
    def _padded(self) -> list[tuple[Any, ...]]:
        """The cases at one length, so that they share one compilation."""
        rows = max(len(case.time) for case in self._cases)

        def padded(case: Case) -> tuple[Any, ...]:
            columns = {
                "dt": np.diff(case.time, prepend=case.time[0]),
                "inputs": {name: case.inputs[name] for name in self._built.inputs},
                "reference": np.where(case.scored, case.reference, 0.0),
                "weight": case.weight,
            }
            whole = jax.tree.map(lambda values: np.pad(values, (0, rows - len(values))), columns)
            return np.float64(case.soc0), np.int32(len(case.time)), whole

        return [padded(case) for case in self._cases]

    @functools.cached_property
    def _differentiated(self) -> Any:
        def means(point: Any, soc0: Any, count: Any, columns: Any) -> tuple[Any, Any]:
            settings = {
                tunable.name: tunable.value(part) for tunable, part in positions(self._tunables, point)
            }
            system = self._estimator.told(soc0).changed(settings).build().system

            def step(index: Any, carried: tuple[Any, Any]) -> tuple[Any, Any]:
                row = jax.tree.map(lambda values: values[index], columns)
                state, outputs = system.step(carried[0], row["dt"], row["inputs"])
                outputs = self._cases[0].as_scored(outputs)
                squares = _squares(outputs["soc"], outputs.get("soc_std", 1.0), row["reference"])
                return state, carried[1] + jnp.where(row["weight"] > 0, row["weight"] * squares, 0.0)

            sums = jax.lax.fori_loop(0, count, step, (system.initial_state(), np.zeros(2)))[1]
            return sums, sums

        origin = np.zeros(sum(tunable.start.size for tunable in self._tunables))
        return jax.jit(jax.jacfwd(means, has_aux=True)).lower(origin, *self._padded[0]).compile()


_loss_gradient = jax.jit(jax.grad(_loss, argnums=(0, 1)), static_argnums=2)
