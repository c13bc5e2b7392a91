"""The leaderboard's pictures."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from cellwire.runner.drawing.style import INK, PALETTE, save_figure, style_axes

from .scoring import BEST, EARLIER, Traces
from .tables import groups_in, mean_rmse

_COLOURS = {BEST: PALETTE[1], EARLIER: PALETTE[0]}
_TRACED_CASE = "on at 70% in a discharge, current +0.025 C"


def draw_ranking(drives: pl.DataFrame, days: pl.DataFrame, path: Path) -> None:
    """A row for each method, the best first, and a column for each row of the field test."""
    cases = pl.concat([drives, days])
    groups = groups_in(cases)
    errors = {
        name: [mean_rmse(part) if len(part := own.filter(group=group)) else np.nan for group in groups]
        for (name,), own in cases.group_by("estimator")
    }
    least = np.nanmin(list(errors.values()), axis=0)
    # Some methods have weights for one cell only, so each is ranked by how far it is from a column's best.
    names = sorted(errors, key=lambda name: np.nanmean(np.log(errors[name] / least)))
    grid, figure = np.array([errors[name] for name in names]), Figure((9.5, 8.6), layout="constrained")
    axes = figure.subplots()
    axes.imshow(np.minimum(grid, 99), cmap="YlOrRd", norm=LogNorm(0.3, 60), aspect="auto")
    for (row, column), error in np.ndenumerate(grid):
        text = "" if np.isnan(error) else f"{error:.1f}" if error < 10 else f"{error:.0f}"
        look = {
            "weight": "bold" if error == least[column] else "normal",
            "color": "white" if error > 15 else INK,
        }
        axes.text(column, row, text, ha="center", va="center", fontsize=9, **look)
    axes.axvline(len(groups_in(drives)) - 0.5, color=INK, linewidth=1.5)
    axes.set_yticks(range(len(names)), [name.replace(EARLIER, "recommended of 0.2.0") for name in names])
    axes.set_xticks(range(len(groups)), groups, rotation=50, ha="right", rotation_mode="anchor", fontsize=9)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set_title("Mean RMSE in points of SOC: drives on the left, and whole days on the right", fontsize=11)
    save_figure(figure, path, dpi=110)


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
