"""Run Cellwire and its peers in turn on the same work, check that they agree, and print medians and ratios.

All data is simulated. Run it on an idle machine: ``python benchmarks/speed.py [SECTION...]``.
"""

from __future__ import annotations

import functools
import itertools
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

from cellwire.runner import Diagram, Simulation, read_log
from cellwire.runner.cli.terminal import print_table

ROUNDS, LONG, SHORT = 7, 500_000, 3000
ENGINES = ("native", "xla")
CELLWIRE = [sys.executable, "-m", "cellwire.runner.cli"]
ON_SAMSUNG = ["--cell", "samsung-20r", "--set", "soc0=0.5"]
PEER_PROCESS = "import peers, work; peers.filterpy_ekf(work.simulated_log(10_000))()"


def timed(task: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    result = task(*arguments)
    return time.perf_counter() - started, result


def process(command: list[str], cache: Path | str = "off") -> tuple[float, ...]:
    """Seconds, seconds of CPU time, and peak memory in MB."""
    environment = {**os.environ, "CELLWIRE_CACHE": str(cache), "PYTHONPATH": str(Path(__file__).parent)}
    # Through a small parent, because a child starts with the peak memory of the process that made it.
    launcher = (
        "import resource as r, subprocess as s, sys, time; t = time.perf_counter();"
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL);"
        "u = r.getrusage(r.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - t, u.ru_utime + u.ru_stime, u.ru_maxrss / 1024)"
    )
    said = subprocess.check_output([sys.executable, "-c", launcher, *command], env=environment)
    return tuple(map(float, said.split()))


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


def live_step() -> None:
    log = work.simulated_log(SHORT)
    rows = list(zip(*(log[name].tolist() for name in ("time", "current", "voltage")), strict=True))

    def stepped(simulation: Simulation) -> None:
        simulation.reset()
        for seconds, current, voltage in rows:
            simulation.step(seconds, current=current, voltage=voltage, temperature=25.0)

    rival, table = peers.filterpy_ekf(log), []
    for engine in ENGINES:
        simulation = Simulation("ekf", "samsung-20r", engine=engine)
        turns = [(timed(stepped, simulation)[0], timed(rival)[0]) for _ in range(ROUNDS)]
        ours, theirs = (1e6 * statistics.median(times) / SHORT for times in zip(*turns, strict=True))
        table.append([engine, f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}"])
    print_table(["Simulation.step with ekf", "µs", "FilterPy µs", "peer ÷ ours"], table)


def shipped() -> None:
    log, rows = {**work.simulated_log(50_000), "temperature": 25}, []
    for name in ("ekf", "ukf", "recommended", "dual_ekf_bpnn", "sru_ukf"):
        rows.append([name])
        for engine in ENGINES:
            simulation = Simulation(name, "samsung-20r", engine=engine)
            compiling = timed(simulation.compile)[0]
            step = statistics.median(timed(simulation.run, log)[0] for _ in range(3)) / 50_000
            rows[-1] += [f"{step * 1e6:.2f}", f"{compiling:.2f}"]
    print_table(["On samsung-20r", "native µs", "compile s", "xla µs", "compile s"], rows)


def run_command(diagram: str, count: int, out: Path) -> list[str]:
    if not (log := out.with_name(f"{count}.csv")).exists():
        pl.DataFrame(work.simulated_log(count)).write_csv(log, float_precision=5)
    return [*CELLWIRE, "run", diagram, *ON_SAMSUNG, "--log", str(log), "--out", str(out)]


def whole_process() -> None:
    with tempfile.TemporaryDirectory() as name:
        cache = Path(name)
        short = run_command("recommended", 10_000, cache / "out.csv")
        long = run_command("ekf", 10**6, cache / "out.parquet")
        for command in (short, long):
            process(command, cache)
        races = {
            "FilterPy script, 10,000 samples": ([sys.executable, "-c", PEER_PROCESS], "off"),
            "run recommended, 10,000 rows, first time": (short, "off"),
            "the same again": (short, cache),
            "the same with a --set": ([*short, "--set", "soc_noise=3e-5"], cache),
            "--help": ([*CELLWIRE, "--help"], cache),
            "run ekf, 1,000,000 rows to Parquet": (long, cache),
        }
        turns = [[process(*race)[:2] for race in races.values()] for _ in range(ROUNDS)]
    rival, started = peers.filterpy_ekf(work.simulated_log(10**6)), time.process_time()
    bare = timed(rival)[0], time.process_time() - started
    seconds = np.array([*np.median(turns, axis=0), bare])
    ratios = np.array([*[seconds[0]] * (len(races) - 1), bare, bare]) / seconds
    rows = [
        [label, *(f"{figure:.2f}" for pair in zip(own, ratio, strict=True) for figure in pair)]
        for label, own, ratio in zip(
            [*races, "FilterPy's bare loop, 1,000,000 samples"], seconds, ratios, strict=True
        )
    ]
    print_table(["Whole process", "s", "peer ÷ ours", "CPU s", "peer ÷ ours"], rows)


def reading() -> None:
    log, rows = pl.DataFrame(work.simulated_log(10_000)), []
    kinds = {
        "as Cellwire writes it": log,
        "with other headers": log.rename({"time": "t (s)", "current": "I (A)", "voltage": "U (V)"}),
        "of a known format": log.select(
            ms_today=1000 * pl.col("time"), input_voltage="voltage", current_in="current"
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        for label, table in kinds.items():
            table.write_csv(path := Path(folder, "log.csv"), float_precision=5)
            read_log(path)
            started = time.process_time()
            for _ in range(100):
                read_log(path, capacity=work.CAPACITY)
            rows.append([label, f"{100 / (time.process_time() - started):.0f}"])
    print_table(["Reading a CSV log of 10,000 rows", "logs a CPU second"], rows)


def long_runs() -> None:
    with tempfile.TemporaryDirectory() as name:
        cache, rows = Path(name), []
        process(run_command("ekf", 10, cache / "out.csv"), cache)
        for count, out in itertools.product((2 * 10**6, 2 * 10**7), ("out.csv", "out.parquet")):
            seconds, _, megabytes = process(run_command("ekf", count, cache / out), cache)
            rows.append([f"{count:,} rows to {out}", f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table(["run ekf", "s", "peak MB"], rows)


def growth() -> None:
    log, rows = work.simulated_log(5000), []
    for count, engine in [*itertools.product((100, 1000), ENGINES), (10_000, "native")]:
        chain, last = Diagram(inputs=["current"]), "current"
        for i in range(count // 2):
            chain.add(f"g{i}", "gain", gain=1.001).add(f"f{i}", "low_pass", time_constant=1 + i % 7)
            chain.connect(f"{last} -> g{i} -> f{i}")
            last = f"f{i}"
        loading, simulation = timed(functools.partial(Simulation, engine=engine), chain.output(y=last))
        compiling = timed(simulation.compile)[0]
        step = statistics.median(timed(simulation.run, log)[0] for _ in range(3)) / 5000
        rows.append([count, engine, f"{loading:.2f}", f"{compiling:.2f}", f"{step * 1e9 / count:.1f}"])
    print_table(["Blocks in a chain", "engine", "check s", "compile s", "ns per block and step"], rows, 2)


def main() -> None:
    os.environ["CELLWIRE_CACHE"] = "off"
    sections = {
        section.__name__: section
        for section in (per_step, live_step, shipped, whole_process, reading, long_runs, growth)
    }
    for name in sys.argv[1:] or sections:
        sections[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
