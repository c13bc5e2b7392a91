"""Follow a plan on an electrochemical model in PyBaMM, and log it as a cycler would."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import CellwireError
from ...logs import Log
from ...logs.arrays import Floats
from .planning import Plan
from .steps import Loop, PlannedTest, Step

_KELVIN = 273.15
_LONGEST, _MOST_TURNS = 100 * 3600.0, 40
_MESH = {"x_n": 10, "x_s": 5, "x_p": 10}


class VirtualCycler:
    """One cell, held at the chamber's temperature. It keeps its state from each test to the next.

    The steps are inputs of one model. A ``pybamm.Experiment`` would build a model for each kind of step.
    """

    def __init__(self, parameters: Any, model: str = "DFN", options: Mapping[str, Any] | None = None) -> None:
        import pybamm

        given = pybamm.InputParameter

        def control(variables: Mapping[str, Any]) -> Any:
            by_current = (variables["Current [A]"] - given("current")) / capacity
            return (
                given("holds") * (variables["Voltage [V]"] - given("high"))
                + (1 - given("holds")) * by_current
            )

        capacity = parameters["Nominal cell capacity [A.h]"]
        cell = getattr(pybamm.lithium_ion, model)({**(options or {}), "operating mode": control})
        voltage, current = cell.variables["Voltage [V]"], cell.variables["Current [A]"]
        cell.events = [
            pybamm.Event("empty", voltage - given("low")),
            pybamm.Event("full", given("high") + given("holds") - voltage),
            pybamm.Event("tapered", 1 - given("holds") * (1 + current + given("current"))),
        ]
        values = parameters.copy()
        values["Ambient temperature [K]"] = given("kelvin")
        points = {**cell.default_var_pts, **_MESH}
        solver = pybamm.IDAKLUSolver(rtol=1e-5, atol=1e-6)
        self._simulation = pybamm.Simulation(cell, parameter_values=values, solver=solver, var_pts=points)
        self._simulation.build()
        self._failure = pybamm.SolverError
        self._last: Any = None

    def run(self, plan: Plan, test: PlannedTest) -> Log:
        """The log of one of the plan's tests."""
        parts = [part for step in test.steps for part in self._follow(step, plan, test.name)]
        dt, current, voltage, temperature = np.concatenate(parts, axis=1)
        return Log(np.cumsum(dt) - dt[0], current, voltage, temperature, source=f"simulated {test.name}")

    def _follow(self, step: Step | Loop, plan: Plan, name: str) -> Iterator[Floats]:
        is_loop = isinstance(step, Loop)
        steps = list(step.steps) * _MOST_TURNS if isinstance(step, Loop) else [step]
        for part in itertools.chain.from_iterable(_plain_steps(each, plan) for each in steps):
            rows, is_stopped = self._step(part, name)
            yield rows
            if is_stopped and part.action == "discharge":
                return
        if is_loop:
            raise CellwireError(f"The simulated cell is not empty after {name}. Check its nominal capacity.")

    def _step(self, step: Step, name: str) -> tuple[Floats, bool]:
        """The rows of dt, current, voltage and temperature, and whether the step ended before its time."""
        seconds, size = step.seconds or _LONGEST, step.current or 0.0
        inputs: dict[str, Any] = {
            "holds": float(step.action == "hold"),
            "current": -size if step.action == "charge" else size,
            "low": step.voltage if step.action == "discharge" else 0.0,
            "high": step.voltage if step.action in ("charge", "hold") else 10.0,
            "kelvin": step.temperature + _KELVIN,
        }
        times = _logging_times(seconds)
        try:
            found = self._simulation.step(
                seconds, t_interp=times, save=False, starting_solution=self._last, inputs=inputs
            )
        except self._failure as error:
            if "non-positive at initial conditions" in str(error):  # The step's end is met as it begins.
                return np.empty((4, 0)), True
            raise CellwireError(f"PyBaMM could not simulate a {step.action} of {name}: {error}") from None
        is_stopped = found.termination != "final time"
        time, current, voltage = found.t, found["Current [A]"].entries, found["Voltage [V]"].entries
        found.termination = "final time"  # PyBaMM would not go on from an event.
        self._last = found
        # A row's current is the mean over the interval that ends there.
        mean = (current[1:] + current[:-1]) / 2 if step.action == "hold" else inputs["current"]
        return np.array(np.broadcast_arrays(np.diff(time), mean, voltage[1:], step.temperature)), is_stopped


def _plain_steps(step: Step, plan: Plan) -> Iterator[Step]:
    if step.profile is None or step.seconds is None:
        yield step
        return
    profile = plan.profiles[step.profile]
    for seconds, current in list(profile) * round(step.seconds / sum(row[0] for row in profile)):
        if current > 0:
            yield Step("discharge", step.temperature, current, plan.cut_off, seconds)
        else:
            yield Step(
                "charge" if current else "rest", step.temperature, -current, plan.full_voltage, seconds
            )


def _logging_times(seconds: float) -> Floats:
    """Every second for two minutes, and then every ten."""
    times = np.concatenate([np.arange(120.0), np.arange(120.0, seconds, 10.0)])
    return np.append(times[times < seconds], seconds)
