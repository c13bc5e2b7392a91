"""Keep count of what is odd about a log while its chunks go by, and put it in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...errors import counted
from ..arrays import Flags, Floats
from ..columns.physics import sign_by_steps
from ..log import Gap
from .gaps import FIRM_REASONS
from .pauses import NO_WITNESS

_TREATMENTS = {
    "text": "Rows of text among the data were left out: {:,}.",
    "untimed": "Rows without a time were left out: {:,}.",
    "wrap": "The clock runs on where it wraps round: {:,}.",
    "summer": "Shifts of the clock by an hour, as for summer time, are taken out: {:,}.",
    "slip": "Where the clock slips back a little, time stands still: {:,}.",
    "set back": "Where the clock is set back by some seconds, time runs on: {:,}.",
    "misplaced": "Rows whose time is out of place are put between their neighbours: {:,}.",
    "restart": "The clock restarts after a pause of unknown length, in which no charge is counted: {:,}.",
    "spike": "Currents that are codes for no reading, or leave the voltage unmoved, are missing: {:,}.",
    "current": "Empty current cells take the value before them: {:,}.",
    "voltage": "Empty or impossible voltages are left empty, and correct no filter: {:,}.",
    "temperature": "Empty or impossible temperatures take the value before them: {:,}.",
    "soc": "Empty SOC cells take the value before them: {:,}.",
    "extra": "Empty cells of extra columns take the value before them: {:,}.",
    "repeated": "Rows that repeat the time before them are kept, and no charge flows in them: {:,}.",
    "preset": "Jumps of the Ah counter that no current explains move no charge: {:,}.",
}
#: The share of the rows above which a treatment could change a result.
_TOLERATED = {"untimed": 0.01, "current": 0.01, "voltage": 0.01, "misplaced": 0, "restart": 0, "spike": 0}


class Findings:
    """``counts`` holds how often each treatment was needed."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._rows = 0
        self._wrong_sign_at: float | None = None
        self._shortest, self._longest = np.inf, 0.0
        self._gaps: list[tuple[Gap, float]] = []
        self._uncounted = self._throughput = 0.0

    def add(self, steps: Floats, flow: Floats, counted: Floats, is_gap: Flags) -> None:
        """Take in rows: the steps of time, and each row's Ah by the current and by the best witness."""
        self.counts["repeated"] += int((steps == 0).sum()) - (self._rows == 0)
        self._rows += len(steps)
        self._throughput += float(np.abs(flow).sum())
        self._uncounted += float((counted - flow).sum())
        steps = steps[(steps > 0) & ~is_gap]
        self._shortest, self._longest = steps.min(initial=self._shortest), steps.max(initial=self._longest)

    def add_gaps(self, gaps: Sequence[tuple[Gap, float]]) -> None:
        """Take in gaps, each with the Ah that the current after it would carry through it."""
        self._gaps += [(gap, abs(charge)) for gap, charge in gaps if gap.is_of_known_length]

    def check_sign(self, time: Floats, current: Floats, voltage: Floats) -> None:
        """The sign was settled from early rows. Later ones must not speak against it."""
        if self._wrong_sign_at is None and sign_by_steps(current, voltage, only=-1):
            self._wrong_sign_at = float(time[0])

    def report(self, cells_may_be_empty: bool) -> tuple[list[str], list[str]]:
        """Notes, and warnings of what could change a result."""
        notes: list[str] = []
        warnings: list[str] = []
        for name, text in _TREATMENTS.items():
            if count := self.counts[name]:
                is_expected = cells_may_be_empty and name == "voltage"
                serious = count > _TOLERATED.get(name, np.inf) * self._rows and not is_expected
                (warnings if serious else notes).append(text.format(count))
        if self._wrong_sign_at is not None:
            warnings.append(
                f"After {self._wrong_sign_at:,.0f} s the voltage rises under what is read as discharge. "
                "The current may be unsigned, or its sign may change within the file."
            )
        if self._longest > 1.5 * self._shortest:
            span = f"{self._shortest:.3g} to {self._longest:,.5g} s"
            notes.append(f"Time steps are uneven, {span}, and are used as they are.")
        for taken_as in ("rest", "hold"):
            if gaps := [(gap, charge) for gap, charge in self._gaps if gap.taken_as == taken_as]:
                is_weak = (lambda gap: gap.reason == NO_WITNESS) if taken_as == "rest" else _is_held_on_trust
                at_stake = sum(charge for gap, charge in gaps if is_weak(gap))
                (warnings if at_stake > 0.01 * self._throughput else notes).append(_describe(gaps))
        if abs(self._uncounted) > 0.01 * self._throughput:
            amount = f"{abs(self._uncounted):.3g} Ah {'more' if self._uncounted > 0 else 'less'}"
            notes.append(
                f"The Ah counter or the SOC column shows {amount} taken out than the current does, so rows "
                "may be missing. A counted reference follows that witness."
            )
        return notes, warnings


def _is_held_on_trust(gap: Gap) -> bool:
    return gap.reason not in FIRM_REASONS and gap.reason != "its shortness"


def _describe(gaps: list[tuple[Gap, float]]) -> str:
    longest = max((gap for gap, _ in gaps), key=lambda gap: gap.end - gap.start)
    reasons = Counter(gap.reason for gap, _ in gaps).most_common()
    by = ", ".join(
        f"{count:,} by {reason}" if len(reasons) > 1 else f"by {reason}" for reason, count in reasons
    )
    where = f"the longest is {longest.end - longest.start:,.0f} s and ends at {longest.end:,.0f} s"
    if longest.taken_as == "rest":
        return f"{counted(len(gaps), 'gap')} in time taken as rest ({by}); {where}. Else give --gaps hold."
    return (
        f"{counted(len(gaps), 'gap')} in time through which the next row's current is taken to hold ({by}), "
        f"{sum(charge for _, charge in gaps):.3g} Ah in all; {where}. Else give --gaps rest."
    )
