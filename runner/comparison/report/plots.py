"""Draw cases and rankings, for the report and for a paper."""

from __future__ import annotations

import io
import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...drawing.style import INK, MEASURED, MUTED, PALETTE, style_axes
from ...drawing.text import text_width
from ...engine.result import Floats, Result, rows_of
from ...errors import CellwireError
from ...plots.decimation import decimate
from ...plots.printing import PRINTED_TYPE, FigureStyle
from ..candidates import COUNTER
from ..columns import printed_name

Traces = Mapping[str, Result]
Zoom = tuple[float | None, float | None]

_COLUMNS, _FAR_WORSE = 800, 6.0
_MARKERS = dict(zip((*PALETTE, MEASURED), "os^Dv<>Px", strict=True))
_INSET_WIDTH, _INSET_HEIGHT, _ZOOMED_SHARE = 0.36, 0.36, 0.06


def colours_for(names: Sequence[str]) -> dict[str, str]:
    """For as many as there are colours. The counter is always grey."""
    return {
        **dict(zip((name for name in names if name != COUNTER), PALETTE, strict=False)),
        COUNTER: MEASURED,
    }


def cases_picture(
    cases: Mapping[str, Traces], colours: Mapping[str, str], banded: str, settle: float
) -> bytes:
    """A PNG with a column for each case. Names of estimators and logs stay out of it, in the page's text."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    grid = figure.subplots(2, len(cases), sharex=True, sharey="row", squeeze=False)
    limit = _error_limit(list(cases.values()), colours, settle)
    unit = max(_time_unit(traces) for traces in cases.values() if traces)  # The columns share one axis.
    for (label, traces), (above, below) in zip(cases.items(), grid.T, strict=True):
        above.set_title(textwrap.fill(label, 150 // len(cases)), fontsize=9, color=INK, parse_math=False)
        if traces:
            _draw_case(above, below, traces, colours, banded, limit, unit, FigureStyle())
    for axes in grid.flat:
        axes.label_outer()
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    return picture.getvalue()


def case_figure(
    traces: Traces,
    colours: Mapping[str, str],
    settle: float,
    style: FigureStyle,
    zoom: Zoom | None = None,
    most: float = _FAR_WORSE,
) -> Figure:
    """The estimates of one case above their errors, with the band of the first that has one.

    Errors may run off the plot if they are over ``most`` times the best estimator's.
    """
    width = style.width(9.0)
    figure = Figure(figsize=(width, 2.9 + 0.25 * width), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[1.6, 1])
    banded = next((name for name, trace in traces.items() if "soc_std" in trace and style.bands), "")
    limit = _error_limit([traces], colours, settle, most)
    if banded:  # A band that fills the whole plot shows nothing.
        limit = float(
            np.clip(
                np.nan_to_num(1.15 * 300 * np.percentile(traces[banded]["soc_std"], 75)), limit, 4 * limit
            )
        )
    handles = _draw_case(above, below, traces, colours, banded, limit, _time_unit(traces), style)
    labels = [style.label("reference", "Reference"), *(printed_name(name, style) for name in traces)]
    labels += [f"±3σ of {printed_name(banded, style)}"] * bool(banded)
    scale = PRINTED_TYPE if style.paper else 1.0
    widths = np.array([scale * text_width(label, 9) + 38 for label in labels])
    counts = range(len(labels), 0, -1)
    columns = next((n for n in counts if sum(map(max, np.array_split(widths, n))) <= 72 * width), 1)
    spacing: Any = {"handlelength": 2.8, "handletextpad": 0.4, "columnspacing": 0.9, "labelspacing": 0.1}
    legend = figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9, **spacing
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    if "title" in style.labels:
        above.set_title(style.label("title"), fontsize=10, color=INK, parse_math=False)
    if zoom is not None:
        _add_inset(above, traces, colours, _zoomed_span(traces, colours, settle, zoom), style)
    return figure


def ranking_figure(
    ranking: pl.DataFrame, cases: pl.DataFrame, colours: Mapping[str, str], style: FigureStyle
) -> Figure:
    """A bar to each estimator's mean RMSE, and a dot for each case. The figure beside it is the mean."""
    rows = ranking.drop_nulls("rmse").rows(named=True)
    figure = Figure(figsize=(style.width(7.5), 0.6 + 0.24 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    others = [row["worst_rmse"] for row in rows if row["estimator"] != COUNTER]
    worst = others or [row["worst_rmse"] for row in rows]
    limit = 1.05 * max(one for one in worst if one <= _FAR_WORSE * min(worst)) or 1.0
    for place, row in enumerate(rows):
        colour, errors = (
            colours.get(row["estimator"], MEASURED),
            cases.filter(estimator=row["estimator"])["rmse"],
        )
        axes.barh(place, row["rmse"], 0.7, color=colour, alpha=0.35, linewidth=0)
        axes.scatter(errors.to_numpy(), np.full(len(errors), place), s=7, color=colour, linewidths=0)
        if row["worst_rmse"] > limit:
            axes.scatter(limit, place, s=18, color=INK, marker=">", linewidths=0, clip_on=False)
        mean = f"{row['rmse']:.2f}" + f" ({row['failed']} failed)" * bool(row["failed"])
        axes.annotate(mean, (limit, place), (6, 0), textcoords="offset points", va="center", fontsize=8.5)
    style_axes(axes)
    axes.grid(visible=False, axis="y")
    axes.set_yticks(
        range(len(rows)), [printed_name(row["estimator"], style) for row in rows], parse_math=False
    )
    axes.set(xlim=(0, limit), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel(style.label("rmse", "RMSE (points of SOC)"), fontsize=9.5, parse_math=False)
    return figure


def _draw_case(
    above: Axes,
    below: Axes,
    traces: Traces,
    colours: Mapping[str, str],
    banded: str,
    limit: float,
    time_unit: tuple[float, str],
    style: FigureStyle,
) -> list[Any]:
    """Gives what a legend shows: the reference, each estimator, and any band."""
    seconds, unit = time_unit
    handles = _draw_estimates(above, traces, colours, seconds, style)
    below.axhline(0, color=INK, linewidth=0.6)
    for place, (name, trace) in enumerate(traces.items()):
        _line(below, trace.time / seconds, _error(trace), colours[name], place, style)
        if name == banded and "soc_std" in trace:
            time, band = decimate(trace.time / seconds, 300 * trace["soc_std"], _COLUMNS)
            handles.append(
                below.fill_between(time, -band, band, color=colours[name], alpha=0.15, linewidth=0)
            )
    for axes, key, text in ((above, "soc", "SOC (%)"), (below, "error", "Error (points)")):
        style_axes(axes)
        axes.margins(x=0)
        axes.set_ylabel(style.label(key, text), fontsize=9.5, parse_math=False)
    below.set_xlabel(style.label("time", f"Time ({unit})"), fontsize=9.5, parse_math=False)
    above.set_ylim(-5, 105)
    below.set_ylim(-limit, limit)
    return handles


def _draw_estimates(
    axes: Axes, traces: Traces, colours: Mapping[str, str], seconds: float, style: FigureStyle
) -> list[Any]:
    first = next(iter(traces.values()))
    truth = decimate(first.time / seconds, 100 * _reference(first), _COLUMNS)
    return [
        *axes.plot(*truth, color=INK, linewidth=1.0, linestyle=(0, (4, 2)), zorder=4),
        *(
            _line(axes, trace.time / seconds, 100 * trace["soc"], colours[name], place, style)
            for place, (name, trace) in enumerate(traces.items())
        ),
    ]


def _line(axes: Axes, time: Floats, values: Floats, colour: str, place: int, style: FigureStyle) -> Any:
    """In print a line has a few markers too, since dashes are lost in a noisy one."""
    time, values = decimate(time, values, _COLUMNS)
    marked = np.searchsorted(time, time[0] + np.ptp(time) * (np.arange(5) + 0.15 + 0.23 * place % 0.8) / 5)
    marks: Any = {"marker": _MARKERS[colour], "markevery": marked.tolist(), "markersize": 3.2}
    marks |= {"markerfacecolor": "white", "markeredgewidth": 0.7}
    look = marks if style.paper else {}
    return axes.plot(
        time, values, color=colour, linewidth=0.9 if style.paper else 1.1, zorder=3 - place / 100, **look
    )[0]


def _zoomed_span(
    traces: Traces, colours: Mapping[str, str], settle: float, zoom: Zoom
) -> tuple[float, float]:
    """As asked; else where the estimates and the reference are furthest apart, away from the ends."""
    first = next(iter(traces.values()))
    time, length = first.time, _ZOOMED_SHARE * np.ptp(first.time)
    if zoom != (None, None):
        start, end = max(zoom[0] or 0.0, time[0]), min(np.inf if zoom[1] is None else zoom[1], time[-1])
        if ((time >= start) & (time <= end)).sum() < 2:
            raise CellwireError(
                f"There is nothing to zoom in on: this case runs from {time[0]:g} to {time[-1]:g} s."
            )
        return start, end
    errors = [
        _error(trace) for name, trace in traces.items() if colours[name] != MEASURED or len(traces) == 1
    ]
    spread = np.ptp([0 * time, *np.nan_to_num(errors)], axis=0) * (
        time > time[0] + max(settle, np.ptp(time) / 10)
    )
    spread[time > time[-1] - np.ptp(time) / 10] = 0
    start = float(np.clip(time[spread.argmax()] - length / 2, time[0], time[-1] - length))
    return start, start + length


def _add_inset(
    axes: Axes, traces: Traces, colours: Mapping[str, str], span: tuple[float, float], style: FigureStyle
) -> None:
    seconds, time = _time_unit(traces)[0], next(iter(traces.values())).time
    rows = slice(max(int(np.searchsorted(time, span[0])) - 1, 0), int(np.searchsorted(time, span[1])) + 1)
    parts = {name: rows_of(trace, rows) for name, trace in traces.items()}
    inset = axes.inset_axes((*_free_corner(axes), _INSET_WIDTH, _INSET_HEIGHT), zorder=6)
    _draw_estimates(inset, parts, colours, seconds, style)
    # The counter may be tens of points off, and would leave nothing to see of the others.
    near = [part["soc"] for name, part in parts.items() if colours[name] != MEASURED or len(parts) == 1]
    shown = 100 * np.array([_reference(next(iter(parts.values()))), *near])
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = max(0.08 * (high - low), 0.01)
    inset.set(xlim=(span[0] / seconds, span[1] / seconds), ylim=(low - margin, high + margin))
    inset.locator_params(nbins=3)
    inset.ticklabel_format(useOffset=False)
    inset.tick_params(color=MUTED, labelcolor=INK, labelsize=8, length=2, pad=1.5)
    inset.spines[:].set(color=MUTED, linewidth=0.6)
    axes.indicate_inset_zoom(inset, edgecolor=MUTED, alpha=1, linewidth=0.5)


def _free_corner(axes: Axes) -> tuple[float, float]:
    """The place for the inset at which it, with its numbers, covers the least of the lines."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    x, y = ((np.vstack([line.get_xydata() for line in axes.lines]) - limits[:, 0]) / np.ptp(limits, axis=1)).T

    def covered(corner: tuple[float, float]) -> int:
        across = (x > corner[0] - 0.09) & (x < corner[0] + _INSET_WIDTH + 0.02)
        return int((across & (y > corner[1] - 0.1) & (y < corner[1] + _INSET_HEIGHT + 0.02)).sum())

    return min(itertools.product((0.98 - _INSET_WIDTH, 0.1, 0.36), (0.98 - _INSET_HEIGHT, 0.11)), key=covered)


def _time_unit(traces: Traces) -> tuple[float, str]:
    return (3600.0, "h") if next(iter(traces.values())).time[-1] > 10 * 3600 else (60.0, "min")


def _reference(trace: Result) -> Any:
    return np.nan * trace.time if trace.reference is None else trace.reference


def _error(trace: Result) -> Any:
    """Only where it is scored."""
    return np.where(_reference(trace) >= 0, 100 * (trace["soc"] - _reference(trace)), np.nan)


def _error_limit(
    cases: Sequence[Traces], colours: Mapping[str, str], settle: float, most: float = _FAR_WORSE
) -> float:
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
    return max(0.5, 1.2 * min(max(sizes), most * max(min(sizes), 1e-9)))
