"""The rule for a pause, in which the logger was off. Files, joins, live feeds and resumed runs share it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import GAP_RATIO, SURE_GAP
from ..log import LOGGED, Gap, Log, with_rows

NO_WITNESS = "no clear witness"
#: Few links drop out for more seconds than this.
LONGEST_DROPOUT = 600.0
VOLTAGES = ("voltage", "cell_voltage", "min_cell_voltage", "max_cell_voltage")


def judge_gap(
    start: float, end: float, usual: float, is_off: bool | None = None, reason: str = NO_WITNESS
) -> Gap:
    """What the time between two samples is taken as, where samples are ``usual`` seconds apart.

    ``is_off`` says whether other columns show that the logger was off. If None, the length decides. A pause
    ends one usual step before the later sample, so that this still describes an interval of the usual length.
    """
    length, usual = end - start, usual or 1.0
    if is_off is None:
        is_off = length > max(LONGEST_DROPOUT, GAP_RATIO * usual) or length > max(SURE_GAP, 3 * usual)
    if is_off:
        return Gap(start, end - min(usual, length / 2), "rest", reason)
    return Gap(start, end, "hold", reason)


def pause_sample(following: Mapping[str, Any]) -> dict[str, Any]:
    """The sample that spans a pause: the one after it, with no current and no voltage."""
    unread = {name: value * np.nan for name, value in following.items() if name in VOLTAGES}
    return {**following, **unread, "current": 0.0, LOGGED: 0.0}


def with_pause_rows(log: Log, pauses: Sequence[tuple[int, Gap]]) -> Log:
    """A copy in which each pause has a row of its own, before the row that is given with it."""
    if not pauses:
        return log
    after, ends = np.array([row for row, _ in pauses]), np.array([gap.end for _, gap in pauses])
    rows, new = np.insert(np.arange(len(log)), after, after), after + np.arange(len(after))
    log = replace(with_rows(log, rows), gaps=log.gaps)
    log.charge[new] -= log.current[new] * (log.time[new] - ends) / 3600
    log.time[new] = ends
    columns = {**log.extra, "current": log.current, "voltage": log.voltage}
    paused = pause_sample({name: values[new] for name, values in columns.items()})
    for name, values in columns.items():
        values[new] = paused[name]
    return log
