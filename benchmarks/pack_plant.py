"""A simulated string that is not the estimator's model, read through a BMS's sensors."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.runner import Cell, Simulation

Columns = dict[str, np.ndarray]
SPREADS = {"capacity_spread": 0.05, "resistance_spread": 0.05, "soc_std": 0.05, "temperature_std": 1.0}
VOLTAGE_NOISE, CURRENT_NOISE, CURRENT_OFFSET = 0.001, 0.005, 0.005
"""In V, in C and in C. Cell voltages are also rounded to 1 mV."""


def plant(cell: str | Cell, count: int, **settings: Any) -> Simulation:
    """Each cell is ``parts/full_cell``, which has another form and another fit than the estimator's cell."""
    chosen = {"series": count, "model": "parts/full_cell", "soc0": 0.85, **SPREADS, **settings}
    return Simulation("parts/simulated_pack", cell, chosen)


def drive(seconds: int, seed: int = 0) -> np.ndarray:
    """In C, for each second: stretches of 2 to 30 s from -0.7C to 2C, with stops. The mean is C/2."""
    random = np.random.default_rng(seed)
    levels = np.clip(random.normal(0.6, 0.7, seconds), -0.7, 2.0) * (random.random(seconds) > 0.15)
    return np.repeat(levels, random.integers(2, 31, seconds))[:seconds]


@dataclass(frozen=True)
class Record:
    """What the BMS reads, and the truth."""

    readings: Columns
    current: np.ndarray
    cell_soc: np.ndarray
    cell_voltage: np.ndarray


def record(string: Simulation, rates: np.ndarray, temperature: float = 25.0, seed: int = 0) -> Record:
    """Run these C-rates, one for each second, until the first cell reaches its cut-off or an SOC of 0."""
    cell = string.built.cell
    current, time = rates * cell.capacity, np.arange(len(rates), dtype=float)
    truth = string.run({"time": time, "current": current, "temperature": temperature})
    voltage, soc = (truth[name].reshape(len(time), -1) for name in ("cell_voltage", "cell_soc"))
    is_over = (voltage.min(axis=1) < cell.values["cut_off_voltage"]) | (soc.min(axis=1) < 0)
    rows, random = int(is_over.argmax()) or len(time), np.random.default_rng(seed)
    measured = np.round(voltage[:rows] + random.normal(0, VOLTAGE_NOISE, voltage[:rows].shape), 3)
    readings = {
        "time": time[:rows],
        "current": current[:rows] + cell.capacity * random.normal(CURRENT_OFFSET, CURRENT_NOISE, rows),
        "voltage": measured.mean(axis=1),
        "temperature": np.full(rows, temperature),
        "cell_voltage": measured,
    }
    return Record(readings, current[:rows], soc[:rows], voltage[:rows])


def draw_limits(
    string: Simulation, run: Record, currents: Columns, rows: np.ndarray, seconds: int = 10
) -> Columns:
    """After each of these rows of a run, draw its current from a copy of the string.

    Gives the lowest cell voltage meanwhile for a discharge, and the highest for a charge.
    """
    temperature, first, found = run.readings["temperature"][0], 0, {name: [] for name in currents}
    for row in rows:
        part = {"time": np.arange(first, row + 1.0), "current": run.current[first : row + 1]}
        string.run({**part, "temperature": temperature}, resume=first > 0)
        state, first = copy.deepcopy(string.state), row + 1
        for name, current in currents.items():
            pulse = {
                "time": row + np.arange(1.0, seconds + 1),
                "current": current[row],
                "temperature": temperature,
            }
            voltage = string.run(pulse, resume=True)["cell_voltage"]
            found[name].append(voltage.max() if name == "charge" else voltage.min())
            string.state, string.time = copy.deepcopy(state), float(row)
    return {name: np.array(voltages) for name, voltages in found.items()}
