"""The work that Cellwire and its peers are given: one two-RC cell, and a simulated log of it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.signal import lfilter

import cellwire.runner as cellwire

CAPACITY, R0, R1, TAU1, R2, TAU2 = 2.0, 0.07, 0.012, 8.0, 0.02, 80.0
SOC_POINTS = np.linspace(0.0, 1.0, 11)
OCV_POINTS = np.array([3.20, 3.45, 3.55, 3.60, 3.63, 3.67, 3.75, 3.84, 3.94, 4.05, 4.18])
SOC0, VOLTAGE_NOISE = 0.53, 0.01
STATES = ("counter.soc", "rc1.voltage", "rc2.voltage")
ESTIMATED = ("r0.resistance", "rc1.resistance")
INITIAL_STD = dict(zip(STATES + ESTIMATED, (0.1, 0.01, 0.01, 0.2 * R0, 0.2 * R1), strict=True))
PROCESS_NOISE = dict(zip(STATES + ESTIMATED, (1e-5, 1e-4, 1e-4, 1e-4 * R0, 1e-4 * R1), strict=True))


def simulated_log(samples: int) -> dict[str, Any]:
    """A cell that swings between about 30% and 70% SOC under a noisy load, sampled every second."""
    random, time = np.random.default_rng(1), np.arange(float(samples))
    current = 1.2 * np.cos(time / 1200) + np.diff(random.normal(0, 1, samples + 1))
    moving = np.where(time > 0, current, 0.0)
    soc = 0.5 - np.cumsum(moving) / (3600 * CAPACITY)
    voltage = np.interp(soc, SOC_POINTS, OCV_POINTS) - R0 * current + random.normal(0, 0.002, samples)
    for resistance, decay in ((R1, np.exp(-1 / TAU1)), (R2, np.exp(-1 / TAU2))):
        voltage -= lfilter([resistance * (1 - decay)], [1, -decay], moving)
    return {"time": time, "current": current, "voltage": voltage}


def cell_model() -> cellwire.Diagram:
    """The cell from the library's cell blocks."""
    return (
        cellwire.Diagram(inputs=["current"])
        .add("counter", "coulomb_counter", capacity=CAPACITY, soc0=SOC0)
        .add("ocv", "ocv", curve={"soc": SOC_POINTS, "values": OCV_POINTS})
        .add("r0", "series_resistance", resistance=R0)
        .add("rc1", "rc_network", resistance=R1, time_constant=TAU1)
        .add("rc2", "rc_network", resistance=R2, time_constant=TAU2)
        .add("terminal", "sum", signs="+---")
        .connect(
            "current -> counter.current, r0.current, rc1.current, rc2.current", "counter -> ocv -> terminal.a"
        )
        .connect("r0 -> terminal.b", "rc1 -> terminal.c", "rc2 -> terminal.d")
        .output(voltage="terminal", soc="counter")
    )


def filter_diagram(kind: str, estimate: tuple[str, ...] = ()) -> cellwire.Diagram:
    """A textbook filter over the cell: no gate and no iteration, as in the peers."""
    names = STATES + estimate
    return (
        cellwire.Diagram(inputs=["current", "voltage"])
        .add(
            "filter",
            kind,
            model=cell_model(),
            estimate=estimate,
            measurement_noise=VOLTAGE_NOISE,
            initial_std={name: INITIAL_STD[name] for name in names},
            process_noise={name: PROCESS_NOISE[name] for name in names},
        )
        .connect("current -> filter.current", "voltage -> filter.voltage")
        .output(soc="filter.soc")
    )


def primitive_plant() -> cellwire.Diagram:
    """The cell from gains, sums, delays and a lookup table, for a step of 1 s."""
    plant = (
        cellwire.Diagram(inputs=["current"]).add("terminal", "sum", signs="+---").output(voltage="terminal")
    )
    decay1, decay2 = np.exp(-1 / TAU1), np.exp(-1 / TAU2)
    lags = {
        "soc": (1.0, -1 / (3600 * CAPACITY), SOC0),
        "rc1": (decay1, R1 * (1 - decay1), 0.0),
        "rc2": (decay2, R2 * (1 - decay2), 0.0),
    }
    for name, (kept, gained, initial) in lags.items():
        plant.add(name, "delay", initial=initial).add(f"{name}_next", "sum")
        plant.add(f"{name}_kept", "gain", gain=kept).add(f"{name}_gained", "gain", gain=gained)
        plant.connect(f"current -> {name}_gained -> {name}_next.a")
        plant.connect(f"{name}_next -> {name} -> {name}_kept -> {name}_next.b")
    plant.add("ocv", "lookup", table={"x": SOC_POINTS, "values": OCV_POINTS}).add("r0", "gain", gain=R0)
    return plant.connect(
        "soc -> ocv -> terminal.a", "current -> r0 -> terminal.b", "rc1 -> terminal.c", "rc2 -> terminal.d"
    )
