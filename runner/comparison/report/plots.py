"""The report's pictures. Names of estimators and logs stay out of them, in the page's own text."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...drawing.style import INK, MEASURED, style_axes
from ...engine.result import Result

Traces = Mapping[str, Result]


def cases_picture(
    cases: Mapping[str, Traces], colours: Mapping[str, str], banded: str, settle: float
) -> bytes:
    """A PNG with a column for each case: SOC above, and errors with the ±3σ band of ``banded`` below."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    grid = figure.subplots(2, len(cases), sharex=True, sharey="row", squeeze=False)
    for (label, traces), (above, below) in zip(cases.items(), grid.T, strict=True):
        above.set_title(textwrap.fill(label, 150 // len(cases)), fontsize=9, color=INK, parse_math=False)
        below.set_xlabel("Time (min)", fontsize=9)
        below.axhline(0, color=INK, linewidth=0.8)
        for name, trace in reversed(list(traces.items())):
            minutes, style = trace.time / 60, {"color": colours[name], "linewidth": 1.1}
            above.plot(minutes, 100 * trace["soc"], **style)
            below.plot(minutes, _error(trace), **style)
            if name == banded and "soc_std" in trace:
                band = 300 * trace["soc_std"]
                below.fill_between(minutes, -band, band, color=colours[name], alpha=0.15, linewidth=0)
        for trace in list(traces.values())[:1]:
            above.plot(
                trace.time / 60, 100 * _reference(trace), color=INK, linewidth=1.1, linestyle=(0, (4, 2))
            )
    for axes in grid.flat:
        style_axes(axes)
    grid[0, 0].set_ylabel("SOC (%)", fontsize=9)
    grid[0, 0].set_ylim(-5, 105)
    grid[1, 0].set_ylabel("Error (points)", fontsize=9)
    limit = _error_limit(list(cases.values()), colours, settle)
    grid[1, 0].set_ylim(-limit, limit)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    return picture.getvalue()


def _reference(trace: Result) -> Any:
    return np.nan * trace.time if trace.reference is None else trace.reference


def _error(trace: Result) -> Any:
    """Only where it is scored."""
    return np.where(_reference(trace) >= 0, 100 * (trace["soc"] - _reference(trace)), np.nan)


def _error_limit(cases: Sequence[Traces], colours: Mapping[str, str], settle: float) -> float:
    """Room for the good estimators' errors. The counter's, and far worse ones, may run off."""
    largest: dict[str, float] = {}
    for traces in cases:
        for name, trace in traces.items():
            errors = np.abs(_error(trace)[trace.time >= trace.time[0] + settle])
            if np.isfinite(errors).any():
                largest[name] = max(largest.get(name, 0.0), float(np.nanpercentile(errors, 99)))
    sizes = (
        [size for name, size in largest.items() if colours[name] != MEASURED] or [*largest.values()] or [1.0]
    )
    return max(0.5, 1.2 * min(max(sizes), 6 * min(sizes)))
