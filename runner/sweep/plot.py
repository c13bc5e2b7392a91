"""One picture of a sweep: a figure against each thing that was varied, and how it is spread."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..drawing.style import INK, MUTED, PALETTE, style_axes
from ..files.output import PathLike
from ..plots.printing import FigureStyle, Paper
from .columns import chosen_metric, varied_columns, with_unit

_PANELS, _BARS, _POINTS, _LETTERS = 6, 15, 5000, 40
_STYLE: Any = {"text.parse_math": False, "axes.labelsize": 9.5, "axes.formatter.useoffset": False}


def plot_sweep(
    table: pl.DataFrame,
    path: PathLike | None = None,
    metric: str | None = None,
    *,
    title: str = "",
    paper: Paper | None = None,
    labels: Mapping[str, str] | None = None,
    bands: bool = True,
) -> Figure:
    """A column of the table that ``run_sweep`` gave, as a figure that is written if there is a path.

    Args:
        paper: "one-column" or "two-column" for a paper, which leaves the title to the caption.
        labels: Your own text for the name of a column, for a value in one, and for "title".
    """
    metric, style = chosen_metric(table, metric), FigureStyle(paper, labels or {}, bands)
    rows = table.drop_nulls(metric)
    values = (str(value) for name in varied_columns(rows) for value in rows[name].unique())
    if labels:
        style.warn_of_strangers(
            [*rows.columns, *(name for text in values for name in (text, Path(text).name))]
        )
    panels = _panels(rows, metric)
    across = 1 if paper == "one-column" else len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    down = -(-len(panels) // across)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        height = 2.5 * down if paper else 0.4 + 4 * down
        figure = Figure(figsize=(style.width(max(7.5, 5 * across)), height), layout="constrained")
        for number, draw in enumerate(panels):
            axes = figure.add_subplot(down, across, number + 1)
            style_axes(axes)
            draw(axes, rows, metric, style)
        absent = f", {len(table) - len(rows):,} without a result" if len(rows) < len(table) else ""
        heading = f"{title}{': ' * bool(title)}{len(table):,} cases{absent}"
        if heading := style.label("title", "" if paper and not absent else heading):
            figure.suptitle(heading, x=0.01, ha="left", color=INK, fontsize=12)
        return style.finish(figure, path)


def _panels(rows: pl.DataFrame, metric: str) -> list[Callable[[Axes, pl.DataFrame, str, FigureStyle], None]]:
    names = sorted(varied_columns(rows), key=lambda name: (name == "case", -rows[name].n_unique()))
    is_grid = len(names) == 2 and rows[names[0]].n_unique() * rows[names[1]].n_unique() <= 2 * len(rows)
    if (
        is_grid
        and len(rows) > 2
        and rows[names[0]].dtype.is_numeric()
        and not any(rows[n].has_nulls() for n in names)
    ):
        if rows[names[1]].n_unique() <= len(PALETTE) and _repeats(rows, names[0]):
            return [partial(_lines, x=names[0], by=names[1])]
        if rows[names[1]].dtype.is_numeric() and _repeats(rows, names[0]):
            return [partial(_map, x=names[0], y=names[1])]
    panels: list[Any] = []
    for name in names[: _PANELS - 1]:
        if not rows[name].dtype.is_numeric():
            panels.append(partial(_bars, by=name))
        elif _repeats(rows, name) or (len(names) == 1 and "draw" not in rows.columns):
            panels.append(partial(_lines, x=name, by=None))
        else:
            panels.append(partial(_scatter, x=name))
    is_sample = "draw" in rows.columns or ("log" in names and len(rows) > _BARS)
    return [*panels, _histogram] if is_sample or not panels else panels


def _repeats(rows: pl.DataFrame, name: str) -> bool:
    """Whether a setting was on a grid, and not drawn."""
    if "draw" in rows.columns:
        return rows.n_unique(["draw", name]) > rows["draw"].n_unique()
    return 1.5 * rows[name].n_unique() <= len(rows)


def _is_wide(values: Any) -> bool:
    """Whether values are spread evenly in ratio rather than in difference."""
    values = np.unique(values)
    return bool(
        len(values) > 2
        and values[0] > 0
        and values[-1] >= 50 * values[0]
        and np.median(values) < values[-1] / 4
    )


def _scale(axes: Axes, rows: pl.DataFrame, x: str, y: str, style: FigureStyle) -> None:
    for axis, set_scale, name in ((axes.xaxis, axes.set_xscale, x), (axes.yaxis, axes.set_yscale, y)):
        axis.set_label_text(style.label(name, with_unit(name)))
        if _is_wide(rows[name].drop_nulls().to_numpy()):
            set_scale("log")
            _plain_ticks(axis)


def _plain_ticks(axis: Any) -> None:
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _lines(axes: Axes, rows: pl.DataFrame, metric: str, style: FigureStyle, x: str, by: str | None) -> None:
    parts = rows.sort(by).partition_by(by) if by else [rows.drop_nulls(x)]
    lines, is_median = [], False
    for colour, part in zip(PALETTE, parts, strict=False):
        levels = {
            name: pl.col(metric).quantile(q, "linear")
            for name, q in (("_low", 0.05), ("_mid", 0.5), ("_high", 0.95))
        }
        points = part.group_by(x).agg(**levels).sort(x)
        marker = "o" if len(points) <= 40 else None
        lines += axes.plot(points[x], points["_mid"], color=colour, marker=marker, markersize=4)
        is_median = is_median or len(points) < len(part)
        if len(points) < len(part) and style.bands:
            axes.fill_between(
                points[x], points["_low"], points["_high"], color=colour, alpha=0.15, linewidth=0
            )
    _scale(axes, rows, x, metric, style)
    if by:
        labels = [_name(part[by][0], by, style) for part in parts]
        beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        below: Any = {
            "loc": "outside lower center",
            "handlelength": 3,
            "ncols": 1 + (max(map(len, labels)) < 18),
        }
        holder: Any
        holder, place = (axes.figure, below) if style.paper == "one-column" else (axes, beside)
        if holder is not axes:
            holder.set_figheight(holder.get_figheight() + 0.2 + 0.17 * len(labels) / below["ncols"])
        holder.legend(lines, labels, title=style.label(by), frameon=False, fontsize=9, **place)
    if is_median:
        axes.set_title(
            "Median" + ", and 5% to 95% of cases" * style.bands, loc="left", fontsize=9, color=MUTED
        )


def _map(axes: Axes, rows: pl.DataFrame, metric: str, style: FigureStyle, x: str, y: str) -> None:
    cells = rows.group_by(x, y).agg(pl.col(metric).median())
    (xs, columns), (ys, lines) = (np.unique(cells[name].to_numpy(), return_inverse=True) for name in (x, y))
    values = np.full((len(ys), len(xs)), np.nan)
    values[lines, columns] = cells[metric].to_numpy()
    norm = LogNorm() if _is_wide(cells[metric].to_numpy()) else None
    axes.grid(visible=False)
    mesh = axes.pcolormesh(_edges(xs), _edges(ys), values, norm=norm, cmap="viridis", rasterized=True)
    bar = axes.figure.colorbar(
        mesh, ax=axes, label=style.label(metric, with_unit(metric)) + ", median" * (len(cells) < len(rows))
    )
    if norm:
        _plain_ticks(bar.ax.yaxis)
    _scale(axes, rows, x, y, style)
    lowest = cells.sort(metric, x, y).row(0, named=True)
    axes.plot(lowest[x], lowest[y], "o", color="white", markeredgecolor=INK)
    where = "" if style.paper else f" at {x} = {lowest[x]:.3g}, {y} = {lowest[y]:.3g}"
    axes.set_title(f"Lowest: {lowest[metric]:.3g}{where}", loc="left", fontsize=9, color=MUTED)


def _edges(centres: Any) -> Any:
    is_wide = _is_wide(centres)
    values = np.log(centres) if is_wide else centres
    middles = (values[1:] + values[:-1]) / 2
    edges = np.concatenate([[2 * values[0] - middles[0]], middles, [2 * values[-1] - middles[-1]]])
    return np.exp(edges) if is_wide else edges


def _scatter(axes: Axes, rows: pl.DataFrame, metric: str, style: FigureStyle, x: str) -> None:
    is_dense = len(rows) > _POINTS
    dots = {"s": 4 if is_dense else 14, "alpha": 0.2 if is_dense else 0.6, "rasterized": is_dense}
    axes.scatter(rows[x].to_numpy(), rows[metric].to_numpy(), color=PALETTE[0], linewidths=0, **dots)  # type: ignore[arg-type]
    _scale(axes, rows, x, metric, style)


def _bars(axes: Axes, rows: pl.DataFrame, metric: str, style: FigureStyle, by: str) -> None:
    groups = rows.group_by(by, maintain_order=True).agg(pl.col(metric).median())
    shown = groups.sort(metric, maintain_order=True).tail(_BARS)
    axes.barh(range(len(shown)), shown[metric], color=PALETTE[0], height=0.7)
    names = [_name(value, by, style) for value in shown[by]]
    if style.paper and len(names) <= _BARS // 2:  # A long name would leave a column no room for the bars.
        names = [name if "$" in name else textwrap.fill(name, _LETTERS // 2) for name in names]
    axes.set_yticks(range(len(shown)), names)
    axes.grid(visible=False, axis="y")
    axes.set_xlabel(style.label(metric, with_unit(metric)) + ", median" * (len(groups) < len(rows)))
    some = f": the {_BARS} highest of {len(groups):,}" if len(groups) > _BARS else ""
    axes.set_title(f"By {style.label(by)}{some}", loc="left", fontsize=9, color=MUTED)


def _histogram(axes: Axes, rows: pl.DataFrame, metric: str, style: FigureStyle) -> None:
    values = rows[metric].to_numpy()
    is_constant = np.ptp(values) <= 1e-9 * np.abs(values).max()
    span = (
        (values[0] - 0.5 - abs(values[0]) / 10, values[0] + 0.5 + abs(values[0]) / 10)
        if is_constant
        else None
    )
    axes.hist(
        values,
        bins=int(np.clip(np.sqrt(len(values)), 9, 60)),
        range=span,
        color=PALETTE[0],
        edgecolor="white",
    )
    axes.set(xlabel=style.label(metric, with_unit(metric)), ylabel="Cases")
    axes.locator_params(axis="y", integer=True)
    axes.set_title(f"Median {np.median(values):.3g}", loc="left", fontsize=9, color=MUTED)


def _name(value: Any, column: str, style: FigureStyle) -> str:
    """The user's label for a value. In print, a file goes without its suffix."""
    if column not in ("log", "cell") or not value:
        return style.label(str(value), _short(value))
    file = Path(str(value))
    return style.label(str(value), style.label(file.name, _short(file.stem if style.paper else file.name)))


def _short(value: Any) -> str:
    text = "default" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LETTERS else f"…{text[1 - _LETTERS :]}"
