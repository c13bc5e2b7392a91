"""Which further test would improve a fitted cell most."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.experiment import RESTING, Experiment
from ..data.weights import in_sustained_charge, steady_for

_BANDS = np.arange(0.1, 0.91, 0.1)
_RESTED_AFTER = 900.0
_COLD, _TEMPERATURE_SPAN, _HEAVY_RATE = 10.0, 12.0, 0.5


def next_test(experiments: Sequence[Experiment], worst: str, sustained_current: float) -> str:
    """The first kind of use that the logs leave out, in the order of the harm that this does to an estimate.

    ``worst`` is the log that the cell predicts worst when that log is left out of the fit.
    """
    logs = [item for item in experiments if item.log is not None]
    capacity, temperatures = logs[0].capacity, [item.temperature for item in logs if item.loaded]

    def bands(chosen: Sequence[np.ndarray]) -> int:
        """In how many tenths of the middle of the SOC's range the logs have such rows."""
        seen = [item.rows.soc[rows & item.rows.measured] for item, rows in zip(logs, chosen, strict=True)]
        return int(np.count_nonzero(np.histogram(np.concatenate(seen), _BANDS)[0]))

    rested = bands(
        [(steady_for(x) > _RESTED_AFTER) & (np.abs(x.rows.current) < RESTING * capacity) for x in logs]
    )
    if bands([item.rows.current > RESTING * capacity for item in logs]) < len(_BANDS) - 2:
        return "a discharge from full to the cut-off. The logs leave part of the SOC's range out."
    if not any(item.kind == "drive cycle" for item in logs):
        return "a drive cycle like your own load, from full to the cut-off. No log has one."
    if bands([in_sustained_charge(item) for item in logs]) < len(_BANDS) - 3:
        return (
            "a full charge straight after a discharge to the cut-off, in one log. Without one, the "
            "hysteresis and the resistance in charge are typical values, and not this cell's."
        )
    if rested < 3 and len(logs) == len(experiments):
        return (
            "a discharge with a rest of half an hour after every 20% of SOC. The logs hardly rest, so the "
            "rested voltage is inferred from the voltage under load."
        )
    if np.ptp(temperatures) < _TEMPERATURE_SPAN or min(temperatures) > _COLD:
        return (
            f"a drive cycle at the coldest temperature of use. Resistance doubles in about 25 K, "
            f"and the coldest log is at {min(temperatures):.0f} °C."
        )
    if sustained_current < _HEAVY_RATE * capacity:
        return (
            f"a drive cycle with a heavier load, if the cell will carry more than {sustained_current:g} A "
            "for minutes on end. Above that, the slow losses are extrapolated."
        )
    return f"another run like {worst}. Of all the logs, the others predict that one worst."
