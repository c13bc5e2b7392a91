"""The free values of each shipped model. The figures were chosen by cross-validation on the shipped cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...cells.values import on_grid
from ...logs.arrays import Floats
from ..data.experiment import Experiment
from ..data.survey import Survey
from ..ocv.curves import ocv_curves
from .parameters import FreeValue, Prior

_OCV = Prior(0.05, soc=0.05, temperature=0.01, both=0.015, detail=0.005, capacity=0.02, soc_reach=0.2)
_RESISTANCE = Prior(1.0, soc=0.7, temperature=0.5, both=0.3)
_TIME = Prior(0.5, temperature=0.3)
_WARMING = -0.025
"""The change of a resistance's logarithm for each kelvin."""

ALL_DAY = "all_day_cell"
WITH_DIFFUSION = ("full_cell", ALL_DAY)
_CHARGE_SOC = np.array([0.0, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 1.0])

# Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
TIME_CONSTANTS: dict[str, list[tuple[float, float, float]]] = {
    "rint": [],
    "one_rc": [(25.0, 2.0, 120.0)],
    "two_rc": [(6.0, 0.5, 25.0), (60.0, 25.0, 200.0)],
    "three_rc": [(2.0, 0.3, 8.0), (20.0, 8.0, 70.0), (150.0, 70.0, 300.0)],
    "full_cell": [(3.0, 0.5, 15.0), (80.0, 15.0, 300.0)],
    ALL_DAY: [(3.0, 0.5, 15.0), (80.0, 15.0, 300.0)],
}
"""For each RC pair: where the search starts, and its limits, in seconds."""


def section_of(part: str) -> str:
    """What a part's keys in the cell file begin with."""
    return {"two_rc": "", ALL_DAY: "all_day."}.get(part, f"{part}.")


def typical_resistance(survey: Survey) -> float:
    """What the logs' steps show, or else what cells of this size have."""
    return survey.resistance or 0.02 * float(survey.ocv.mean()) / survey.capacity


def circuit(part: str, survey: Survey) -> list[FreeValue]:
    """The series resistance and the RC pairs."""
    section, resistance = section_of(part), typical_resistance(survey)
    most = 1.3 * float(survey.ocv.mean()) / survey.capacity
    found = []
    for number in range(len(TIME_CONSTANTS[part]) + 1):
        start, axes = _falling_with_warmth(resistance * (0.4 if number else 0.85), survey, survey.soc)
        found.append(
            FreeValue(f"{section}r{number}", start, _RESISTANCE, axes, low=resistance / 1000, high=most)
        )
    for number, (start_time, low, high) in enumerate(TIME_CONSTANTS[part], 1):
        # Each table costs a filter time, and only the richer cells gain from these.
        axes = _axes(survey, None) if part in WITH_DIFFUSION else {}
        key, start = f"{section}tau{number}", on_grid(start_time, axes)
        found.append(FreeValue(key, start, _TIME, axes, low=low, high=high, is_capped=True))
    return found


def ocv(key: str, survey: Survey, start: Any) -> FreeValue:
    axes = _axes(survey, survey.ocv_soc)
    return FreeValue(key, on_grid(start, axes), _OCV, axes, positive=False, least_slope=0.02)


def diffusion_and_kinetics(part: str, survey: Survey) -> list[FreeValue]:
    depth, axes = _falling_with_warmth(0.03 / survey.capacity, survey, None)
    section, volts = section_of(part), float(survey.ocv.mean()) / 3.7
    time = 400.0 if part == ALL_DAY else 700.0
    return [
        FreeValue(f"{section}diffusion_depth", depth, Prior(1.0, temperature=0.5), axes),
        # What is slower still depends on the charge taken and hardly on the load, so the OCV can hold it.
        FreeValue(f"{section}diffusion_time", np.array(time), Prior(0.5), low=100.0, high=800.0),
        FreeValue(f"{section}tafel0", np.array(0.2 * volts), Prior(0.7), low=0.02),
        FreeValue(f"{section}tafel1", np.array(0.3 * volts), Prior(0.7), low=0.02),
    ]


def hysteresis(experiments: Sequence[Experiment], survey: Survey) -> list[FreeValue]:
    """It may not exceed what the OCV tests show. Else it would stand in for any slow loss."""
    axes = _axes(survey, survey.soc[::2])
    gap = ocv_curves(experiments, survey.ocv_soc).get("hysteresis")
    if gap is None and not _sees_both_branches(experiments):
        return []
    most = np.maximum(on_grid(0.007 * survey.ocv.mean() if gap is None else gap, axes), 0.001)
    spread = Prior(1.0, soc=0.5, temperature=0.4, both=0.2)
    return [
        FreeValue("full_cell.hysteresis", most / 2, spread, axes, high=most),
        FreeValue("full_cell.hysteresis_rate", np.array(50.0), Prior(0.5), low=30.0, high=200.0),
    ]


def charge_and_rest(survey: Survey) -> list[FreeValue]:
    """The all-day cell's hysteresis, and what differs in charge. Where no log charges, they stay typical."""
    axes, volts = _axes(survey, survey.soc[::2]), float(survey.ocv.mean()) / 3.7
    spread, by_soc = Prior(1.0, soc=0.5, temperature=0.4, both=0.2), {"soc": _CHARGE_SOC}
    return [
        FreeValue("all_day.hysteresis", on_grid(0.008 * volts, axes), spread, axes, high=0.04 * volts),
        FreeValue("all_day.hysteresis_rate", np.array(30.0), Prior(0.7), low=5.0, high=200.0),
        *(
            FreeValue(f"all_day.{key}", on_grid(1.0, by_soc), Prior(0.3, soc=0.3), by_soc)
            for key in ("charge_ratio", "slow_charge_ratio")
        ),
    ]


def _sees_both_branches(experiments: Sequence[Experiment]) -> bool:
    """Whether some tenths of SOC were crossed both in charging and in discharging."""
    falling, climbing = set(), set()
    for item in experiments:
        tenths = np.floor(item.rows.soc[item.rows.measured] * 10)
        visited = tenths[np.diff(tenths, prepend=np.inf) != 0]
        across = visited[2:] - visited[:-2]
        falling |= set(visited[1:-1][across == -2])
        climbing |= set(visited[1:-1][across == 2])
    return len(falling & climbing) >= 2


def _axes(survey: Survey, soc: Floats | None) -> dict[str, Floats]:
    axes = {} if soc is None else {"soc": soc}
    return {**axes, "temperature": survey.temperatures} if survey.temperatures.size else axes


def _falling_with_warmth(
    value: float, survey: Survey, soc: Floats | None
) -> tuple[Floats, dict[str, Floats]]:
    axes = _axes(survey, soc)
    warmer = survey.temperatures - survey.temperature if survey.temperatures.size else 0.0
    return np.asarray(on_grid(value, axes) * np.exp(_WARMING * warmer)), axes
