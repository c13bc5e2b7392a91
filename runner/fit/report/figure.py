"""The picture of a fit: OCV, parameters, and measured against modelled voltage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ...cells import Cell
from ...cells.grids import on_grid
from ...drawing.style import INK, MEASURED, PALETTE, save_figure, style_axes
from ...files.output import PathLike
from ...logs.arrays import Floats
from ..data.experiment import SCORED_ABOVE, Experiment
from ..data.weights import like_use

_COLUMNS, _MOST_LOGS = 3, 9

Scored = tuple[Experiment, Floats, float]
"""A log, the model's voltage on it, and its RMSE."""


def plot_fit(cell: Cell, model: str, logs: Sequence[Scored], is_validation: bool, path: PathLike) -> None:
    """A validation shows the logs alone."""
    shown = _chosen(logs)
    rows, columns = math.ceil(len(shown) / _COLUMNS), min(len(shown), _COLUMNS)
    below = figure = Figure(figsize=(13, 3 * rows + (1 if is_validation else 6)), layout="constrained")
    if not is_validation:
        figure.suptitle(f"{cell.name}: values of parts/cell", color=INK, parse_math=False)
        above, below = figure.subfigures(2, 1, height_ratios=[2, rows], squeeze=False).ravel()
        _draw_values(cell, above.subplots(2, _COLUMNS).ravel())
    which = f"logs that {cell.name} was not fitted to" if is_validation else "the fitted logs"
    below.suptitle(f"Logged voltage (grey) and {model}, open loop, on {which}", color=INK, parse_math=False)
    grid = below.add_gridspec(2 * rows, columns, height_ratios=[2.2, 1] * rows)
    for place, log in enumerate(shown):
        row, column = divmod(place, _COLUMNS)
        top = below.add_subplot(grid[2 * row, column])
        _draw_log(*log, top, below.add_subplot(grid[2 * row + 1, column], sharex=top))
    for axes in figure.axes:
        style_axes(axes)
    save_figure(figure, path, dpi=100)


def plot_values(cell: Cell, path: PathLike) -> None:
    """The picture of a cell that has no logs."""
    figure = Figure(figsize=(13, 6), layout="constrained")
    figure.suptitle(f"{cell.name}: values of parts/cell", color=INK, parse_math=False)
    _draw_values(cell, figure.subplots(2, _COLUMNS).ravel())
    for axes in figure.axes:
        style_axes(axes)
    save_figure(figure, path, dpi=100)


def _chosen(logs: Sequence[Scored]) -> list[Scored]:
    """The leading logs first, spread over all their temperatures."""
    leading, ordered = like_use([log[0] for log in logs]), sorted(logs, key=lambda log: -log[0].temperature)
    first = [log for log in ordered if log[0] in leading]
    if len(first) > _MOST_LOGS:
        return [first[round(place)] for place in np.linspace(0, len(first) - 1, _MOST_LOGS)]
    others = [log for log in ordered if log[0] not in leading and log[0].log is not None]
    return [*first, *others][:_MOST_LOGS]


def _draw_values(cell: Cell, panels: Any) -> None:
    values = cell.values
    low, high = values["valid.soc"]
    soc = np.linspace(max(low, 0.0), min(high, 1.0), 200)
    tested = getattr(values["all_day.r0"], "axes", {}).get(
        "temperature", [np.mean(values["valid.temperature"])]
    )
    colours = colormaps["coolwarm"](np.linspace(0, 1, len(tested))) * [0.85, 0.85, 0.85, 1]
    tables = [("ocv", "OCV (V)", 1), ("r0", "R0 (mΩ)", 1e3), ("r1", "R1 (mΩ)", 1e3), ("r2", "R2 (mΩ)", 1e3)]
    tables.append(("error_at_rest", "Known error at rest (mV)", 1e3))
    for axes, (key, title, scale) in zip(panels[[0, 3, 4, 5, 2]], tables, strict=True):
        for temperature, colour in zip(tested, colours, strict=True):
            line = on_grid(
                values[f"all_day.{key}"],
                {"soc": soc, "temperature": [temperature], "current": [cell.capacity]},
            )
            axes.plot(100 * soc, scale * line.ravel(), color=colour, label=f"{temperature:g} °C")
        if key in ("r1", "r2"):
            times = values[f"all_day.tau{key[1]}"]
            title += f", τ = {np.median(getattr(times, 'values', times)):.3g} s"
        axes.set(xlabel="SOC (%)", ylabel=title)
        if key != "ocv":
            lowest, highest = axes.dataLim.intervaly
            if highest > 12 * lowest:
                axes.set_yscale("log")
                axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
                axes.yaxis.set_major_formatter("{x:g}")
            else:
                axes.set_ylim(0, 1.1 * highest)
    panels[0].legend(frameon=False, fontsize=8)
    _draw_methods(cell, soc, panels[1])


def _draw_methods(cell: Cell, soc: Floats, axes: Axes) -> None:
    grid = {"soc": soc, "temperature": [25.0]}
    fitted = on_grid(cell.values["all_day.ocv"], grid)
    keys = [key for key in cell.written if key.startswith("curves.") and key != "curves.hysteresis"]
    for key, colour in zip(keys, PALETTE, strict=False):
        label = key.removeprefix("curves.").replace("_", " ")
        axes.plot(100 * soc, 1e3 * (on_grid(cell.values[key], grid) - fitted), color=colour, label=label)
    axes.set(xlabel="SOC (%)", ylabel="Curve − fitted OCV (mV)", ylim=(-80, 80))
    if keys:
        axes.legend(frameon=False, fontsize=8, ncols=3)
    axes.set_visible(bool(keys))


def _draw_log(experiment: Experiment, voltage: Floats, rmse: float, top: Axes, bottom: Axes) -> None:
    rows = experiment.rows
    hours = np.cumsum(rows.dt) / 3600
    hours -= hours[rows.measured][0]
    top.plot(hours, rows.voltage, color=MEASURED, linewidth=1.6)
    top.plot(hours, np.where(rows.measured, voltage, np.nan), color=PALETTE[0], linewidth=0.5)
    name = experiment.name if len(experiment.name) < 50 else f"…{experiment.name[-48:]}"
    about = f"{experiment.kind}, {round(experiment.temperature)} °C"
    name += f", health {experiment.health:.2f}" if experiment.health < 1 else ""
    left_out = rows.soc[rows.measured].min() <= SCORED_ABOVE < rows.soc[rows.measured].max()
    title = f"{name}\n{about}: {1e3 * rmse:.1f} mV RMSE" + f" above {SCORED_ABOVE:.0%} SOC" * bool(left_out)
    top.set_title(title, fontsize=8.5, color=INK, parse_math=False)
    top.set_ylabel("V")
    top.tick_params(labelbottom=False)
    error = 1e3 * (voltage - rows.voltage)
    reach = max(10.0, 1.5 * float(np.nanpercentile(np.abs(error), 98)))
    bottom.plot(hours, error, color=PALETTE[1], linewidth=0.5)
    bottom.set(xlabel="Time (h)", ylabel="Error (mV)", ylim=(-reach, reach))
