"""Sum a run up in one row, chunk by chunk."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..engine.result import Floats, Result
from ..engine.scores import ErrorTally, is_soc
from ..graph.build import Built
from ..workers.tasks import Row


def summed_up(built: Built, chunks: Iterable[Result], settle: float) -> Row:
    """The errors of each SOC output, and the last, mean, lowest and highest value of each recorded signal."""
    truth = built.signals[built.reference] if built.reference else None
    estimates = [name for name in built.outputs if is_soc(name) and not built.signals[name].shape]
    tallies = {name: ErrorTally() for name in estimates if built.signals[name] != truth}
    spreads: dict[str, _Spread] = defaultdict(_Spread)
    samples, first, last = 0, 0.0, 0.0
    for chunk in chunks:
        first, last = first if samples else float(chunk.time[0]), float(chunk.time[-1])
        samples += len(chunk)
        kept = slice(int(np.searchsorted(chunk.time, first + settle)), None)
        for name, tally in tallies.items():
            if chunk.reference is not None:
                tally.add(chunk[name][kept], chunk.reference[kept])
        for name, values in chunk.columns().items():
            if name != "time":
                spreads[name].add(values[kept])
    row: Row = {"samples": samples, "duration": last - first}
    for name, tally in tallies.items():
        if (errors := tally.errors()).samples:
            prefix = "" if name == "soc" else f"{name}_"
            row |= {
                f"{prefix}rmse": errors.rmse,
                f"{prefix}mae": errors.mae,
                f"{prefix}max_error": errors.maximum,
            }
    for name, spread in spreads.items():
        row |= {f"{name}_{what}": value for what, value in spread.figures().items()}
    return {key: None if math.isnan(value) else value for key, value in row.items()}


class _Spread:
    def __init__(self) -> None:
        self._count, self._sum, self._low, self._high, self._last = 0, 0.0, math.inf, -math.inf, math.nan

    def add(self, values: Floats) -> None:
        values = np.ascontiguousarray(values)
        if math.isnan(total := float(values.sum())):
            values = values[~np.isnan(values)]
            total = float(values.sum())
        if values.size:
            self._count, self._sum, self._last = (
                self._count + values.size,
                self._sum + total,
                float(values[-1]),
            )
            self._low, self._high = min(self._low, float(values.min())), max(self._high, float(values.max()))

    def figures(self) -> dict[str, float]:
        values = (
            (self._last, self._sum / self._count, self._low, self._high) if self._count else [math.nan] * 4
        )
        return dict(zip(("final", "mean", "min", "max"), values, strict=True))
