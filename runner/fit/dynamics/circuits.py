"""The resistances and time constants among a model's free values, for the methods that find only those."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...errors import CellwireError
from .model import Model


@dataclass(frozen=True)
class Circuit:
    """A series resistance and RC pairs.

    Attributes:
        keys: Those of r0, r1 and so on, and then those of tau1, tau2 and so on.
        times: For each pair, where the search for its time constant starts, and its limits, in seconds.
    """

    keys: list[str]
    times: list[tuple[float, float, float]]


def circuit_of(model: Model) -> Circuit:
    resistances, times = (
        sorted((item for item in model.free if re.search(rf"\b{name}\d$", item.key)), key=lambda x: x.key)
        for name in ("r", "tau")
    )
    if len(resistances) != len(times) + 1 or not all(item.usual for item in times):
        raise CellwireError(f"{model.name} is no circuit of RC pairs, so use --method least-squares.")
    limits = [(float(item.start.mean()), *item.bounds()) for item in times]
    return Circuit([item.key for item in (*resistances, *times)], limits)
