"""From logs to a cell: the steps of a fit, in order."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ...blocks.core.curves import Table, look_up
from ..cells import Cell
from ..cells.values import on_grid
from ..errors import CellwireError, suggest, warn
from ..files.output import PathLike
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log
from ..logs.arrays import Floats
from . import advice, beliefs
from .capacity import capacity_map, charge_efficiency
from .evidence import ruling, weigh
from .experiment import Experiment, prepare
from .genetic import genetic_values
from .grids import survey
from .known_error import error_model, error_time, sensor_noise
from .least_squares import solve
from .ocv_choice import OCV_METHODS, chosen_ocv, published_curves
from .ocv_points import OcvPoints
from .own_model import guessed, keys_read
from .pulses import pulse_tables
from .records import in_reading_order, records
from .response import Response
from .result import CellFit
from .sources import read_source
from .sustained import sustained_current
from .thermal import thermal_values
from .unknowns import Unknown

METHODS = ("least-squares", "pulse", "genetic")
_WORSE = 1.2

Progress = Callable[[float, str], None]


def fit_cell(
    logs: Iterable[Log | OcvPoints | PathLike],
    capacity: float,
    *,
    name: str = "cell",
    method: str = "least-squares",
    ocv: str = "fitted",
    three_pairs: bool = False,
    model: PathLike | Diagram | None = None,
    guesses: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> CellFit:
    """Characterise a cell. ``fit_cell(...).cell`` is ready for any diagram, and its ``save`` writes the file.

    Args:
        logs: Tests of any kind, at any temperatures. A log's ``reference`` is its SOC; without one, that is
            counted from a full charge in the log, or else from a full start.
        capacity: The rated Ah.
        method: For resistances and time constants: ``least-squares``, ``pulse`` or ``genetic``.
        ocv: ``fitted`` together with them, or held at the ``fused``, ``mean``, ``low-current``,
            ``incremental`` or ``polynomial`` curve.
        three_pairs: Also fit ``parts/three_rc``.
        model: A diagram of your own, whose ``$cell`` values are fitted last.
        guesses: Starting values for those that no shipped model has.
        seed: For the genetic algorithm. Nothing else is random.
        progress: Called with the share of the work that is done, and what is being done.
    """
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")
    for flag, value, known in (("method", method, METHODS), ("OCV method", ocv, OCV_METHODS)):
        if value not in known:
            raise CellwireError(f"There is no {flag} '{value}'. {suggest(value, known)}")
    if guesses and model is None:
        raise CellwireError("A guess is for a model of your own. Give that with --model.")
    experiments = _experiments(logs, capacity)
    advice.refuse_contradictions(experiments, capacity)
    parts = ["two_rc", "rint", "one_rc", *["three_rc"] * three_pairs, "full_cell"]
    work = _Work(
        experiments, capacity, name, progress or (lambda *_: None), len(parts) + 3 + (model is not None)
    )
    own, diagram = guessed(guesses or {}), None if model is None else load_diagram(model)
    read = keys_read(diagram, work.cell, own, experiments) if diagram else set()
    for doubt in advice.doubts(experiments, work.survey):
        warn(doubt)

    work.begin("OCV curves")
    held = None if ocv == "fitted" else chosen_ocv(ocv, experiments, work.survey)
    work.set({"ocv": held} if held else {})
    for part in parts:
        work.fit_part(part, method, seed, fit_ocv=held is None)
    models = {
        part: load_diagram(f"parts/{part}") for part in sorted(parts, key=list(beliefs.TIME_CONSTANTS).index)
    }
    if diagram:
        label = f"{diagram.name} (own)" if diagram.name in models else diagram.name
        before = work.errors(models)
        work.fit_own(label, diagram, read, own)
        for part, error in work.errors(models).items():
            if error > _WORSE * before[part] + 0.001:
                warn(advice.spoilt(part, label, before[part], error))
        models[label] = diagram
    work.begin("Genetic algorithm")
    work.add_published(seed)
    work.begin("Noise, capacity and warming")
    fit = work.finish(models)
    for item, voltage in zip(experiments, fit.voltages[list(models)[-1]], strict=True):
        if item in ruling(experiments) and (message := advice.poor_fit(item, voltage, work.survey)):
            warn(message)
    return fit


def _experiments(logs: Iterable[Log | OcvPoints | PathLike], capacity: float) -> list[Experiment]:
    """A log that is given twice counts once."""
    distinct: dict[Any, Log | OcvPoints] = {}
    for given in [logs] if isinstance(logs, str | Log) else logs:
        for source in [given] if isinstance(given, Log | OcvPoints) else read_source(given, capacity):
            if isinstance(source, Log):
                distinct.setdefault((source.fingerprint, source.origin, len(source)), source)
            else:
                distinct.setdefault((source.temperature, source.voltage.round(3).tobytes()), source)
    if not distinct:
        raise CellwireError("Give at least one log to fit.")
    return [prepare(source, capacity) for source in distinct.values()]


class _Work:
    """The cell so far."""

    def __init__(
        self, experiments: Sequence[Experiment], capacity: float, name: str, progress: Progress, steps: int
    ) -> None:
        self.experiments, self.evidence = experiments, weigh(experiments)
        self.survey = survey(experiments, capacity)
        advice.refuse_wrong_sign(self.survey)
        first_ocv = Table(self.survey.ocv, soc=self.survey.ocv_soc)
        self.cell = Cell(
            name, {"capacity": capacity, "ocv": first_ocv, "r0": beliefs.typical_resistance(self.survey)}
        )
        self._first_ocv = first_ocv
        self._stretches: dict[str, Floats] = {}
        self._fitted: dict[str, Unknown] = {}
        self._progress, self._steps, self._step = progress, steps, -1

    def begin(self, label: str) -> Callable[[float], None]:
        self._step += 1

        def report(share: float) -> None:
            self._progress((self._step + share) / self._steps, label)

        report(0.0)
        return report

    def set(self, values: Mapping[str, Any]) -> None:
        self.cell = self.cell.replace(values)

    def fit_part(self, part: str, method: str, seed: int, *, fit_ocv: bool) -> None:
        """The two-RC and the full cell have an OCV each. The other circuits share the first."""
        report, section, unknowns = self.begin(f"Fitting {part}"), beliefs.section_of(part), []
        if method == "least-squares":
            unknowns += beliefs.circuit(part, self.survey)
        elif part == "full_cell":
            self._stretches[part] = self._stretches["two_rc"]
            return
        elif method == "pulse":
            self.set(pulse_tables(self.experiments, self.survey, part))
        else:
            tested = self.survey.temperatures if self.survey.temperatures.size else np.array([25.0])
            found = genetic_values(self.experiments, self.survey, self.cell, part, tested, seed)
            self.set({section + key: value for key, value in found.items()})
        if fit_ocv and part in ("two_rc", "full_cell"):
            unknowns.append(beliefs.ocv(f"{section}ocv", self.survey, self._first_ocv))
        if part == "full_cell":
            unknowns += beliefs.diffusion_and_kinetics(self.survey)
            unknowns += beliefs.hysteresis(self.experiments, self.survey)
        self._solve(part, load_diagram(f"parts/{part}"), unknowns, report)

    def fit_own(self, label: str, diagram: Diagram, read: Set[str], own: Sequence[Unknown]) -> None:
        standard = [
            self._fitted[key] for key in sorted(self._fitted.keys() & read - {item.key for item in own})
        ]
        resumed = [
            dataclasses.replace(item, start=on_grid(self.cell.values[item.key], item.axes))
            for item in standard
        ]
        self.set({item.key: item.value(item.start.ravel()) for item in own})
        self._solve(label, diagram, [*resumed, *own], self.begin(f"Fitting {label}"))

    def add_published(self, seed: int) -> None:
        """What the published methods take in place of the fitted tables."""
        self.set(published_curves(self.experiments, self.survey, self.cell))
        if any(item.dynamic for item in self.experiments):
            found = genetic_values(self.experiments, self.survey, self.cell, "two_rc", np.array([25.0]), seed)
            self.set({f"genetic.{key}": value for key, value in found.items()})

    def errors(self, models: Mapping[str, Diagram]) -> dict[str, float]:
        """Each model's mean RMSE in volts."""
        fit = CellFit(self.cell, self.experiments, self._voltages(models))
        return {name: float(np.mean(fit.errors(name))) for name in models}

    def finish(self, models: Mapping[str, Diagram]) -> CellFit:
        voltages = self._voltages(models)
        for part in [name for name in models if name in beliefs.TIME_CONSTANTS]:
            self._add_known_error(part, voltages[part])
        self.set({"voltage_noise": sensor_noise(self.experiments, self.survey.capacity)})
        self.set({"sustained_current": sustained_current(ruling(self.experiments), self.survey.capacity)})
        self.set(capacity_map(self.experiments, self.survey, Response(models["full_cell"], self.cell)))
        self.set(thermal_values(self.experiments, self.cell))
        if efficiency := charge_efficiency(self.experiments, self.survey.capacity):
            self.set({"charge_efficiency": efficiency})
        fit = CellFit(self.cell, self.experiments, voltages)
        values = in_reading_order({**self.cell.written, **records(fit, self._stretches[list(models)[-1]])})
        return dataclasses.replace(fit, cell=Cell(self.cell.name, values))

    def _voltages(self, models: Mapping[str, Diagram]) -> dict[str, list[Floats]]:
        responses = {name: Response(diagram, self.cell) for name, diagram in models.items()}
        return {
            name: [
                response.voltage(item.rows, stretch[None])
                for item, stretch in zip(self.experiments, self._stretches[name], strict=True)
            ]
            for name, response in responses.items()
        }

    def _solve(
        self, name: str, diagram: Diagram, unknowns: Sequence[Unknown], report: Callable[[float], None]
    ) -> None:
        self._stretches[name] = np.ones(len(self.experiments))
        if unknowns:
            solution = solve(Response(diagram, self.cell, unknowns), unknowns, self.evidence, report)
            self.set(solution.values)
            self._stretches[name] = solution.stretches
            self._fitted |= {item.key: item for item in unknowns}

    def _add_known_error(self, part: str, voltages: Sequence[Floats]) -> None:
        section = beliefs.section_of(part)
        curve = self.cell.values["full_cell.ocv" if part == "full_cell" else "ocv"]
        errors, drops = [], []
        for item, voltage in zip(self.experiments, voltages, strict=True):
            errors.append(voltage - item.rows.voltage)
            drops.append(
                look_up(curve, {"soc": item.rows.soc, "temperature": item.rows.temperature}) - voltage
            )
        at_rest, per_volt = error_model(self.experiments, errors, drops, self.survey.temperatures)
        self.set({f"{section}error_at_rest": at_rest, f"{section}error_per_volt": per_volt})
        if part == "full_cell":
            rulers = ruling(self.experiments)
            self.set(
                {"error_time": error_time(rulers, [errors[self.experiments.index(item)] for item in rulers])}
            )
