"""Time and peak memory of reading long CSV logs, beside Polars reading the same file with no checks."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellwire.runner.logs import Log, write_log

#: Rows, and cell voltages in each.
SIZES = ((1_000_000, 0), (10_000_000, 0), (1_000_000, 96))
READERS = {
    "polars.read_csv": "import polars; rows = len(polars.read_csv(path))",
    "read_log": "from cellwire.runner.logs import read_log; rows = len(read_log(path))",
    "read_log_blocks": (
        "from cellwire.runner.logs import read_log_blocks; rows = sum(map(len, read_log_blocks(path)))"
    ),
}
# Linux's own high-water mark is used where there is one: getrusage's is inherited from the parent.
MEASURED = """
import pathlib, re, resource, sys, time
path, start = sys.argv[1], time.perf_counter()
{reader}
seconds, status = time.perf_counter() - start, pathlib.Path("/proc/self/status")
if status.exists():
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(rows, seconds, time.process_time(), peak / 1e6)
"""


def simulated(rows: int, cells: int) -> Iterator[Log]:
    """Random loads on a resistance at 10 Hz, rounded as a cycler or a BMS would."""
    random = np.random.default_rng(0)
    for first in range(0, rows, 100_000):
        index = np.arange(first, min(first + 100_000, rows))
        current = np.repeat(random.normal(0, 2, 10_000), 10)[: len(index)].round(5)
        voltage = (3.7 - 0.03 * current + random.normal(0, 1e-3, len(index))).round(5)
        temperature, pack = random.normal(25, 0.1, len(index)).round(2), {}
        if cells:
            pack["cell_voltage"] = (voltage[:, None] + random.normal(0, 0.005, (len(index), cells))).round(3)
            voltage = pack["cell_voltage"].sum(axis=1).round(2)
        yield Log(index / 10, current, voltage, temperature, extra=pack)


def main(sizes: tuple[tuple[int, int], ...] = SIZES) -> None:
    """Print one line for each size and reader. Each runs in a new process, and its imports count."""
    print(
        f"{'rows':>11} {'cells':>5}  {'reader':<16} {'wall s':>7} {'CPU s':>7} {'peak MB':>8} {'× Polars':>9}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for rows, cells in sizes:
            write_log(simulated(rows, cells), path)
            peer = None
            for name, reader in READERS.items():
                command = [sys.executable, "-c", MEASURED.format(reader=reader), str(path)]
                read, wall, cpu, peak = map(float, subprocess.check_output(command, text=True).split())
                if read != rows:
                    raise SystemExit(f"{name} read {read:,.0f} of {rows:,} rows.")
                peer = peer or wall
                figures = f"{wall:7.2f} {cpu:7.2f} {peak:8.0f} {wall / peer:9.1f}"
                print(f"{rows:>11,} {cells:>5}  {name:<16} {figures}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int)
    parser.add_argument("--cells", type=int, default=0, help="cell voltages in each row")
    arguments = parser.parse_args()
    main(tuple((rows, arguments.cells) for rows in arguments.rows) or SIZES)
