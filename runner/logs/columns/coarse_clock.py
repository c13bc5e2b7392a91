"""A clock that ticks more slowly than rows are written, as when a spreadsheet has dropped the seconds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, changes, resolution

#: A clock of whole seconds is mended only if that moves this share of the charge.
_WORTH_MENDING = 0.02


@dataclass(frozen=True)
class Tick:
    """The clock's smallest step, in its own unit, and the usual number of rows in one."""

    length: float
    rows: float

    def spread(self, time: Floats, before: float = -np.inf, after: float = np.inf) -> Floats:
        """The rows of each tick, evenly spread over it. ``before`` and ``after`` are the times beside."""
        starts = np.flatnonzero(np.diff(time, prepend=-np.inf))
        counts = np.diff(starts, append=len(time))
        is_apart = np.diff(np.concatenate([[before], time[starts], [after]])) > 1.5 * self.length
        # Where logging starts or stops, the tick is not full. Its rows keep the usual distance.
        shares = np.where(is_apart[:-1] | is_apart[1:], np.maximum(counts, self.rows), counts)
        unused = np.where(is_apart[:-1] & ~is_apart[1:], shares - counts, 0)
        places = np.arange(len(time)) + np.repeat(unused - starts, counts)
        return np.asarray(time + self.length * places / np.repeat(shares, counts))


def find_tick(time: Floats, second: float, current: Floats) -> Tick | None:
    """The tick, if so many rows share a time that charge would be lost. ``second`` is in the clock's unit."""
    steps = np.diff(time)
    if not np.mean(steps == 0 if steps.size else 0) > 0.1 or np.count_nonzero(steps) < 1:
        return None
    length = resolution(steps)
    ticks = steps[steps > 0] / length
    counts = np.diff(np.flatnonzero(np.diff(time, prepend=-np.inf, append=np.inf)))
    inner = counts[1:-1] if len(counts) > 2 else counts.max(keepdims=True)
    if np.mean(np.abs(ticks - 1) < 0.01) < 0.8 or np.mean(inner > 1) < 0.1:
        return None
    usual = np.median(inner)
    tick = Tick(length, float(inner[np.abs(inner - usual) <= 1].mean()) if usual % 1 == 0 else float(usual))
    if abs(length / second - 60) < 0.1:
        return tick
    current = np.nan_to_num(current)
    flow = current * changes(tick.spread(time))
    is_lost = np.ptp(np.cumsum(flow - current * changes(time))) > _WORTH_MENDING * np.abs(flow).sum()
    # A cycler writes the end of one step and the start of the next at one time, but not three rows a tick.
    return tick if usual >= 3 and is_lost else None


def spread_chunks(chunks: Iterable[dict[str, Floats]], tick: Tick) -> Iterator[dict[str, Floats]]:
    """The chunks with their times spread. The rows of a chunk's last tick wait for the next chunk."""
    waiting: dict[str, Floats] = {}
    before = -np.inf
    for chunk in chunks:
        values = (
            {name: np.concatenate([waiting[name], rows]) for name, rows in chunk.items()}
            if waiting
            else chunk
        )
        time = values["time"]
        end = int(np.searchsorted(time, time[-1]))
        waiting = {name: rows[end:] for name, rows in values.items()}
        if end:
            done = {name: rows[:end] for name, rows in values.items()}
            yield done | {"time": tick.spread(time[:end], before, time[end])}
            before = time[end - 1]
    if waiting:
        yield waiting | {"time": tick.spread(waiting["time"], before)}
