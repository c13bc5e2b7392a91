"""How well `recommended` does on a cell file from a data sheet, a BPX file or the test plan.

python benchmarks/new_cells.py like DATA_FOLDER [--role fit]
python benchmarks/new_cells.py prior DATA_FOLDER
python benchmarks/new_cells.py bpx ABOUT_ENERGY_FOLDER
python benchmarks/new_cells.py plan
"""

from __future__ import annotations

import argparse
import dataclasses
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from cellwire.runner import (
    Cell,
    Log,
    LogOptions,
    Simulation,
    cell_like,
    find_days,
    find_runs,
    fit_bpx,
    fit_cell,
    load_cell,
    plan_tests,
    read_log,
    validate_cell,
)
from cellwire.runner.datasets import DATA_SETS, LIVES, find_trials
from cellwire.runner.fit.data.life import life_in
from cellwire.runner.fit.plan.steps import Loop, PlannedTest, Step
from cellwire.runner.fit.plan.virtual_cycler import VirtualCycler

LFP = ("a123-26650", "a123-18650")
MOST_RUNS = 6
SCORES = "SOC RMSE from the start | from 40% in | within ±3σ | median 3σ"


def soc_scores(cell: Cell, logs: Iterable[Log]) -> str:
    """In points. Each log is run whole, and from where 40% of its discharge is over. The guess is 50%."""
    estimator, errors, bands = Simulation("recommended", cell), list[np.ndarray](), list[np.ndarray]()
    for log in logs:
        assert log.reference is not None
        full = int(np.argmax(log.reference > log.reference.max() - 0.02))
        later = log.reference[full:]
        for first in (0, full + int(np.argmax(later < later[0] - 0.4 * np.ptp(later)))):
            estimator.reset()
            found = estimator.run(
                {"time": log.time[first:]} | {k: v[first:] for k, v in log.signals().items()}
            )
            even = np.searchsorted(log.time[first:], np.linspace(log.time[first], log.time[-1], 500))
            errors.append(100 * (found["soc"] - np.clip(log.reference[first:], 0, 1))[even])
            bands.append(300 * found["soc_std"][even])
    whole, late = (np.sqrt(np.mean(np.square(errors[start::2]))) for start in (0, 1))
    return f"{whole:.1f} | {late:.1f} | {np.mean(np.abs(errors) <= bands):.1%} | {np.median(bands):.1f}"


def millivolts(cell: Cell, logs: Sequence[Log]) -> str:
    return ", ".join(f"{1e3 * error:.0f}" for error in validate_cell(cell, logs).errors("cell"))


def some_runs(folder: Path, name: str, role: str) -> list[Log]:
    """Drives where the cell has any, spread over its temperatures. Of a life, its first cycles."""
    capacity = load_cell(name).capacity
    if any(data.cell == name for data in LIVES):
        logs = [trial.load() for trial in find_trials(folder, name, role)[:1]]
        life = life_in(logs, capacity)
        return [log for log in (life.when_new(logs, capacity) if life else []) if isinstance(log, Log)][:2]
    runs = [
        x
        for x in find_runs(folder, name, role)
        if not x.aged and "OCV" not in x.test and " charge" not in x.test
    ]
    if not runs:
        return [day.load() for day in find_days(folder, name, role)]
    runs = sorted([run for run in runs if run.drive_cycle] or runs, key=lambda run: run.ambient)
    chosen = np.unique(np.linspace(0, len(runs) - 1, MOST_RUNS).round().astype(int))
    return [log for log in (runs[at].load() for at in chosen) if log.reference is not None]


def like(folder: Path, role: str) -> None:
    """Each shipped cell from its capacity and voltages alone, and every other one of its chemistry."""
    print(f"| Cell | Like | {SCORES} |")
    names = [data.cell for data in (*DATA_SETS, *LIVES)]
    logs = {name: some_runs(folder, name, role) for name in names}
    for name in names:
        truth = load_cell(name)
        sheet = {"full_voltage": truth.values["full_voltage"], "cut_off": truth.values["cut_off_voltage"]}
        for other in LFP if name in LFP else ("lg-hg2", "samsung-20r", "panasonic-18650pf"):
            if other != name:
                cell = cell_like(other, truth.capacity, **sheet)
                print(f"| {name} | {other} | {soc_scores(cell, logs[name])} |", flush=True)


def prior(folder: Path) -> None:
    """A fit to one drive at 25 °C, alone and with another cell as its prior, on cold held-out drives."""
    print(f"| Cell | Like | voltage RMSE in mV | {SCORES} |")
    for name, other in (("panasonic-18650pf", "lg-hg2"), ("samsung-20r", "panasonic-18650pf")):
        warm = next(x for x in find_runs(folder, name, "fit") if x.drive_cycle and x.ambient == 25)
        cold = [x.load() for x in find_runs(folder, name, "test") if x.drive_cycle and x.ambient == 0][:3]
        for similar in (None, other):
            cell = fit_cell([warm.load(whole=True)], warm.capacity, like=similar).cell
            print(f"| {name} | {similar} | {millivolts(cell, cold)} | {soc_scores(cell, cold)} |", flush=True)


def bpx(folder: Path) -> None:
    print(f"| Cell | Run | voltage RMSE in mV | {SCORES} |")
    for file in sorted(folder.glob("*BPX.json")):
        cell, chemistry = fit_bpx(file).cell, file.name[:3].upper()
        for run in sorted(folder.glob(f"{chemistry}_*.csv")):
            logs = [read_log(run, LogOptions(start_soc=1.0, temperature=25.0), capacity=cell.capacity)]
            print(
                f"| {chemistry} | {run.stem} | {millivolts(cell, logs)} | {soc_scores(cell, logs)} |",
                flush=True,
            )


def plan() -> None:
    """Follow the plan on PyBaMM's LG M50, and score on random loads at temperatures that it did not test."""
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    cycler = VirtualCycler(pybamm.ParameterValues("OKane2022"))
    plans = [plan_tests(5, full_voltage=4.2, cut_off=2.5, temperatures=[0, 40], hours=h) for h in (40, None)]
    whole, random = plans[-1], np.random.default_rng(0)
    logs = {test.name: cycler.run(whole, test).with_reference(5, 1.0) for test in whole.tests}
    load = list(zip(random.choice([3.0, 10, 30, 80], 60), random.uniform(-2, 8, 60).round(1), strict=True))
    other, drives = dataclasses.replace(whole, profiles={"random": load}), []
    for temperature in (5.0, 18.0, 33.0):
        step = Step("profile", temperature, None, 2.5, sum(row[0] for row in load), "random")
        drive = PlannedTest(
            "random", "", temperature, [Step("rest", temperature, seconds=60), Loop([step], 1)]
        )
        drives.append(cycler.run(other, drive).with_reference(5, 1.0))
        cycler.run(whole, whole.tests[0])
    print(f"| Hours planned | taken | voltage RMSE in mV at 5, 18 and 33 °C | {SCORES} |")
    for each in plans:
        cell = fit_cell([logs[test.name] for test in each.tests[1:] if not test.is_check], 5).cell
        taken = sum(logs[test.name].duration for test in each.tests) / 3600
        print(f"| {each.hours:.0f} | {taken:.0f} | {millivolts(cell, drives)} | {soc_scores(cell, drives)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["like", "prior", "bpx", "plan"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--role", choices=["fit", "test"], default="test")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.what == "like":
        like(given.folder, given.role)
    elif given.what == "plan":
        plan()
    else:
        {"prior": prior, "bpx": bpx}[given.what](given.folder)


if __name__ == "__main__":
    main()
