"""How a battery was used: its hours by SOC, temperature and rate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..logs import Log
from ..logs.arrays import Floats, changes, hold

_BINS = 20


class Histogram(NamedTuple):
    label: str
    edges: Floats
    hours: Floats


def usage(log: Log, soc: Floats | None, capacity: float | None) -> list[Histogram]:
    """In a pause the SOC is known, but the temperature is not. The rate is that of the time under load."""
    hours, found = changes(log.time) / 3600, []
    if soc is not None:
        found.append(_histogram("SOC (%)", 100 * soc, hours, np.linspace(0, 100, _BINS + 1)))
    if log.temperature is not None and np.ptp(hold(log.temperature)) > 1e-6:
        celsius = hold(log.temperature)
        width = np.ceil(max(np.ptp(celsius), 1) / _BINS)
        edges = np.arange(np.floor(celsius.min() / width) - 1, celsius.max() / width + 2) * width
        found.append(_histogram("Temperature (°C)", celsius, hours * log.logged, edges))
    rate = log.current / (capacity or 1.0)
    is_loaded = np.abs(rate) > 0.01 * np.abs(rate).max()
    if is_loaded.any():
        label = f"{'Rate (C)' if capacity else 'Current (A)'} under load, discharge positive"
        edges = np.histogram_bin_edges(np.append(rate[is_loaded], 0), _BINS)
        found.append(_histogram(label, rate, hours * is_loaded, edges))
    return found


def _histogram(label: str, values: Floats, hours: Floats, edges: Floats) -> Histogram:
    return Histogram(label, edges, np.histogram(values, edges, weights=hours)[0])
