"""How the cell's charger ends a charge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.experiment import Experiment

_TAIL_RATES = (0.02, 0.08)
"""The C-rates between which an estimator takes a charge to be nearly over."""


def full_charge_values(experiments: Sequence[Experiment]) -> dict[str, float]:
    """The voltage at which charges end, and the Ah still to come for each ampere of the taper, in seconds."""
    voltages, times = [], []
    for item in experiments:
        if (log := item.log) is None or item.kind == "low-current OCV":
            continue
        for end in log.full_charges(item.capacity):
            voltages.append(log.voltage[end])
            rate = -log.current[end::-1] / item.capacity
            tail = np.arange(np.argmax((rate > _TAIL_RATES[1]) | (rate <= 0)))
            tail = tail[rate[tail] > _TAIL_RATES[0]]
            if tail.size:
                to_come = (log.charge[end - tail] - log.charge[end]) / item.capacity
                times.append(3600 * (to_come @ rate[tail]) / (rate[tail] @ rate[tail]))
    voltages = [
        x.log.limits.full_voltage for x in experiments if x.log and x.log.limits.full_voltage
    ] or voltages
    if not np.isfinite(voltages).any():
        return {}
    taper = {"taper_time": max(round(float(np.median(times)), -1), 10.0)} if times else {}
    return {"full_voltage": round(float(np.nanmedian(voltages)), 3), **taper}
