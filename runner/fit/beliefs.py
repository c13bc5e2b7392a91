"""The unknowns of each shipped model. The figures were chosen by cross-validation on the shipped cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..cells.values import on_grid
from ..logs.arrays import Floats
from .experiment import Experiment
from .grids import Survey
from .ocv_curves import ocv_curves
from .unknowns import Spread, Unknown

_OCV = Spread(0.05, soc=0.05, temperature=0.01, both=0.015, detail=0.005, capacity=0.02, soc_reach=0.2)
_RESISTANCE = Spread(1.0, soc=0.7, temperature=0.5, both=0.3)
_TIME = Spread(0.5, temperature=0.3)
_WARMING = -0.025
"""The change of a resistance's logarithm for each kelvin."""

# Slower pairs fit the voltage a little better, but a filter that starts under load mistakes them for SOC.
TIME_CONSTANTS: dict[str, list[tuple[float, float, float]]] = {
    "rint": [],
    "one_rc": [(25.0, 2.0, 120.0)],
    "two_rc": [(6.0, 0.5, 25.0), (60.0, 25.0, 200.0)],
    "three_rc": [(2.0, 0.3, 8.0), (20.0, 8.0, 70.0), (150.0, 70.0, 300.0)],
    "full_cell": [(3.0, 0.5, 15.0), (80.0, 15.0, 300.0)],
}
"""For each RC pair: where the search starts, and its limits, in seconds."""


def section_of(part: str) -> str:
    """What a part's keys in the cell file begin with."""
    return "" if part == "two_rc" else f"{part}."


def typical_resistance(survey: Survey) -> float:
    """What the logs' steps show, or else what cells of this size have."""
    return survey.resistance or 0.02 * float(survey.ocv.mean()) / survey.capacity


def circuit(part: str, survey: Survey) -> list[Unknown]:
    """The series resistance and the RC pairs."""
    section, resistance = section_of(part), typical_resistance(survey)
    most = 1.3 * float(survey.ocv.mean()) / survey.capacity
    found = []
    for number in range(len(TIME_CONSTANTS[part]) + 1):
        start, axes = _falling_with_warmth(resistance * (0.4 if number else 0.85), survey, survey.soc)
        found.append(
            Unknown(f"{section}r{number}", start, _RESISTANCE, axes, low=resistance / 1000, high=most)
        )
    for number, (start_time, low, high) in enumerate(TIME_CONSTANTS[part], 1):
        # Each table costs a filter time, and only the full cell gains from these.
        axes = _axes(survey, None) if part == "full_cell" else {}
        found.append(
            Unknown(f"{section}tau{number}", on_grid(start_time, axes), _TIME, axes, low=low, high=high)
        )
    return found


def ocv(key: str, survey: Survey, start: Any) -> Unknown:
    axes = _axes(survey, survey.ocv_soc)
    return Unknown(key, on_grid(start, axes), _OCV, axes, positive=False, least_slope=0.02)


def diffusion_and_kinetics(survey: Survey) -> list[Unknown]:
    depth, axes = _falling_with_warmth(0.03 / survey.capacity, survey, None)
    volts = float(survey.ocv.mean()) / 3.7
    return [
        Unknown("full_cell.diffusion_depth", depth, Spread(1.0, temperature=0.5), axes),
        # What is slower still depends on the charge taken and hardly on the load, so the OCV can hold it.
        Unknown("full_cell.diffusion_time", np.array(700.0), Spread(0.5), low=100.0, high=800.0),
        Unknown("full_cell.tafel0", np.array(0.2 * volts), Spread(0.7), low=0.02),
        Unknown("full_cell.tafel1", np.array(0.3 * volts), Spread(0.7), low=0.02),
    ]


def hysteresis(experiments: Sequence[Experiment], survey: Survey) -> list[Unknown]:
    """It may not exceed what the OCV tests show. Else it would stand in for any slow loss."""
    axes = _axes(survey, survey.soc[::2])
    gap = ocv_curves(experiments, survey.ocv_soc).get("hysteresis")
    if gap is None and not _sees_both_branches(experiments):
        return []
    most = np.maximum(on_grid(0.007 * survey.ocv.mean() if gap is None else gap, axes), 0.001)
    spread = Spread(1.0, soc=0.5, temperature=0.4, both=0.2)
    return [
        Unknown("full_cell.hysteresis", most / 2, spread, axes, high=most),
        Unknown("full_cell.hysteresis_rate", np.array(50.0), Spread(0.5), low=30.0, high=200.0),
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
