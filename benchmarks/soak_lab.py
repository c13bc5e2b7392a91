"""The lab tests that a user would run on a new cell, and the cell that ``fit_cell`` makes of them."""

from __future__ import annotations

import numpy as np
from soak_plant import CHEMISTRIES, HOUR, Plant
from soak_use import drive

from cellwire.runner import Log, log_from_columns


def slow_test(chemistry: str) -> Plant:
    plant = Plant(chemistry, period=60)
    plant.hold(0, 600)
    plant.hold(1 / 20, 30 * HOUR)
    plant.hold(0, HOUR)
    plant.fill(1 / 20)
    return plant


def pulse_test(chemistry: str) -> Plant:
    """At each tenth of the SOC, a pulse each way after an hour's rest."""
    plant = Plant(chemistry, period=1)
    plant.hold(0, 60)
    while plant.hold(0.5, 720):
        for rate, seconds in ((0, HOUR), (1.5, 10), (0, 180), (-1, 10), (0, 180)):
            plant.hold(rate, seconds)
    plant.hold(0, HOUR)
    return plant


def drive_test(chemistry: str, temperature: int) -> Plant:
    """A drive from full to the cut-off, a rest, a CC-CV charge and a rest."""
    plant = Plant(chemistry, temperature=temperature, period=1)
    plant.hold(0, 60)
    drive(plant, np.random.default_rng(temperature), 1.1, seconds=(5, 40))
    plant.hold(0, HOUR)
    plant.fill()
    plant.hold(0, HOUR)
    return plant


def lab_logs(chemistry: str) -> dict[str, Log]:
    """As a cycler logs them: with a little noise, and no SOC."""
    tests = {
        "slow": slow_test(chemistry),
        "pulses": pulse_test(chemistry),
        **{f"drive-{temperature}C": drive_test(chemistry, temperature) for temperature in (10, 30)},
    }
    random, logs = np.random.default_rng(0), {}
    for name, plant in tests.items():
        exact = plant.log()
        count = len(exact["current"])
        columns = {
            "time": plant.period * np.arange(count, dtype=float),
            "current": exact["current"] + random.normal(0, 1e-4 * CHEMISTRIES[chemistry].rated, count),
            "voltage": exact["voltage"] + random.normal(0, 0.001, count),
            "temperature": exact["temperature"],
        }
        logs[name] = log_from_columns(columns, name)
    return logs
