"""Choose the tests that tell a fit most, for the hours of chamber time that there are."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import CellwireError
from ..rounding import rounded
from .steps import Loop, PlannedTest, Profile, Step

ROOM = 25.0
_COLD, _HOTTEST_CHARGE = 10.0, 45.0
"""Outside these °C the cell is never charged, since most data sheets restrict that."""
_WIDEST_GAP, _SAME = 16.0, 5.0
_SOAK, _REST = 2 * 3600.0, 1800.0
_PROFILE_SECONDS = [40, 15, 10, 25, 60, 5, 20, 10, 15, 90, 10, 20, 5, 5, 30]
_PROFILE_LOADS = [0.3, 0, 1, 0.15, 0.5, 0, -0.25, 0.75, 0, 0.2, -0.5, 0.4, 1, -0.25, 0]
"""The loads are shares of the peak. Steps of 5 to 90 s span the time constants. The mean is about 0.25."""


@dataclass(frozen=True)
class Plan:
    """What ``plan_tests`` chose.

    Attributes:
        tests: In the order in which to run them. The first only charges the cell.
        profiles: The load profiles that the steps name.
        left_out: The tests for which there was no time, the most useful first.
    """

    capacity: float
    full_voltage: float
    cut_off: float
    tests: Sequence[PlannedTest]
    profiles: Mapping[str, Profile]
    left_out: Sequence[PlannedTest]

    @property
    def hours(self) -> float:
        """About how long it all takes."""
        return sum(test.hours(self.capacity) for test in self.tests)


def plan_tests(
    capacity: float,
    *,
    full_voltage: float,
    cut_off: float,
    temperatures: Iterable[float] = (ROOM,),
    hours: float | None = None,
    max_discharge: float | None = None,
    max_charge: float | None = None,
    end_current: float | None = None,
) -> Plan:
    """The steps to run on a cycler, so that ``fit_cell`` gets what it needs.

    Args:
        capacity: The rated Ah.
        temperatures: Those of use, in °C. The lowest and the highest are enough.
        hours: The time that there is. Without it, every test is planned.
        max_discharge, max_charge: The largest amperes of any step. By default, 2C and C/2.
        end_current: The amperes at which a charge ends. By default, C/20.
    """
    used = sorted({float(value) for value in temperatures})
    _check(capacity, full_voltage, cut_off, used, hours, max_discharge, max_charge, end_current)
    out, back = max_discharge or 2 * capacity, max_charge or capacity / 2
    lab = _Lab(capacity, full_voltage, cut_off, out, back, end_current or min(capacity / 20, back / 4))
    needed, wanted = lab.by_worth(used)
    spent = sum(test.hours(capacity) for test in needed)
    if hours is not None and spent > hours:
        fewer = " Or name fewer temperatures, and borrow the others with 'cellwire fit --like'." * (
            len(needed) > 2
        )
        raise CellwireError(f"The shortest plan takes {math.ceil(spent)} hours. Allow that many.{fewer}")
    chosen, left_out = list(needed), []
    for test in wanted:
        if hours is None or spent + test.hours(capacity) <= hours:
            chosen.append(test)
            spent += test.hours(capacity)
        else:
            left_out.append(test)
    # Heat ages a cell, so the hottest tests come last.
    tests = sorted(chosen, key=lambda test: (test.temperature > ROOM, abs(test.temperature - ROOM)))
    named = {step.profile for test in tests for x in test.steps if isinstance(x, Loop) for step in x.steps}
    profiles = {name: profile for name, profile in sorted(lab.profiles.items()) if name in named}
    return Plan(capacity, full_voltage, cut_off, tests, profiles, left_out)


class _Lab:
    """Writes each kind of test for one cell."""

    def __init__(
        self, capacity: float, full: float, cut_off: float, out: float, back: float, end_current: float
    ) -> None:
        self._capacity, self._full, self._cut_off = capacity, full, cut_off
        self._out, self._back, self._end_current = out, back, _amperes(end_current)
        self.profiles: dict[str, Profile] = {}

    def by_worth(self, used: Sequence[float]) -> tuple[list[PlannedTest], list[PlannedTest]]:
        """The tests that no plan can do without, and the others with the most useful first."""
        ends = [end for end, past in ((used[0], ROOM - used[0]), (used[-1], used[-1] - ROOM)) if past > _SAME]
        first = PlannedTest("first_charge", "fills the cell", ROOM, self._charge(ROOM))
        needed = [first, *(self._drive(temperature) for temperature in (ROOM, *ends))]
        wanted = [
            self._pulses(ROOM),
            *(self._drive(temperature) for temperature in _between([ROOM, *ends], used)),
            self._drive(ROOM, is_check=True),
            *(self._pulses(end) for end in ends if end < ROOM),
            self._slow(),
        ]
        return needed, wanted

    def _drive(self, temperature: float, is_check: bool = False) -> PlannedTest:
        name = "check" if is_check else "drive" if self._may_charge(temperature) else "no_regen"
        seconds, loads = np.array(_PROFILE_SECONDS, dtype=float), np.array(_PROFILE_LOADS)
        if is_check:  # The same loads, for other times.
            seconds = np.roll(seconds, 4)
        peak = self._peak(temperature)
        name += "_light" * (peak < self._out)
        currents = np.maximum(peak * loads, -self._back if self._may_charge(temperature) else 0.0)
        self.profiles[name] = [(float(s), _amperes(x)) for s, x in zip(seconds, currents, strict=True)]
        moved = seconds @ currents / 3600
        repeats = max(round(0.2 * self._capacity / moved), 1)
        load = Step("profile", temperature, None, self._cut_off, float(repeats * seconds.sum()), name)
        loop = Loop([load, Step("rest", temperature, seconds=_REST)], self._capacity / (repeats * moved))
        if is_check:
            return self._test("check", "stays out of the fit, to check it", temperature, [loop])
        return self._test("drive", "shows the cell under a changing load, and at rest", temperature, [loop])

    def _pulses(self, temperature: float) -> PlannedTest:
        steady = _amperes(min(self._capacity, self._peak(temperature) / 2))
        back = [
            Step("charge", temperature, _amperes(min(self._back, self._out)), self._full, 10.0),
            Step("rest", temperature, seconds=60.0),
        ]
        steps = [
            Step("discharge", temperature, steady, self._cut_off, round(360 * self._capacity / steady, -1)),
            Step("rest", temperature, seconds=1.5 * _REST),
            Step("discharge", temperature, _amperes(self._peak(temperature)), self._cut_off, 10.0),
            Step("rest", temperature, seconds=60.0),
            *(back if self._may_charge(temperature) else []),
        ]
        purpose = "gives the rested voltage and the resistance at every 10% of SOC"
        return self._test("pulses", purpose, temperature, [Loop(steps, 10.0)])

    def _slow(self) -> PlannedTest:
        current = _amperes(min(self._capacity / 20, self._back, self._out))
        steps = [
            Step("rest", ROOM, seconds=600.0),
            Step("discharge", ROOM, current, self._cut_off),
            Step("rest", ROOM, seconds=_REST),
            Step("charge", ROOM, current, self._full),
            *self._charge(ROOM)[1:] * (current > self._end_current),
        ]
        return PlannedTest(f"slow_{ROOM:g}C", "gives the fine shape of the OCV, and hysteresis", ROOM, steps)

    def _test(self, kind: str, purpose: str, temperature: float, load: Sequence[Loop]) -> PlannedTest:
        away = _SOAK if temperature != ROOM else 600.0
        steps: list[Step | Loop] = [Step("rest", temperature, seconds=away), *load]
        steps.append(Step("rest", temperature, seconds=_REST))
        # Every charge is at room temperature, so that full means the same in each log.
        steps += [Step("rest", ROOM, seconds=_SOAK)] * (temperature != ROOM) + self._charge(ROOM)
        name = f"{kind}_{temperature:g}C".replace("-", "minus")
        return PlannedTest(name, purpose, temperature, steps, is_check=kind == "check")

    def _charge(self, temperature: float) -> list[Step]:
        return [
            Step("charge", temperature, _amperes(min(self._back, self._capacity)), self._full),
            Step("hold", temperature, self._end_current, self._full),
            Step("rest", temperature, seconds=_REST),
        ]

    def _peak(self, temperature: float) -> float:
        """Below freezing the full peak would reach the cut-off with much of the charge still in the cell."""
        return self._out if temperature >= 0 else self._out / 2

    @staticmethod
    def _may_charge(temperature: float) -> bool:
        return _COLD <= temperature <= _HOTTEST_CHARGE


def _between(tested: Sequence[float], used: Sequence[float]) -> Iterator[float]:
    """The user's other temperatures, and enough more that a table need not span a wide gap. Coldest first."""
    points = list(tested)
    for temperature in used:
        points += [temperature] * all(abs(temperature - point) > _SAME for point in points)
    for low, high in itertools.pairwise(sorted(points)):
        # Resistance changes fastest in the cold.
        parts = math.ceil((high - low) / (_WIDEST_GAP * (1 if low < ROOM else 1.5)))
        points += (5 * np.round(np.linspace(low, high, parts + 1)[1:-1] / 5) + 0.0).tolist()
    yield from sorted(set(points) - set(tested))


def _amperes(current: float) -> float:
    return float(rounded(current, 3)) + 0.0


def _check(
    capacity: float,
    full_voltage: float,
    cut_off: float,
    temperatures: Sequence[float],
    hours: float | None,
    max_discharge: float | None,
    max_charge: float | None,
    end_current: float | None,
) -> None:
    currents = {"largest discharge": max_discharge, "largest charge": max_charge}
    sizes = {"capacity": capacity, "cut-off": cut_off, "number of hours": hours, "end current": end_current}
    for name, value in (sizes | currents).items():
        if value is not None and not 0 < value < math.inf:
            raise CellwireError(f"The {name} must be a positive number, not {value:g}.")
    if not cut_off < full_voltage <= 5:
        raise CellwireError(
            f"The full voltage is that of one cell: above the cut-off of {cut_off:g} V, and at most 5 V. "
            f"{full_voltage:g} V is not."
        )
    for name, value in currents.items():
        if value is not None and not 0.05 <= value / capacity <= 50:
            raise CellwireError(
                f"The {name} of {value:g} A is {value / capacity:.2g}C, and a plan takes C/20 to 50C. "
                "Give amperes, and the capacity in Ah."
            )
    if end_current and end_current >= min(max_charge or capacity / 2, capacity):
        raise CellwireError(f"The end current of {end_current:g} A must be below the current of the charge.")
    if not temperatures or not all(-50 <= value <= 80 for value in temperatures):
        raise CellwireError("Give the temperatures of use in °C, from -50 to 80.")
