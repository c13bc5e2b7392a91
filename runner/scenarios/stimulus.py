"""Make from a log what an estimator gets in one case of a scenario."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...blocks.core.random import derive_seed
from ..engine.result import Floats
from ..errors import CellwireError
from ..logs import Log, LogOptions
from ..logs.arrays import Flags, changes
from ..logs.log import LOGGED, ROOM_TEMPERATURE
from ..logs.records import averaged
from .life import usable_through_life
from .scenario import FAR, Conditions, Scenario
from .splices import shallow, swapped
from .switch_on import LOAD, first_row

_TRUTH = "(usable)"
"""Under this name the true capacity passes through a thinning. No estimator gets it."""


@dataclass(frozen=True, eq=False)
class Stimulus:
    """What the estimator is given, and apart from that the truth.

    Attributes:
        time: Seconds since switch-on.
        switched_on: Seconds into the run.
        scored: Which samples count.
        weight: Each sample's share of the score. They add up to 1.
        rated: The rated Ah, if what is scored is the charge taken out.
        capacity: The rated Ah.
        usable: For a life, the true usable Ah at the last row of each discharge, and NaN elsewhere.
        has_event: Whether something breaks in mid-run.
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
    capacity: float
    usable: Floats | None = None
    has_event: bool = False

    def as_scored(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """An estimator's outputs, with ``soc`` and ``soc_std`` on the scale of the reference."""
        if self.rated is None or "capacity" not in outputs:
            return dict(outputs)
        health = outputs["capacity"] / self.rated
        band = {"soc_std": outputs["soc_std"] * health} if "soc_std" in outputs else {}
        return {**outputs, "soc": 1 - (1 - outputs["soc"]) * health, **band}


def part_for(log: Log, scenario: Scenario, capacity: float, options: LogOptions | None = None) -> Log:
    """What a scenario scores of a log. The user's own cut takes the place of the profile."""
    profile = scenario.profile and not (options and (options.time_range or options.steps))
    return scored_part(log, capacity, profile, scenario.period, scenario.by_time, scenario.closed)


def stimulus_for(
    run: Log, scenario: Scenario, label: str, capacity: float, cut_off: float, seed: int
) -> Stimulus:
    """One case of a scenario, on what ``part_for`` gave."""
    return make_stimulus(
        run,
        scenario.cases[label],
        scenario.settle,
        capacity,
        seed,
        by_time=scenario.by_time,
        taken_out=scenario.taken_out,
        cut_off=cut_off if scenario.life else None,
    )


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


def make_stimulus(
    run: Log,
    conditions: Conditions,
    settle: float,
    capacity: float,
    seed: int,
    *,
    by_time: bool = False,
    taken_out: bool = False,
    cut_off: float | None = None,
) -> Stimulus:
    """Random numbers follow from the seed and the measurement, so all estimators meet the same case.

    With a ``cut_off`` the run is a life, of which the discharges and the usable capacity are scored.
    """
    whole, (run, ends, usable) = run, _as_used(run, conditions.depth, capacity, cut_off)
    first = first_row(run, conditions.start, capacity)
    log, event_row = run[first:], max(first_row(run, conditions.event_at, capacity) - first, 0)
    event_time = log.time[event_row]
    if conditions.event == "swap":
        log = swapped(run, first + event_row, conditions.swap_to, capacity)[first:]
    truths = np.full(len(log), np.nan)
    truths[ends[ends >= first] - first] = usable[ends >= first]
    log = dataclasses.replace(log, extra={**log.extra, _TRUTH: truths})
    log = log if conditions.sampling is None else _slowed(log, conditions.sampling)
    truths = log.extra[_TRUTH]
    log = dataclasses.replace(log, extra={name: x for name, x in log.extra.items() if name != _TRUTH})
    assert log.reference is not None, "scored_part gave it one"
    scored = (log.time >= settle) & (log.reference >= 0) & (cut_off is None or log.current > LOAD * capacity)
    weight = scored * (changes(np.maximum(log.time, settle)) if by_time else 1.0)
    if not weight.any():
        raise CellwireError(
            f"Nothing is left to score: {log.source} ends, or its reference is below 0, "
            f"within {settle:g} s of switch-on."
        )
    own_seed = derive_seed(seed, f"{whole.fingerprint}/{conditions.start}/{conditions.current_offset}")
    truth = float(np.clip(log.reference[np.isfinite(log.reference)][0], 0, 1))
    return Stimulus(
        log.time,
        _with_event(_measured(log, conditions, capacity, own_seed), conditions.event, log.time >= event_time),
        _guess(conditions.soc0, truth),
        own_seed,
        1 - (1 - log.reference) * conditions.capacity if taken_out else log.reference,
        float(run.time[first] - run.time[0]),
        scored,
        weight / weight.sum(),
        capacity if taken_out else None,
        capacity,
        None if cut_off is None else truths,
        conditions.event != "none",
    )


def _as_used(
    run: Log, depth: float | None, capacity: float, cut_off: float | None
) -> tuple[Log, NDArray[np.intp], Floats]:
    """The record to its end of life and to this depth; the rows that end a discharge; and the Ah there."""
    ends, usable = np.zeros(0, np.intp), np.zeros(0)
    if cut_off is not None:
        ends, usable = usable_through_life(run, capacity, cut_off)
        run = run[: ends[-1] + 1]
    if depth is not None:
        run, rows = shallow(run, depth)
        ends = np.searchsorted(rows, rows[np.searchsorted(rows, ends, "right") - 1])
    return run, ends, usable


def _with_event(signals: dict[str, Floats], event: str, after: Flags) -> dict[str, Floats]:
    current = signals["current"]
    name, reading = {
        "current_zero": ("current", 0.0),
        "current_stuck": ("current", current[after.argmax()]),
        "current_reversed": ("current", -current),
        "temperature_stuck": ("temperature", ROOM_TEMPERATURE),
    }.get(event, ("current", current))
    return {**signals, name: np.where(after & (signals[LOGGED] != 0), reading, signals[name])}


def _guess(soc0: float | str | None, truth: float) -> float:
    if soc0 == FAR:
        return 0.2 if truth >= 0.5 else 0.8
    return truth if soc0 is None else float(soc0)


def _slowed(log: Log, period: float) -> Log:
    """Some of the rows, each with the mean current since the last: a slow system still counts all charge."""
    slots = np.floor(log.time / period + 1e-9)
    # A pause keeps its own row, and the row at which it begins. So does the end of a discharge.
    is_off = log.logged == 0
    is_kept = is_off | np.append(is_off[1:], False) | np.isfinite(log.extra[_TRUTH])
    rows = np.flatnonzero((np.diff(slots, prepend=-1) > 0) | is_kept)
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
