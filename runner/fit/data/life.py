"""Find whether logs span a cell's life, and pick the few cycles that show how the cell changes."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from ...errors import collecting_warnings
from ...logs import Log
from ...logs.arrays import Floats, changes, hold
from .experiment import RESTING, Experiment, prepare, weighted_quantile
from .ocv_points import OcvPoints

_FEWEST_CYCLES, _LEAST_FADE = 4, 0.05
"""A life has at least so many similar cycles, of which two have lost this share of their capacity."""
_NEW_CYCLES, _AS_NEW = 3, 0.98
"""The new cell is fitted on the first so many cycles that give this share of the largest discharge."""
_AGED_CYCLES, _LOWEST_HEALTH = 24, 0.5
"""Ageing is fitted on up to so many cycles, down to this health."""
_END_OF_LIFE = 0.7
_NEIGHBOURS = 9
"""The trend of health is the median over so many cycles."""
_LARGEST_SHORTFALL = 0.06
"""If the recharge differs from the discharge by more than this share, some of the cycle was not logged."""


@dataclass(frozen=True, eq=False)
class Cycle:
    """A steady discharge from full, and what follows it until the cell is full again.

    Attributes:
        number: Its place among the log's full charges, from 1.
        delivered, earlier: The Ah of this discharge, and of all before it in the log.
    """

    log: Log
    rows: slice
    number: int
    delivered: float
    earlier: float
    current: float
    temperature: float
    lowest_voltage: float

    def as_log(self, capacity: float) -> Log:
        """The cycle as a log, with its SOC counted on this capacity."""
        part = self.log[self.rows]
        if len(part) < len(self.log):
            part = dataclasses.replace(
                part, stated=",".join(filter(None, (part.stated, f"cycle={self.number}")))
            )
        return dataclasses.replace(part, reference=1 - (part.charge - part.charge[0]) / capacity)


@dataclass(frozen=True, eq=False)
class Life:
    """Similar cycles to the same cut-off. A cycle's health is its Ah as a share of the new cell's."""

    cycles: Sequence[Cycle]

    @property
    def health(self) -> Floats:
        delivered = np.array([cycle.delivered for cycle in self.cycles])
        found: Floats = delivered / np.mean([cycle.delivered for cycle in self._new()])
        return found

    def when_new(self, sources: Sequence[Log | OcvPoints], capacity: float) -> list[Log | OcvPoints]:
        """The sources, with the first cycles in place of the logs that the life is made of."""
        logs = [cycle.log for cycle in self.cycles]
        others = [source for source in sources if not any(source is log for log in logs)]
        return [*others, *(cycle.as_log(capacity) for cycle in self._new())]

    def aged(self, capacity: float) -> list[Experiment]:
        """Cycles at even steps of health. More would take longer, and tell little more."""
        health, found = self.health, []
        levels = np.linspace(1, max(health.min(), _LOWEST_HEALTH), _AGED_CYCLES + 1)[1:]
        for at in dict.fromkeys(np.abs(health - levels[:, None]).argmin(axis=1).tolist()):
            if self.cycles[at] not in self._new():
                present = capacity * health[at]
                item = prepare(self.cycles[at].as_log(present), present)
                inputs = {**item.rows.inputs, "health": np.full(len(item.rows.dt), health[at])}
                found.append(dataclasses.replace(item, rows=dataclasses.replace(item.rows, inputs=inputs)))
        return found

    def trend(self) -> Floats | None:
        """Each cycle's health as the median of its neighbours. None if the life is only a few check-ups."""
        is_one_record = len({id(cycle.log) for cycle in self.cycles}) == 1
        if not is_one_record or len(self.cycles) < 2 * _NEIGHBOURS:
            return None
        return np.asarray(median_filter(self.health, _NEIGHBOURS, mode="nearest"))

    def fade_per_cycle(self, capacity: float) -> float | None:
        """The mean fall of health for each rated capacity that is discharged, down to 70%."""
        if (trend := self.trend()) is None:
            return None
        last = int(np.argmax(trend <= max(_END_OF_LIFE, trend.min())))
        used = (self.cycles[last].earlier - self.cycles[0].earlier) / capacity
        return float((1 - trend[last]) / used) if used > 0 else None

    def _new(self) -> list[Cycle]:
        largest = max(cycle.delivered for cycle in self.cycles)
        return [cycle for cycle in self.cycles if cycle.delivered > _AS_NEW * largest][:_NEW_CYCLES]


def life_in(sources: Sequence[Log | OcvPoints], capacity: float) -> Life | None:
    """The most common kind of cycle, if the cell's capacity falls clearly from some of them to others."""
    cycles = [cycle for log in sources if isinstance(log, Log) for cycle in _cycles(log, capacity)]
    if len(cycles) < _FEWEST_CYCLES:
        return None
    # A discharge that stops early ends at a higher voltage.
    cut_off = float(np.quantile([cycle.lowest_voltage for cycle in cycles], 0.25))
    cycles = [cycle for cycle in cycles if cycle.lowest_voltage < 1.06 * cut_off]
    rates, temperatures = np.array([(np.log(cycle.current), cycle.temperature) for cycle in cycles]).T
    alike = (np.abs(rates - rates[:, None]) < 0.1) & (np.abs(temperatures - temperatures[:, None]) < 4)
    life = Life(list(itertools.compress(cycles, alike[np.argmax(alike.sum(axis=1))])))
    is_faded = len(life.cycles) >= _FEWEST_CYCLES and np.sort(life.health)[1] < 1 - _LEAST_FADE
    return life if is_faded else None


def _cycles(log: Log, capacity: float) -> Iterator[Cycle]:
    if log.reference_is_from_bms or log.reference_is_smoothed:
        return
    full = log.full_charges(capacity)
    with collecting_warnings():  # Only its start matters here.
        reference = log.with_reference(capacity).reference
    starts_full = reference is None or reference[0] > 0.99
    discharged = np.cumsum(np.maximum(changes(log.charge), 0.0))
    dt, voltage, temperature = changes(log.time), hold(log.voltage), hold(log.signals()["temperature"])
    edges = [*([0] * bool(starts_full)), *full, len(log) - 1]
    for number, (first, last) in enumerate(itertools.pairwise(edges), 1):
        taken = log.charge[first : last + 1] - log.charge[first]
        empty, delivered = first + int(np.argmax(taken)), float(taken.max())
        is_closed = last not in full or abs(taken[-1]) < _LARGEST_SHORTFALL * delivered
        if delivered < 0.2 * capacity or not is_closed:
            continue
        loaded = first + np.flatnonzero(log.current[first : empty + 1] > RESTING * capacity)
        if not loaded.size:
            continue
        low, usual, high = (weighted_quantile(log.current[loaded], dt[loaded], x) for x in (0.1, 0.5, 0.9))
        loaded = loaded[np.abs(log.current[loaded] - usual) < 0.2 * usual]
        is_unbroken = usual * (log.time[loaded[-1]] - log.time[loaded[0]]) < 1.1 * 3600 * delivered
        if high - low < 0.2 * usual and is_unbroken:
            below = loaded[voltage[loaded] < (log.limits.cut_off or 0.0)]
            end = int(below[0] if below.size else loaded[np.argmin(voltage[loaded])])
            delivered = float(taken[end - first]) if below.size else delivered
            conditions = usual, float(temperature[loaded[0]]), float(voltage[end])
            yield Cycle(log, slice(first, last + 1), number, delivered, float(discharged[first]), *conditions)
