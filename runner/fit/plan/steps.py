"""What a cycler is told to do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Profile = Sequence[tuple[float, float]]
"""Seconds and amperes, discharge positive."""

_TAPER_HOURS = 1.0


@dataclass(frozen=True)
class Step:
    """One step, which ends with the first of its conditions that is met.

    Attributes:
        current: Amperes, positive in either direction. In a hold, the current at which that ends.
        voltage: The volts at which it ends, or those that are held.
        seconds: The time after which it ends.
        temperature: The chamber's, in °C.
        profile: The name of the load profile, which is repeated.
    """

    action: Literal["rest", "discharge", "charge", "hold", "profile"]
    temperature: float
    current: float | None = None
    voltage: float | None = None
    seconds: float | None = None
    profile: str | None = None


@dataclass(frozen=True)
class Loop:
    """Steps that are repeated until one of them takes the cell to its cut-off.

    Attributes:
        turns: How many are expected.
    """

    steps: Sequence[Step]
    turns: float


@dataclass(frozen=True)
class PlannedTest:
    """The steps of one log, which begins and ends with a full cell.

    Attributes:
        name: The stem of its file.
        is_check: Whether it is kept out of the fit, to validate it.
    """

    name: str
    purpose: str
    temperature: float
    steps: Sequence[Step | Loop]
    is_check: bool = False

    def hours(self, capacity: float) -> float:
        """About how long it takes. A step with no time of its own is taken to move the whole capacity."""

        def of(step: Step | Loop) -> float:
            if isinstance(step, Loop):
                return step.turns * sum(map(of, step.steps))
            if step.seconds:
                return step.seconds / 3600
            return capacity / step.current if step.current and step.action != "hold" else _TAPER_HOURS

        return float(sum(map(of, self.steps)))
