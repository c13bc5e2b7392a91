"""What a BMS reads of an exact log. ``soc`` and ``capacity`` stay beside the readings, as the truth."""

from __future__ import annotations

import numpy as np
from soak_plant import DAY, HOUR, Columns
from soak_use import PERIOD

WEEK = 7 * DAY


def read(
    exact: Columns, rated: float, offset: float, dead_band: float = 0.0, swing: float = np.inf
) -> Columns:
    """Noise, a gain 0.5% high, and an offset in C that swings with a period of ``swing`` seconds.

    A current under ``dead_band`` C is read as none.
    """
    random, count = np.random.default_rng(0), len(exact["current"])
    time = PERIOD * np.arange(1.0, count + 1)
    error = offset * np.cos(2 * np.pi * time / swing) + random.normal(0, 0.002 / np.sqrt(PERIOD), count)
    current = 1.005 * exact["current"] + error * rated
    return {
        **exact,
        "time": time,
        "current": np.where(np.abs(current) < dead_band * rated, 0.0, current),
        "voltage": exact["voltage"] + random.normal(0, 0.002, count),
    }


def weeks(log: Columns) -> list[Columns]:
    edges = np.searchsorted(log["time"], np.arange(WEEK, log["time"][-1], WEEK), side="right")
    pieces = {name: np.split(values, edges) for name, values in log.items()}
    return [{name: pieces[name][number] for name in log} for number in range(len(edges) + 1)]


def with_faults(log: Columns, rated: float, random: np.random.Generator) -> Columns:
    """Whole days from midnight, with one fault of each kind."""
    log = {name: values.copy() for name, values in log.items()}
    voltage, count = log["voltage"], len(log["time"])

    def during(hour: float, seconds: int) -> slice:
        first = int(random.integers(count * PERIOD // DAY) * DAY + hour * HOUR) // PERIOD
        return slice(first, first + seconds // PERIOD)

    spikes = random.choice(count, count * PERIOD // 5000)
    voltage[spikes] += random.choice([-0.5, 0.5], len(spikes))
    log["current"][random.choice(count, 5)] += 10 * rated
    voltage[during(7, 3 * HOUR)] = np.nan
    stuck = during(14.1, 600)
    voltage[stuck] = voltage[stuck.start]
    voltage[during(11, 120)] = 0.0
    log["temperature"][during(14.5, 60)] = -40.0
    # The system is off for five hours, and so misses a whole charge. The gap ends as the log reader ends one.
    off = during(18.9, 5 * HOUR)
    log["current"][off.stop], voltage[off.stop] = 0.0, np.nan
    rows = np.delete(np.arange(count), off)
    rows = np.sort(np.append(rows, random.choice(rows, 20)))
    return {name: values[rows] for name, values in log.items()}
