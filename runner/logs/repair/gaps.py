"""Decide what flowed while nothing was logged.

A logger that is off leaves a rest. A cycler that logs a steady step sparsely, or a link that drops out for a
while, leaves a load, and the current after the gap holds through it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import (
    Flags,
    Floats,
    changes,
    hold,
    is_gap,
    peak,
    resolution,
    step_resistance,
    steps_around,
    sums_in_parts,
)
from ..columns.physics import volts_per_ah
from ..log import Gap
from ..notation.log_format import GapRule
from .pauses import NO_WITNESS, judge_gap

#: Witnesses that measure the charge, and so leave no doubt.
FIRM_REASONS = ("--gaps", "the Ah counter", "the SOC column")
#: No logger is switched off and on again in fewer seconds.
_SHORTEST_REST = 60.0
_WIDEST_OCV_RANGE = 2.0


@dataclass(frozen=True)
class Bridge:
    """How a gap is crossed: ``row`` follows it. ``charge`` is the Ah that other columns show as moved."""

    row: int
    gap: Gap
    charge: float


@dataclass
class Evidence:
    """Consecutive rows in Cellwire's units, from which their gaps are judged.

    Attributes:
        restarts: Which rows follow a restart of the clock.
        counted: Each row's Ah by the counter, NaN where it has none.
        unlogged: Which rows the log itself marks as those of a pause.
    """

    time: Floats
    current: Floats
    voltage: Floats
    restarts: Flags
    counted: Floats | None = None
    soc: Floats | None = None
    capacity: float | None = None
    is_cycler: bool = False
    unlogged: Flags | None = None

    def bridges(self, rule: GapRule, rows: Flags | None = None) -> list[Bridge]:
        """Each gap, or each of those before ``rows``, and what it is taken as."""
        found = np.flatnonzero(self.is_gap if rows is None else rows)
        bridges = []
        for row, usual in zip(
            found.tolist(), steps_around(self.time, found, self.is_gap).tolist(), strict=True
        ):
            start, end = float(self.time[row - 1]), float(self.time[row])
            gap = judge_gap(start, end, usual, *self._judge(row, rule))
            end = end if self._is_bridged(row) else gap.end
            gap = replace(gap, end=end, is_of_known_length=not self.restarts[row])
            bridges.append(Bridge(row, gap, self._moved(row, gap.taken_as == "rest")))
        return bridges

    @cached_property
    def is_gap(self) -> Flags:
        return is_gap(self.time) | self.restarts | (False if self.unlogged is None else self.unlogged)

    def _is_bridged(self, row: int) -> bool:
        """Whether the row is itself a rest with no reading, as in a log that was read and written before."""
        if self.unlogged is not None and self.unlogged[row]:
            return True
        return bool(
            self.current[row] == 0 and np.isnan(self.voltage[row]) and np.isfinite(self.voltage).any()
        )

    def _judge(self, row: int, rule: GapRule) -> tuple[bool | None, str]:
        """Whether the logger was off, and on what evidence. None leaves it to the gap's length."""
        length, held = self._steps[row], self._flow[row]
        if self.restarts[row]:
            return True, "the clock's restart"
        if rule != "auto" and not (self.unlogged is not None and self.unlogged[row]):
            return rule == "rest", "--gaps"
        if self._is_bridged(row):
            return True, "the row that marks it"
        if length < _SHORTEST_REST:
            return False, "its shortness"
        for moved, tick, witness in self._witnesses(row):
            if abs(held) > 2 * tick or abs(moved) > 2 * tick:
                is_idle = abs(held) <= max(2 * tick, abs(moved) / 20)
                return not self.is_cycler if is_idle else abs(moved) < abs(moved - held), witness
            if witness == "the SOC column" and not self.is_cycler:
                return None, witness  # Either way, too little to show.
        if abs(held) > 1.1 * (self.capacity or np.inf) or abs(held) * self._slope > _WIDEST_OCV_RANGE:
            return True, "what the cell could hold"
        if self.is_cycler:
            return False, "the cycler's steps"
        return self._judge_by_voltage(row)

    def _judge_by_voltage(self, row: int) -> tuple[bool | None, str]:
        """A load that went on has moved the voltage on. After a rest, the voltage has recovered or stayed."""
        before, after = self.current[row - 1 : row + 1]
        is_steady = abs(after - before) <= 0.1 * abs(after)
        if abs(self._flow[row]) < 1e-3 * (self.capacity or np.ptp(self._charge)) or not after:
            return None, "its length"
        change = self.voltage[row] - hold(self.voltage[max(row - 20, 0) : row])[-1]
        ohmic = (after - before) * (self._ohms or 0.0)
        fall = -np.sign(after) * (change + ohmic)
        is_taper = 0 < after / (before or np.inf) < 1 and abs(change) < 0.005 and after < 0
        if is_steady:
            expected = min(abs(self._flow[row]) * self._slope / 10, 0.05)
            if fall > max(self._drift, expected):
                return False, "the voltage"
            return (True, "the voltage") if fall < -self._drift else (None, NO_WITNESS)
        if is_taper and self.voltage[row] > np.fmax.reduce(self.voltage) - 0.01:
            return False, "the voltage"
        # Polarisation builds up and relaxes by about as much as the ohmic drop, and proves nothing.
        margin = 0.02 + abs(ohmic) if self._ohms else 0.15
        expected = abs(self._flow[row]) * self._slope
        if fall > max(margin, expected / 3) and (not expected or fall < 5 * expected + margin):
            return False, "the voltage"
        return (True, "the voltage") if expected > 3 * margin else (None, NO_WITNESS)

    def _witnesses(self, row: int) -> list[tuple[float, float, str]]:
        """For the counter and the SOC column: the Ah that each shows as moved, its resolution, its name."""
        found = []
        if self.counted is not None:
            found.append((self.counted[row], self._counter_tick, "the Ah counter"))
        if self.soc is not None and self._ah_per_soc:
            moved = (self.soc[row - 1] - self.soc[row]) * self._ah_per_soc
            found.append((moved, self._soc_tick * self._ah_per_soc / 2, "the SOC column"))
        return [witness for witness in found if np.isfinite(witness[0])]

    def _moved(self, row: int, is_rest: bool) -> float:
        """The Ah that another column shows, or NaN if none knows better than the current."""
        assumed = 0.0 if is_rest else self._flow[row]
        for moved, tick, witness in self._witnesses(row):
            if witness == "the SOC column":
                return float(moved) if abs(moved - assumed) > 2.1 * tick + 0.2 * abs(assumed) else np.nan
            # A logger's own counter stands still while it is off, so the SOC column may know more.
            if moved or self.soc is None:
                return float(moved)
        return np.nan

    @cached_property
    def _steps(self) -> Floats:
        return changes(self.time)

    @cached_property
    def _flow(self) -> Floats:
        return self.current * self._steps / 3600

    @cached_property
    def _charge(self) -> Floats:
        return np.cumsum(self._flow * ~self.is_gap)

    @cached_property
    def _ohms(self) -> float | None:
        return step_resistance(
            self.current, np.where(self.is_gap | np.roll(self.is_gap, -1), np.nan, self.voltage)
        )

    @cached_property
    def _slope(self) -> float:
        """Volts per Ah, or 0 if too little was logged to tell the OCV's slope from polarisation."""
        if 3600 * np.abs(self._flow[~self.is_gap]).sum() < 300 * peak(self.current) / 2:
            return 0.0
        return max(volts_per_ah(self._charge, self.current, self.voltage, self.is_gap), 0.0)

    @cached_property
    def _drift(self) -> float:
        """More than the voltage moves from one row to the next under a steady load."""
        steady = (np.abs(changes(self.current)) <= 0.1 * np.abs(self.current)) & ~self.is_gap
        moves = np.abs(changes(self.voltage))[steady]
        return max(3 * float(np.nanmedian(moves)) if np.isfinite(moves).any() else 0.0, 0.002)

    @cached_property
    def _counter_tick(self) -> float:
        assert self.counted is not None
        logged = np.abs(self._flow[~self.is_gap]).sum()
        return max(min(resolution(self.counted), logged / 50), logged * 1e-5)

    @cached_property
    def _soc_tick(self) -> float:
        assert self.soc is not None
        return max(min(resolution(changes(self.soc)), 0.05), 0.002)

    @cached_property
    def _ah_per_soc(self) -> float:
        """By how the SOC column follows the current outside the gaps, or else by the rated capacity."""
        assert self.soc is not None
        fall, flow = (
            sums_in_parts(np.nan_to_num(steps)[~self.is_gap], 50)
            for steps in (-changes(self.soc), self._flow)
        )
        if np.abs(fall).sum() < 4 * self._soc_tick or not fall @ flow > 0:
            return self.capacity or 0.0
        return float(flow @ flow / (fall @ flow))
