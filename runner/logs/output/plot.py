"""A picture of a log: one panel for each signal."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...files.output import PathLike, whole_file
from ..notation.units import EXTREMES
from .summary import Summary

_PANELS = {
    "current": ("Current, A\n(discharge positive)", "#D55E00"),
    "voltage": ("Voltage, V", "#0072B2"),
    "temperature": ("Temperature, °C", "#CC79A7"),
    "charge": ("Net charge out, Ah", "#009E73"),
    "reference": ("Reference SOC", "#222222"),
}


def plot_summary(summary: Summary, path: PathLike) -> None:
    """Draw the signals against time, in the format that the file's name asks for."""
    outlines = dict(summary.outlines)
    if "reference" in outlines:
        outlines.pop("charge", None)
    extremes = {name: outlines.pop(name) for name in EXTREMES if name in outlines}
    rests = [(gap.start + gap.end) / 2 for gap in summary.gaps if gap.taken_as == "rest"]
    seconds, unit = (3600, "h") if next(iter(outlines.values()))[0][-1] > 3 * 3600 else (1, "s")
    figure = Figure(figsize=(10, 0.8 + 1.9 * len(outlines)), layout="constrained")
    panels = figure.subplots(len(outlines), sharex=True, squeeze=False)[:, 0]
    for axes, (name, outline) in zip(panels, outlines.items(), strict=True):
        label, colour = _PANELS.get(name, (name, "#666666"))
        around = [extremes[key] for key in extremes if EXTREMES[key] == name]
        for (time, values), shade in (*((line, "#BBBBBB") for line in around), (outline, colour)):
            known = np.isfinite(values)
            breaks = np.searchsorted(time[known], rests)
            time, values = (np.insert(column[known], breaks, np.nan) for column in (time, values))
            # A row's current holds over the interval before it.
            axes.plot(
                time / seconds, values, shade, lw=0.9, drawstyle="steps-pre" if name == "current" else None
            )
        label = "The BMS's own SOC" if name == "reference" and summary.reference_is_from_bms else label
        axes.set_ylabel(label + "\n(grey: highest, lowest)" * bool(around), parse_math=False)
        axes.ticklabel_format(useOffset=False)
        axes.margins(x=0)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_title(Path(summary.source).name, loc="left", parse_math=False)
    panels[-1].set_xlabel(f"Time, {unit}")
    figure.align_ylabels()
    with whole_file(path) as scratch:
        figure.savefig(scratch, dpi=130)
