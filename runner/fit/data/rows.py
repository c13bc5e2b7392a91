"""The samples on which a model is run: few where little happens, and with the right SOC throughout."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...logs import Log
from ...logs.arrays import Flags, Floats, changes, hold
from ...logs.log import LOGGED
from .ocv_points import OcvPoints

_UNSEEN_RATE, _UNSEEN_REST = 0.3, 3600.0
"""The C-rate and the seconds of rest that stand in for what a log leaves out."""
_STEP_RATE = 0.015
_LONGEST_STEP, _LARGEST_SOC_STEP = 60.0, 0.002
_GAP = 0.003
_DRIFT_PERIOD = 600.0


@dataclass(frozen=True, eq=False)
class Rows:
    """A model's inputs, and the voltage to match. That is NaN in rows that were not measured."""

    dt: Floats
    inputs: Mapping[str, Floats]
    voltage: Floats
    soc: Floats

    @property
    def current(self) -> Floats:
        return self.inputs["current"]

    @property
    def temperature(self) -> Floats:
        return self.inputs["temperature"]

    @property
    def measured(self) -> Flags:
        return np.isfinite(self.voltage)

    def take(self, index: np.ndarray | slice) -> Rows:
        inputs = {name: values[index] for name, values in self.inputs.items()}
        return Rows(self.dt[index], inputs, self.voltage[index], self.soc[index])


def rows_of_log(log: Log, capacity: float) -> Rows:
    """A log that has a reference. The current is made to agree with it, so a model's SOC does too."""
    assert log.reference is not None
    signals = {**log.signals(), LOGGED: log.logged}
    inputs = {
        name: hold(values) for name, values in signals.items() if name != "voltage" and values.ndim == 1
    }
    rows = _fill_gaps(Rows(changes(log.time), inputs, log.voltage, log.reference), capacity)
    return with_history(_without_drift(_thinned(rows, capacity), capacity), capacity)


def rows_of_points(points: OcvPoints, capacity: float) -> Rows:
    """The test that gives such points: a move to each SOC, then a rest."""
    order = slice(None, None, 1 if points.charging else -1)
    soc, voltage = np.repeat(points.soc[order], 2), np.repeat(points.voltage[order], 2)
    voltage[::2] = np.nan
    moved = -changes(soc)
    dt = np.where(np.isnan(voltage), np.abs(moved) * 3600 / _UNSEEN_RATE, 2 * _UNSEEN_REST)
    inputs = {
        "current": np.sign(moved) * _UNSEEN_RATE * capacity,
        "temperature": np.full(len(soc), points.temperature),
    }
    return with_history(Rows(dt, inputs, voltage, soc), capacity, charged=points.charging or soc[0] > 0.95)


def _fill_gaps(rows: Rows, capacity: float) -> Rows:
    """Where the counter moved and the current does not show it, put in a steady load and a rest."""
    moved = -changes(rows.soc)
    gaps = np.abs(moved - rows.current * rows.dt / 3600 / capacity) > np.maximum(_GAP, 0.5 * np.abs(moved))
    filled = rows.take(np.repeat(np.arange(len(gaps)), np.where(gaps, 3, 1)))
    load = np.flatnonzero(gaps) + 2 * np.arange(gaps.sum())
    span, needed = rows.dt[gaps], np.abs(moved[gaps]) * 3600 / _UNSEEN_RATE
    timed = span > needed / 5
    loaded = np.maximum(np.where(timed, np.minimum(needed, span / 2), needed), 1e-3)
    filled.dt[load], filled.dt[load + 1] = loaded, np.where(timed, span - loaded, _UNSEEN_REST)
    filled.dt[load + 2] = np.minimum(span, 0.1)
    filled.current[load], filled.current[load + 1] = moved[gaps] * 3600 * capacity / loaded, 0.0
    filled.voltage[load] = filled.voltage[load + 1] = np.nan
    return filled


def _thinned(rows: Rows, capacity: float) -> Rows:
    """About a row a second after each change of load, and ever fewer as the cell settles."""
    time, index = np.cumsum(rows.dt), np.arange(len(rows.dt))
    stepped = np.abs(changes(rows.current)) > _STEP_RATE * capacity
    before_step = np.maximum(np.maximum.accumulate(index * stepped) - 1, 0)
    longest = np.minimum(_LONGEST_STEP, _LARGEST_SOC_STEP * 3600 * capacity / (np.abs(rows.current) + 1e-9))
    due = np.cumsum(rows.dt / np.maximum(np.minimum((time - time[before_step]) / 6, longest), 1.0))
    count = np.floor(due - due[before_step] + 0.1)
    keep = (count > np.where(stepped, 0, np.roll(count, 1))) | np.roll(stepped, -1)
    keep[[0, -1]] = True
    kept = rows.take(keep)
    dt, charge = changes(time[keep]), changes(np.cumsum(rows.current * rows.dt)[keep])
    mean = np.divide(charge, dt, out=kept.current.copy(), where=dt > 1e-6)
    return Rows(dt, {**kept.inputs, "current": mean}, kept.voltage, kept.soc)


def _without_drift(rows: Rows, capacity: float) -> Rows:
    """Prior the small difference between the current's integral and the counter over the rows."""
    time = np.cumsum(rows.dt)
    drift = (rows.soc[0] - rows.soc) * 3600 * capacity - np.cumsum(rows.current * rows.dt)
    knots = np.unique(np.append(time[np.searchsorted(time, np.arange(0, time[-1], _DRIFT_PERIOD))], time[-1]))
    added = changes(np.interp(time, knots, np.interp(knots, time, drift)))
    current = rows.current + np.divide(added, rows.dt, out=np.zeros(len(time)), where=rows.dt > 0)
    return Rows(rows.dt, {**rows.inputs, "current": current}, rows.voltage, rows.soc)


def with_history(rows: Rows, capacity: float, charged: bool | None = None) -> Rows:
    """Begin with the charge or discharge that led to the first row, which sets a model's hysteresis."""
    start = rows.soc[0]
    if charged is None:
        charged = bool(start > 0.9 and rows.soc.max() < start + 0.05)
    moved = -min(0.3, max(start, 0.0)) if charged else min(0.3, max(1 - start, 0.0))
    longer = rows.take(np.concatenate([[0, 0, 0], np.arange(len(rows.dt))]))
    longer.dt[:3] = 0.0, abs(moved) * 3600 / _UNSEEN_RATE, 2 * _UNSEEN_REST
    longer.current[:3] = 0.0, np.sign(moved) * _UNSEEN_RATE * capacity, 0.0
    longer.voltage[:3], longer.soc[0] = np.nan, start + moved
    if abs(rows.current[0]) > _STEP_RATE * capacity and len(rows.dt) > 1 and rows.dt[1] > 5:
        longer.voltage[3] = np.nan  # The load has been on for an unknown time.
    return longer
