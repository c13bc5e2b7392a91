"""What the fit takes a log for, and which SOC it assumes."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

import numpy as np

from ...errors import CellwireError
from ...logs import Log
from ...logs.arrays import Floats, changes, stretches
from ...logs.profile import profile_start
from ...logs.records import averaged
from .field_logs import anchored_to_bms, without_skew
from .ocv_points import OcvPoints
from .rows import Rows, rows_of_log, rows_of_points

Kind = Literal[
    "drive cycle", "pulse test", "incremental OCV", "low-current OCV", "constant rate", "OCV points"
]

RESTING = 1 / 200
"""The C-rate below which a cell is at rest."""
LOW_CURRENT = 1 / 9
LONG_REST = 600.0
_DEEP = 0.3
"""The SOC that a load must move to be half of a cycle, and not a step of a test."""
SCORED_ABOVE = 0.1
"""The SOC below which an RMSE leaves a log out, because the knee would dominate it."""
ASSUMED_FULL, STATED = "an assumed full start", "a stated start"


@dataclass(frozen=True, eq=False)
class Experiment:
    """One log or table of OCV points, ready for fitting.

    Attributes:
        capacity: The Ah that its SOC is counted with.
        temperature: °C, typical of the time under load.
        soc_from: How the SOC is known, in words.
        log: With its reference SOC. None for a table of points.
    """

    name: str
    kind: Kind
    temperature: float
    soc_from: str
    rows: Rows
    capacity: float
    log: Log | None = None
    points: OcvPoints | None = None

    @property
    def health(self) -> float:
        """Below 1 for an aged cycle of a life."""
        return float(self.rows.inputs.get("health", [1.0])[0])

    @property
    def loaded(self) -> bool:
        """Whether it shows the cell under a real load."""
        return self.kind not in ("low-current OCV", "OCV points")

    @property
    def dynamic(self) -> bool:
        """Whether the load steps often enough to show the time constants."""
        return self.kind in ("drive cycle", "pulse test", "incremental OCV")


def prepare(source: Log | OcvPoints, capacity: float) -> Experiment:
    """Classify a log, settle its SOC and choose its rows."""
    name = source.name if isinstance(source, Log) else PurePath(source.source).name
    if isinstance(source, OcvPoints):
        rows = rows_of_points(source, capacity)
        return Experiment(name, "OCV points", source.temperature, "the table", rows, capacity, points=source)
    if np.isfinite(source.voltage).sum() < 5:
        raise CellwireError(f"{name} has fewer than 5 voltage readings, so it cannot be fitted.")
    moved = np.abs(source.current) * changes(source.time)
    if moved.sum() / 3600 < capacity / 1000:
        raise CellwireError(
            f"Next to no charge flows in {name}, for a cell of {capacity:g} Ah. "
            "Check the unit of the current and that --capacity is in Ah, or leave this log out."
        )
    log, soc_from = _with_soc(source, capacity)
    kind = classify(log, capacity)
    log = _closed(log, capacity) if kind == "low-current OCV" else log.closed(capacity)
    discharged = np.where(log.current > 0, moved, 1e-9 * moved)
    temperature = weighted_quantile(log.signals()["temperature"], discharged, 0.5)
    is_averaged = kind == "drive cycle" or _jitter(log.current / capacity) > RESTING / 2
    shorter = averaged(log, 1.0) if is_averaged else log
    rows = rows_of_log(without_skew(shorter) if kind == "drive cycle" else shorter, capacity)
    return Experiment(name, kind, temperature, soc_from, rows, capacity, log)


def classify(log: Log, capacity: float) -> Kind:
    """The kind of test, from the current alone."""
    rate, dt = log.current / capacity, changes(log.time)
    resting = np.abs(rate) < RESTING
    if weighted_quantile(np.abs(rate), dt * ~resting + 1e-12, 0.95) < LOW_CURRENT and np.ptp(rate) < 0.5:
        kind: Kind = "low-current OCV"
    else:
        kind = "constant rate"
    # Whatever a noisy sensor adds to a steady load is no step, and what it adds to a rest is no load.
    usual = float(np.sqrt(np.average(rate**2, weights=dt * ~resting + 1e-12)))
    steps = np.sum(np.abs(changes(rate)) > max(0.02, min(8 * _jitter(rate), usual / 5)))
    long_rests = sum(dt[first:stop].sum() >= LONG_REST for first, stop in stretches(resting))
    if steps > 50 * (long_rests + 1) / 2 and profile_start(log.time, log.current, None) is not None:
        return "drive cycle"
    loads = [slice(*ends) for ends in stretches(~resting)]
    loads = [rows for rows in loads if np.abs(rate[rows]).max() > min(LOW_CURRENT, usual / 2)]
    pulses = sum(dt[rows].sum() <= 60 for rows in loads)
    deep = sum(np.abs(rate[rows]) @ dt[rows] > _DEEP * 3600 for rows in loads)
    if len(loads) <= 2 * deep:  # Whole cycles rest at full and empty alone, however many they are.
        return kind
    if pulses >= 3 and kind != "low-current OCV":
        return "pulse test"
    if long_rests >= 5:
        return "incremental OCV"
    return "pulse test" if steps > 20 and kind != "low-current OCV" and len(loads) > 5 else kind


def _jitter(rate: Floats) -> float:
    """The usual change of the C-rate from row to row."""
    return float(np.median(np.abs(changes(rate))))


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order][min(np.searchsorted(total, share * total[-1]), len(values) - 1)])


def _closed(log: Log, capacity: float) -> Log:
    """Make a slow charge end as full as its discharge began. A cycler's offset adds up over days."""
    assert log.reference is not None
    soc, empty = log.reference, int(np.argmin(log.reference))
    counted = soc[empty] - (log.charge - log.charge[empty])[empty:] / capacity
    taken, returned = soc[: empty + 1].max() - soc[empty], counted.max() - soc[empty]
    if min(taken, returned) < 0.5 or np.nanmax(log.voltage[empty:]) < np.nanmax(log.voltage[:empty]) - 0.02:
        return log
    scaled = soc[empty] + (counted - soc[empty]) * taken / returned
    return dataclasses.replace(log, reference=np.concatenate([soc[:empty], scaled]))


def _with_soc(log: Log, capacity: float) -> tuple[Log, str]:
    """The log with a reference SOC, and where that comes from."""
    if log.reference is None:
        log = log.with_reference(capacity)
        if log.reference is not None:
            return log, "a full cell in the log"
        return dataclasses.replace(log, reference=1 - (log.charge - log.charge[0]) / capacity), ASSUMED_FULL
    if log.reference_is_from_bms:
        return anchored_to_bms(log, capacity), "the BMS"
    if log.reference_is_smoothed:
        return anchored_to_bms(log, capacity), "a smoothed estimate"
    if not np.isfinite(log.reference).all():
        raise CellwireError(f"The SOC column of {log.source} has gaps. Leave it out with --column soc=none.")
    return log, STATED if any("from a stated start" in note for note in log.notes) else "its reference"
