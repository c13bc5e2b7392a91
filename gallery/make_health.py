"""Report on the health of a measured life and of a car, and write gallery/health.md.

python gallery/make_health.py DATA_FOLDER
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path

from leaderboard_parts import car

from cellwire.runner import CellwireWarning, LogOptions, assess_health
from cellwire.runner.datasets import find_trials
from cellwire.runner.drawing.style import save_figure
from cellwire.runner.health import Health, pictures

HERE = Path(__file__).parent
PAGE = """\
# Health reports

These are the findings and pictures of [`cellwire health`](../docs/health.md) on **measured** logs.
`python gallery/make_health.py DATA_FOLDER` makes this page, and the whole reports in `build/health`.

## A cell's whole life

This is the cell CS2_36, measured by CALCE at the University of Maryland. The cell file `calce-cs2` was fitted
on its sister. The dots are counted and the line is estimated, but each deep discharge corrects the line, so
their agreement is no test. [The leaderboard](leaderboard.md#lives) scores the estimate without them.

{life}

## A car

This is a month of telemetry from a car with 91 NMC cells in series, rated 150 Ah, from South China University
of Technology (the repository Translab-SCUT/Electric-vehicle-operation-data). The cell file was fitted on the
first half of the same month, so its health is relative to that time. The log has only the highest and the
lowest cell voltage, so the cells cannot be told apart.

{car}
"""


def section(health: Health, name: str) -> str:
    figures = {
        "capacity": pictures.capacity_figure(health),
        "resistance": pictures.resistance_figure(health),
        "incremental capacity": pictures.curves_figure(health) if health.curves else None,
        "use": pictures.usage_figure(health),
    }
    parts = ["\n".join(f"- {text}" for text in (*health.summary(), *health.faults))]
    for title, figure in figures.items():
        if figure:
            file = f"health/{name}_{title.replace(' ', '_')}.png"
            save_figure(figure, HERE / file, dpi=100)
            parts.append(f"![The {title}]({file})")
    health.save(HERE.parent / "build" / "health" / f"{name}.html")
    return "\n\n".join(
        [*parts, "What the logs cannot tell:", "\n".join(f"- {text}" for text in health.limits)]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path, help="the folder of public data")
    data = parser.parse_args().data
    warnings.simplefilter("ignore", CellwireWarning)
    for folder in (HERE / "health", HERE.parent / "build" / "health"):
        folder.mkdir(parents=True, exist_ok=True)
    (trial,) = find_trials(data, "calce-cs2", "test")
    life = assess_health(trial.paths, trial.cell, log_options=trial.options)
    cell, options = car.fitted_cell(car.halves(data)[0]), LogOptions(series=car.SERIES)
    driven = assess_health(next(data.rglob(car.FILE)), cell, log_options=options)
    text = PAGE.format(life=section(life, "life"), car=section(driven, "car"))
    (HERE / "health.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
