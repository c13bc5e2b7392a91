"""Draw and run every shipped diagram, and write gallery/README.md and docs/window.png.

python gallery/make_diagrams.py DATA_FOLDER
"""

from __future__ import annotations

import argparse
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

from cellwire.runner import (
    CellwireWarning,
    Diagram,
    Log,
    LogOptions,
    Simulation,
    load_diagram,
    read_log,
)
from cellwire.runner.datasets import DATA_SETS, Run, find_runs
from cellwire.runner.drawing import draw_diagram
from cellwire.runner.drawing.style import MEASURED
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import Built, build
from cellwire.runner.plots.figure import plot_result, scope_signals
from cellwire.runner.window import show_scopes

HERE = Path(__file__).resolve().parent
PICTURES = HERE / "diagrams"
CELL, TEST, AMBIENT, START = "samsung-20r", "US06", 25.0, 0.8
GUESS = 0.6
MOST_PIXELS = 1700
WIDEST_DRAWING = 2600
"""In pixels as drawn. At the width of a page, the port names of a wider one are under 7 pixels high."""

INTRODUCTION = """\
# Gallery

Every shipped estimator and cell model, with what it does.
`python gallery/make_diagrams.py DATA_FOLDER` remakes this page.

| page | what it shows |
|---|---|
| [Leaderboard](leaderboard.md) | all methods ranked, over many runs and with faulty sensors |
| [Papers](papers/) | published methods, repeated by their own protocols |
| [Cells](cells.md) | the shipped cells, and how well their models fit |
| [Health](health.md) | the reports on a cell's whole life and on a car |
| [Packs](packs.md) | each cell's SOC, the charge left and the limits, on measured and simulated strings |

**Measured data.** Diagrams with inputs run on one drive cycle that no fit or training used: {run}, of a
{cell}. It was measured by {credit} ({source}). The reference SOC is the cycler's count of charge from a full
cell. The sensors are the cycler's own, and one run ranks nothing: the leaderboard does that.

**Simulated data.** A diagram with no inputs simulates its cell, and is marked so.

Errors are in points of SOC, over all samples whose reference is not below 0. Bands are ±3σ.
"""
SECTIONS = {
    "Estimators": f"Each is told that the SOC is {GUESS:g} when it is {START:g}.",
    "Simulated": "",
    "Cell models": "Each runs open loop from the true SOC: "
    "it gets current and temperature, and never sees the measured voltage.",
}
PARTS = "The other parts are placed in the diagrams above. `cellwire draw NAME` draws any of them."
STRING = "module123-irdischarge-65ah-1_0c.csv"


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    section: str
    caption: str

    def markdown(self) -> str:
        """Each picture has the page's whole width, since half of it makes the labels too small."""
        stem = f"{PICTURES.name}/{self.name.replace('/', '_')}"
        link = f"[`{self.name}`](../diagrams/{self.name}.yaml)"
        pictures = f"![The diagram {self.name}]({stem}.png)\n\n![Its result]({stem}_result.png)"
        return f"### {self.title}\n\n{link}. {self.caption}\n\n{pictures}\n"


def make_entry(name: str, run: Run, log: Log, string: Log) -> Entry | None:
    """None for a part that has no result of its own."""
    built = build(name, CELL if load_diagram(name).data.get("inputs") else None, untrained=True)
    drawing = PICTURES / f"{name.replace('/', '_')}.png"
    picture, source = drawing.with_stem(f"{drawing.stem}_result"), f"Measured: {run.name}"
    if not built.inputs:
        section, caption = "Simulated", f"**Simulated.** {score(Simulation(name), None, None, picture)}"
    elif name == "pack":
        simulation = Simulation(name, "nissan-leaf")
        simulation.follow(string)
        score(simulation, string, "Measured: a string of six Leaf cells at 1C", picture)
        credit = "by Wiggins, Allu and Wang, Oak Ridge National Laboratory"
        section, caption = "Estimators", f"On a string of six pairs of Nissan Leaf cells, measured {credit}."
    elif "/" not in name:
        simulation = Simulation(name, CELL, {"soc0": GUESS})
        section, caption = "Estimators", f"Measured. {score(simulation, log, source, picture)}"
    elif "voltage" in built.outputs and {"current"} <= set(built.inputs) <= {"current", "temperature"}:
        section, caption = "Cell models", f"Measured. {open_loop(name, built, log, source, picture)}"
    else:
        return None
    draw_diagram(name, drawing, inner=len(built.sheet.nodes) == 1 and "/" not in name)
    fold(drawing)
    shrink(drawing)
    shrink(picture)
    return Entry(name, built.title, section, caption)


def score(simulation: Simulation, log: Log | None, source: str | None, picture: Path) -> str:
    built = simulation.built
    simulation.record(*scope_signals(built))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", CellwireWarning)
        result = simulation.run(log)
    plot_result(built, result, picture, source=source)
    messages = [f"It warns: {warning.message}" for warning in said if warning.category is CellwireWarning]
    if "soc" not in built.outputs or result.reference is None:
        return " ".join(messages)
    errors = result.errors()
    return " ".join([f"RMSE {errors.rmse:.2f} points, at most {errors.maximum:.2f}.", *messages])


def open_loop(name: str, built: Built, log: Log, source: str, picture: Path) -> str:
    assert log.reference is not None
    diagram = Diagram(built.title, inputs=["voltage", *built.inputs])
    diagram.add("model", load_diagram(name), soc0=float(log.reference[0]))
    diagram.add("residual", "expression", formula="1000 * (modelled - measured)", unit="mV")
    diagram.connect(*(f"{port} -> model.{port}" for port in built.inputs))
    diagram.connect("model.voltage -> residual.modelled", "voltage -> residual.measured").output(
        error="residual.output"
    )
    diagram.scope("Voltage", "voltage", "model.voltage").scope("Modelled minus measured", "error")
    simulation = Simulation(diagram, CELL, record=["voltage", "model.voltage"])
    result = simulation.run(log)
    plot_result(simulation.built, result, picture, source=source)
    rmse = (result["error"][log.reference > 0.1] ** 2).mean() ** 0.5
    return f"Voltage RMSE {rmse:.1f} mV above 10% SOC."


def fold(drawing: Path) -> None:
    """Break a drawing that is too wide into two rows, between boxes. Its wires go on in the same order."""
    image = Image.open(drawing).convert("RGB")
    width, height = image.size
    if width <= WIDEST_DRAWING:
        return
    ink = (np.asarray(image.convert("L")) < 250).sum(axis=0)
    near_middle = np.arange(int(0.4 * width), int(0.6 * width))
    crowding = np.convolve(ink, np.ones(9) / 9, "same")[near_middle] + 0.05 * abs(near_middle - width / 2)
    cut = int(near_middle[crowding.argmin()])
    page = Image.new("RGB", (max(cut, width - cut) + 60, 2 * height), "white")
    page.paste(image.crop((0, 0, cut, height)), (0, 0))
    page.paste(image.crop((cut, 0, width, height)), (60, height))
    pen, font = ImageDraw.Draw(page), ImageFont.truetype(findfont("DejaVu Sans"), 26)
    pen.text((cut, 30), "continued below ↓", MEASURED, font, anchor="ra")
    pen.text((60, height + 30), "continued from above", MEASURED, font)
    for x, top in ((cut, 0), (60, height)):
        pen.line((x, top + 70, x, top + height - 20), MEASURED, 2)
    page.save(drawing)


def shrink(picture: Path, most_pixels: int = MOST_PIXELS) -> None:
    """These pictures have few colours, so a palette costs nothing that shows."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail((most_pixels, most_pixels), Image.Resampling.BOX)
    image.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        picture, optimize=True
    )


def write_page(entries: list[Entry], run: Run) -> None:
    data = next(data for data in DATA_SETS if data.cell == CELL)
    parts = [INTRODUCTION.format(run=run.name, cell=data.title, credit=data.credit, source=data.source)]
    entries = sorted(entries, key=lambda entry: entry.name != "recommended")
    for section, text in SECTIONS.items():
        parts += [f"## {section}\n\n{text}".strip() + "\n"]
        parts += [entry.markdown() for entry in entries if entry.section == section]
    others = [name for name in listed_diagrams() if name not in {entry.name for entry in entries}]
    rows = (
        f"| [`{name}`](../diagrams/{name}.yaml) | {load_diagram(name).data['title']} |" for name in others
    )
    parts += [f"## Parts\n\n{PARTS}\n", "| Part | What it is |\n|---|---|", *rows, ""]
    (HERE / "README.md").write_text("\n".join(parts), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="The folder that holds the data sets.")
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", CellwireWarning)
    runs, string = (
        find_runs(folder, CELL, "test"),
        read_log(next(folder.rglob(STRING)), LogOptions(parallel=2)),
    )
    run = next(run for run in runs if (run.test, run.ambient, run.start_soc) == (TEST, AMBIENT, START))
    log, entries = run.load(), []
    PICTURES.mkdir(exist_ok=True)
    for name in listed_diagrams():
        print(name, flush=True)
        entries += filter(None, [make_entry(name, run, log, string)])
    write_page(entries, run)
    page = (HERE / "README.md").read_text(encoding="utf-8")
    for picture in PICTURES.glob("*.png"):
        if f"/{picture.name})" not in page:
            picture.unlink()
    os.environ["QT_SCALE_FACTOR"] = "1.5"
    show_scopes("demo", screenshot=HERE.parent / "docs" / "window.png")
    print(f"Wrote {HERE / 'README.md'}")


if __name__ == "__main__":
    main()
