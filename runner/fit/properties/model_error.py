"""What the residuals tell a filter: the sensor's noise, and how wrong the model is in which conditions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from cellwire.blocks.core.curves import Table, look_up

from ...logs.arrays import Floats, changes, resolution
from ..data.experiment import Experiment
from ..data.weights import like_use, row_weights
from ..rounding import rounded

_SOC = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 0.9, 1.0])
_UNSEEN_ERROR, _UNSEEN_WEIGHT = 0.03, 0.02
"""The volts assumed where nothing was measured, and how many readings that assumption is worth."""
_ASIDE = 0.05
"""Tests that do not lead count only where those that do are silent."""
_NEW_RUN = 1.3
"""How much larger errors are on runs that took no part in the fit."""
_LEAST_ERROR, _LEAST_NOISE = 0.001, 0.001


def error_model(
    experiments: Sequence[Experiment], errors: Sequence[Floats], drops: Sequence[Floats], temperatures: Floats
) -> tuple[Table, float]:
    """The error at rest over SOC and temperature, and the further error for each volt of overpotential."""
    leading = like_use(experiments)
    weights = np.concatenate(
        [row_weights(item, experiments) * (1 if item in leading else _ASIDE) for item in experiments]
    )
    used = weights > 0
    soc = np.concatenate([item.rows.soc for item in experiments])[used]
    temperature = np.concatenate([item.rows.temperature for item in experiments])[used]
    error, drop, weights = np.concatenate(errors)[used], np.concatenate(drops)[used], weights[used]
    knots = widened(temperatures if temperatures.size else np.round(np.median(temperature, keepdims=True)))
    by_soc, by_temperature = shares(_SOC, soc), shares(knots, temperature) * weights[:, None]

    def at_rest(per_volt: float) -> Table:
        """Local means of the squared error that the load does not explain, by Fisher scoring."""
        variance = np.full((len(_SOC), len(knots)), 0.01**2)
        for _ in range(6):
            local = look_up(
                Table(variance, soc=_SOC, temperature=knots), {"soc": soc, "temperature": temperature}
            )
            share = local / (local + (per_volt * drop) ** 2)
            squares = by_soc.T @ (by_temperature * (share**2 * error**2)[:, None])
            counts = by_soc.T @ (by_temperature * share[:, None])
            variance = (squares + _UNSEEN_WEIGHT * _UNSEEN_ERROR**2) / (counts + _UNSEEN_WEIGHT) + 1e-10
        return Table(np.sqrt(variance), soc=_SOC, temperature=knots)

    def surprise(per_volt: Floats, table: Table) -> float:
        variance = look_up(table, {"soc": soc, "temperature": temperature}) ** 2 + (per_volt[0] * drop) ** 2
        return float(np.average(np.log(variance) + error**2 / variance, weights=weights))

    per_volt = 0.04
    for _ in range(2):
        per_volt = minimize(
            surprise, [per_volt], (at_rest(per_volt),), "Powell", bounds=[(0.01, 0.5)], tol=1e-2
        ).x[0]
    values = np.hypot(_NEW_RUN * at_rest(per_volt).values, _LEAST_ERROR)
    return Table(rounded(values, 2), soc=_SOC, temperature=knots), rounded(_NEW_RUN * per_volt, 2)


def sensor_noise(experiments: Sequence[Experiment], capacity: float) -> float:
    """From the voltage's second differences while the current holds still."""
    wiggles = [np.empty(0)]
    for log in (item.log for item in experiments if item.log is not None):
        steady = np.abs(changes(log.current)) < 0.002 * capacity
        wiggles.append(np.diff(log.voltage, 2)[steady[1:-1] & steady[2:] & steady[:-2]])
    found = np.abs(np.concatenate(wiggles))
    found = found[np.isfinite(found)]
    if found.size <= 20:
        return 0.002
    # A filter meets a BMS's sensor, so a cycler's finer one is not taken at its word.
    rounding = resolution(found) / 12**0.5
    return float(rounded(max(_LEAST_NOISE, rounding, 1.4826 * np.median(found) / 6**0.5), 2))


def error_time(experiments: Sequence[Experiment], errors: Sequence[Floats]) -> float:
    """The integral of the error's autocorrelation, in seconds."""
    times = []
    for item, error in zip(experiments, errors, strict=True):
        known = item.rows.measured
        time = np.cumsum(np.minimum(item.rows.dt[known], 60.0))
        even = np.interp(np.linspace(0, time[-1], 8192), time, error[known])
        even = np.clip(even, *np.percentile(even, [2, 98]))
        correlation = np.fft.irfft(np.abs(np.fft.rfft(even, 2 * len(even))) ** 2)[: len(even)]
        lasting = np.cumprod(correlation > 0.05 * correlation[0])
        times.append(lasting @ correlation / (correlation[0] + 1e-30) * time[-1] / len(even))
    return float(rounded(np.clip(np.median(times), 10.0, 1000.0), 2))


def widened(temperatures: Floats) -> Floats:
    """With points past the ends and within wide gaps, where the error is that of an unseen cell."""
    middles = (temperatures[:-1] + np.diff(temperatures) / 2)[np.diff(temperatures) > 30]
    return np.unique([temperatures[0] - 15, *temperatures, *middles, temperatures[-1] + 25])


def shares(knots: Floats, values: Floats) -> Floats:
    """How much of each value falls to each knot in linear interpolation."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])
