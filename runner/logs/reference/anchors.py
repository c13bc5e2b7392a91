"""Count a reference SOC from the points at which the SOC is known."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError, warn
from ..arrays import Floats


@dataclass(frozen=True)
class Anchors:
    """The times at which the SOC is known, and the count of charge that an empty cell would show by each."""

    times: Floats
    empty_at: Floats
    capacity: float
    note: str

    @classmethod
    def stated(cls, soc: float, charge: float, capacity: float) -> Anchors:
        """A known SOC where the count shows ``charge``."""
        check_capacity(capacity)
        check_soc(soc)
        note = f"Reference SOC: counted with {capacity:g} Ah from a stated start of {soc:.4g}."
        return cls(np.zeros(1), np.array([charge + soc * capacity]), capacity, note)

    def reference(self, time: Floats, charge: Floats) -> Floats | None:
        """The SOC, counted from the latest anchor, or back from the first."""
        if not self.times.size:
            return None
        latest = np.maximum(np.searchsorted(self.times, time, "right") - 1, 0)
        reference = (self.empty_at[latest] - charge) / self.capacity
        if reference.min() < -0.2 or reference.max() > 1.1:
            warn(
                f"The reference SOC goes {'below -0.2' if reference.min() < -0.2 else 'above 1.1'}. "
                f"Check the capacity ({self.capacity:g} Ah), --start-soc, and the log's sign and units."
            )
        return reference


def check_capacity(capacity: float) -> None:
    """Refuse a capacity that is not a positive number."""
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")


def check_soc(start: float) -> None:
    """Refuse a stated SOC that is no fraction. A cell may hold a little more than its rating."""
    if not -0.1 <= start <= 1.1:
        raise CellwireError(f"--start-soc is a fraction from 0 to 1, not {start:g}. For 80%, give 0.8.")
