"""NASA's form of a life: one MATLAB struct for each charge and discharge, with the date at which it began."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..notation.names import is_time


def joined_by_dates(contents: dict[str, Any]) -> tuple[str, int, dict[str, Any]] | None:
    """The list's name, the number of its timed records, and the signals that all of those have."""
    for name, cell in contents.items():
        fields = getattr(getattr(cell, "dtype", None), "names", None) or ()
        records = cell["cycle"].item() if "cycle" in fields and not cell.ndim else None
        if isinstance(records, np.ndarray) and {"time", "data"} <= set(records.dtype.names or ()):
            timed = [found for record in records.flat if (found := _dated(record))]
            if len(timed) > 1:
                timed.sort(key=lambda record: record["Unix time (s)"][0])
                shared = [key for key in timed[0] if all(key in record for record in timed)]
                joined = {key: np.concatenate([record[key] for record in timed]) for key in shared}
                return f"{name}.cycle", len(timed), joined
    return None


def _dated(record: Any) -> dict[str, Any] | None:
    """None for one that is no series in time, such as a test of impedance."""
    data = record["data"]
    signals = {key: np.asarray(data[key].item()) for key in getattr(data.dtype, "names", None) or ()}
    if (clock := next(filter(is_time, signals), None)) is None or (time := signals.pop(clock)).ndim != 1:
        return None
    try:
        *date, seconds = np.asarray(record["time"], float)
        year, month, day, hour, minute = map(int, date)
        start = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + seconds
    except (ValueError, TypeError):
        return None
    kept = {key: values for key, values in signals.items() if values.shape == time.shape}
    return {"Unix time (s)": start + time, **kept} if len(time) else None
