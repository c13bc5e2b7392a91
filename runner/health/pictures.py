"""The figures of a health report."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..drawing.style import INK, MEASURED, PALETTE, style_axes
from .cycles import DAY
from .findings import Findings
from .forecast import END_OF_LIFE

_BLUE, _RED = PALETTE[:2]


def _figure(columns: int, height: float) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(10, height), layout="constrained")
    row = figure.subplots(1, columns, squeeze=False)[0]
    for axes in row:
        style_axes(axes)
    return figure, list(row)


def _banded(axes: Axes, days: np.ndarray, values: np.ndarray, std: np.ndarray) -> None:
    axes.fill_between(
        days, values - 3 * std, values + 3 * std, color=_BLUE, alpha=0.18, linewidth=0, label="±3σ"
    )
    axes.plot(days, values, color=_BLUE, linewidth=1.5, marker="o" * (len(days) < 15), label="estimate")


def capacity_figure(health: Findings) -> Figure | None:
    """None if nothing is known of it."""
    table, (kind, earliest, latest) = health.table, health.forecast
    if not len(known := table.drop_nulls("health")):
        return None
    figure, (axes,) = _figure(1, 3.6)
    days = table["time"].to_numpy() / DAY
    if health.cell:
        _banded(axes, days, table["usable_capacity"].to_numpy(), table["usable_capacity_std"].to_numpy())
    if table["measured_capacity"].count():
        label = f"counted from full to {health.cut_off:g} V"
        axes.plot(days, table["measured_capacity"].to_numpy(), ".", color=INK, markersize=3, label=label)
    when_new = known["usable_capacity" if health.cell else "measured_capacity"][0] / known["health"][0]
    axes.axhline(
        END_OF_LIFE * when_new, color=_RED, linewidth=1, linestyle="--", label=f"{END_OF_LIFE:.0%} health"
    )
    if kind != "unknown":
        axes.axvspan(
            max(earliest, 0) / DAY, latest / DAY, color=_RED, alpha=0.1, linewidth=0, label=f"{kind} here"
        )
    share = axes.secondary_yaxis(
        "right", (partial(np.multiply, 100 / when_new), partial(np.multiply, when_new / 100))
    )
    share.set_ylabel("Health (%)")
    share.tick_params(labelsize=8.5, color=MEASURED)
    axes.set(xlabel="Days", ylabel="Usable capacity (Ah)")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure


def resistance_figure(health: Findings) -> Figure | None:
    table = health.table
    if not (health.cell or table["step_resistance"].count()):
        return None
    figure, (axes,) = _figure(1, 2.8)
    days = table["time"].to_numpy() / DAY
    if health.cell:
        _banded(axes, days, 1e3 * table["resistance"].to_numpy(), 1e3 * table["resistance_std"].to_numpy())
    else:
        axes.plot(days, 1e3 * table["step_resistance"].to_numpy(), ".", color=INK, markersize=3)
    axes.set(xlabel="Days", ylabel="R0 at 50% SOC, 25 °C (mΩ)" if health.cell else "At load steps (mΩ)")
    return figure


def curves_figure(health: Findings) -> Figure:
    figure, (axes,) = _figure(1, 3.4)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(health.curves)))
    for curve, colour in zip(health.curves, colours, strict=True):
        axes.plot(
            curve.voltage, curve.slope, color=colour, linewidth=1.4, label=f"day {curve.time / DAY:,.1f}"
        )
    # The steep start of a charge holds no charge, and would squeeze the peaks into a corner.
    low = min(c.voltage[np.argmax(np.cumsum(c.slope) > 0.005 * c.slope.sum())] for c in health.curves)
    axes.set(xlabel="Voltage (V)", ylabel="dQ/dV (Ah/V)", xlim=(low - 0.02, None), ylim=(0, None))
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def usage_figure(health: Findings) -> Figure:
    figure, row = _figure(len(health.usage), 2.7)
    for axes, (label, edges, hours) in zip(row, health.usage, strict=True):
        axes.bar(
            edges[:-1], hours, np.diff(edges), align="edge", color=_BLUE, edgecolor="white", linewidth=0.5
        )
        axes.set_xlabel(label)
    row[0].set_ylabel("Hours")
    return figure


def cells_figure(cells: pl.DataFrame) -> Figure:
    shown = {
        "usable_capacity": ("Usable capacity (Ah)", 1, "capacity"),
        "resistance": ("R0 (mΩ)", 1e3, "resistance"),
        "self_discharge": ("Self-discharge beyond the mean\n(points a month)", 100, "self-discharge"),
    }
    shown = {name: how for name, how in shown.items() if cells[name].count()}
    figure, row = _figure(len(shown), 2.9)
    for axes, (name, (label, factor, word)) in zip(row, shown.items(), strict=True):
        colours = [_RED if word in (text or "") else _BLUE for text in cells["outlier"]]
        axes.scatter(cells["cell"], factor * cells[name].to_numpy(), 18, colours)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="Cell", ylabel=label)
    return figure


def fleet_figure(table: pl.DataFrame) -> Figure:
    """Of the batteries that have a health."""
    figure, (ranked, by_use) = _figure(2, 3.6)
    health, places = 100 * table["health"].to_numpy(), np.arange(1, len(table) + 1)
    colours = [_RED if text else _BLUE for text in table["outlier"]]
    ranked.errorbar(
        places, health, 300 * table["health_std"].to_numpy(), fmt="none", ecolor=MEASURED, linewidth=0.8
    )
    ranked.scatter(places, health, 18, colours, zorder=3)
    ranked.xaxis.set_major_locator(MaxNLocator(integer=True))
    ranked.set(xlabel="Rank", ylabel="Health (%), ±3σ")
    by_use.scatter(table["equivalent_cycles"].to_numpy(), health, 18, colours)
    by_use.set(xlabel="Equivalent full cycles in the logs", ylabel="Health (%)")
    return figure
