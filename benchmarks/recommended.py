"""Choose the numbers of `recommended`, or take its ideas out one at a time. Both use `fit` runs only.

    python benchmarks/recommended.py DATA_FOLDER choose
    python benchmarks/recommended.py DATA_FOLDER ablate

Each figure is a geometric mean, over cells and temperatures, of the CRPS in points.
"""

from __future__ import annotations

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from cellwire.runner import CellwireError, Log, Simulation, find_days, find_runs, load_cell
from cellwire.runner.datasets import find_trials
from cellwire.runner.files.shipped import shipped_cells
from cellwire.runner.scenarios.metrics import score
from cellwire.runner.scenarios.scenario import load_scenarios
from cellwire.runner.scenarios.stimulus import Stimulus, part_for, stimulus_for

NUMBERS = {
    "lasting": 0.35,
    "error_time": 60.0,
    "fade_spread": 0.15,
    "kalman.model.charge_share": 1.5,
}
"""Where the search starts. `lasting_share` is left out, since a fit's own runs show no lasting error."""
STEP, LEAST_GAIN = 1.5, 0.01
"""A number moves by this factor, if the score gains this share. Less would be fitting to these few runs."""
LEAST_COVERAGE = 0.97
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "the knots": {"kalman.model.lasting_share": 0, "kalman.initial_std.knots": 1e-3},
    "the passing errors": {"lasting": 0.01},
    "the further error in charge": {"kalman.model.charge_share": 0},
    "the full charge": {"charger.end_rate": 0},
    "`idle`": {"idle_odds": 0},
    "`in_use`": {"in_use.odds": 0},
    "`as_new`": {"newness.formula": "0 * cycles"},
}
CUT_OFF = 2.7
"""Volts, to which both lives are counted."""


class Trial(NamedTuple):
    kind: str
    row: str
    cell: str
    case: Stimulus


def records(folder: Path) -> Iterator[tuple[str, str, str, Log]]:
    """The scenario, the row, the cell and the log."""
    for run in find_runs(folder, role="fit"):
        if run.cell in shipped_cells() and run.drive_cycle and not run.aged:
            yield "drive", f"{run.cell} {run.ambient:g}", run.cell, run.load()
    for day in find_days(folder, role="fit"):
        if not day.aged:
            yield "day", f"{day.cell} {day.name}", day.cell, day.load()
    for life in (trial for trial in find_trials(folder, role="fit") if trial.is_life):
        yield "shallow_life", life.name, life.cell, life.load()


def trials(folder: Path) -> Iterator[Trial]:
    for kind, row, cell, log in records(folder):
        how, capacity = load_scenarios(kind)[0], load_cell(cell).capacity
        run = part_for(log, how, capacity)
        for label in how.cases:
            try:
                case = stimulus_for(run, how, label, capacity, CUT_OFF, 0)
            except CellwireError:  # Not every day has each moment of switching on.
                continue
            yield Trial(kind, row, cell, case)


def scores(cases: list[Trial], settings: dict[str, Any]) -> dict[str, float]:
    """By scenario, and the mean coverage. A life is scored by its usable capacity."""
    simulations: dict[tuple[str, float | None], Simulation] = {}
    rows: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    inside = []
    for kind, row, cell, case in cases:
        if (cell, case.soc0) not in simulations:
            simulations[cell, case.soc0] = Simulation("recommended", cell, {**settings, "soc0": case.soc0})
        result = simulations[cell, case.soc0].run({**case.inputs, "time": case.time})
        found, prefix = score(case, case.as_scored(result.signals), 2), "capacity_" * ("life" in kind)
        rows[kind][row].append(found[f"{prefix}crps"])
        inside.append(found[f"{prefix}coverage"])
    means = {kind: geometric_mean(map(fmean, of_kind.values())) for kind, of_kind in rows.items()}
    return {**means, "coverage": fmean(inside)}


def choose(cases: list[Trial]) -> dict[str, float]:
    """A search along each number in turn, until none moves."""

    def cost(numbers: dict[str, float]) -> float:
        found = scores(cases, numbers)
        print(numbers, {name: round(value, 3) for name, value in found.items()}, flush=True)
        return geometric_mean(list(found.values())[:-1]) if found["coverage"] >= LEAST_COVERAGE else 1e9

    best, least, has_moved = NUMBERS, cost(NUMBERS), True
    while has_moved:
        has_moved = False
        for name in NUMBERS:
            for factor in (STEP, 1 / STEP):
                tried = {**best, name: float(f"{best[name] * factor:.2g}")}
                if (found := cost(tried)) < (1 - LEAST_GAIN) * least:
                    best, least, has_moved = tried, found, True
                    break
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("task", choices=("choose", "ablate"))
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = list(trials(given.folder))
    if given.task == "choose":
        print("Chosen:", choose(cases))
        return
    print("| Without | Drives | Days | Capacity from half discharges | Time within ±3σ |")
    print("|---|---|---|---|---|")
    for idea, settings in WITHOUT.items():
        *crps, inside = scores(cases, settings).values()
        print(f"| {idea} |", *(f"{value:.2f} |" for value in crps), f"{inside:.1%} |", flush=True)


if __name__ == "__main__":
    main()
