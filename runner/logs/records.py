"""Several files as one unbroken record, and a record whose parts were logged at different rates."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from ..errors import CellwireError
from .arrays import changes, integrate, usual_step
from .log import Gap, Log, counted_from, join, noted, on_grid, with_rows
from .resampling import grid

_EARLIEST_DATE = 1e8
"""Seconds. A file whose clock begins later than this has the date, and so says how long the pause was."""
_LONGEST_HELD_PAUSE = 120.0


def join_logs(logs: Sequence[Log]) -> Log:
    """Logs that follow each other, as one. Its SOC is counted anew, unless each log has its own from a BMS.

    Logs with dates are put in their order, and a pause between two is a rest. Others follow on at once.
    """
    if not logs:
        raise CellwireError("Give at least one log to join.")
    is_dated = all(log.origin > _EARLIEST_DATE for log in logs)
    ordered = sorted(logs, key=lambda log: log.origin) if is_dated else list(logs)
    parts, shared = [ordered[0]], set.intersection(*(set(log.extra) for log in logs))
    for log in ordered[1:]:
        last, step = parts[-1], min(usual_step(log.time) or 1.0, 1.0)
        pause = log.origin - last.origin - last.time[-1] if is_dated else step
        if pause < 0:
            raise CellwireError(
                f"{log.source} begins {-pause:g} s before {last.source} ends, so they overlap."
            )
        if pause > _LONGEST_HELD_PAUSE:
            parts.append(last := _rest_after(last, pause - step))
            pause = step
        start, charge = last.time[-1] + pause, last.charge[-1] + log.current[0] * pause / 3600
        moved = counted_from(log, log.time[0] - start, log.charge[0] - charge)
        parts.append(dataclasses.replace(moved, origin=last.origin))
    whole = join(
        [dataclasses.replace(part, extra={key: part.extra[key] for key in shared}) for part in parts]
    )
    is_from_bms = all(log.reference_is_from_bms for log in logs)
    first, others = PurePath(ordered[0].source), len(logs) - 1
    return dataclasses.replace(
        whole,
        reference=whole.reference if is_from_bms else None,
        reference_is_from_bms=is_from_bms,
        source=str(first.with_name(f"{first.name} and {others} more")) if others else ordered[0].source,
        notes=(*ordered[0].notes[:1], f"Joined from {len(logs)} files."),
        fingerprint=hashlib.sha256(" ".join(log.fingerprint for log in ordered).encode()).hexdigest()[:16],
    )


def averaged(log: Log, period: float) -> Log:
    """The log with the parts that were sampled at least twice as fast as ``period`` averaged to that."""
    steps = changes(log.time)
    is_fast = (steps > 0) & (steps < 0.51 * period)
    if is_fast.sum() < 0.5 * np.count_nonzero(steps):
        return log
    is_slow = steps > 10 * period
    even = grid(log.time[0], log.time[-1], period)
    rows = np.minimum(np.searchsorted(log.time, even), len(log) - 1)
    times = np.union1d(even[~is_slow[rows]], log.time[is_slow | np.roll(is_slow, -1)])
    return noted(on_grid(log, times), f"Averaged to {period:g} s where it was sampled faster.")


def with_counted_current(log: Log) -> Log:
    """For a cycler that logs the current of the moment: in slow rows, the mean that its counter shows."""
    steps = changes(log.time)
    mean = 3600 * changes(log.charge) / np.maximum(steps, 1e-9)
    current = np.where(steps > 5, mean, log.current)
    is_sound = np.ptp(integrate(log.time, current) - log.charge) < 0.05 * np.ptp(log.charge) + 1e-6
    return dataclasses.replace(log, current=current) if is_sound else log


def _rest_after(log: Log, seconds: float) -> Log:
    """One row with no current and no reading, as the reader makes for a gap."""
    row, end = with_rows(log, slice(-1, None)), float(log.time[-1])
    return dataclasses.replace(
        row,
        time=row.time + seconds,
        current=np.zeros(1),
        voltage=np.full(1, np.nan),
        gaps=(Gap(end, end + seconds, "rest", "the files' dates", True),),
    )
