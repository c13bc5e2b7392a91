"""Run the estimators on PyBaMM's cells for up to a simulated year, and look for error, NaN and runaway.

    python benchmarks/soak.py [DIAGRAM ...] [--case CASE] [--refit]

docs/soak.md gives the method. The plant's logs and the fitted cells are kept in build/soak; delete that
after a change to the plant. The exit status is 1 if an estimator gives a NaN, stops or runs away.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
import soak_use
from soak_lab import lab_logs
from soak_plant import CHEMISTRIES, DAY, Columns
from soak_sensors import read, weeks, with_faults

from cellwire.runner import CellwireError, CellwireWarning, Simulation, fit_cell, write_log
from cellwire.runner.cli.terminal import print_table

KEPT = Path(__file__).resolve().parents[1] / "build" / "soak"
SIGNALS = ("time", "current", "voltage", "temperature")
"""All that an estimator receives."""
ESTIMATORS = (
    *("recommended", "releases/0.2.0/recommended", "releases/0.1.0/recommended", "classic_gauge"),
    *("ekf", "ukf", "adaptive_ekf", "h_infinity", "joint_ukf", "rls_ekf", "dual_ekf", "particle_filter"),
)
"""Diagrams with a network have no weights for these cells."""
ONE_WEEK_ONLY = ("particle_filter",)
"""It takes twenty times as long as most others."""
RUNAWAY = 0.15
"""An estimator has run away if it is this far off for more than half of a week."""
CASES = ("nmc-year", "lfp-year", "lfp-home", "nmc-parked", "lfp-parked")


@dataclass
class Record:
    """How one estimator has done, week by week. Each entry of ``weekly`` is a mean over a week's rows."""

    rows: list[int] = field(default_factory=list)
    weekly: dict[str, list[float]] = field(default_factory=dict)
    weeks_away: int = 0
    capacity_error: float | None = None
    failure: str | None = None

    def add(self, outputs: Columns, week: Columns) -> None:
        error = np.abs(outputs["soc"] - week["soc"])
        measures = {"squared_error": error**2}
        if "soc_std" in outputs:
            measures |= {"inside": error <= 3 * outputs["soc_std"], "std": outputs["soc_std"]}
        if "mismatch" in outputs:
            measures["mismatch"] = outputs["mismatch"] != 0
        if "capacity" in outputs:
            self.capacity_error = float(outputs["capacity"][-1] / week["capacity"][-1] - 1)
        for name, values in measures.items():
            self.weekly.setdefault(name, []).append(float(np.mean(values)))
        self.rows.append(len(error))
        self.weeks_away += int(np.median(error) > RUNAWAY)
        if broken := [name for name, values in outputs.items() if not np.isfinite(values).all()]:
            self.failure = f"{broken[0]} is not finite in week {len(self.rows)}"

    def mean(self, name: str) -> float | None:
        return float(np.average(self.weekly[name], weights=self.rows)) if name in self.weekly else None

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self.mean("squared_error") or np.nan))


def kept(name: str, simulate: Callable[[], Columns]) -> Columns:
    path = KEPT / f"{name}.parquet"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        pl.DataFrame(simulate()).write_parquet(path)
    return {column.name: column.to_numpy() for column in pl.read_parquet(path)}


def fitted_cell(chemistry: str) -> Path:
    path, lab = KEPT / f"{chemistry}.yaml", KEPT / f"{chemistry}-lab"
    if not lab.exists():
        logs = lab_logs(chemistry)
        lab.mkdir(parents=True)
        for name, log in logs.items():
            write_log(log, lab / f"{name}.parquet")
    if not path.exists():
        fit_cell(sorted(lab.iterdir()), CHEMISTRIES[chemistry].rated, name=chemistry).cell.save(path)
    return path


def weeks_of(case: str) -> list[Columns]:
    chemistry, _, use = case.partition("-")
    rated = CHEMISTRIES[chemistry].rated
    if use == "home":
        # The count climbs by 2.5 points a day.
        return weeks(read(kept(case, lambda: soak_use.home_battery(chemistry)), rated, offset=-0.025 / 24))
    if use == "parked":
        exact = kept(case, lambda: soak_use.parked(chemistry, 0.25, 20.0, 28, soak_use.DRAIN))
        return weeks(read(exact, rated, offset=0.0, dead_band=0.005))
    log = read(kept(case, lambda: soak_use.year(chemistry)), rated, offset=0.01, swing=100 * DAY)
    random = np.random.default_rng(0)
    return [with_faults(week, rated, random) for week in weeks(log)]


def soak(diagram: str, cell: Path, pieces: Sequence[Columns]) -> Record:
    """One unbroken run from a guess of 0.5, which ends early only in a failure."""
    record = Record()
    try:
        simulation = Simulation(diagram, cell, {"soc0": 0.5})
        for number, week in enumerate(pieces[:1] if diagram in ONE_WEEK_ONLY else pieces):
            result = simulation.run({name: week[name] for name in SIGNALS}, resume=number > 0)
            record.add({output: result[output] for output in simulation.built.outputs}, week)
            if record.failure:
                break
    except CellwireError as error:
        record.failure = str(error)
    return record


def row(name: str, record: Record) -> list[str]:
    def shown(value: float | None, form: str, scale: float = 1.0) -> str:
        return "" if value is None else format(scale * value, form)

    return [
        name,
        str(len(record.rows)),
        shown(record.rmse, ".2f", 100),
        shown(np.sqrt(max(record.weekly.get("squared_error", [np.nan]))), ".2f", 100),
        shown(record.mean("inside"), ".1%"),
        shown(record.mean("std"), ".2f", 100),
        shown(record.mean("mismatch"), ".1%"),
        shown(record.capacity_error, "+.1%"),
        record.failure or (f"ran away, {record.weeks_away} wk" if record.weeks_away else "passed"),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("diagrams", nargs="*", help="by default, the gauges and the main filters")
    parser.add_argument("--case", action="append", choices=CASES, help="by default, all")
    parser.add_argument("--refit", action="store_true", help="fit the cells again, after a change to the fit")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CellwireWarning)
    for path in KEPT.glob("*.yaml") if arguments.refit else ():
        path.unlink()
    failed = False
    for case in arguments.case or CASES:
        cell, pieces = fitted_cell(case.partition("-")[0]), weeks_of(case)
        records = {name: soak(name, cell, pieces) for name in arguments.diagrams or ESTIMATORS}
        measures = ["RMSE, points", "worst week", "within 3σ", "mean σ", "mismatch", "last capacity"]
        print_table([case, "weeks", *measures, "result"], [row(*item) for item in records.items()])
        failed |= any(record.failure or record.weeks_away for record in records.values())
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
