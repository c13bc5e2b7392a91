"""Train the weights that come with Cellwire, on runs with role ``fit`` only."""

from __future__ import annotations

import dataclasses
import itertools
import time
import warnings
from collections.abc import Collection, Iterator

import numpy as np
from scipy.signal import lfilter

from cellwire.runner import CellwireError, CellwireWarning, Log, Simulation
from cellwire.runner.datasets import DATA_SETS, find_days, find_runs
from cellwire.runner.files.shipped import CELLS
from cellwire.runner.train import train_networks

from .data import LG, PANASONIC, SAMSUNG, Data, load

SMALL = ("ekf_bp_fusion", "dual_ekf_bpnn", "ekf_bpnn", "low_soc_fusion")
SHIPPED = [
    *((known.cell, name) for name in SMALL for known in DATA_SETS),
    *((SAMSUNG, name) for name in ("sru_ukf", "gru", "lstm")),
]
_STARTS = {"ekf_bp_fusion": 8}
"""With more switch-ons, the unknown load before each blurs what this network learns."""
_SIMULATED_AT = {LG: (-20, -10, 0, 25), "nissan-leaf": (10, 25, 40), "a123-18650": (20,)}
"""These cells have one measured drive or none, so they also learn from simulated runs, at so many °C."""
_DRIVES = {"mixed 1": 1.2, "mixed 2": 2.4}
"""A light and a heavy drive, of 0.4C and 0.7C on average."""
_STEADY = ((0.8, 0), (1.1, 600), (1.4, 0))
"""Rates in C, each with the seconds of rest before it."""
_WARMING, _WARMING_TIME = 3.0, 400.0
"""In °C for each C, and in s: about as the LG cell warms in its cold discharges at 2C."""


def retrain(data: Data, names: Collection[str]) -> None:
    """Train these diagrams, or "all". With no name, train those whose weights no longer fit their cell."""
    if strange := set(names) - {"all", *(diagram for _, diagram in SHIPPED)}:
        raise CellwireError(f"No weights are shipped for '{min(strange)}'.")
    for cell, diagram in SHIPPED:
        if not (diagram in names or "all" in names if names else _is_stale(cell, diagram)):
            continue
        started = time.process_time()
        training = train_networks(diagram, cell, training_logs(data, cell), starts=_STARTS.get(diagram, 32))
        if training.interrupted:
            raise KeyboardInterrupt
        (CELLS / cell).mkdir(exist_ok=True)
        training.save(CELLS / cell / f"{diagram}.npz")
        score = training.scores["network"]
        print(
            f"{diagram} on {cell}: RMSE {100 * score.training:.2f} points in training, "
            f"{100 * score.validation:.2f} in validation; {time.process_time() - started:.0f} s of CPU",
            flush=True,
        )


def training_logs(data: Data, cell: str) -> list[Log]:
    """The cell's days and runs. OCV and pulse tests are used only where there is no drive cycle."""
    days = find_days(data.folder, cell, "fit")
    runs = [run for run in find_runs(data.folder, cell, "fit") if run.test != "OCV points"]
    if any(run.drive_cycle for run in runs):
        runs = [run for run in runs if run.test not in ("OCV", "HPPC")]
    runs = [run for run in runs if not any(run.path in day.paths for day in days)]
    # A whole Samsung run also shows a charge, rests and the SOC above 80%.
    logs = [*(day.load() for day in days), *(load(run, whole=cell == SAMSUNG) for run in runs)]
    return [*logs, *(_simulated(data, cell) if cell in _SIMULATED_AT else ())]


def _simulated(data: Data, cell: str) -> Iterator[Log]:
    """Discharges of the cell's all-day model, under loads that its measured runs lack."""
    plant = Simulation("parts/all_day_cell", cell)
    values, loads = plant.built.cell.values, {}
    for test, factor in _DRIVES.items():
        (drive,) = data.runs(PANASONIC, "fit", test=test, ambient=25)
        loads[test] = factor * load(drive).current / drive.capacity
    for rate, rest in _STEADY:
        loads[f"{rate:g}C"] = np.repeat([0.0, rate], [rest, int(3600 / rate)])
    for ambient, (name, rates) in itertools.product(_SIMULATED_AT[cell], loads.items()):
        times = np.arange(len(rates), dtype=float)
        current = np.clip(rates * values["capacity"], *values["valid.current"])
        temperature = ambient + _WARMING * lfilter([1 / _WARMING_TIME], [1, 1 / _WARMING_TIME - 1], rates)
        result = plant.run({"time": times, "current": current, "temperature": temperature})
        log = Log(times, current, result["voltage"], temperature, reference=result["soc"])
        # One pulse to the limit does not end a drive.
        sustained = np.convolve(log.voltage, np.ones(30) / 30, "valid")
        empty = (sustained < values["cut_off_voltage"]) | (log.reference[29:] < 0.1)
        yield dataclasses.replace(log, source=f"simulated {name} at {ambient:g} °C")[: empty.argmax() or None]


def _is_stale(cell: str, diagram: str) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("error", CellwireWarning)
        try:
            return CELLS / cell / f"{diagram}.npz" not in Simulation(diagram, cell).built.files
        except (CellwireError, CellwireWarning):
            return True
