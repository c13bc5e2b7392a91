"""What ``pack`` and the simulated pack cost, from 96 cells to 960.

python benchmarks/packs.py
"""

from __future__ import annotations

import time
import tracemalloc
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pack_plant import Columns, drive, plant, record

from cellwire.runner import CellwireWarning, Export, Simulation
from cellwire.runner.cli.terminal import print_table

CELL, COUNTS, SECONDS = "samsung-20r", (96, 240, 480, 960), 3600
HEADER = (
    "Cells",
    "`pack` (µs a sample)",
    "Times `recommended`",
    "Memory of the run (MB)",
    "RAM in C (bytes)",
    "Simulated pack, times `recommended`",
)


@dataclass(frozen=True)
class Cost:
    """``seconds`` is for one sample, and the ratios are to ``recommended``. ``memory`` is a run's peak."""

    count: int
    seconds: float
    ratio: float
    memory: int
    ram: int
    plant_ratio: float

    def row(self) -> list[str]:
        times = f"{1e6 * self.seconds:.1f}", f"{self.ratio:.1f}"
        sizes = f"{self.memory / 1e6:.1f}", f"{self.ram:,}"
        return [str(self.count), *times, *sizes, f"{self.plant_ratio:.0f}"]


def least_times(simulations: list[Simulation], readings: Columns, turns: int = 10) -> np.ndarray:
    """The runs take turns, so that a busy computer slows them alike."""

    def timed(simulation: Simulation) -> float:
        start = time.process_time()
        simulation.run(readings)
        return time.process_time() - start

    return np.min([[timed(each) for each in simulations] for _ in range(turns)], axis=0)


def cost(count: int) -> Cost:
    string, rates = plant(CELL, count), drive(SECONDS)
    readings = record(string, rates).readings
    pack, single, rows = Simulation("pack", CELL), Simulation("recommended", CELL), len(readings["time"])
    ours, theirs, simulated = least_times([pack, single, string], readings)
    tracemalloc.start()
    pack.run(readings)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    ram = Export("pack", CELL, {"cell_voltage.size": count}, precision="single").footprint().ram
    return Cost(count, ours / rows, ours / theirs, memory, ram, simulated / theirs)


def costs() -> Iterator[Cost]:
    return map(cost, COUNTS)


def instructions(count: int = COUNTS[0]) -> tuple[float, int]:
    """The mean and the most for a step on an emulated Cortex-M4, whose outputs must be the simulation's."""
    readings = record(plant(CELL, count), drive(SECONDS)).readings
    export = Export("pack", CELL, {"cell_voltage.size": count}, precision="single")
    check = export.verify(readings, "cortex-m4")
    assert check.passed and check.instructions, check
    return check.instructions


def main() -> None:
    warnings.simplefilter("ignore", CellwireWarning)
    print_table([name.replace("`", "") for name in HEADER], [each.row() for each in costs()])
    print(
        "{} cells on a Cortex-M4: {:,.0f} instructions a step, and {:,} at most.".format(96, *instructions())
    )


if __name__ == "__main__":
    main()
