"""Write gallery/cells.md with the shipped cells' voltage errors; with --refit, fit the cells first.

python gallery/make_cells.py ../shared [--refit [CELL ...]]
"""

from __future__ import annotations

import argparse
import dataclasses
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cellwire.runner import Cell, Log, load_cell
from cellwire.runner.datasets import DATA_SETS, LIVES, DataSet, Day, Run, find_days, find_runs, find_trials
from cellwire.runner.drawing.style import MEASURED, PALETTE, save_figure, style_axes
from cellwire.runner.files.shipped import CELLS
from cellwire.runner.fit import OcvPoints, fit_cell, open_loop_voltage
from cellwire.runner.fit.data.sources import read_source

HERE = Path(__file__).parent
PARTS = ("rint", "one_rc", "two_rc", "full_cell", "cell")
WITH_NETWORKS = ("samsung-20r", "panasonic-18650pf", "lg-hg2", "a123-26650")
"""Users have trained networks on these cells' circuits, so a new fit replaces only their default model."""


def fit_sources(folder: Path, cell: str) -> list[Log | OcvPoints]:
    if any(data.cell == cell for data in LIVES):
        return [trial.load() for trial in find_trials(folder, cell, "fit")]
    days = find_days(folder, cell, "fit")
    sources: list[Log | OcvPoints] = [day.load() for day in days]
    for run in find_runs(folder, cell, "fit"):
        if run.test == "OCV points":
            sources += read_source(run.path, run.capacity)
        elif not any(run.path in day.paths for day in days):
            sources.append(run.load(whole=True))
        if run.cell == "a123-26650" and run.test == "OCV":
            sources.append(run.load("script3"))
    return sources


def rebuild(data: DataSet, folder: Path) -> None:
    onto = data.cell if data.cell in WITH_NETWORKS else None
    fit = fit_cell(fit_sources(folder, data.cell), data.capacity, name=data.cell, onto=onto)
    description = f"{data.title}. Fitted to measurements by {data.credit}; {data.source}"
    Cell(data.cell, {"description": description, **fit.cell.written}).save(CELLS / f"{data.cell}.yaml")
    fit.plot(HERE / f"cell_{data.cell}.png")


@dataclasses.dataclass(frozen=True)
class Score:
    """A held-out run or day, the default model's voltage on it, and each part's RMSE in mV."""

    run: Run | Day
    log: Log
    voltage: np.ndarray
    errors: dict[str, float]

    def row(self) -> str:
        return f"| {self.run.name} | {' | '.join(f'{self.errors[part]:.1f}' for part in PARTS)} |"


def score(run: Run | Day, cell: Cell) -> Score:
    log = run.load()
    assert log.reference is not None
    voltages = {part: open_loop_voltage(cell, log, f"parts/{part}") for part in PARTS}
    scored = (log.reference > 0.1) & np.isfinite(log.voltage)
    weights = np.diff(log.time, prepend=0)[scored]
    squares = {
        part: np.average((v - log.voltage)[scored] ** 2, weights=weights) for part, v in voltages.items()
    }
    return Score(run, log, voltages[PARTS[-1]], {part: 1e3 * mean**0.5 for part, mean in squares.items()})


def draw_held_out(scores: list[Score]) -> None:
    """For each cell and temperature, the day, or else the drive cycle that fits worst."""
    worst = {}
    for item in sorted(scores, key=lambda item: (isinstance(item.run, Day), item.errors[PARTS[-1]])):
        if (isinstance(item.run, Day) or item.run.drive_cycle) and not item.run.aged:
            worst[item.run.cell, -item.run.ambient] = item
    figure = Figure(figsize=(13, 2.3 * (len(worst) + 1) // 2), layout="constrained")
    for place, key in enumerate(sorted(worst), 1):
        item, axes = worst[key], figure.add_subplot((len(worst) + 1) // 2, 2, place)
        axes.plot(item.log.time / 60, item.log.voltage, color=MEASURED, linewidth=1.4, label="measured")
        axes.plot(item.log.time / 60, item.voltage, color=PALETTE[0], linewidth=0.4, label=PARTS[-1])
        axes.set_title(f"{item.run.cell}, {item.run.name}: {item.errors[PARTS[-1]]:.1f} mV", fontsize=10)
        axes.set(xlabel="Time (min)", ylabel="V")
        style_axes(axes)
    figure.axes[0].legend(frameon=False, ncols=2)
    save_figure(figure, HERE / "cells_held_out.png", dpi=100)


def write_page(folder: Path) -> None:
    lines = [
        "# The shipped cells",
        "",
        "`python gallery/make_cells.py DATA_FOLDER --refit` rebuilds the cell files and this page.",
        "All data is measured. Each cell is fitted to",
        "its `fit` runs, and scored here on its `test` runs, which took no part in the fit.",
        "",
        "The figure is the open-loop voltage RMSE in mV, over the time above 10% SOC. The model starts",
        "at the reference SOC, gets only current and temperature, and is never corrected.",
        "[How cells are fitted, and their limits](../docs/cells.md).",
        "",
        "![A held-out day or the worst drive cycle, for each cell and temperature](cells_held_out.png)",
    ]
    everything = []
    for data in DATA_SETS:
        cell = load_cell(data.cell)
        days = find_days(folder, data.cell, "test")
        runs = [
            run
            for run in find_runs(folder, data.cell, "test")
            if not any(day.paths == (run.path,) for day in days)
        ]
        held_out = [*runs, *days]
        scores = [score(run, cell) for run in held_out]
        everything += scores
        lines += ["", f"## `{data.cell}`", "", f"{cell.values['description']}.", ""]
        lines += [f"| Held-out run | {' | '.join(f'`{part}`' for part in PARTS)} |"]
        lines += [f"|---|{'---:|' * len(PARTS)}", *(item.row() for item in scores)]
        lines += ["", f"![The fit of {data.cell}](cell_{data.cell}.png)"]
    draw_held_out(everything)
    (HERE / "cells.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder that holds the public data sets.")
    parser.add_argument(
        "--refit",
        nargs="*",
        choices=[data.cell for data in (*DATA_SETS, *LIVES)],
        metavar="CELL",
        help="First rebuild these cell files, or all.",
    )
    arguments = parser.parse_args()
    for data in (*DATA_SETS, *LIVES):
        if arguments.refit is not None and data.cell in (arguments.refit or [data.cell]):
            start = time.process_time()
            rebuild(data, arguments.folder)
            print(f"Fitted {data.cell} in {time.process_time() - start:.0f} s of CPU time", flush=True)
    if not arguments.refit:
        write_page(arguments.folder)
        print(f"Wrote {HERE / 'cells.md'}")


if __name__ == "__main__":
    main()
