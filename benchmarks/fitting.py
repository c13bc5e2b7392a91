"""Time `cellwire fit` on measured data: two drives, a life, and one drive beside PyBOP.

python benchmarks/fitting.py ../shared [drives] [life] [pybop]
"""

from __future__ import annotations

import argparse
import os
import resource
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from cellwire.runner import Log, fit_cell, write_pybamm
from cellwire.runner.datasets import find_runs, find_trials
from cellwire.runner.logs import write_log

_EVALUATIONS = 20
"""PyBOP is stopped after so many simulations, long before it has settled."""


def drives(data: Path) -> dict[str, Log]:
    runs = find_runs(data, "samsung-20r", "fit")
    return {run.test: run.load() for run in runs if run.drive_cycle and run.ambient == 25}


def timed_command(label: str, folder: Path, *words: str) -> None:
    """The whole command, with its start and its picture. The folder holds its own cache."""
    command = [str(Path(sys.executable).with_name("cellwire")), "fit", *words, "--out", "cell.yaml"]
    variables = {**os.environ, "CELLWIRE_CACHE": str(folder / "cache"), "OPENBLAS_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{label}: {seconds:.1f} s of CPU time, and at most {after.ru_maxrss / 1000:.0f} MB", flush=True)


def two_drives(data: Path, folder: Path) -> None:
    for name, log in drives(data).items():
        write_log(log, folder / f"{name}.csv")
    for label in ("Two drives", "The same again"):
        timed_command(label, folder, "DST.csv", "FUDS.csv", "--capacity", "2", "--start-soc", "0.8")


def life(data: Path, folder: Path) -> None:
    [trial] = find_trials(data, "calce-cs2", "fit")
    whole = trial.load()
    for log in (whole[: len(whole) // 10], whole):
        write_log(log, folder / "life.parquet")
        timed_command(f"A life of {len(log):,} rows", folder, "life.parquet", "--capacity", "1.1")


def beside_pybop(data: Path, folder: Path) -> None:
    """PyBOP is given the OCV that Cellwire found, and fits the five constants of a two-RC circuit."""
    import pybamm
    import pybop

    log = drives(data)["DST"]
    assert log.reference is not None
    log = log[: int(np.argmax(log.reference < 0.1))]
    started = time.process_time()
    fit = fit_cell([log], 2.0)
    print(f"Cellwire: {time.process_time() - started:.1f} s, RMSE {1e3 * fit.errors('cell')[0]:.1f} mV")

    write_pybamm(fit.cell, folder / "cell.py")
    exported = runpy.run_path(str(folder / "cell.py"))["get_parameter_values"]
    values = pybamm.ParameterValues(exported(soc0=float(log.reference[0]), self_heating=False))
    starts = {"R0 [Ohm]": 0.06, "R1 [Ohm]": 0.03, "R2 [Ohm]": 0.03, "C1 [F]": 200.0, "C2 [F]": 2000.0}
    for name, start in starts.items():
        logarithmic = pybop.LogTransformation()
        values[name] = pybop.Parameter(
            bounds=[start / 30, start * 30], initial_value=start, transformation=logarithmic
        )
    times, first = np.unique(log.time, return_index=True)
    measured = pybop.Dataset(
        {"Time [s]": times, "Current [A]": log.current[first], "Voltage [V]": log.voltage[first]}
    )
    started = time.process_time()
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
    simulator = pybop.pybamm.Simulator(model, parameter_values=values, protocol=measured)
    problem = pybop.Problem(simulator, pybop.RootMeanSquaredError(measured))
    options = pybop.SciPyMinimizeOptions(method="Nelder-Mead", solver_options={"maxfev": _EVALUATIONS})
    result = pybop.SciPyMinimize(problem, options=options).run()
    seconds = time.process_time() - started
    print(f"PyBOP {pybop.__version__}: {seconds:.1f} s, RMSE {1e3 * result.best_cost:.1f} mV")


def main() -> None:
    cases = {"drives": two_drives, "life": life, "pybop": beside_pybop}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder that holds the public data sets.")
    parser.add_argument("cases", nargs="*", help=f"Any of {', '.join(cases)}. By default, all.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.cases or cases:
        with tempfile.TemporaryDirectory() as folder:
            cases[name](arguments.data, Path(folder))


if __name__ == "__main__":
    main()
