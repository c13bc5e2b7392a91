"""Make a log from the field fit for fitting: its SOC is a BMS's, and its signals may be sampled apart."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ...logs import Log
from ...logs.arrays import changes, hold, usual_step

_SMOOTHED_OVER = 0.1
"""The SOC moved over which a BMS's steps and corrections are smoothed."""
_WINDOW = 0.15
"""The change of SOC over which a BMS is compared with the charge counted."""
_LARGEST_SKEW, _AVERAGED_ROWS = 3, 6


def bms_capacity(logs: Sequence[Log]) -> float | None:
    """The Ah that these logs' BMS counts as 100%, if they have one and the SOC moves far enough to tell."""
    ratios = []
    for log in logs:
        if log.reference is None or not log.reference_is_from_bms:
            continue
        soc, parked = hold(log.reference), np.cumsum(log.ends_gap * changes(log.time))
        edges = np.flatnonzero(np.diff(np.floor(soc / _WINDOW + 1e-6))) + 1
        taken, fall = np.diff(log.charge[edges]), -np.diff(soc[edges])
        # A BMS corrects itself after a long rest, and a charger's steady current is counted best.
        whole = (np.abs(fall) > 0.6 * _WINDOW) & (np.diff(parked[edges]) < 1800)
        ratios += (taken[whole] / fall[whole]).tolist()
    return float(np.median(ratios)) if len(ratios) >= 3 else None


def anchored_to_bms(log: Log, capacity: float) -> Log:
    """The SOC counted from the current, drawn gently to the BMS's, which is rounded and may jump."""
    assert log.reference is not None
    counted = -log.charge / capacity
    moved = np.abs(changes(counted)) + 1e-9
    along, weighted = np.cumsum(moved), np.cumsum(moved * (hold(log.reference) - counted))
    low, high = (np.clip(along + side * _SMOOTHED_OVER / 2, along[0], along[-1]) for side in (-1, 1))
    drift = (np.interp(high, along, weighted) - np.interp(low, along, weighted)) / (high - low)
    return dataclasses.replace(log, reference=counted + drift)


def without_skew(log: Log) -> Log:
    """The log with each voltage beside the current that caused it. A skew would make resistances look small.

    A voltage that is late or early by whole rows is moved. One that is sampled between rows is averaged.
    """
    lags, step, name = (
        np.arange(-_LARGEST_SKEW, _LARGEST_SKEW + 1),
        usual_step(log.time),
        log.name,
    )
    fall = -changes(log.voltage)
    rises = np.column_stack([np.roll(changes(log.current), lag) for lag in lags])
    used = np.isfinite(fall) & (changes(log.time) < 1.5 * step)
    ohms = np.linalg.lstsq(rises[used], fall[used])[0].astype(float)
    best = int(np.argmax(ohms))
    explained = np.var(rises[used] @ ohms) / (np.var(fall[used]) + 1e-30)
    if ohms[best] < -ohms.min():  # The sign is wrong, which is told elsewhere.
        return log
    if explained < 0.3 or (best and ohms[best - 1] > 0.4 * ohms[best]):
        text = f"is not sampled with its current, so both are averaged over {_AVERAGED_ROWS * step:g} s"
        warn(f"The voltage in {name} {text}. Fast resistances are rough.")
        return log.resample(_AVERAGED_ROWS * step)
    if lag := int(lags[best]):
        text = f"is {abs(lag) * step:g} s {'behind' if lag > 0 else 'ahead of'} its current"
        warn(f"The voltage in {name} {text}, and is moved back for the fit.")
        voltage = np.roll(log.voltage, -lag)
        voltage[slice(-lag, None) if lag > 0 else slice(-lag)] = np.nan
        return dataclasses.replace(log, voltage=voltage)
    return log
