"""A run's scopes as a figure."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..drawing.shapes import tint
from ..drawing.style import GAP_SHADE, INK, MUTED, style_axes
from ..drawing.text import text_width
from ..engine.result import Floats, Result
from ..engine.simulation import Simulation
from ..errors import CellwireError
from ..files.output import PathLike
from ..graph.build import REFERENCE, Built
from ..graph.syntax.sections import Scope
from .cells import bar_range, outliers
from .collector import ThinnedResult
from .decimation import decimate, outer_edges
from .lines import gaps_in, joined_up, xy_line
from .panels import (
    OUTLIER_COLOURS,
    SIGMAS,
    Panel,
    Trace,
    make_panels,
    scopes_of,
    signals_for,
    time_unit,
    with_unit,
)
from .printing import PRINTED_TYPE, FigureStyle, Paper
from .ranges import Line, vertical_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _PANEL_HEIGHT, _PRINTED_PANEL_HEIGHT = 9.0, 1.6, 1.15
_MARGIN_POINTS, _HANDLE_POINTS = 58, 29
_BARS_SHARE = 0.24
_COLUMNS = 2000


def scope_signals(simulation: Simulation | Built) -> list[str]:
    """What a run must record for ``plot_result``: the signals of its scopes, and their bands."""
    built = _built_of(simulation)
    return signals_for(built, scopes_of(built))


def plot_result(
    simulation: Simulation | Built,
    result: Result,
    path: PathLike | None = None,
    *,
    source: str | None = None,
    paper: Paper | None = None,
    labels: Mapping[str, str] | None = None,
    bands: bool = True,
) -> Figure:
    """The diagram's scopes as a Matplotlib figure, which is written as PNG, SVG or PDF if there is a path.

    Args:
        source: Names the data, under the title.
        paper: "one-column" or "two-column" for a paper, which leaves the title to the caption.
        labels: Your own text for the name of a signal or the title of a scope, and for "time" and "title".
    """
    style = FigureStyle(paper, labels or {}, bands)
    return style.finish(result_figure(_built_of(simulation), result, source, style=style), path)


def _built_of(simulation: Simulation | Built) -> Built:
    return simulation.built if isinstance(simulation, Simulation) else simulation


def result_figure(
    built: Built,
    result: Result,
    source: str | None = None,
    scopes: Sequence[Scope] | None = None,
    style: FigureStyle | None = None,
    panels: Sequence[Panel] = (),
) -> Figure:
    """The scopes, stacked on one time axis. A window gives the ``panels`` that it shows."""
    from matplotlib.figure import Figure

    scopes = [] if panels else scopes_of(built) if scopes is None else scopes
    if missing := [name for name in signals_for(built, scopes) if name not in result]:
        advice = "Call simulation.record(*scope_signals(simulation)) before the run."
        raise CellwireError(f"The scopes need {', '.join(missing)}. {advice}")
    panels = panels or make_panels(built, scopes, result.reference is not None)
    if not panels:
        raise CellwireError(f"{built.name} has nothing to plot. Give it 'outputs:' or 'scopes:'.")
    heights = [1.35 if len(panels) > 1 else 2.0, *[1.0] * (len(panels) - 1)]
    style = style or FigureStyle()
    style.warn_of_strangers(["time", *(name for one in panels for name in (one.title, *_names_in(one)))])
    height = 0.4 + _PRINTED_PANEL_HEIGHT * sum(heights) if style.paper else 1.0 + _PANEL_HEIGHT * sum(heights)
    figure = Figure(figsize=(style.width(_WIDTH), height), layout="constrained")
    points = (72 * style.width(_WIDTH) - _MARGIN_POINTS) / (PRINTED_TYPE if style.paper else 1)
    widths = [1.0, _BARS_SHARE] if any(panel.cells for panel in panels) else [1.0]
    grid = figure.add_gridspec(len(panels), len(widths), height_ratios=heights, width_ratios=widths)
    column = [figure.add_subplot(grid[row, 0]) for row in range(len(panels))]
    timed = [axes for axes, panel in zip(column, panels, strict=True) if not panel.against]
    seconds, unit = time_unit(result.time[-1] - result.time[0])
    gaps = result.gaps if isinstance(result, ThinnedResult) else gaps_in(result.time)
    for row, (axes, panel) in enumerate(zip(column, panels, strict=True)):
        shown, width = _styled(_with_outliers(panel, result), style), points / (1 + 1.5 * (sum(widths) - 1))
        if panel.against:
            _plot_xy(axes, shown, shown.against or panel.against, result, gaps, width, style)
            continue
        if axes is not timed[0]:
            axes.sharex(timed[0])
        _plot_panel(axes, shown, result, gaps, seconds, width, style)
        if panel.cells:
            _plot_bars(figure.add_subplot(grid[row, 1]), shown, result)
        if row + 1 < len(panels) and not panels[row + 1].against:
            axes.tick_params(labelbottom=False)
        else:
            axes.set_xlabel(style.label("time", f"Time ({unit})"), fontsize=9.5, color=INK, parse_math=False)
    if not style.paper:
        _add_title(figure, style.label("title", built.title), describe_data(built, source))
    elif "title" in style.labels:
        figure.suptitle(style.label("title"), fontsize=10.5, color=INK, parse_math=False)
    return figure


def _names_in(panel: Panel) -> list[str]:
    return [trace.label for trace in (*panel.traces, panel.against) if trace]


def _styled(panel: Panel, style: FigureStyle) -> Panel:
    def styled(trace: Trace) -> Trace:
        return dataclasses.replace(
            trace, label=style.label(trace.label), std=trace.std if style.bands else None
        )

    traces, against = tuple(map(styled, panel.traces)), panel.against and styled(panel.against)
    return dataclasses.replace(panel, title=style.label(panel.title), traces=traces, against=against)


def describe_data(built: Built, source: str | None) -> str:
    """A line that says what a run ran on."""
    parts = [source or ("" if built.inputs else "Simulated data"), built.cell and f"cell {built.cell.name}"]
    return " · ".join(part for part in parts if part)


def _with_outliers(panel: Panel, result: Result) -> Panel:
    """A finished run shows which cells stood apart, so they replace the lines of the lowest and highest."""
    if not panel.cells:
        return panel
    name, unit = panel.cells[0].signal, panel.cells[0].unit
    far = zip(outliers(result[name]), OUTLIER_COLOURS, strict=False)
    kept = [trace for trace in panel.traces if trace.summary in (None, "median")]
    named = [Trace(f"{name}[{cell}]", name, colour, unit, cell) for cell, colour in far]
    return dataclasses.replace(panel, traces=(*kept, *named))


def _plot_bars(axes: Axes, panel: Panel, result: Result) -> None:
    """The first vector as bars, and any other as a mark on each."""
    rows = [result[trace.signal][-1] for trace in panel.cells]
    (low, high), cells = bar_range(rows), np.arange(len(rows[0]))
    own = {t.element: t.colour for t in panel.traces if t.signal == panel.cells[0].signal and not t.summary}
    colours = [own.get(cell, tint(panel.cells[0].colour, 0.5)) for cell in range(len(cells))]
    axes.bar(cells, rows[0] - low, 0.8 if len(cells) < 40 else 1.0, low, color=colours, linewidth=0)
    for row in (row for row in rows[1:] if len(row) == len(cells)):
        axes.hlines(row, cells - 0.4, cells + 0.4, color=INK, linewidth=1.0)
    style_axes(axes)
    axes.grid(axis="x", visible=False)
    axes.set(xlim=(-0.7, len(cells) - 0.3), ylim=(low, high))
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.locator_params(axis="y", nbins=4)
    axes.ticklabel_format(useOffset=False)
    axes.set_title("Each cell at the end", loc="left", fontsize=8.5, color=MUTED, pad=5)


def _plot_xy(
    axes: Axes, panel: Panel, against: Trace, result: Result, gaps: Floats, width: float, style: FigureStyle
) -> None:
    lines = [xy_line(trace, against, result, gaps) for trace in panel.traces]
    handles = [
        axes.plot(*line, color=t.colour, linewidth=0.9)[0]
        for t, line in zip(panel.traces, lines, strict=True)
    ]
    style_axes(axes)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    axes.set_xlabel(with_unit(against.label, against.unit), fontsize=9.5, color=INK, parse_math=False)
    _add_heading(axes, panel, handles, [panel.legend(trace) for trace in panel.traces], width, style)


def _points(trace: Trace, result: Result, gaps: Floats) -> Floats:
    time, values = decimate(result.time, trace.values(result), _COLUMNS)
    band = [
        decimate(result.time, side, _COLUMNS)[1] for side in (trace.band(result) if trace.has_band else ())
    ]
    table = np.array([time, values, *(outer_edges(*band) if band and time is not result.time else band)])
    return joined_up(table, trace, result, gaps, (time[-1] - time[0]) / _COLUMNS)


def _plot_panel(
    axes: Axes, panel: Panel, result: Result, gaps: Floats, seconds: float, width: float, style: FigureStyle
) -> None:
    lines: list[Line] = []
    bands: list[Line] = []
    handles: list[Any] = []
    for trace in panel.traces:
        time, values, *sides = _points(trace, result, gaps)
        lines.append((time, values))
        is_reference = trace.signal == REFERENCE
        (line,) = axes.plot(
            time / seconds,
            values,
            color=trace.colour,
            linewidth=1.2 if trace.is_bold else 0.9,
            linestyle=(0, (4, 2.5)) if is_reference else "-",
            zorder=panel.height_of(trace),
            marker="o" if len(time) == 1 else "",
        )
        handles.append(line)
        if sides:
            lower, upper = sides
            (lines if trace.summary else bands).extend([(time, lower), (time, upper)])
            band = axes.fill_between(
                time / seconds, lower, upper, color=trace.colour, alpha=0.14, linewidth=0
            )
            handles[-1] = (band, line)
    if len(wide := gaps[gaps[:, 1] - gaps[:, 0] > np.ptp(result.time) / _COLUMNS] / seconds):
        spans = [(start, end - start) for start, end in wide.tolist()]
        axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), color=GAP_SHADE, linewidth=0, zorder=0
        )
    style_axes(axes)
    axes.margins(x=0)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    axes.set_ylim(vertical_range(lines, bands, panel.is_error))
    if panel.is_error:
        axes.axhline(0, color=MUTED, linewidth=0.6, zorder=1)
    _add_heading(axes, panel, handles, [_label(panel, trace, result) for trace in panel.traces], width, style)


def _label(panel: Panel, trace: Trace, result: Result) -> str:
    if trace.is_error and (errors := result.errors(trace.signal)).samples:
        return f"{trace.label}: RMSE {errors.rmse:.2f}, max {errors.maximum:.2f}"
    if trace.summary:
        return f"{panel.legend(trace)}, lowest to highest"
    return panel.legend(trace) + (f" ±{SIGMAS}σ" if trace.std else "")


def _add_heading(
    axes: Axes, panel: Panel, handles: list[Any], labels: list[str], width: float, style: FigureStyle
) -> None:
    """The legend goes above the plot, where it covers nothing. On a screen, so does the title."""
    room = width if style.paper else width - text_width(panel.heading, 9.5, bold=True)
    handle = 2.6 if style.paper else 1.6  # Long enough to show its dashes.
    widths = np.array([text_width(label, 8.5) + _HANDLE_POINTS + 8.5 * (handle - 1.6) for label in labels])
    counts = range(len(labels), 0, -1)
    columns = next((n for n in counts if sum(map(max, np.array_split(widths, n))) <= room), 1)
    legend = axes.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        labelcolor=INK,
        borderaxespad=0,
        borderpad=0.3,
        handlelength=handle,
        handletextpad=0.5,
        columnspacing=1.3,
        labelspacing=0.2,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    if style.paper:
        heading = panel.heading if "$" in panel.heading else textwrap.fill(panel.heading, 16)
        axes.set_ylabel(heading, fontsize=9.5, color=INK, parse_math=False)
    else:
        axes.set_title(
            panel.heading, loc="left", fontsize=9.5, weight="bold", color=INK, pad=5, parse_math=False
        )


def _add_title(figure: Figure, title: str, subtitle: str) -> None:
    height = figure.get_figheight()
    size = min(12.5, 1000 / max(len(title), 1))
    figure.text(0.012, 1 - 0.28 / height, title, fontsize=size, weight="bold", color=INK, parse_math=False)
    figure.text(0.012, 1 - 0.48 / height, subtitle, fontsize=9, color=MUTED, parse_math=False)
    top = 1 - (0.6 if subtitle else 0.4) / height
    figure.set_layout_engine("constrained", rect=(0.005, 0, 0.985, top))
