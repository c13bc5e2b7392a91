"""From logs to a cell: the steps of a fit, in order."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ...blocks.core.curves import Table, look_up
from ..cells import Cell, load_cell
from ..cells.grids import on_grid
from ..errors import CellwireError, suggest, warn
from ..files.output import PathLike
from ..graph.syntax.diagram import Diagram
from ..logs import Log
from ..logs.arrays import Floats
from .borrowed.prior import SimilarCell
from .borrowed.scaling import cell_like
from .data.experiment import Experiment, prepare
from .data.field_logs import bms_capacity
from .data.life import Life, life_in
from .data.ocv_points import OcvPoints
from .data.recent_load import sustained_current
from .data.rows import Rows
from .data.sources import distinct_sources
from .data.survey import survey
from .data.weights import like_use, weigh
from .dynamics.circuits import circuit_of
from .dynamics.genetic import genetic_values
from .dynamics.least_squares import solve
from .dynamics.model import DEFAULT_MODEL, Model, at_start, model_of
from .dynamics.pulses import pulse_tables
from .dynamics.response import Response
from .ocv.choice import OCV_METHODS, chosen_ocv, published_curves
from .properties.capacity import capacity_map, charge_efficiency
from .properties.full_charge import full_charge_values
from .properties.model_error import regime_errors
from .properties.noise import sensor_noise
from .properties.scatter import scatter
from .properties.thermal import thermal_values
from .properties.unseen import least_errors
from .report import advice
from .report.next_test import next_test
from .report.provenance import added_to, in_reading_order, records
from .report.result import CellFit, rmse
from .rounding import rounded
from .validation import diagrams_of

METHODS = ("least-squares", "pulse", "genetic")
_WORSE = 1.2
"""A warning is given if a later model's values raise an earlier model's RMSE by this factor."""
_BMS_RANGE = (0.6, 1.1)
"""A BMS's capacity is believed only within these multiples of the rated one."""
_IN_CHARGE = 0.1
"""The weight of a sustained charge for a model with no terms of its own for one."""

Progress = Callable[[float, str], None]


def fit_cell(
    logs: Iterable[Log | OcvPoints | PathLike],
    capacity: float,
    *,
    name: str = "cell",
    method: str = "least-squares",
    ocv: str = "fitted",
    three_pairs: bool = False,
    model: PathLike | Diagram | Sequence[PathLike | Diagram] | None = None,
    guesses: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    onto: PathLike | Cell | None = None,
    like: PathLike | Cell | None = None,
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
        model: One or more further models to fit after ``parts/cell``: shipped parts, or your own.
        guesses: Starting values for keys that the last of them reads and does not declare.
        seed: For the genetic algorithm. Nothing else is random.
        progress: Called with the share of the work that is done, and what is being done.
        onto: A cell of which only the default model is replaced. Networks that were trained on it stay valid.
        like: A similar cell, which is the prior. It fills in the conditions that the logs leave out.
    """
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")
    for flag, value, known in (("method", method, METHODS), ("OCV method", ocv, OCV_METHODS)):
        if value not in known:
            raise CellwireError(f"There is no {flag} '{value}'. {suggest(value, known)}")
    if guesses and model is None:
        raise CellwireError("A guess is for a model of your own. Give that with --model.")
    if onto is not None and (method != "least-squares" or three_pairs or model is not None):
        raise CellwireError("In an existing cell, only the default model is fitted, and by least squares.")
    if onto is not None and like is not None:
        raise CellwireError(
            "Give --cell to fit an existing cell anew, or --like to make another, but not both."
        )
    sources = distinct_sources(logs, capacity)
    capacity = capacity if onto else _capacity_by_bms(sources, capacity)
    life = life_in(sources, capacity)
    experiments = [prepare(one, capacity) for one in (life.when_new(sources, capacity) if life else sources)]
    advice.refuse_contradictions(experiments, capacity)
    work = _Work(experiments, life, capacity, name, progress or (lambda *_: None))
    if like is not None:
        work.similar = SimilarCell(cell_like(like, capacity), experiments, work.survey)
    diagrams = diagrams_of(DEFAULT_MODEL, *["parts/three_rc"] * three_pairs, model)
    models = [work.model(item, (item is diagrams[-1] and guesses) or {}) for item in diagrams]
    for text in advice.warnings_about(experiments, work.survey):
        warn(text)
    work.steps = len(models) * (2 if life else 1) + 1
    if ocv != "fitted":
        work.held["ocv"] = work.held["two_rc.ocv"] = chosen_ocv(ocv, experiments, work.survey)
        work.set({"ocv": work.held["ocv"]})
    for item in models:
        work.fit(item, method, seed)
        work.fit_ageing(item)
    fit = work.finish(models[0], None if onto is None else load_cell(onto))
    for log, voltage in zip(experiments, fit.voltages[models[-1].name], strict=True):
        if log in like_use(experiments) and (message := advice.poor_fit(log, voltage, work.survey)):
            warn(message)
    return fit


def _capacity_by_bms(sources: Sequence[Log | OcvPoints], rated: float) -> float:
    """Where the SOC comes from a BMS, the capacity is what it counts as 100%. Most hold a reserve back."""
    found = bms_capacity([source for source in sources if isinstance(source, Log)])
    if found is None or not _BMS_RANGE[0] < found / rated < _BMS_RANGE[1] or abs(found / rated - 1) < 0.01:
        return rated
    warn(f"The BMS counts {found:.3g} Ah as 100%, not {rated:g} Ah. So does the cell file, to agree with it.")
    return float(rounded(found, 3))


@dataclasses.dataclass(frozen=True, eq=False)
class _Fitted:
    """A model with the numbers that were found for it, and its voltage on each log."""

    model: Model
    response: Response
    numbers: Floats
    stretches: Floats
    voltages: list[Floats]
    left_out: list[Floats]

    def voltage(self, rows: Rows) -> Floats:
        return self.response.voltage(rows, np.append(self.numbers, 1.0))


class _Work:
    """The cell so far.

    Attributes:
        held: Values that the user has chosen, and that no model may change.
    """

    def __init__(
        self,
        experiments: Sequence[Experiment],
        life: Life | None,
        capacity: float,
        name: str,
        progress: Progress,
    ) -> None:
        self.experiments = experiments
        self._life, self._aged = life, life.aged(capacity) if life else []
        lowest = min((item.health for item in self._aged), default=1.0)
        self.survey = survey(experiments, capacity, lowest)
        self._aged_voltages: list[Floats] = []
        advice.refuse_wrong_sign(self.survey)
        self._first = Cell(name, self.survey.first_values())
        sustained = sustained_current(like_use(experiments), capacity)
        self.cell = self._first.replace({"sustained_current": sustained})
        self.held: dict[str, Any] = {}
        self.similar: SimilarCell | None = None
        self._fitted: dict[str, _Fitted] = {}
        self._progress, self.steps, self._step = progress, 1, -1

    def model(self, diagram: Diagram, guesses: Mapping[str, Any]) -> Model:
        return model_of(diagram, self._first, self.survey, self.experiments, guesses)

    def set(self, values: Mapping[str, Any]) -> None:
        self.cell = Cell(self.cell.name, {**self.cell.written, **values})

    def fit(self, model: Model, method: str, seed: int) -> None:
        report = self._begin(f"Fitting {model.name}")
        free = [item for item in model.free if item.key not in self.held and "health" not in item.axes]
        self.set({key: value for key, value in self.held.items() if key in model.keys})
        if method != "least-squares" and model.is_shipped:
            self.set(self._circuit_by(method, model, seed))
            free = [item for item in free if item.least_slope is not None]
        free = self.similar.starts(free) if self.similar else free
        # A model that shares values with an earlier one starts from them.
        earlier = {item.key for fitted in self._fitted.values() for item in fitted.model.free}
        free = [
            dataclasses.replace(item, start=on_grid(self.cell.values[item.key], item.axes))
            if item.key in earlier
            else item
            for item in free
        ]
        response = Response(model.diagram, at_start(self.cell, free), free)
        numbers, stretches, left_out = np.empty(0), np.ones(len(self.experiments)), None
        least = None
        if free:
            in_charge = 1.0 if model.key_of("charge_ratio") else _IN_CHARGE
            solution = solve(response, free, weigh(self.experiments, in_charge), report)
            numbers, stretches, left_out = solution.numbers, solution.stretches, solution.cross_validated()
            self.set(solution.values)
            if set(response.inputs) <= {"current", "temperature"}:
                least = least_errors(solution, self.survey.capacity, self.survey.temperature)
        outputs = [
            response.outputs(item.rows, np.append(numbers, stretch))
            for item, stretch in zip(self.experiments, stretches, strict=True)
        ]
        voltages = [each["voltage"] for each in outputs]
        fitted = _Fitted(model, response, numbers, stretches, voltages, left_out or voltages)
        self._add_errors(fitted, outputs, least)
        self._rerun_those_that_read({item.key for item in free}, model.name)
        self._fitted[model.name] = fitted

    def fit_ageing(self, model: Model) -> None:
        """The values that are tables over health, with the others held as they are for the new cell."""
        if not self._life:
            return
        report, aged = self._begin(f"Fitting how {model.name} ages"), self._aged
        if not (free := [item for item in model.free if "health" in item.axes]):
            return
        response = Response(model.diagram, self.cell, free)
        solution = solve(response, free, weigh(aged), report)
        outputs = [response.outputs(item.rows, np.append(solution.numbers, 1.0)) for item in aged]
        self._aged_voltages = [each["voltage"] for each in outputs]
        drops = self._drops(aged, outputs)
        self.set(
            {**solution.values, **scatter(self._life, aged, solution.cross_validated(), drops, self._first)}
        )

    def finish(self, default: Model, onto: Cell | None) -> CellFit:
        self._begin("OCV curves, capacity and warming")
        experiments, last = self.experiments, list(self._fitted.values())[-1]
        self.set(full_charge_values(experiments))
        if onto is None:
            self.set(published_curves(experiments, self.survey, self.cell))
            self.set({"voltage_noise": sensor_noise(experiments, self.survey.capacity)})
            self.set(capacity_map(experiments, self.survey, self._fitted[default.name].voltage))
            self.set(thermal_values(experiments, self.cell))
            if efficiency := charge_efficiency(experiments, self.survey.capacity):
                self.set({"charge_efficiency": efficiency})
        if self.similar:
            self.set(self.similar.beyond_the_logs(self.cell.written))
        voltages = {name: each.voltages for name, each in self._fitted.items()}
        fit = CellFit(
            self.cell, experiments, voltages, aged=[*zip(self._aged, self._aged_voltages, strict=False)]
        )
        values = {**self.cell.written, **records(fit, last.stretches)}
        if onto:
            values = added_to(onto, values)
        worst = max(like_use(experiments), key=lambda x: rmse(x, last.left_out[experiments.index(x)]))
        advised = next_test(experiments, worst.name, self.cell.values["sustained_current"])
        cell = Cell(self.cell.name, in_reading_order(values))
        return dataclasses.replace(fit, cell=cell, next_test=advised)

    def _begin(self, label: str) -> Callable[[float], None]:
        self._step += 1

        def report(share: float) -> None:
            self._progress((self._step + share) / self.steps, label)

        report(0.0)
        return report

    def _circuit_by(self, method: str, model: Model, seed: int) -> dict[str, Any]:
        if method == "pulse":
            return pulse_tables(self.experiments, self.survey, circuit_of(model))
        return genetic_values(
            self.experiments, self.survey, self.cell, model.diagram, circuit_of(model), seed
        )

    def _drops(
        self, experiments: Sequence[Experiment], outputs: Sequence[Mapping[str, Floats]]
    ) -> list[Floats]:
        drops = []
        for item, each in zip(experiments, outputs, strict=True):
            point = {"soc": item.rows.soc, "temperature": item.rows.temperature}
            drops.append(each.get("overpotential", look_up(self.cell.values["ocv"], point) - each["voltage"]))
        return drops

    def _add_errors(
        self, fitted: _Fitted, outputs: Sequence[Mapping[str, Floats]], least: Mapping[str, Table] | None
    ) -> None:
        drops = self._drops(self.experiments, outputs)
        tables = regime_errors(
            self.experiments, fitted.voltages, fitted.left_out, drops, self.survey.temperatures, least
        )
        self.set({key: table for name, table in tables.items() if (key := fitted.model.key_of(name))})

    def _rerun_those_that_read(self, changed: Set[str], by: str) -> None:
        for name, earlier in self._fitted.items():
            if changed & earlier.model.keys:
                response = Response(earlier.model.diagram, self.cell)
                voltages = [
                    response.voltage(item.rows, stretch[None])
                    for item, stretch in zip(self.experiments, earlier.stretches, strict=True)
                ]
                before, after = (
                    float(np.mean([*map(rmse, self.experiments, each)]))
                    for each in (earlier.voltages, voltages)
                )
                if after > _WORSE * before + 0.001:
                    warn(advice.spoilt(name, by, before, after))
                self._fitted[name] = dataclasses.replace(
                    earlier, response=response, numbers=np.empty(0), voltages=voltages
                )
