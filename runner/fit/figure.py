"""The picture of a fit: OCV, parameters, and measured against modelled voltage."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ..cells.values import on_grid
from ..drawing.style import INK, MEASURED, PALETTE, save_figure, style_axes
from ..files.output import PathLike
from ..logs.arrays import Floats
from .evidence import ruling
from .experiment import Experiment

if TYPE_CHECKING:
    from .result import CellFit

_COLUMNS, _MOST_LOGS = 3, 9


def plot_fit(fit: CellFit, path: PathLike) -> None:
    model = list(fit.voltages)[-1]
    shown = _chosen(fit)
    rows = math.ceil(len(shown) / _COLUMNS)
    figure = Figure(figsize=(13, 6 + 3 * rows), layout="constrained")
    figure.suptitle(f"{fit.cell.name}: values of the two-RC cell", color=INK, parse_math=False)
    above, below = figure.subfigures(2, 1, height_ratios=[2, rows], squeeze=False).ravel()
    _draw_values(fit, above.subplots(2, _COLUMNS).ravel())
    below.suptitle(
        f"Measured voltage (grey) and {model}, open loop, on the fitted logs", color=INK, parse_math=False
    )
    grid, errors = below.add_gridspec(2 * rows, _COLUMNS, height_ratios=[2.2, 1] * rows), fit.errors(model)
    for place, at in enumerate(shown):
        row, column = divmod(place, _COLUMNS)
        top = below.add_subplot(grid[2 * row, column])
        bottom = below.add_subplot(grid[2 * row + 1, column], sharex=top)
        _draw_log(fit.experiments[at], fit.voltages[model][at], errors[at], top, bottom)
    for axes in figure.axes:
        style_axes(axes)
    save_figure(figure, path, dpi=100)


def _chosen(fit: CellFit) -> list[int]:
    """The ruling logs first, spread over all their temperatures."""
    rulers = ruling(fit.experiments)
    ordered = sorted(range(len(fit.experiments)), key=lambda at: -fit.experiments[at].temperature)
    first = [at for at in ordered if fit.experiments[at] in rulers]
    if len(first) > _MOST_LOGS:
        return [first[round(place)] for place in np.linspace(0, len(first) - 1, _MOST_LOGS)]
    others = [at for at in ordered if at not in first and fit.experiments[at].log is not None]
    return [*first, *others][:_MOST_LOGS]


def _draw_values(fit: CellFit, panels: Any) -> None:
    values = fit.cell.values
    low, high = values["valid.soc"]
    soc = np.linspace(max(low, 0.0), min(high, 1.0), 200)
    tested = getattr(values["r0"], "axes", {}).get("temperature", [np.mean(values["valid.temperature"])])
    colours = colormaps["coolwarm"](np.linspace(0, 1, len(tested))) * [0.85, 0.85, 0.85, 1]
    tables = [("ocv", "OCV (V)", 1), ("r0", "R0 (mΩ)", 1e3), ("r1", "R1 (mΩ)", 1e3), ("r2", "R2 (mΩ)", 1e3)]
    tables.append(("error_at_rest", "Known error at rest (mV)", 1e3))
    for axes, (key, title, scale) in zip(panels[[0, 3, 4, 5, 2]], tables, strict=True):
        for temperature, colour in zip(tested, colours, strict=True):
            line = on_grid(
                values[key], {"soc": soc, "temperature": [temperature], "current": [fit.cell.capacity]}
            )
            axes.plot(100 * soc, scale * line.ravel(), color=colour, label=f"{temperature:g} °C")
        if key in ("r1", "r2"):
            times = values[f"tau{key[1]}"]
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
    _draw_methods(fit, soc, panels[1])


def _draw_methods(fit: CellFit, soc: Floats, axes: Axes) -> None:
    grid = {"soc": soc, "temperature": [25.0]}
    fitted = on_grid(fit.cell.values["ocv"], grid)
    keys = [key for key in fit.cell.written if key.startswith("curves.") and key != "curves.hysteresis"]
    for key, colour in zip(keys, PALETTE, strict=False):
        label = key.removeprefix("curves.").replace("_", " ")
        axes.plot(100 * soc, 1e3 * (on_grid(fit.cell.values[key], grid) - fitted), color=colour, label=label)
    axes.set(xlabel="SOC (%)", ylabel="Curve − fitted OCV (mV)", ylim=(-80, 80))
    axes.legend(frameon=False, fontsize=8, ncols=3)


def _draw_log(experiment: Experiment, voltage: Floats, rmse: float, top: Axes, bottom: Axes) -> None:
    rows = experiment.rows
    hours = np.cumsum(rows.dt) / 3600
    hours -= hours[rows.measured][0]
    top.plot(hours, rows.voltage, color=MEASURED, linewidth=1.6)
    top.plot(hours, np.where(rows.measured, voltage, np.nan), color=PALETTE[0], linewidth=0.5)
    name = experiment.name if len(experiment.name) < 50 else f"…{experiment.name[-48:]}"
    title = f"{name}\n{experiment.kind}, {round(experiment.temperature)} °C: {1e3 * rmse:.1f} mV RMSE"
    top.set_title(title, fontsize=8.5, color=INK, parse_math=False)
    top.set_ylabel("V")
    top.tick_params(labelbottom=False)
    error = 1e3 * (voltage - rows.voltage)
    reach = max(10.0, 1.5 * float(np.nanpercentile(np.abs(error), 98)))
    bottom.plot(hours, error, color=PALETTE[1], linewidth=0.5)
    bottom.set(xlabel="Time (h)", ylabel="Error (mV)", ylim=(-reach, reach))
