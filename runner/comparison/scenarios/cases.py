"""Make from a log what an estimator gets in one case of a scenario."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwire.blocks.core.random import derive_seed

from ...engine.result import Floats
from ...errors import CellwireError
from ...logs import Log
from ...logs.arrays import changes
from ...logs.log import LOGGED
from ...logs.records import averaged
from .scenario import FAR, Conditions
from .switch_on import first_row


@dataclass(frozen=True, eq=False)
class Case:
    """What the estimator is given, and apart from that the truth.

    Attributes:
        time: Seconds since switch-on.
        switched_on: Seconds into the run.
        scored: Which samples count.
        weight: Each sample's share of the score. They add up to 1.
        rated: The rated Ah, if what is scored is the charge taken out.
    """

    time: Floats
    inputs: dict[str, Floats]
    soc0: float
    seed: int
    reference: Floats
    switched_on: float
    scored: np.typing.NDArray[np.bool_]
    weight: Floats
    rated: float | None

    def as_scored(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """An estimator's outputs, with ``soc`` and ``soc_std`` on the scale of the reference."""
        if self.rated is None or "capacity" not in outputs:
            return dict(outputs)
        health = outputs["capacity"] / self.rated
        band = {"soc_std": outputs["soc_std"] * health} if "soc_std" in outputs else {}
        return {**outputs, "soc": 1 - (1 - outputs["soc"]) * health, **band}


def scored_part(
    log: Log,
    capacity: float,
    profile: bool,
    period: float | None,
    by_time: bool = False,
    closed: bool = False,
) -> Log:
    """The run with its reference, from its profile on, and averaged if much faster than ``period``."""
    log = log.with_reference(capacity)  # Before the cut, which drops the charge that anchors it.
    if log.reference is None:
        raise CellwireError(
            f"{log.source} has no reference SOC to score against, as it shows no full charge. "
            "Give its true start with --start-soc or as in FILE@start-soc=0.8, "
            "or name a column with --column soc=HEADER."
        )
    log = log.closed(capacity) if closed else log
    log = log.profile() if profile else log
    if period and by_time:  # Rows need not be even, so slow ones stay as they are.
        return averaged(log, period)
    steps = np.diff(log.time)
    if period and steps.any() and np.median(steps[steps > 0]) < 0.51 * period:
        return log.resample(period)
    return log


def make_case(
    run: Log,
    conditions: Conditions,
    settle: float,
    capacity: float,
    seed: int,
    *,
    by_time: bool = False,
    taken_out: bool = False,
) -> Case:
    """Random numbers follow from the seed and the measurement, so all estimators meet the same case."""
    first = first_row(run, conditions.start, capacity)
    log = run[first:] if conditions.sampling is None else _slowed(run[first:], conditions.sampling)
    assert log.reference is not None, "scored_part gave it one"
    scored = (log.time >= settle) & (log.reference >= 0)
    weight = scored * (changes(np.maximum(log.time, settle)) if by_time else 1.0)
    if not weight.any():
        raise CellwireError(
            f"Nothing is left to score: {log.source} ends, or its reference is below 0, "
            f"within {settle:g} s of switch-on."
        )
    own_seed = derive_seed(seed, f"{run.fingerprint}/{conditions.start}/{conditions.current_offset}")
    truth = float(np.clip(log.reference[np.isfinite(log.reference)][0], 0, 1))
    return Case(
        log.time,
        _measured(log, conditions, capacity, own_seed),
        _guess(conditions.soc0, truth),
        own_seed,
        1 - (1 - log.reference) * conditions.capacity if taken_out else log.reference,
        float(run.time[first] - run.time[0]),
        scored,
        weight / weight.sum(),
        capacity if taken_out else None,
    )


def _guess(soc0: float | str | None, truth: float) -> float:
    if soc0 == FAR:
        return 0.2 if truth >= 0.5 else 0.8
    return truth if soc0 is None else float(soc0)


def _slowed(log: Log, period: float) -> Log:
    """Some of the rows, each with the mean current since the last: a slow system still counts all charge."""
    slots = np.floor(log.time / period + 1e-9)
    # A pause keeps its own row, and the row at which it begins.
    is_off = log.logged == 0
    rows = np.flatnonzero((np.diff(slots, prepend=-1) > 0) | is_off | np.append(is_off[1:], False))
    rows = rows[np.diff(log.time[rows], prepend=-np.inf) > 0]
    passed = np.cumsum(log.current * np.diff(log.time, prepend=log.time[0]))[rows]
    kept = {
        name: getattr(log, name) for name in ("time", "voltage", "temperature", "reference", "charge", "step")
    }
    return dataclasses.replace(
        log,
        **{name: values[rows] for name, values in kept.items() if values is not None},
        current=np.append(log.current[0], np.diff(passed) / np.diff(log.time[rows])),
        extra={name: values[rows] for name, values in log.extra.items()},
    )


def _measured(log: Log, faults: Conditions, capacity: float, seed: int) -> dict[str, Floats]:
    def random(name: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(seed, name))

    signals, rows = log.signals(), len(log)
    # A cell that has lost part of its electrodes gives these voltages at that much less current.
    current = signals["current"] * faults.capacity * faults.current_gain + capacity * faults.current_offset
    current += capacity * faults.current_noise * random("current").standard_normal(rows)
    voltage = (
        log.voltage + faults.voltage_offset + faults.voltage_noise * random("voltage").standard_normal(rows)
    )
    if faults.spikes:
        hit = random("spikes").choice(rows, round(faults.spikes * rows), replace=False)
        voltage[hit] += faults.spike_size * random("signs").choice([-1.0, 1.0], len(hit))
    if faults.dropouts:
        slots, slot = np.unique(log.time // faults.dropout_length, return_inverse=True)
        lost = random("dropouts").choice(len(slots), round(faults.dropouts * len(slots)), replace=False)
        voltage[np.isin(slot, lost)] = np.nan
    temperature = signals["temperature"] + faults.temperature_offset
    logged = log.logged
    current[logged == 0] = 0.0  # A sensor that is off has no faults.
    return {**signals, "current": current, "voltage": voltage, "temperature": temperature, LOGGED: logged}
