"""What a legend says of a trace: its value, the difference between two cursors, or its statistics."""

from __future__ import annotations

import numpy as np

from ..engine.result import Result, rows_of
from ..graph.wiring.sheet import Signal
from .cells import cell_at
from .panels import SIGMAS, Trace, unit_symbol

_MOST_ELEMENTS = 8


def row_at(result: Result, time: float) -> int:
    """The sample that is nearest."""
    after = min(int(np.searchsorted(result.time, time)), len(result) - 1)
    return min((max(after - 1, 0), after), key=lambda row: abs(result.time[row] - time))


def number(value: float, is_error: bool = False, digits: int = 4) -> str:
    if np.isnan(value):
        return "not scored" if is_error else "missing"
    return (f"{value:+.2f}" if is_error else f"{value:#.{digits}g}".rstrip(".")).replace("-", "−")


def value_at(trace: Trace, result: Result, row: int) -> str:
    """With the half width of its band, if it has one."""
    sample = rows_of(result, slice(row, row + 1))
    text = number(value := float(trace.values(sample)[0]), trace.is_error)
    if trace.std and not trace.is_error and np.isfinite(value):
        return f"{text} ± {number(float(trace.band(sample)[1][0]) - value, digits=2)} ({SIGMAS}σ)"
    cell = cell_at(sample[trace.signal][0], trace.summary) if trace.summary else None
    return text if cell is None else f"[{cell}] {text}"


def difference(trace: Trace, result: Result, first: int, second: int) -> str:
    one, other = trace.values(rows_of(result, np.array([first, second]))).tolist()
    return "{} → {}, Δ {}".format(*(number(value, trace.is_error) for value in (one, other, other - one)))


def statistics(trace: Trace, result: Result) -> str:
    """Over these samples, each counted once."""
    values = trace.values(result)
    if not len(values := values[np.isfinite(values)]):
        return "no samples"
    if trace.is_error:
        rmse, largest = np.sqrt(np.mean(values**2)), np.abs(values).max()
        return f"RMSE {rmse:.2f}, mean {number(values.mean(), True)}, max {largest:.2f}"
    low, high = number(values.min()), number(values.max())
    return f"mean {number(values.mean())}, σ {number(values.std(), digits=3)}, {low} to {high}"


def signal_at(name: str, signal: Signal, result: Result, row: int) -> str:
    """For a wire that is pointed at. A vector has a line for each of its first elements."""
    values, unit = np.atleast_1d(result[name][row]).tolist(), unit_symbol(signal.unit)
    when = f"at {round(float(result.time[row]), 3):,.12g} s"
    if not signal.shape:
        return f"{name} = {number(values[0])} {unit}".rstrip() + f" {when}"
    labels = signal.elements or [f"[{index}]" for index in range(len(values))]
    lines = [
        f"{label} = {number(value)} {unit}".rstrip() for label, value in zip(labels, values, strict=True)
    ]
    more = [f"and {len(lines) - _MOST_ELEMENTS} more"] if len(lines) > _MOST_ELEMENTS else []
    return "\n".join([f"{name} {when}", *lines[:_MOST_ELEMENTS], *more])
