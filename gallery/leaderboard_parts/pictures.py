"""The leaderboard's pictures."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from cellwire.runner.drawing.style import MEASURED, PALETTE, save_figure, style_axes

from .scoring import BEST, EARLIER, Traces
from .tables import groups_in, mean_rmse

_COLOURS = {BEST: PALETTE[1], EARLIER: PALETTE[0], "classic_gauge": PALETTE[2]}
_TRACED_CASE = "on at 70% in a discharge, current +0.025 C"
_TICKS = (0.2, 0.5, 1, 2, 5, 10, 20, 50)


def draw_ranking(drives: pl.DataFrame, days: pl.DataFrame, path: Path) -> None:
    figure, parts = Figure((8.5, 6.4), layout="constrained"), {"Drives": drives, "Days": days}
    panels = figure.subplots(2, sharex=True, height_ratios=[len(groups_in(part)) for part in parts.values()])
    for axes, (title, cases) in zip(panels, parts.items(), strict=True):
        groups = groups_in(cases)
        for (name,), own in cases.filter(pl.col("estimator") != "coulomb").group_by(
            "estimator", maintain_order=True
        ):
            places = [groups.index(group) for group in groups_in(own)]
            means = [mean_rmse(own.filter(group=groups[place])) for place in places]
            look = {"color": _COLOURS[name], "zorder": 3, "label": name} if name in _COLOURS else {}
            size = 9 if name == BEST else 5
            axes.plot(means, places, "o", markersize=size, alpha=0.85, **(look or {"color": MEASURED}))
        axes.plot([], [], "o", color=MEASURED, markersize=5, label="the others")
        axes.set(xscale="log", ylim=(len(groups) - 0.5, -0.5))
        axes.set_title(title, fontsize=10, loc="left")
        axes.set_yticks(range(len(groups)), groups)
        style_axes(axes)
    axes.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axes.set_xlabel("Mean RMSE in the field test (points of SOC)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    save_figure(figure, path)


def draw_days(traces: Traces, path: Path) -> None:
    records, figure = list(dict.fromkeys(key[0] for key in traces)), Figure((11, 6), layout="constrained")
    for axes, record in zip(figure.subplots(2, -(-len(records) // 2)).flat, records, strict=False):
        best = traces[record, BEST, _TRACED_CASE]
        hours, band, errors = (best.time - best.time[0]) / 3600, 300 * best["soc_std"], []
        look = {"color": _COLOURS[BEST], "alpha": 0.15, "linewidth": 0}
        axes.fill_between(hours, -band, band, label=f"±3σ of {BEST}", **look)
        for name in (EARLIER, BEST):
            trace = traces[record, name, _TRACED_CASE]
            errors.append(np.where(trace.reference >= 0, 100 * (trace["soc"] - trace.reference), np.nan))
            axes.plot(hours, errors[-1], color=_COLOURS[name], linewidth=1.2, label=name)
        reach = 1.3 * max(np.nanpercentile(np.abs(values), 95) for values in (band, *errors))
        axes.set_ylim(-reach, reach)
        axes.set_title(record.group, fontsize=10)
        style_axes(axes)
    figure.supxlabel("Hours since switch-on", fontsize=10)
    figure.supylabel("SOC error (points)", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save_figure(figure, path)
