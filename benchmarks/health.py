"""Measure smoothing and `cellwire health`.

    python benchmarks/health.py speed             # beside the run without hindsight, and beside dynamax
    python benchmarks/health.py year              # 31 million simulated rows, from files of a week
    python benchmarks/health.py forecast DATA     # from a half and three quarters of each measured life

Times are the processor's, so other work on the machine changes them little.
"""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import work

from cellwire.runner import Simulation, assess_health, load_cell
from cellwire.runner.datasets import find_trials
from cellwire.runner.health.cycles import DAY
from cellwire.runner.health.estimates import usable_when_new
from cellwire.runner.health.forecast import END_OF_LIFE
from cellwire.runner.scenarios.life import usable_through_life
from cellwire.runner.scenarios.splices import shallow

CELL, SAMPLES, CUT_OFF = "samsung-20r", 20_000, 2.7


def microseconds(run: Callable[[], Any], samples: int) -> float:
    """For one sample, at best, once all is compiled."""
    times = []
    for _ in range(6):
        started = time.process_time()
        run()
        times.append(time.process_time() - started)
    return 1e6 * min(times[1:]) / samples


def dynamax_smoother(log: dict[str, Any]) -> Callable[[], Any]:
    import jax
    import jax.numpy as jnp
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, extended_kalman_smoother

    decay = np.r_[1.0, np.exp(-1 / np.array([work.TAU1, work.TAU2]))]
    gain = np.r_[-1 / 3600 / work.CAPACITY, (1 - decay[1:]) * [work.R1, work.R2]]
    model = ParamsNLGSSM(
        jnp.array([work.SOC0, 0, 0]),
        jnp.diag(jnp.array([work.INITIAL_STD[name] ** 2 for name in work.STATES])),
        lambda x, u: decay * x + gain * u[0],
        jnp.diag(jnp.array([work.PROCESS_NOISE[name] ** 2 for name in work.STATES])),
        lambda x, u: jnp.interp(x[0], work.SOC_POINTS, work.OCV_POINTS) - work.R0 * u - x[1] - x[2],
        jnp.array([[work.VOLTAGE_NOISE**2]]),
    )
    smooth = jax.jit(lambda y, u: extended_kalman_smoother(model, y, inputs=u).smoothed_means)
    return lambda: smooth(log["voltage"][:, None], log["current"][:, None]).block_until_ready()


def speed() -> None:
    print("| Diagram | On line, µs a step | With hindsight | Ratio |\n|---|--:|--:|--:|")
    for name, samples in (("three-state EKF", 10 * SAMPLES), ("recommended", SAMPLES)):
        log = {**work.simulated_log(samples), "temperature": 25.0}
        given: Any = (name, CELL) if name == "recommended" else (work.filter_diagram("ekf"),)
        runs = (Simulation(*given, smooth=smooth) for smooth in (False, True))
        plain, smoothed = (microseconds(lambda each=each: each.run(log), samples) for each in runs)  # noqa: B023
        print(f"| {name} | {plain:.2f} | {smoothed:.2f} | {smoothed / plain:.1f} |")
    peer = microseconds(dynamax_smoother(work.simulated_log(10 * SAMPLES)), 10 * SAMPLES)
    print(f"| three-state EKF in dynamax | | {peer:.2f} | |")


def year() -> None:
    """Each day has two drives and a charge. Only the noise differs from week to week."""
    random = np.random.default_rng(0)
    drive = np.repeat(random.uniform(-1, 3, 360), 5)
    day = np.r_[
        np.zeros(28_000), drive, np.zeros(30_000), drive, np.zeros(10_000), np.full(3600, -drive.mean())
    ]
    current = np.tile(np.r_[day, np.zeros(86_400 - len(day))], 7)
    seconds = np.arange(float(len(current)))
    plant = Simulation("parts/cell", CELL, {"soc0": 0.9})
    # The second week starts as it ends, so that the weeks join with no step in the voltage.
    fortnight = {"time": np.arange(2.0 * len(current)), "current": np.tile(current, 2), "temperature": 25.0}
    voltage = plant.run(fortnight)["voltage"][len(current) :]
    with tempfile.TemporaryDirectory() as folder:
        for week in range(52):
            columns = {
                "time": 1.7e9 + week * len(seconds) + seconds,
                "current": (current + random.normal(0, 0.005, len(current))).round(3),
                "voltage": (voltage + random.normal(0, 0.001, len(current))).round(4),
                "temperature": 25.0,
            }
            pl.DataFrame(columns).write_csv(Path(folder, f"week{week:02}.csv"))
        flags = ["--cell", CELL, "--out", f"{folder}/out.parquet", "--report", f"{folder}/out.html"]
        subprocess.run([sys.executable, "-m", "cellwire.runner.cli", "health", folder, *flags], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{52 * len(seconds):,} rows: {used.ru_utime + used.ru_stime:.0f} s, {used.ru_maxrss / 1e3:.0f} MB")


def forecast(data: Path, role: str | None) -> None:
    """A life ends where its measured capacity, as the median of nine cycles, is 80% of the cell file's."""
    print("| Life | Use | Seen | Forecast, days | 80% on day | Held |\n|---|---|--:|---|--:|---|")
    for life in (trial for trial in find_trials(data, role=role) if trial.is_life):
        deep, cell = (
            life.load().closed(life.capacity),
            load_cell(life.cell).replace({"cut_off_voltage": CUT_OFF}),
        )
        ends, usable = usable_through_life(deep, life.capacity, CUT_OFF)
        last = ends[np.argmax(usable < END_OF_LIFE * usable_when_new(cell))]
        for use, (log, rows) in {"deep": (deep, np.arange(len(deep))), "shallow": shallow(deep, 0.5)}.items():
            end = log.time[np.searchsorted(rows, last)]
            for share in (0.5, 0.75):
                kind, first, latest = assess_health(log.between(None, share * end), cell).forecast
                told = "too early" if kind == "unknown" else f"{first / DAY:.0f} to {latest / DAY:.0f}"
                held = "" if kind == "unknown" else "yes" if first <= end <= latest else "no"
                print(
                    f"| {life.name} | {use} | {share:.0%} | {told} | {end / DAY:.0f} | {held} |", flush=True
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("task", choices=("speed", "year", "forecast"))
    parser.add_argument("data", type=Path, nargs="?", help="the folder of public data, for forecast")
    parser.add_argument("--role", choices=("fit", "test"), help="for forecast; by default, both")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    {"speed": speed, "year": year, "forecast": lambda: forecast(given.data, given.role)}[given.task]()


if __name__ == "__main__":
    main()
