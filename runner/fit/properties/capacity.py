"""How much charge a cell gives: over temperature and rate, and against what was put in."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...logs.arrays import Floats, changes, stretches
from ..data.experiment import LOW_CURRENT, RESTING, Experiment
from ..data.rows import Rows
from ..data.survey import Survey
from ..rounding import rounded

_RATES = np.array([0.05, 0.5, 1.0, 2.0])
_STEPS = 1000
_KNEE = 0.92
"""A discharge that stays above this share of the usual voltage was stopped before the cell was empty."""


def cut_off_voltage(experiments: Sequence[Experiment]) -> float:
    """The voltage that was stated, or else that at which the deepest discharges end."""
    if stated := _stated_cut_off(experiments):
        return stated
    lowest = np.array([np.nanmin(item.log.voltage) for item in experiments if item.log is not None])
    return round(float(np.median(lowest[lowest < 1.06 * lowest.min()])), 2)


def capacity_map(
    experiments: Sequence[Experiment], survey: Survey, model: Callable[[Rows], Floats]
) -> dict[str, Any]:
    """Ah from full to cut-off: measured where a log has that discharge, and by the model elsewhere."""
    deepest = _deepest(experiments)
    voltages = np.concatenate([item.rows.voltage for item in experiments])
    if deepest > 0.2 or np.nanmin(voltages) > _KNEE * np.nanmedian(voltages):
        return {"cut_off_voltage": stated} if (stated := _stated_cut_off(experiments)) else {}
    cut_off, loaded = cut_off_voltage(experiments), [item for item in experiments if item.loaded]
    found = [test for item in experiments for test in _discharges(item, cut_off, survey.capacity)]
    measured = np.array(found).reshape(-1, 3)
    temperatures, currents = (
        _levels(measured[:, 0], 4.0, 0),
        _levels(measured[:, 1], 0.1 * survey.capacity, 2),
    )
    if len(currents) < 2:
        currents = rounded(_RATES * survey.capacity)
    if len(temperatures) < 2 or len(measured) < len(temperatures) * len(currents) / 2:
        temperatures = survey.temperatures if survey.temperatures.size else np.round([survey.temperature])
    values, count = np.empty((len(temperatures), len(currents))), 0
    for row, column in np.ndindex(values.shape):
        temperature, current = float(temperatures[row]), float(currents[column])
        same = (np.abs(measured[:, 0] - temperature) <= 4) & (np.abs(measured[:, 1] / current - 1) < 0.25)
        count += bool(same.any())
        # The model is not followed further than a log went at such a load.
        floor = _deepest(loaded) if loaded and current > LOW_CURRENT * survey.capacity else deepest
        depth = 1 - max(floor, _soc_at_cut_off(model, temperature, current, cut_off, survey.capacity))
        values[row, column] = measured[same, 2].mean() if same.any() else max(depth, 0.05) * survey.capacity
    return {
        "cut_off_voltage": cut_off,
        "usable_capacity": Table(rounded(values), temperature=temperatures, current=currents),
        "usable_capacity_from": f"{count} measured discharges and {values.size - count} by the model",
    }


def charge_efficiency(experiments: Sequence[Experiment], capacity: float) -> float | None:
    """Ah out over Ah in, between two ends of constant-voltage charges. None without such a round trip."""
    out = back = 0.0
    for log in (item.log for item in experiments if item.log is not None):
        top, rate = np.nanmax(log.voltage), -log.current / capacity
        ends = [
            stop - 1
            for first, stop in stretches(rate > RESTING / 10)
            if log.voltage[stop - 1] > top - 0.03
            and rate[stop - 1] < min(0.06, rate[first:stop].max() / 3)
            and log.time[stop - 1] - log.time[first] > 600
        ]
        if len(ends) > 1:
            moved = changes(log.charge)[ends[0] + 1 : ends[-1] + 1]
            out, back = out + moved[moved > 0].sum(), back - moved[moved < 0].sum()
    return min(round(out / back, 4), 1.0) if back > capacity / 2 and 0.9 < out / back < 1.02 else None


def _discharges(
    experiment: Experiment, cut_off: float, capacity: float
) -> Iterator[tuple[float, float, float]]:
    """The temperature, current and Ah of each steady discharge from full to cut-off."""
    rows = experiment.rows
    for first, stop in stretches(rows.current > RESTING * capacity):
        current, voltage = rows.current[first:stop], rows.voltage[first:stop]
        whole = rows.soc[first] > 0.93 and (voltage < cut_off + 0.05).any()
        if whole and np.ptp(np.percentile(current, [10, 90])) < 0.1 * np.median(current):
            ambient = np.percentile(rows.temperature[first:], 5)
            below = np.flatnonzero(voltage < (_stated_cut_off([experiment]) or 0.0))
            end = first + int(below[0]) if below.size else stop - 1
            yield float(ambient), float(np.median(current)), float((1 - rows.soc[end]) * capacity)


def _soc_at_cut_off(
    model: Callable[[Rows], Floats], temperature: float, current: float, cut_off: float, capacity: float
) -> float:
    soc = np.linspace(1.0, -0.2, _STEPS)
    inputs = {"current": np.full(_STEPS, current), "temperature": np.full(_STEPS, temperature)}
    voltage = model(Rows(-changes(soc) * 3600 * capacity / current, inputs, soc * np.nan, soc))
    return float(soc[voltage < cut_off].max(initial=soc[-1]))


def _stated_cut_off(experiments: Sequence[Experiment]) -> float | None:
    return next(
        (item.log.limits.cut_off for item in experiments if item.log and item.log.limits.cut_off), None
    )


def _deepest(experiments: Sequence[Experiment]) -> float:
    return min(float(item.rows.soc[item.rows.measured].min()) for item in experiments)


def _levels(values: Floats, apart: float, decimals: int) -> Floats:
    ordered = np.sort(values)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > apart) + 1)
    return np.unique([round(float(np.median(group)), decimals) + 0.0 for group in groups if group.size])
