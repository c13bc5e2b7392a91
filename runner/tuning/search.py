"""Minimise by large steps, then by gradients, then by small steps where gradients say nothing."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from ..engine.result import Floats

_DECADE = math.log(10)
_ROUNDS, _GRADIENTS, _PATIENCE = 4, 60, 10
_HALVINGS_FOR_ALL, _HALVINGS = 3, 9
_WORTHWHILE, _SHARP = 1e-3, 0.03


class _Stalled(Exception):
    pass


class Searchable(Protocol):
    @property
    def is_differentiable(self) -> bool: ...

    def __call__(self, point: Floats) -> float: ...

    def with_gradient(self, point: Floats) -> tuple[float, Floats, Any]: ...


def search(objective: Searchable, limits: Floats, gradients: bool) -> bool:
    """Try points within ``limits``, a row for each coordinate, from 0. Gives whether gradients helped."""
    everything = range(len(limits))
    # A noise level that is far too small has almost no slope, so gradients alone would leave it there.
    point = _by_steps(objective, np.zeros(len(limits)), limits, everything, _DECADE)
    left, helped = list(everything), False
    if gradients and math.isfinite(objective(point)) and objective.is_differentiable:
        before = objective(point)
        point, felt = _by_gradients(objective, point, limits)
        if helped := objective(point) < before:
            left = [index for index in everything if not felt[index]]
    for halvings in range(1, _HALVINGS + 1):
        size = _DECADE / 2**halvings
        point = _by_steps(objective, point, limits, left, size)
        if halvings >= _HALVINGS_FOR_ALL:  # That is fine enough for a noise level, but not for a capacity.
            left = [index for index in left if _is_sharp(objective, point, limits, size, index)]
    return helped


def _moved(point: Floats, step: Floats, limits: Floats) -> Floats:
    """Rounded, so that a point which is reached again is known."""
    moved: Floats = np.clip(point + step, *limits.T).round(9)
    return moved


def _is_sharp(objective: Searchable, point: Floats, limits: Floats, size: float, index: int) -> bool:
    """Whether steps of this size change the loss so much that smaller ones may find a lower."""
    step = size * np.eye(len(point))[index]
    return max(objective(_moved(point, sign * step, limits)) for sign in (1, -1)) > objective(point) + _SHARP


def _by_steps(
    objective: Searchable, point: Floats, limits: Floats, indices: Iterable[int], size: float
) -> Floats:
    """Compass search. All coordinates also step together, which moves a filter's band but not its gain."""
    directions = [np.eye(len(point))[index] for index in indices]
    directions += [np.sum(directions, axis=0)] if len(directions) > 1 else []
    for _ in range(_ROUNDS):
        start = point
        for direction in directions:
            for step in (size * direction, -size * direction):
                before = point
                while objective(trial := _moved(point, step, limits)) < objective(point) - _WORTHWHILE:
                    point = trial
                if point is not before:
                    break
        if point is start:
            break
    return point


def _by_gradients(objective: Searchable, start: Floats, limits: Floats) -> tuple[Floats, Any]:
    """L-BFGS. Also says which coordinates had any slope, as a threshold has none."""
    from scipy.optimize import minimize

    best, wall, felt = start, objective(start) + 1, np.zeros(len(start), dtype=bool)

    lowest = [objective(start)]

    def guarded(point: Floats) -> tuple[float, Floats]:
        nonlocal best
        # L-BFGS's own test stops after one short step, which is how a narrow valley begins.
        if len(lowest) > _PATIENCE and lowest[-1 - _PATIENCE] - lowest[-1] < _WORTHWHILE:
            raise _Stalled
        loss, gradient, has_slope = objective.with_gradient(point)
        if not np.isfinite([loss, *gradient]).all():
            loss, gradient, has_slope = wall, np.zeros(len(point)), False
        felt[:] |= has_slope
        best = point.copy() if loss < lowest[-1] else best
        lowest.append(min(loss, lowest[-1]))
        # The loss is a logarithm. As a square it is nearer to the parabola that L-BFGS assumes.
        square = math.exp(2 * (loss - lowest[0]))
        return square, 2 * square * gradient

    options = {"maxfun": _GRADIENTS, "ftol": 0, "gtol": 1e-8}
    with contextlib.suppress(_Stalled):
        minimize(guarded, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best, felt
