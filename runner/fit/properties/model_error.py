"""How wrong a model is on logs that it was not fitted to: at rest, in discharge and in charge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from cellwire.blocks.core.curves import Table

from ...cells.grids import on_grid
from ...logs.arrays import Floats
from ..data.experiment import Experiment
from ..data.weights import like_use, row_weights
from ..dynamics.parameters import FreeValue, Prior
from ..rounding import rounded

KEYS = ("error_at_rest", "error_per_volt", "error_per_volt_in_charge")
_SOC = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 0.9, 0.97, 1.0])
_TYPICAL = np.array([0.008, 0.08, 0.08])
"""For each key, the mean of the prior, where the search starts."""
_UNSEEN = np.array([0.025, 0.4, 0.4])
"""For each key, the error that is assumed where nothing was measured."""
_UNSEEN_WEIGHT = 0.01
_PRIOR = Prior(1.0, soc=0.6, temperature=0.5, both=0.3)
_OTHER_TESTS_WEIGHT = 0.1
"""The weight of the tests that only fill in what the drive cycles leave open."""
_RESIDUAL_WEIGHT = 0.3
"""The weight of every residual, since neighbouring ones are not independent."""
_FREEDOM = 6.0
"""The degrees of freedom of Student's t, which the residuals are taken to follow."""
_WITHOUT_PEER = 2.5
"""A log is taken to be the only one of its kind if leaving it out multiplies its error by more than this."""
_ON_NEW_RUNS = 2.0
"""The residuals of such a log are multiplied by this, in place of cross-validation."""
_MOST_ROWS = 60_000


def new_run_errors(experiment: Experiment, fitted: Floats, left_out: Floats, weights: Floats) -> Floats:
    """The errors to expect on another such run.

    A log that is the only one of its kind cannot be left out: the fit then knows nothing of such use.
    """
    own, other = (np.nan_to_num(voltage - experiment.rows.voltage) for voltage in (fitted, left_out))
    is_close = weights @ np.abs(other) <= _WITHOUT_PEER * (weights @ np.abs(own))
    return other if is_close and np.isfinite(left_out).all() else _ON_NEW_RUNS * own


def regime_errors(
    experiments: Sequence[Experiment],
    fitted: Sequence[Floats],
    left_out: Sequence[Floats],
    drops: Sequence[Floats],
    temperatures: Floats,
    least: Mapping[str, Table] | None = None,
) -> dict[str, Table]:
    """Smooth tables of the error's size, by maximum likelihood. ``drops`` are the model's overpotentials.

    The variance is at_rest² + (per_volt · drop)², with another per_volt in charge. This restates the block
    ``regime_error`` in NumPy, with its gradient, so the two must change together.
    """
    columns, leading = [], like_use(experiments)
    for item, own, other, drop in zip(experiments, fitted, left_out, drops, strict=True):
        weights = row_weights(item, experiments)
        error, share = (
            new_run_errors(item, own, other, weights),
            1.0 if item in leading else _OTHER_TESTS_WEIGHT,
        )
        columns.append(
            np.stack([item.rows.soc, item.rows.temperature, error, drop, share * weights])[:, weights > 0]
        )
    table = np.concatenate(columns, axis=1)
    stride = 1 + table.shape[1] // _MOST_ROWS
    soc, temperature, error, drop, weights = table[:, ::stride]
    knots = np.unique(
        np.quantile(
            temperatures if temperatures.size else np.median(temperature).round(),
            [0, 0.5, 1],
            method="nearest",
        )
    )
    axes, weights = {"soc": _SOC, "temperature": knots}, stride * weights
    interpolation = (shares(_SOC, soc)[:, :, None] * shares(knots, temperature)[:, None, :]).reshape(
        len(soc), -1
    )
    basis = FreeValue("error", on_grid(1.0, axes), _PRIOR, axes).basis()
    scales = np.stack([np.ones(len(soc)), drop * (drop > 0), drop * (drop <= 0)])

    def sizes(position: Floats) -> Floats:
        found: Floats = _TYPICAL[:, None] * np.exp(position.reshape(len(KEYS), -1) @ basis.T)
        return found

    def loss(position: Floats) -> tuple[float, Floats]:
        at_knots = sizes(position)
        parts = scales * (at_knots @ interpolation.T)
        variance = (parts**2).sum(axis=0) + 1e-12
        z_squared = error**2 / variance
        value = (
            _RESIDUAL_WEIGHT * weights @ (np.log(variance) + (_FREEDOM + 1) * np.log1p(z_squared / _FREEDOM))
        )
        slope = (
            _RESIDUAL_WEIGHT * weights * (1 - (_FREEDOM + 1) * z_squared / (_FREEDOM + z_squared)) / variance
        )
        gradient = ((2 * slope * parts * scales) @ interpolation * at_knots) @ basis
        return float(value + position @ position), gradient.ravel() + 2 * position

    found = sizes(minimize(loss, np.zeros(len(KEYS) * basis.shape[1]), jac=True, method="L-BFGS-B").x)
    if least:
        floors = [
            np.minimum(on_grid(least[key], axes).ravel(), most)
            for key, most in zip(KEYS, _UNSEEN, strict=True)
        ]
        found = np.maximum(found, floors)
    seen = (weights * (scales != 0)) @ interpolation
    return {
        key: _table(size.reshape(len(_SOC), -1), weight.reshape(len(_SOC), -1), unseen, knots)
        for key, size, weight, unseen in zip(KEYS, found, seen, _UNSEEN, strict=True)
    }


def _table(size: Floats, seen: Floats, unseen: float, temperatures: Floats) -> Table:
    """The table of errors, enlarged where the logs have no such SOC, and outside their temperatures."""
    seen = seen.sum(axis=1, keepdims=True)
    inside = np.sqrt(
        (seen * size**2 + _UNSEEN_WEIGHT * np.maximum(size, unseen) ** 2) / (seen + _UNSEEN_WEIGHT)
    )
    colder, warmer = np.hypot(inside[:, :1], unseen), np.hypot(inside[:, -1:], unseen / 2)
    knots = [temperatures[0] - 20, *temperatures, temperatures[-1] + 25]
    return Table(rounded(np.hstack([colder, inside, warmer]), 2), soc=_SOC, temperature=knots)


def shares(knots: Floats, values: Floats) -> Floats:
    """How much of each value falls to each knot in linear interpolation."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])
