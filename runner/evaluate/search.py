"""Minimise an objective: by large steps, then by gradients, then by small steps where gradients say nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from ..engine.result import Floats

_DECADE = math.log(10)
_ROUNDS, _GRADIENTS = 4, 30
_WORTHWHILE = 1e-3


class Searchable(Protocol):
    @property
    def is_differentiable(self) -> bool: ...

    def __call__(self, point: Floats) -> float: ...

    def with_gradient(self, point: Floats) -> tuple[float, Floats, Any]: ...


def search(objective: Searchable, limits: Floats, gradients: bool) -> bool:
    """Try points within ``limits``, a row for each coordinate, from 0. Gives whether gradients were of use."""
    everything = range(len(limits))
    # A noise level that is far too small has almost no slope, so gradients alone would leave it there.
    point = _by_steps(objective, np.zeros(len(limits)), limits, everything, _DECADE)
    left, helped = list(everything), False
    if gradients and math.isfinite(objective(point)) and objective.is_differentiable:
        before = objective(point)
        point, felt = _by_gradients(objective, point, limits)
        if helped := objective(point) < before:
            left = [index for index in everything if not felt[index]]
    for size in (_DECADE / 2, _DECADE / 4, _DECADE / 8):
        point = _by_steps(objective, point, limits, left, size)
    return helped


def _by_steps(
    objective: Searchable, point: Floats, limits: Floats, indices: Iterable[int], size: float
) -> Floats:
    """Compass search, with a step of all coordinates together too: a filter's gain depends only on their ratios."""
    directions = [np.eye(len(point))[index] for index in indices]
    directions += [np.sum(directions, axis=0)] if len(directions) > 1 else []
    for _ in range(_ROUNDS):
        start = point
        for direction in directions:
            for step in (size * direction, -size * direction):
                before = point
                while (
                    objective(trial := np.clip(point + step, *limits.T).round(9))
                    < objective(point) - _WORTHWHILE
                ):
                    point = trial
                if point is not before:
                    break
        if point is start:
            break
    return point


def _by_gradients(objective: Searchable, start: Floats, limits: Floats) -> tuple[Floats, Any]:
    """L-BFGS. Also gives for each coordinate whether the filter had any slope in it, which a threshold has not."""
    from scipy.optimize import minimize

    best, wall, felt = start, objective(start) + 1, np.zeros(len(start), dtype=bool)

    def guarded(point: Floats) -> tuple[float, Floats]:
        nonlocal best
        loss, gradient, has_slope = objective.with_gradient(point)
        if not np.isfinite([loss, *gradient]).all():
            return wall, np.zeros(len(point))
        felt[:] |= has_slope
        best = point.copy() if loss < objective(best) else best
        return loss, gradient

    options = {"maxfun": _GRADIENTS, "maxls": 6, "ftol": _WORTHWHILE / 10, "gtol": _WORTHWHILE}
    minimize(guarded, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best, felt
