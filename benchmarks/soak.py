"""Run every model-based estimator through a simulated year at 1 s, and look for NaN and runaway.

    python benchmarks/soak.py [DIAGRAM ...] [--cell CELL] [--weeks 52]

The cell is parts/full_cell. It loses 10% of its capacity and gains 30% in resistance, and no estimator is
told. The exit status is 1 if an estimator fails.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from cellwire.runner import CellwireError, CellwireWarning, Simulation, load_cell, load_diagram
from cellwire.runner.cli.terminal import print_table
from cellwire.runner.files.shipped import shipped_diagrams

HOUR, DAY, WEEKS_IN_A_YEAR = 3600, 86_400, 52
ONE_WEEK_ONLY = ("particle_filter",)
"""It takes twenty times as long as most others."""
RUNAWAY = 0.15
"""An estimator has run away if it is this far off for more than half of a week."""


@dataclass(frozen=True)
class Week:
    """What the sensors read, and the truth."""

    readings: dict[str, np.ndarray]
    soc: np.ndarray
    capacity: float


@dataclass
class Record:
    """How one estimator has done, week by week."""

    medians: list[float] = field(default_factory=list)
    inside: list[float] = field(default_factory=list)
    capacity_error: float | None = None
    failure: str | None = None

    def add(self, outputs: dict[str, np.ndarray], week: Week) -> None:
        error = np.abs(outputs["soc"] - week.soc)
        self.medians.append(float(np.median(error)))
        if "soc_std" in outputs:
            self.inside.append(float(np.mean(error <= 3 * outputs["soc_std"])))
        if "capacity" in outputs:
            self.capacity_error = float(outputs["capacity"][-1] / week.capacity - 1)
        if broken := [name for name, values in outputs.items() if not np.isfinite(values).all()]:
            self.failure = f"{broken[0]} is not finite in week {len(self.medians)}"
        elif self.medians[-1] > RUNAWAY:
            self.failure = f"ran away in week {len(self.medians)}"


def model_based() -> list[str]:
    """The shipped estimators that hold a filter over a model."""
    contents = {name: load_diagram(name).data for name in shipped_diagrams() if "/" not in name}
    return [
        name
        for name, data in contents.items()
        if data.get("inputs")
        and any("model" in block or "diagram" in block for block in data["blocks"].values())
    ]


def drive(random: np.random.Generator, depth: float) -> np.ndarray:
    """Steps of load and braking, in C, that take ``depth`` of the SOC."""
    rates = np.repeat(np.clip(random.normal(0.4, 0.6, 2000), -0.8, 2.0), random.integers(2, 20, 2000))
    rates[:300] = np.abs(rates[:300])  # A full cell takes no braking.
    return rates[: int(np.argmax(np.cumsum(rates) / HOUR >= depth))]


def charge(depth: float) -> np.ndarray:
    """C/2 and then a taper, which add ``depth`` to the SOC."""
    rates = np.append(
        np.full(int(max(depth - 0.12, 0) * 2 * HOUR), 0.5), 0.5 * np.exp(-np.arange(2700) / 900)
    )
    return -rates * depth * HOUR / rates.sum()


def one_day(random: np.random.Generator, soc: float) -> np.ndarray:
    """Two drives, at 08:00 and 14:00, and at 20:00 a charge that is full on one day in two."""
    rates = np.zeros(DAY)
    for hour in (8, 14):
        trip = drive(random, random.uniform(0.25, 0.6) * (soc - 0.08))
        rates[hour * HOUR :][: len(trip)] = trip
        soc -= trip.sum() / HOUR
    filling = charge(random.choice([0.8, 1.0]) - soc)
    rates[20 * HOUR :][: len(filling)] = filling
    return rates


def with_faults(random: np.random.Generator, readings: dict[str, np.ndarray], rated: float) -> np.ndarray:
    """Spoils the readings in place, and gives the rows that reach the estimator."""
    voltage, rows = readings["voltage"], np.arange(len(readings["time"]))

    def during(hour: float, seconds: int) -> slice:
        first = int(random.integers(len(rows) // DAY) * DAY + hour * HOUR)
        return slice(first, first + seconds)

    spikes = random.choice(rows[-1], len(rows) // 5000)
    voltage[spikes] += random.choice([-0.5, 0.5], len(spikes))
    readings["current"][random.choice(rows[-1], 5)] += 10 * rated
    voltage[during(7, 3 * HOUR)] = np.nan
    stuck = during(14.1, 600)
    voltage[stuck] = voltage[stuck.start]
    voltage[during(11, 120)] = 0.0
    readings["temperature"][during(14.5, 60)] = -40.0
    # The system is off for five hours, and so misses a whole charge. Later it repeats some rows.
    rows = np.delete(rows, during(18.9, 5 * HOUR))
    return np.sort(np.append(rows, random.choice(rows, 20)), kind="stable")


def weeks(cell: str, count: int, days: int = 7, seed: int = 0) -> Iterator[Week]:
    """Weeks of use, ``days`` long each. Of every thirteen, three in a row are spent at rest."""
    random, rated, soc = np.random.default_rng(seed), load_cell(cell).capacity, 0.9
    plant = Simulation("parts/full_cell", cell, {"soc0": soc})
    for number in range(count):
        age, all_days = number / WEEKS_IN_A_YEAR, []
        capacity = rated * (1 - 0.1 * age)
        plant.set({"capacity": capacity, "resistance_factor": 1 + 0.3 * age})
        for _ in range(days):
            all_days.append(np.zeros(DAY) if number % 13 in (5, 6, 7) else one_day(random, soc))
            soc -= all_days[-1].sum() / HOUR
        time = np.arange(number * days * DAY, (number + 1) * days * DAY, dtype=float)
        temperature = 22 + 13 * np.sin(2 * np.pi * age) + 5 * np.sin(2 * np.pi * time / DAY)
        load = {"time": time, "current": np.concatenate(all_days) * capacity, "temperature": temperature}
        truth = plant.run(load, resume=number > 0)
        offset = 0.01 * rated * np.cos(2 * np.pi * time / (100 * DAY))
        readings = {
            **load,
            "current": 1.005 * load["current"] + offset + random.normal(0, 0.002 * rated, len(time)),
            "voltage": truth["voltage"] + random.normal(0, 0.002, len(time)),
        }
        rows = with_faults(random, readings, rated)
        yield Week({name: values[rows] for name, values in readings.items()}, truth["soc"][rows], capacity)


def soak(diagrams: Sequence[str], cell: str, count: int, days: int = 7) -> dict[str, Record]:
    """All estimators meet the same weeks. One that fails drops out."""
    simulations = {name: Simulation(name, cell, {"soc0": 0.5}) for name in diagrams}
    records = {name: Record() for name in diagrams}
    for number, week in enumerate(weeks(cell, count, days)):
        for name, simulation in simulations.items():
            if records[name].failure or (number and name in ONE_WEEK_ONLY):
                continue
            try:
                result = simulation.run(week.readings, resume=number > 0)
                records[name].add({output: result[output] for output in simulation.built.outputs}, week)
            except CellwireError as error:
                records[name].failure = str(error)
    return records


def row(name: str, record: Record) -> list[str]:
    medians = 100 * np.array(record.medians or [np.nan])
    return [
        name,
        str(len(record.medians)),
        f"{np.median(medians):.2f}",
        f"{medians.max():.2f}",
        f"{np.mean(record.inside):.1%}" if record.inside else "",
        "" if record.capacity_error is None else f"{record.capacity_error:+.1%}",
        record.failure or "passed",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("diagrams", nargs="*", help="by default, all that are model-based")
    parser.add_argument("--cell", default="samsung-20r")
    parser.add_argument("--weeks", type=int, default=WEEKS_IN_A_YEAR)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CellwireWarning)
    records = soak(arguments.diagrams or model_based(), arguments.cell, arguments.weeks)
    errors = ["usual week (median, points)", "worst week", "within 3σ", "capacity at the end"]
    print_table(["diagram", "weeks", *errors, "result"], [row(*item) for item in records.items()])
    return 1 if any(record.failure for record in records.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
