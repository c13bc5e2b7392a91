"""Choose the vertical range of a scope."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine.result import Floats

Line = tuple[Floats, Floats]
_SETTLING = 0.02
_MARGIN = 0.06


def vertical_range(
    lines: Sequence[Line], bands: Sequence[Line], is_error: bool, from_start: bool = True
) -> tuple[float, float]:
    """Room for every line, and for the bands once they have settled, as far as that leaves the lines legible.

    An error that is far larger at first than ever after, as from a wrong start, runs off the scale.
    """
    low, high = _extent(lines, 0.0)
    settling = _SETTLING if from_start else 0.0
    if is_error:
        later_low, later_high = _extent(lines, settling)
        if high - low > 4 * (later_high - later_low):
            low, high = later_low, later_high
        low, high = min(low, -0.05), max(high, 0.05)
    if not low <= high:
        return 0.0, 1.0
    reach = (high - low) * (1.0 if is_error else 0.15)
    band_low, band_high = _extent(bands, settling)
    low, high = min(low, max(band_low, low - reach)), max(high, min(band_high, high + reach))
    flat = high - low <= 1e-9 * max(abs(low), abs(high))
    margin = (0.05 * abs(high) or 0.5) if flat else _MARGIN * (high - low)
    return low - margin, high + margin


def _extent(lines: Sequence[Line], skipped: float) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for time, values in lines:
        if len(time):
            kept = values[np.searchsorted(time, time[0] + skipped * (time[-1] - time[0])) :]
            kept = kept[np.isfinite(kept)]
            low, high = kept.min(initial=low), kept.max(initial=high)
    return float(low), float(high)
