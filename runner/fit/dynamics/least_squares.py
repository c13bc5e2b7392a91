"""Levenberg–Marquardt over whole runs, with a robust loss and the free values' priors and limits."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ...errors import CellwireError
from ...logs.arrays import Floats
from ..data.rows import Rows
from ..data.weights import Weighted
from .parameters import FreeValue
from .response import Response

_SCALE, _TAIL = 0.005, 4.0
"""Errors under so many volts count by their square, and larger ones by their size. From so many times that,
they count by their logarithm: the knee before a cut-off is too steep to fit, and would bend all else."""
_SETTLED = 1e-3
_EXACT = 0.0008
"""Volts. A model whose lasting error is below this is as good as exact, and the logs overrule the priors."""
_FOLD_WEIGHT, _MOST_FOLDS = 150.0, 8


@dataclass(frozen=True)
class Solution:
    """The values, by key and in one array, and each experiment's capacity as a multiple of the rated one."""

    values: Mapping[str, Any]
    stretches: Floats
    numbers: Floats
    _problem: _Problem
    _position: Floats

    def predicted(self, rows: Rows) -> tuple[Floats, Floats]:
        """The voltage at each row, and a matrix A such that A·Aᵀ is its covariance from the fit."""
        problem, numbers = self._problem, np.append(self.numbers, 1.0)
        slopes = np.nan_to_num(problem.response.slopes(rows, numbers, np.arange(len(rows.dt))))[
            :, : problem.size
        ]
        by_position = slopes @ problem.chain(self._position)[: problem.size]
        spread = solve_triangular(np.linalg.cholesky(self._curvature), by_position.T, lower=True).T
        return problem.response.voltage(rows, numbers), spread

    @functools.cached_property
    def _curvature(self) -> Floats:
        problem, position = self._problem, self._position
        active = problem.limits[problem.margins + problem.limits @ position < 0]
        found: Floats = problem.linearised(position, problem.cost(position)[1])[0] + active.T @ active
        return found

    def cross_validated(self) -> list[Floats]:
        """Each experiment's voltage at each row, by a fit that left that row's part of the logs out.

        A part is a log, or a piece of a long one. Each such fit is one Gauss–Newton step from this one.
        """
        problem, position = self._problem, self._position
        errors, curvature, found = problem.cost(position)[1], self._curvature, []
        for at, item in enumerate(problem.weighted):
            slopes, scaled, chain = problem.rows_of(at, position, errors[at])
            slopes, total = slopes @ chain, np.cumsum(item.weights)
            count = int(np.clip(round(total[-1] / _FOLD_WEIGHT), 1, _MOST_FOLDS))
            folds = np.minimum((count * total / (total[-1] + 1e-30)).astype(int), count - 1)
            rows, voltage = item.experiment.rows, np.empty(len(item.experiment.rows.dt))
            fold_of_row = folds[
                np.minimum(np.searchsorted(item.origins, np.arange(len(voltage))), len(folds) - 1)
            ]
            for fold in np.unique(folds):
                own = slopes[folds == fold]
                without = position + np.linalg.solve(curvature - own.T @ own, own.T @ scaled[folds == fold])
                numbers = np.append(problem.numbers(without)[: problem.size], self.stretches[at])
                voltage[fold_of_row == fold] = problem.response.voltage(rows, numbers)[fold_of_row == fold]
            found.append(voltage)
        return found


def solve(
    response: Response,
    unknowns: Sequence[FreeValue],
    weighted: Sequence[Weighted],
    report: Callable[[float], None],
) -> Solution:
    """The values that best explain the experiments. ``report`` is told the share of the work that is done."""
    problem = _Problem(response, unknowns, weighted)
    position, errors = _descend(problem, np.zeros(problem.basis.shape[1]), report)
    lasting, white = _error_sizes(weighted, errors)
    # A cap on a time constant may be all that keeps a model from being exact, so it is tried without.
    if lasting < 3 * _EXACT:
        freed = [
            dataclasses.replace(item, usual=item.usual and (item.usual[0] / 10, item.usual[1] * 10))
            for item in unknowns
        ]
        trust = _SCALE**2 / (min(lasting, _EXACT / 2) ** 2 + white**2)
        trusted = [dataclasses.replace(item, weights=trust * item.weights) for item in weighted]
        exact = _Problem(response, freed, trusted)
        further, further_errors = _descend(exact, position, lambda _: None)
        if _error_sizes(weighted, further_errors)[0] < _EXACT / 2:
            problem, position, unknowns = exact, further, freed
    *parts, stretches = np.split(problem.numbers(position), np.cumsum([item.start.size for item in unknowns]))
    values = {item.key: item.tidy(part) for item, part in zip(unknowns, parts, strict=True)}
    flat = [np.ravel(getattr(value, "values", value)) for value in values.values()]
    return Solution(values, stretches, np.concatenate([*flat, []]), problem, position)


def _descend(
    problem: _Problem, position: Floats, report: Callable[[float], None], iterations: int = 25
) -> tuple[Floats, list[Floats]]:
    damping, (cost, errors) = 30.0, problem.cost(position)
    if not np.isfinite(cost):
        raise CellwireError("The model's voltage is not a number at the starting values. Give other guesses.")
    for iteration in range(iterations):
        curvature, gradient = problem.linearised(position, errors)
        for _ in range(8):
            trial = position + problem.step(position, curvature + damping * np.eye(len(position)), gradient)
            trial_cost, trial_errors = problem.cost(trial)
            if trial_cost < cost:
                break
            damping = 5 * damping + 1
        else:
            break
        # Reweighting makes steps too short where errors are large, so a longer one often does better.
        further = position + 1.8 * (trial - position)
        further_cost, further_errors = problem.cost(further)
        if further_cost < trial_cost:
            trial, trial_cost, trial_errors = further, further_cost, further_errors
        gain, damping = cost - trial_cost, damping / 4
        position, cost, errors = trial, trial_cost, trial_errors
        report((iteration + 1) / iterations)
        if gain < _SETTLED * cost and damping < 3:
            break
    return position, errors


def _error_sizes(weighted: Sequence[Weighted], errors: Sequence[Floats]) -> tuple[float, float]:
    """In volts: the error that neighbours share, and their own, averaged over a weight of 1."""
    weights, error = np.concatenate([item.weights for item in weighted]), _SCALE * np.concatenate(errors)
    shared = max(float(np.average(error * np.roll(error, 1), weights=weights)), 0.0)
    own = max(float(np.average(error**2, weights=weights)) - shared, 0.0)
    return shared**0.5, (own * float(np.average(weights, weights=weights))) ** 0.5 + 1e-5


class _Problem:
    """The search moves a position whose elements are all standard normal before any log is seen."""

    def __init__(
        self, response: Response, unknowns: Sequence[FreeValue], weighted: Sequence[Weighted]
    ) -> None:
        self.response, self.weighted = response, weighted
        self.size = sum(item.start.size for item in unknowns)
        count = len(weighted)
        self.centre = np.concatenate([*(item.encode(item.start) for item in unknowns), np.zeros(count)])
        self.logarithmic = np.concatenate(
            [*([item.positive] * item.start.size for item in unknowns), [True] * count]
        )
        stretches = np.diag([item.stretch for item in weighted])
        self.basis = block_diag(*(item.basis() for item in unknowns), stretches)
        limits = [item.limits() for item in unknowns]
        matrix = block_diag(*(a for a, _ in limits), np.zeros((0, count)))
        self.limits = matrix @ self.basis
        self.margins = matrix @ self.centre - np.concatenate([b for _, b in limits])

    def numbers(self, position: Floats) -> Floats:
        encoded = self.centre + self.basis @ position
        numbers: Floats = np.where(self.logarithmic, np.exp(np.clip(encoded, -50, 50)), encoded)
        return numbers

    def cost(self, position: Floats) -> tuple[float, list[Floats]]:
        """The loss, and each experiment's scaled errors."""
        numbers, breaches = self.numbers(position), np.minimum(self.margins + self.limits @ position, 0)
        total, errors = position @ position + breaches @ breaches, []
        for at, item in enumerate(self.weighted):
            rows = item.experiment.rows
            voltage = self.response.voltage(rows, np.append(numbers[: self.size], numbers[self.size + at]))
            error = (voltage - rows.voltage)[item.origins] / _SCALE
            errors.append(np.where(item.weights > 0, error, 0.0))
            total += 2 * _TAIL * item.weights @ np.log1p((np.hypot(1, errors[-1]) - 1) / _TAIL)
        return float(total), errors

    def linearised(self, position: Floats, errors: list[Floats]) -> tuple[Floats, Floats]:
        """Half the loss's Gauss–Newton curvature and half its gradient, without the limits."""
        count = len(self.centre)
        curvature, gradient = np.zeros((count, count)), np.zeros(count)
        for at, error in enumerate(errors):
            slopes, scaled, places = self._slopes(at, position, error)
            curvature[np.ix_(places, places)] += slopes.T @ slopes
            gradient[places] += slopes.T @ scaled
        chain = self.chain(position)
        return chain.T @ curvature @ chain + np.eye(len(position)), chain.T @ gradient + position

    def rows_of(self, at: int, position: Floats, error: Floats) -> tuple[Floats, Floats, Floats]:
        """One experiment's weighted slopes and errors, and the slopes of its numbers by the position."""
        slopes, scaled, places = self._slopes(at, position, error)
        return slopes, scaled, self.chain(position)[places]

    def _slopes(self, at: int, position: Floats, error: Floats) -> tuple[Floats, Floats, np.ndarray]:
        item, places, size = (
            self.weighted[at],
            np.append(np.arange(self.size), self.size + at),
            np.hypot(1, error),
        )
        root = np.sqrt(item.weights / size / (1 + (size - 1) / _TAIL))
        slopes = self.response.slopes(item.experiment.rows, self.numbers(position)[places], item.origins)
        touched = np.flatnonzero(slopes.any(axis=0))
        return np.nan_to_num(slopes[:, touched]) * (root / _SCALE)[:, None], root * error, places[touched]

    def chain(self, position: Floats) -> Floats:
        chain: Floats = self.basis * np.where(self.logarithmic, self.numbers(position), 1.0)[:, None]
        return chain

    def step(self, position: Floats, curvature: Floats, gradient: Floats) -> Floats:
        """The best step. Limits that it would breach join in, so that it slides along them."""
        margins = self.margins + self.limits @ position
        active = margins < 0
        for _ in range(4):
            rows = self.limits[active]
            step: Floats = -np.linalg.solve(curvature + rows.T @ rows, gradient + rows.T @ margins[active])
            breached = margins + self.limits @ step < 0
            if not (breached & ~active).any():
                break
            active = active | breached
        return step
