"""Keep count of what is odd about a log while its pieces go by."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..arrays import Floats
from ..columns.physics import sign_by_steps

_SHORTEST_GAP = 5.0
#: A gap is this many times longer than the two steps on either side of it.
_GAP_RATIO = 10
_TREATMENTS = {
    "text": "Rows of text among the data were left out: {:,}.",
    "untimed": "Rows without a time were left out: {:,}.",
    "current": "Empty current cells take the value before them: {:,}.",
    "voltage": "Empty or impossible voltages are left empty, and correct no filter: {:,}.",
    "temperature": "Empty or impossible temperatures take the value before them: {:,}.",
    "soc": "Empty SOC cells take the value before them: {:,}.",
    "extra": "Empty cells of extra columns take the value before them: {:,}.",
    "repeated": "Rows that repeat the time before them are kept, and no charge flows in them: {:,}.",
}


class Oddities:
    """``counts`` holds how often each treatment was needed."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._rows = 0
        self._wrong_sign_at: float | None = None
        self._shortest, self._longest = np.inf, 0.0
        self._gaps, self._gap_charge, self._longest_gap = 0, 0.0, (0.0, 0.0)
        self._uncounted = self._throughput = 0.0

    def add(self, time: Floats, steps: Floats, flow: Floats, counted: Floats) -> None:
        """Take in rows: time, its steps, and each row's Ah by the current and by the counter."""
        self.counts["repeated"] += int((steps == 0).sum()) - (self._rows == 0)
        self._rows += len(time)
        self._throughput += float(np.abs(flow).sum())
        self._uncounted += float((counted - flow).sum())
        moving = steps > 0
        time, steps, flow = time[moving], steps[moving], flow[moving]
        if len(steps) < 2:
            return
        self._shortest, self._longest = min(self._shortest, steps.min()), max(self._longest, steps.max())
        padded = np.pad(steps, 2)
        around = np.maximum.reduce([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]])
        gaps = np.flatnonzero(steps > np.maximum(_GAP_RATIO * around, _SHORTEST_GAP))
        if gaps.size:
            longest = gaps[np.argmax(steps[gaps])]
            self._gaps += gaps.size
            self._gap_charge += float(np.abs(flow[gaps]).sum())
            self._longest_gap = max(self._longest_gap, (steps[longest], time[longest]))

    def check_sign(self, time: Floats, current: Floats, voltage: Floats) -> None:
        """The sign was settled from early rows. Later ones must not speak against it."""
        if self._wrong_sign_at is None and sign_by_steps(current, voltage) < 0:
            self._wrong_sign_at = float(time[0])

    def report(self) -> tuple[list[str], list[str]]:
        """Notes, and the doubts that could change a result."""
        notes: list[str] = []
        doubts: list[str] = []
        for name, text in _TREATMENTS.items():
            if count := self.counts[name]:
                serious = name in ("untimed", "current", "voltage") and count > 0.01 * self._rows
                (doubts if serious else notes).append(text.format(count))
        if self._wrong_sign_at is not None:
            doubts.append(
                f"After {self._wrong_sign_at:,.0f} s the voltage rises under what is read as discharge. "
                "The current may be unsigned, or its sign may change within the file."
            )
        if self._longest > 1.5 * self._shortest:
            span = f"{self._shortest:.3g} to {self._longest:,.5g} s"
            notes.append(f"Time steps are uneven, {span}, and are used as they are.")
        if self._gaps:
            length, end = self._longest_gap
            (doubts if self._gap_charge > 0.01 * self._throughput else notes).append(
                f"Gaps in time: {self._gaps:,}; the longest is {length:,.0f} s and ends at {end:,.0f} s. The "
                f"current after a gap is taken to have flowed through it: {self._gap_charge:.3g} Ah in all."
            )
        if abs(self._uncounted) > 0.01 * self._throughput:
            amount = f"{abs(self._uncounted):.3g} Ah {'more' if self._uncounted > 0 else 'less'}"
            notes.append(
                f"The cycler's counter shows {amount} taken out than the current does, so rows may be "
                "missing. The reference follows the counter."
            )
        return notes, doubts
