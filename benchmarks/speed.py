"""Run Cellwire and its peers in turn on the same work, check that they agree, and print medians and ratios.

All data is simulated. Run it on an idle machine: ``python benchmarks/speed.py [SECTION...]``.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import peers
import polars as pl
import work

from cellwire.runner import Diagram, Simulation
from cellwire.runner.cli.terminal import print_table

ROUNDS, LONG, SHORT = 7, 500_000, 3000
CELLWIRE = [sys.executable, "-m", "cellwire.runner.cli"]
ON_SAMSUNG = ["--cell", "samsung-20r", "--set", "soc0=0.5"]
PEER_PROCESS = "import peers, work; peers.{}(work.simulated_log(10_000))()"


def timed(task: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    result = task(*arguments)
    return time.perf_counter() - started, result


def process(command: list[str], cache: Path | str = "off") -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    environment = {**os.environ, "CELLWIRE_CACHE": str(cache), "PYTHONPATH": str(Path(__file__).parent)}
    # Through a small parent, because a child starts with the peak memory of the process that made it.
    launcher = (
        "import resource as r, subprocess as s, sys, time; t = time.perf_counter();"
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL);"
        "print(time.perf_counter() - t, r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    seconds, megabytes = subprocess.check_output(
        [sys.executable, "-c", launcher, *command], env=environment
    ).split()
    return float(seconds), float(megabytes)


def per_step() -> None:
    log = work.simulated_log(LONG)
    races = [
        (
            "two-RC plant",
            work.primitive_plant(),
            "voltage",
            {"PathSim": peers.pathsim_plant, "bdsim": peers.bdsim_plant},
        ),
        (
            "three-state EKF",
            work.filter_diagram("ekf"),
            "soc",
            {"FilterPy": peers.filterpy_ekf, "C": peers.c_ekf},
        ),
        (
            "five-state UKF",
            work.filter_diagram("ukf", work.ESTIMATED),
            "soc",
            {"FilterPy": peers.filterpy_ukf},
        ),
    ]
    rows = []
    for label, diagram, output, rivals in races:
        simulation = Simulation(diagram)
        compiling = timed(simulation.compile)[0]
        for name, prepare in rivals.items():
            count = LONG if name == "C" else SHORT
            preparing, rival = timed(prepare, {key: values[:count] for key, values in log.items()})
            turns = [(timed(simulation.run, log), timed(rival)) for _ in range(ROUNDS)]
            ours = statistics.median(mine[0] for mine, _ in turns) / LONG
            theirs = statistics.median(other[0] for _, other in turns) / count
            difference = np.abs(turns[0][0][1][output][:count] - turns[0][1][1]).max()
            if not difference < 1e-9:
                raise SystemExit(f"{label}: Cellwire and {name} differ by {difference:g}.")
            figures = [f"{ours * 1e6:.3f}", f"{theirs * 1e6:.3f}", f"{theirs / ours:.2f}"]
            rows.append([label, name, *figures, f"{compiling:.2f}", f"{preparing:.2f}", f"{difference:.0e}"])
    print_table(
        ["Per step", "peer", "µs", "peer µs", "peer ÷ ours", "compile s", "peer set-up s", "differ by"],
        rows,
        2,
    )


def shipped() -> None:
    log, rows = {**work.simulated_log(100_000), "temperature": 25}, []
    for name in ("ekf", "ukf", "recommended", "dual_ekf_bpnn", "sru_ukf"):
        simulation = Simulation(name, "samsung-20r")
        first = timed(simulation.run, {**work.simulated_log(10_000), "temperature": 25})[0]
        step = statistics.median(timed(simulation.run, log)[0] for _ in range(3)) / 100_000
        rows.append([name, f"{step * 1e6:.2f}", f"{1 / step:,.0f}", f"{first:.2f}"])
    print_table(["On samsung-20r", "µs", "steps/s", "10,000 samples with compile, s"], rows)


def whole_process() -> None:
    def median(command: list[str], cache: Path | str = "off") -> float:
        return statistics.median(process(command, cache)[0] for _ in range(5))

    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []

        def run(count: int, out: str) -> list[str]:
            if not (log := folder / f"{count}.csv").exists():
                pl.DataFrame(work.simulated_log(count)).write_csv(log, float_precision=5)
            return [*CELLWIRE, "run", "ekf", *ON_SAMSUNG, "--log", str(log), "--out", str(folder / out)]

        rows += [[word, median([*CELLWIRE, word]), ""] for word in ("--help", "list")]
        rows.append(["run ekf, 10,000 rows, first time", median(run(10_000, "out.csv")), ""])
        process(run(10_000, "out.csv"), folder)
        rows.append(["run ekf, 10,000 rows, again", median(run(10_000, "out.csv"), folder), ""])
        peer = median([sys.executable, "-c", PEER_PROCESS.format("filterpy_ekf")])
        rows.append(["FilterPy script, 10,000 samples", peer, "no file is read or written"])
        million = median(run(10**6, "out.parquet"), folder)
        bare = timed(peers.filterpy_ekf(work.simulated_log(10**6)))[0]
        rows.append(
            [
                "run ekf, 1,000,000 rows to Parquet",
                million,
                f"FilterPy's bare loop: {bare:.1f} s, {bare / million:.1f} times",
            ]
        )
        for count in (2 * 10**6, 2 * 10**7):
            for out in ("out.csv", "out.parquet"):
                seconds, megabytes = process(run(count, out), folder)
                rows.append([f"run ekf, {count:,} rows to {out}", seconds, f"peak {megabytes:.0f} MB"])
    print_table(
        ["Whole process", "s", ""], [[label, f"{seconds:.2f}", text] for label, seconds, text in rows]
    )


def growth() -> None:
    log, rows = work.simulated_log(20_000), []
    for count in (100, 300, 1000):
        chain, last = Diagram(inputs=["current"]), "current"
        for i in range(count // 2):
            chain.add(f"g{i}", "gain", gain=1.001).add(f"f{i}", "low_pass", time_constant=1 + i % 7)
            chain.connect(f"{last} -> g{i} -> f{i}")
            last = f"f{i}"
        loading, simulation = timed(Simulation, chain.output(y=last))
        compiling = timed(simulation.compile)[0]
        step = statistics.median(timed(simulation.run, log)[0] for _ in range(3)) / 20_000
        rows.append(
            [count, f"{loading:.2f}", f"{compiling:.2f}", f"{step * 1e6:.2f}", f"{step * 1e9 / count:.1f}"]
        )
    print_table(["Blocks in a chain", "check s", "compile s", "µs per step", "ns per block"], rows)


def main() -> None:
    os.environ["CELLWIRE_CACHE"] = "off"
    sections = {section.__name__: section for section in (per_step, shipped, whole_process, growth)}
    for name in sys.argv[1:] or sections:
        sections[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
