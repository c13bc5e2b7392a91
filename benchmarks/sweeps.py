"""Time `cellwire sweep`: 1,000 EKF runs of 10,000 samples on one core and on two, and a fleet of logs."""

from __future__ import annotations

import operator
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cellwire.runner import Log, Simulation
from cellwire.runner.logs import write_log
from cellwire.runner.sweep import run_sweep

CELL, SAMPLES, LOGS, REPEATS, FLEET = "samsung-20r", 10_000, 1000, 3, 100_000
GRID = {"soc0": "0.2:0.9:10", "soc_noise": "1e-6:1e-3:100:log"}


def simulated_log(seed: int) -> Log:
    """The shipped cell under a random load, from 90% SOC."""
    random, seconds = np.random.default_rng(seed), np.arange(float(SAMPLES))
    current, temperature = np.repeat(random.uniform(-1, 2, SAMPLES // 10), 10), np.full(SAMPLES, 25.0)
    plant = Simulation("parts/two_rc", CELL, {"soc0": 0.9})
    voltage = plant.run({"time": seconds, "current": current, "temperature": temperature})["voltage"]
    return Log(seconds, current.round(4), (voltage + random.normal(0, 0.002, SAMPLES)).round(5), temperature)


def median_seconds(work: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def on_cores(cores: int, *arguments: str | Path) -> str:
    """Run Python on so many cores. One thread alone is no fair test, as the libraries have their own."""
    every = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(every)[:cores])  # The child inherits it.
    try:
        return subprocess.check_output(
            [sys.executable, *map(str, arguments)], stderr=subprocess.PIPE, text=True
        )
    finally:
        os.sched_setaffinity(0, every)


def ceiling() -> float:
    """How much more two cores do than one, on bare compiled loops that share nothing."""
    log = {"time": np.arange(3e6), "current": 0.0, "voltage": 3.7, "temperature": 25.0}
    runs = [partial(Simulation("ekf", CELL).run, log) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        together = median_seconds(lambda: list(pool.map(operator.call, runs)))
    return 2 * median_seconds(runs[0]) / together


def time_in_process(logs: str, cores: int, out: str) -> float:
    grid = None if Path(logs).is_dir() else GRID
    return median_seconds(lambda: run_sweep("ekf", CELL, logs, grid=grid, workers=cores, out=out))


def time_command(logs: Path, cores: int, out: Path) -> float:
    grid = [] if logs.is_dir() else [f"--grid={name}={values}" for name, values in GRID.items()]
    flags = ["--cell", CELL, "--log", logs, *grid, "--workers", str(cores), "--out", out]
    return median_seconds(lambda: on_cores(cores, "-m", "cellwire.runner.cli", "sweep", "ekf", *flags))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (fleet := folder / "fleet").mkdir()
        logs = [simulated_log(seed) for seed in range(10)]
        for number in range(LOGS):
            write_log(logs[number % len(logs)], fleet / f"{number}.csv")
        print(f"{f'ekf on {CELL}, {SAMPLES:,} samples a run':44}{'1 core':>9}{'2 cores':>9}{'ratio':>7}")
        for label, source in (
            ("1,000 runs on a grid", fleet / "0.csv"),
            (f"fleet of {LOGS:,} CSV logs", fleet),
        ):
            tables = {cores: folder / f"{cores}.parquet" for cores in (1, 2)}
            whole = [time_command(source, cores, out) for cores, out in tables.items()]
            alone = [
                float(on_cores(cores, __file__, source, str(cores), out)) for cores, out in tables.items()
            ]
            one, two = map(pl.read_parquet, tables.values())
            if not one.equals(two) or one["error"].count():
                raise SystemExit(f"{label}: the tables differ, or a case failed")
            for how, (slow, fast) in (("sweep alone", alone), ("whole process", whole)):
                print(f"{f'{label}, {how}':44}{slow:7.2f} s{fast:7.2f} s{slow / fast:7.2f}", flush=True)
    print(f"Two bare loops at once do {ceiling():.2f} times the work of one on this machine.")
    rate = LOGS / alone[0]
    print(f"One core takes {rate:.0f} logs a second, so {FLEET:,} take {FLEET / rate / 60:.0f} core-minutes.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(time_in_process(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
    else:
        main()
