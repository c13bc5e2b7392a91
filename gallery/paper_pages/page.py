"""A page in Markdown, with its pictures."""

from __future__ import annotations

import dataclasses
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from make_diagrams import fold
from matplotlib.figure import Figure
from PIL import Image

from cellwire.runner import CellwireWarning, Log, Result, Simulation
from cellwire.runner.drawing import draw_diagram
from cellwire.runner.drawing.style import INK, PALETTE, save_figure, style_axes
from cellwire.runner.plots.decimation import decimate

from .data import LG, PANASONIC, SAMSUNG

FOLDER = Path(__file__).parents[1] / "papers"
CREDITS = {
    SAMSUNG: "Samsung INR18650-20R: CALCE, University of Maryland; Zheng et al., "
    "doi:10.1016/j.apenergy.2016.09.010",
    PANASONIC: "Panasonic 18650PF: P. Kollmeyer, University of Wisconsin–Madison, doi:10.17632/wykht8y7tg.1",
    LG: "LG 18650HG2: Kollmeyer, Naguib and Skells, McMaster University, doi:10.17632/b5mj79w5w9.2",
}


@dataclasses.dataclass(frozen=True)
class Panel:
    """Estimates of one run, by label."""

    title: str
    log: Log
    estimates: Mapping[str, np.ndarray]


class Page:
    def __init__(self, name: str, title: str, cells: Sequence[str]) -> None:
        self._name, self._cells, self._parts = name, cells, [f"# {title}"]
        FOLDER.mkdir(exist_ok=True)

    def say(self, text: str) -> None:
        """Add paragraphs or headings."""
        for paragraph in textwrap.dedent(text).strip().split("\n\n"):
            self._parts.append(textwrap.fill(" ".join(paragraph.split()), 120, break_on_hyphens=False))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
        cells = [[f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines]
        self._parts.append("\n".join(f"| {' | '.join(line)} |" for line in cells))

    def departures(self, reasons: Mapping[str, str]) -> None:
        """How the diagram differs from the paper, each with its reason."""
        rows = [f"| {change} | {reason} |" for change, reason in reasons.items()]
        self._parts += ["## Departures from the paper", "\n".join(["| What | Why |", "| :-- | :-- |", *rows])]

    def drawing(self, diagram: str) -> None:
        file = FOLDER / f"{diagram}_diagram.png"
        draw_diagram(diagram, file, self._cells[0], inner=diagram == "joint_ukf")
        fold(file)
        self._show(file, f"The diagram {diagram}")

    def plot(self, name: str, caption: str, panels: Sequence[Panel], reach: float = 5.0) -> None:
        """SOC above and its error below, for each panel. Errors are shown up to ``reach`` points."""
        figure = Figure(figsize=(11, 5), layout="constrained")
        grid = figure.subplots(2, len(panels), sharex="col", sharey="row", squeeze=False)
        for panel, (upper, lower) in zip(panels, grid.T, strict=True):
            hours, truth = panel.log.time / 3600, 100 * panel.log.reference
            for number, (label, values) in enumerate(panel.estimates.items()):
                upper.plot(*decimate(hours, 100 * values), color=PALETTE[number], lw=1, label=label)
                lower.plot(*decimate(hours, 100 * values - truth), color=PALETTE[number], lw=1)
            upper.plot(hours, truth, color=INK, lw=1, ls="--", label="reference")
            upper.set_title(textwrap.fill(panel.title, 40), fontsize=10, loc="left")
            lower.set(xlabel="Time (h)", ylim=(-reach, reach))
        grid[0, 0].set_ylabel("SOC (%)")
        grid[1, 0].set_ylabel("Error (points)")
        grid[0, 0].legend(frameon=False, fontsize=8.5)
        self.figure(name, caption, figure)

    def figure(self, name: str, caption: str, figure: Figure) -> None:
        for axes in figure.axes:
            style_axes(axes)
        save_figure(figure, file := FOLDER / f"{self._name}_{name}.png", dpi=120)
        self._show(file, caption)

    def save(self) -> Path:
        self.say(f"""
            ## Source

            Errors are RMSE in points of SOC, over the samples whose reference is not below 0. All data is
            measured. {". ".join(CREDITS[cell] for cell in self._cells)}.

            Made by `python gallery/make_papers.py DATA --pages {self._name}`.
            """)
        file = FOLDER / f"{self._name}.md"
        file.write_text("\n\n".join(self._parts) + "\n", encoding="utf-8")
        return file

    def _show(self, file: Path, caption: str) -> None:
        # A palette makes line art a third of the size.
        with Image.open(file) as picture:
            small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(file, optimize=True)
        self._parts.append(f"![{caption}]({file.name})")


def run(simulation: Simulation, log: Log, soc0: float = 0.5) -> Result:
    """The pages say themselves where a method is out of its range, so its warnings are left out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CellwireWarning)
        simulation.set({"soc0": float(np.clip(soc0, 0, 1))})
        return simulation.run(log)


def rmse(estimate: np.ndarray, log: Log, below: float = np.inf) -> float:
    """In points, over the samples whose reference is from 0 to ``below``."""
    scored = (log.reference >= 0) & (log.reference < below)
    return float(100 * np.sqrt(np.mean((estimate - log.reference)[scored] ** 2)))


def wins(ours: Iterable[float], others: Iterable[float]) -> str:
    """As in "3 of 7"."""
    better = [mine < theirs for mine, theirs in zip(ours, others, strict=True)]
    return f"{sum(better)} of {len(better)}"
