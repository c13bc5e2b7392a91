"""Levenberg–Marquardt over whole runs, with a robust loss and the unknowns' beliefs and limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..errors import CellwireError
from ..logs.arrays import Floats
from .evidence import Evidence
from .response import GROUP, Response
from .unknowns import Unknown

_SCALE, _TAIL = 0.005, 4.0
"""Errors under so many volts count by their square, and larger ones by their size. From so many times that,
they count by their logarithm: the knee before a cut-off is too steep to fit, and would bend all else."""
_SETTLED = 1e-3


@dataclass(frozen=True)
class Solution:
    """The values by key, and each experiment's capacity as a multiple of the rated one."""

    values: Mapping[str, Any]
    stretches: Floats


def solve(
    response: Response,
    unknowns: Sequence[Unknown],
    evidence: Sequence[Evidence],
    report: Callable[[float], None],
    iterations: int = 25,
) -> Solution:
    """The values that best explain the evidence. ``report`` is told the share of the work that is done."""
    problem = _Problem(response, unknowns, evidence)
    position, damping = np.zeros(problem.basis.shape[1]), 30.0
    cost, errors = problem.cost(position)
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
    *parts, stretches = np.split(problem.numbers(position), np.cumsum([item.start.size for item in unknowns]))
    return Solution(
        {item.key: item.tidy(part) for item, part in zip(unknowns, parts, strict=True)}, stretches
    )


class _Problem:
    """The search moves a position whose elements are all standard normal before the evidence is seen."""

    def __init__(self, response: Response, unknowns: Sequence[Unknown], evidence: Sequence[Evidence]) -> None:
        self.response, self.evidence = response, evidence
        self.size = sum(item.start.size for item in unknowns)
        count = len(evidence)
        self.centre = np.concatenate([*(item.encode(item.start) for item in unknowns), np.zeros(count)])
        self.logarithmic = np.concatenate(
            [*([item.positive] * item.start.size for item in unknowns), [True] * count]
        )
        stretches = np.diag([item.stretch for item in evidence])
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
        for at, item in enumerate(self.evidence):
            voltage = self.response.voltage(
                item.rows, np.append(numbers[: self.size], numbers[self.size + at])
            )
            error = (voltage - item.rows.voltage)[GROUP - 1 :: GROUP] / _SCALE
            errors.append(np.where(item.weights > 0, error, 0.0))
            total += 2 * _TAIL * item.weights @ np.log1p((np.hypot(1, errors[-1]) - 1) / _TAIL)
        return float(total), errors

    def linearised(self, position: Floats, errors: list[Floats]) -> tuple[Floats, Floats]:
        """Half the loss's Gauss–Newton curvature and half its gradient, without the limits."""
        numbers = self.numbers(position)
        curvature, gradient = np.zeros((len(numbers), len(numbers))), np.zeros(len(numbers))
        for at, (item, error) in enumerate(zip(self.evidence, errors, strict=True)):
            places = np.append(np.arange(self.size), self.size + at)
            size = np.hypot(1, error)
            root = np.sqrt(item.weights / size / (1 + (size - 1) / _TAIL))
            slopes = self.response.slopes(item.rows, numbers[places])
            touched = np.flatnonzero(slopes.any(axis=0))
            slopes, places = np.nan_to_num(slopes[:, touched]) * (root / _SCALE)[:, None], places[touched]
            curvature[np.ix_(places, places)] += slopes.T @ slopes
            gradient[places] += slopes.T @ (root * error)
        chain = self.basis * np.where(self.logarithmic, numbers, 1.0)[:, None]
        return chain.T @ curvature @ chain + np.eye(len(position)), chain.T @ gradient + position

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
