"""Which of many alike stand out."""

from __future__ import annotations

import numpy as np

from ..logs.arrays import Floats

_LIMIT = 3.5
"""In robust standard deviations (Iglewicz and Hoaglin 1993)."""
FEWEST = 4


def standing_out(values: Floats, least_spread: Floats | float) -> Floats:
    """1 for each that is far above the median, -1 for each far below, and else 0.

    ``least_spread`` is the standard deviation that the estimates would have even if all were equal.
    """
    if np.isfinite(values).sum() < FEWEST:
        return np.zeros(len(values))
    apart = values - np.nanmedian(values)
    spread = np.maximum(1.4826 * np.nanmedian(np.abs(apart)), least_spread)
    return np.where(np.abs(apart) > _LIMIT * spread, np.sign(apart), 0.0)


def in_words(findings: dict[str, np.ndarray]) -> list[str | None]:
    """For each, the names of the findings that hold for it."""
    rows = zip(*findings.values(), strict=True)
    return [
        ", ".join(name for name, holds in zip(findings, row, strict=True) if holds) or None for row in rows
    ]
