"""Incremental capacity, dQ/dV, from the slow charges of a record."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..logs import Log
from ..logs.arrays import Floats, changes, stretches

FASTEST, LEAST_SPAN = 0.8, 0.3
"""A charge counts up to this rate in C, and if its steady part covers this much of the capacity."""
_STEADY, _ALIKE, _SHOWN = 0.05, 0.15, 6
_BIN, _POINTS = 0.001, 4000


class Curve(NamedTuple):
    """The charge's time, its amperes, and Ah per volt at each voltage."""

    time: float
    current: float
    voltage: Floats
    slope: Floats


def incremental_capacity(log: Log, capacity: float) -> list[Curve]:
    """A few curves spread over the record. They share one rate, since a quicker charge shifts the peaks."""
    charges = [
        rows
        for first, stop in stretches(log.current < -capacity / 100)
        if log.charge[first] - log.charge[stop - 1] > LEAST_SPAN * capacity
        and (rows := _steady_part(log, first, stop, capacity)) is not None
    ]
    if not charges:
        return []
    rates = np.log([-np.median(log.current[rows]) for rows in charges])
    alike = np.abs(rates[:, None] - rates) < _ALIKE
    charges = [charges[i] for i in np.flatnonzero(alike[alike.sum(axis=1).argmax()])]
    chosen = np.unique(np.linspace(0, len(charges) - 1, _SHOWN).round().astype(int))
    return [_curve(log, charges[i]) for i in chosen]


def _steady_part(log: Log, first: int, stop: int, capacity: float) -> np.ndarray | None:
    """The rows at the current that carried most of the charge."""
    current, amounts = -log.current[first:stop], -changes(log.charge[first:stop])
    order = np.argsort(current)
    usual = current[order][np.searchsorted(np.cumsum(amounts[order]), amounts.sum() / 2)]
    is_steady = np.abs(current - usual) < _STEADY * usual
    start, end = max(stretches(is_steady), key=lambda pair: amounts[slice(*pair)].sum())
    rows = first + np.arange(start, end)
    rows = rows[np.isfinite(log.voltage[rows])]
    is_long = len(rows) >= 20 and log.charge[rows[0]] - log.charge[rows[-1]] > LEAST_SPAN * capacity
    return rows if is_long and usual <= FASTEST * capacity else None


def _curve(log: Log, rows: np.ndarray) -> Curve:
    """A histogram of the charge by voltage needs no derivative, so noise and flats do it no harm."""
    put_in = log.charge[rows[0]] - log.charge[rows]
    voltage = np.interp(np.linspace(0, put_in[-1], _POINTS), put_in, log.voltage[rows])
    edges = np.linspace(voltage.min(), voltage.max() + 1e-6, max(int(np.ptp(voltage) / _BIN), 2) + 1)
    amounts = np.histogram(voltage, edges)[0] * put_in[-1] / _POINTS
    width = max(0.015 * np.ptp(np.percentile(voltage, [10, 90])), 0.002)
    slope = gaussian_filter1d(amounts / np.diff(edges), width / _BIN, mode="nearest")
    return Curve(
        float(log.time[rows[-1]]), float(-np.median(log.current[rows])), edges[:-1] + _BIN / 2, slope
    )
