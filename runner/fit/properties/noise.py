"""The noise of the voltage sensor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...logs.arrays import changes, resolution
from ..data.experiment import Experiment
from ..rounding import rounded

_LEAST_NOISE = 0.001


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
    # A filter runs on a BMS's sensor, which is noisier than a cycler's, so the result is at least 1 mV.
    rounding = resolution(found) / 12**0.5
    return float(rounded(max(_LEAST_NOISE, rounding, 1.4826 * np.median(found) / 6**0.5), 2))
