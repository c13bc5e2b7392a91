"""The largest currents that the logs show at each temperature."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...cells.current_limits import BAND, DIRECTIONS, TESTED
from ...logs.arrays import Floats
from ..data.experiment import RESTING, Experiment


def tested_currents(experiments: Sequence[Experiment]) -> dict[str, Any]:
    """For each direction a table over temperature, or 0 if no log has such a current."""
    rows = [item.rows.take(item.rows.measured) for item in experiments if item.log is not None]
    current, temperature = (
        np.concatenate([getattr(each, name) for each in rows]) for name in ("current", "temperature")
    )
    found = {}
    for key, sign in zip(TESTED, DIRECTIONS.values(), strict=True):
        flows = sign * current > RESTING * experiments[0].capacity
        found[key] = _largest(temperature[flows], sign * current[flows])
    return found


def with_earlier(values: Mapping[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """The tested currents of two fits of one cell, taken together."""
    found = {}
    for key in TESTED:
        tables = [each[key] for each in (values, earlier) if isinstance(each.get(key), Table)]
        found[key] = _largest(
            np.array([point for table in tables for point in table.axes["temperature"]]),
            np.array([value for table in tables for value in table.values]),
        )
    return found


def _largest(temperature: Floats, current: Floats) -> Any:
    if not current.size:
        return 0.0
    bands = BAND * np.round(temperature / BAND) + 0.0
    points = np.unique(bands)
    largest = np.array([current[bands == point].max() for point in points])
    # Three digits, rounded down so that the table never exceeds a log.
    scale = 10.0 ** (2 - np.floor(np.log10(largest)))
    return Table(np.round(np.floor(largest * scale + 1e-6) / scale, 12), temperature=points)
