"""Give live samples a time that only goes forward, and bridge their gaps as a file's are."""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import GAP_RATIO, SHORTEST_GAP
from ..columns.clock import Clock
from ..log import LOGGED
from ..notation.log_format import GapRule
from ..repair.gaps import Evidence
from ..repair.pauses import LONGEST_DROPOUT, pause_sample

Sample = dict[str, Any]
_HISTORY_ROWS = 2000


class Timeline:
    """A sample whose time jumps is held back until the next shows whether the clock goes on from there."""

    def __init__(
        self, clock: Clock, seconds: float, rule: GapRule, capacity: float | None, warn: Callable[[str], None]
    ) -> None:
        self._clock, self._seconds, self._rule, self._capacity, self._warn = (
            clock,
            seconds,
            rule,
            capacity,
            warn,
        )
        self._history: deque[tuple[float, float, float]] = deque(maxlen=_HISTORY_ROWS)
        self._steps: deque[float] = deque(maxlen=11)
        self._written: deque[float] = deque(maxlen=2)
        self._waiting: tuple[float, Sample] | None = None
        self._added = 0.0

    @property
    def origin(self) -> float:
        """What to add to the latest time to get that of the feed's own clock, in seconds."""
        return -self._added * self._seconds

    def add(self, written: float, sample: Sample) -> list[Sample]:
        """The samples that are settled now that this one has come, each with its time."""
        if not self._written:
            self._added = -written
            return [self._timed(written, sample)]
        settled = []
        if self._waiting:
            jumped_to, last = self._waiting[0], self._written[-1]
            settled = self._end_wait(goes_on=written >= jumped_to and (jumped_to > last or written < last))
        last, usual = self._written[-1], self._usual
        is_long = (written - last) * self._seconds > (
            max(SHORTEST_GAP, GAP_RATIO * usual * self._seconds) if usual else LONGEST_DROPOUT
        )
        kind, added = self._clock.explain(last, written, usual) if is_long or written < last else ("", 0.0)
        # After a time that was a little too high, time stands still until the clock has caught up.
        catches_up = self._written[0] <= written < last
        if kind in ("wrap", "summer"):
            self._added += added
        elif is_long or (written < last and kind != "slip" and not catches_up):
            self._waiting = written, sample
            return settled
        return [*settled, self._timed(written, sample)]

    def finish(self) -> list[Sample]:
        """The sample that is still held back when the feed ends, if its time may be true."""
        return self._end_wait(goes_on=self._waiting[0] > self._written[-1]) if self._waiting else []

    @property
    def _usual(self) -> float:
        return statistics.median_low(self._steps) if self._steps else 0.0

    def _end_wait(self, goes_on: bool) -> list[Sample]:
        assert self._waiting is not None
        (written, sample), self._waiting = self._waiting, None
        if not goes_on:
            self._warn(
                f"the time before this one, {written:.12g}, is out of place, and its sample is skipped."
            )
            return []
        last = self._written[-1]
        kind, added = self._clock.explain(last, written, self._usual)
        if kind == "set back":
            self._warn("the clock was set back by some seconds. Time runs on.")
            self._added += added
            self._written.clear()
            return [self._timed(written, sample)]
        restarts = written < last or kind == "restart"
        if restarts:
            self._added = (
                self._history[-1][0] / self._seconds + (self._usual or 1 / self._seconds)
            ) - written
            self._written.clear()
        sample = self._timed(written, sample)
        time, current, voltage = np.array(self._history).T
        is_last = np.arange(len(time)) == len(time) - 1
        evidence = Evidence(time, current, voltage, is_last & restarts, capacity=self._capacity)
        gap = evidence.bridges(self._rule, is_last)[0].gap
        if restarts:
            self._warn(
                "the clock has restarted. The pause is of unknown length, and no charge is counted in it."
            )
        elif self._rule == "auto" and gap.reason != "its shortness":
            taken, other = (
                ("a rest", "hold") if gap.taken_as == "rest" else ("under the current after it", "rest")
            )
            self._warn(
                f"a gap of {time[-1] - time[-2]:,.0f} s is taken as {taken} (else give --gaps {other})."
            )
        if gap.taken_as == "hold":
            return [sample]
        return [pause_sample(sample) | {"time": gap.end}, *[sample] * (gap.end < sample["time"])]

    def _timed(self, written: float, sample: Sample) -> Sample:
        time = max((written + self._added) * self._seconds, self._history[-1][0] if self._history else 0.0)
        if self._history and time > self._history[-1][0]:
            self._steps.append((time - self._history[-1][0]) / self._seconds)
        self._written.append(written)
        self._history.append((time, sample["current"], sample["voltage"]))
        return {"time": time, LOGGED: 1.0, **sample}
