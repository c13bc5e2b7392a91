"""A cell that is not our own model: PyBaMM's single-particle model with electrolyte, behind a charger."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

# PyBaMM starts JAX, which must first have Cellwire's settings. Else the estimators run 30 times slower.
import cellwire.blocks.core.backend  # noqa: F401

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

Columns = dict[str, np.ndarray]
HOUR, DAY = 3600, 86_400
END_OF_CHARGE = 1 / 30
"""The C-rate at which the charger stops, and the cell is full."""
_LITHIUM_LOST, _MATERIAL_LOST = 0.10, 0.05
"""In a year."""


@dataclass(frozen=True)
class Chemistry:
    """A parameter set of PyBaMM's, its rated Ah, and the ohms that a year adds to it."""

    parameter_set: str
    rated: float
    added_resistance: float


CHEMISTRIES = {"nmc": Chemistry("Chen2020", 5.0, 0.010), "lfp": Chemistry("Prada2013", 2.3, 0.012)}


@cache
def _simulation(chemistry: str, age: float) -> Any:
    kind = CHEMISTRIES[chemistry]
    values = pybamm.ParameterValues(kind.parameter_set)
    top = values["Upper voltage cut-off [V]"]

    def demand_up_to_top_voltage(variables: dict[str, Any]) -> Any:
        surplus = (variables["Current [A]"] - pybamm.InputParameter("demand")) / kind.rated
        headroom = 10 * (top - variables["Voltage [V]"])
        # Zero where the lesser of the two is, with the corner rounded for the solver (Fischer–Burmeister).
        return surplus + headroom - pybamm.sqrt(surplus**2 + headroom**2 + 1e-7)

    model = pybamm.lithium_ion.SPMe(
        {"operating mode": demand_up_to_top_voltage, "contact resistance": "true"}
    )
    for side in ("Negative", "Positive"):
        values[f"{side} electrode active material volume fraction"] *= 1 - _MATERIAL_LOST * age
    values["Initial concentration in negative electrode [mol.m-3]"] *= (1 - _LITHIUM_LOST * age) / (
        1 - _MATERIAL_LOST * age
    )
    values.set_initial_state(0.9)
    values["Contact resistance [Ohm]"] = kind.added_resistance * age
    values["Upper voltage cut-off [V]"] = top + 0.5
    values["Ambient temperature [K]"] = pybamm.InputParameter("kelvin")
    solver = pybamm.IDAKLUSolver(rtol=1e-5, atol=1e-7)
    return pybamm.Simulation(model, parameter_values=values, solver=solver)


class Plant:
    """A cell of ``age`` years that starts full and rested, and logs a row every ``period`` seconds."""

    def __init__(self, chemistry: str, age: float = 0.0, temperature: float = 25.0, period: int = 10) -> None:
        self.rated, self.temperature, self.period = CHEMISTRIES[chemistry].rated, temperature, period
        self._simulation, self._solution = _simulation(chemistry, age), pybamm.EmptySolution()
        self._rows: list[np.ndarray] = []
        self.time, self.taken = 0, 0.0
        self.fill()
        self.hold(0, 3 * HOUR)
        self.time, self._rows = 0, []

    def hold(self, rate: float, seconds: float) -> bool:
        """Ask for ``rate`` C, as far as the top voltage allows. False if the cell ran empty first."""
        count = int(seconds // self.period)
        if count < 1:
            return True
        solution = self._try(rate, count)
        if solution.termination != "final time":
            # PyBaMM cannot go on from a cut-off, so stop a row short of it.
            self.hold(rate, min(len(solution.t) - 3, count - 1) * self.period)
            return False
        current = self._current(solution) if rate else np.zeros(count)
        taken = self.taken + np.cumsum(current) * self.period / HOUR
        voltage = solution["Voltage [V]"].entries[1:]
        self._rows.append(np.array([current, voltage, np.full(count, self.temperature), taken]))
        self._solution, self.time, self.taken = solution, self.time + count * self.period, taken[-1]
        return True

    def fill(self, rate: float = 0.5) -> None:
        """A CC-CV charge to full."""
        current = self._current(self._try(-rate, int((1 / rate + 3) * HOUR / self.period)))
        self.hold(-rate, (np.flatnonzero(current > -END_OF_CHARGE * self.rated)[0] + 1) * self.period)
        self.taken = self._rows[-1][3, -1] = 0.0

    def _try(self, rate: float, count: int) -> Any:
        return self._simulation.step(
            count * self.period,
            t_interp=self.period * np.arange(count + 1.0),
            inputs={"demand": rate * self.rated, "kelvin": self.temperature + 273.15},
            starting_solution=self._solution,
            save=False,
        )

    def _current(self, solution: Any) -> np.ndarray:
        """The mean over each row's interval."""
        return np.diff(solution["Discharge capacity [A.h]"].entries) * HOUR / self.period

    def log(self) -> Columns:
        """Exact signals. ``taken`` is the Ah out since the last full charge."""
        return dict(zip(("current", "voltage", "temperature", "taken"), np.hstack(self._rows), strict=True))


@cache
def slow_capacity(chemistry: str, age: float) -> float:
    """The Ah of a C/20 discharge at 25 °C."""
    plant = Plant(chemistry, age)
    plant.hold(1 / 20, 30 * HOUR)
    return plant.taken
