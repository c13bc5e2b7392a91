"""From logs to a cell: the steps of a fit, in order."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ...blocks.core.curves import Table, look_up
from ..cells import Cell, load_cell
from ..cells.values import on_grid
from ..errors import CellwireError, suggest, warn
from ..files.output import PathLike
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log
from ..logs.arrays import Floats
from .data.experiment import Experiment, prepare
from .data.field_logs import bms_capacity
from .data.ocv_points import OcvPoints
from .data.recent_load import sustained_current
from .data.sources import distinct_sources
from .data.survey import survey
from .data.weights import like_use, weigh
from .dynamics import priors
from .dynamics.genetic import genetic_values
from .dynamics.least_squares import Solution, solve
from .dynamics.own_model import guessed, keys_read
from .dynamics.parameters import FreeValue
from .dynamics.priors import ALL_DAY
from .dynamics.pulses import pulse_tables
from .dynamics.response import Response
from .ocv.choice import OCV_METHODS, chosen_ocv, published_curves
from .properties.capacity import capacity_map, charge_efficiency
from .properties.full_charge import full_charge_values
from .properties.model_error import error_model, error_time, sensor_noise
from .properties.regime_errors import regime_errors
from .properties.thermal import thermal_values
from .report import advice
from .report.next_test import next_test
from .report.provenance import added_to, in_reading_order, records
from .report.result import CellFit, rmse
from .rounding import rounded

METHODS = ("least-squares", "pulse", "genetic")
_WORSE, _BMS_RANGE = 1.2, (0.6, 1.1)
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
    model: PathLike | Diagram | None = None,
    guesses: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    onto: PathLike | Cell | None = None,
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
        onto: A cell to which only the all-day model is added. Networks that were trained on it stay valid.
    """
    if not 0 < capacity < math.inf:
        raise CellwireError(f"The capacity must be a positive number of Ah, not {capacity:g}.")
    for flag, value, known in (("method", method, METHODS), ("OCV method", ocv, OCV_METHODS)):
        if value not in known:
            raise CellwireError(f"There is no {flag} '{value}'. {suggest(value, known)}")
    if guesses and model is None:
        raise CellwireError("A guess is for a model of your own. Give that with --model.")
    if onto is not None and (method != "least-squares" or three_pairs or model is not None):
        raise CellwireError("Only the all-day model is added to an existing cell, and by least squares.")
    sources = distinct_sources(logs, capacity)
    capacity = capacity if onto else _capacity_by_bms(sources, capacity)
    experiments = [prepare(source, capacity) for source in sources]
    advice.refuse_contradictions(experiments, capacity)
    circuits = ["two_rc", "rint", "one_rc", *["three_rc"] * three_pairs, "full_cell"]
    parts = [*circuits, ALL_DAY] if onto is None else [ALL_DAY]
    work = _Work(
        experiments, capacity, name, progress or (lambda *_: None), len(parts) + 3 + (model is not None)
    )
    own, diagram = guessed(guesses or {}), None if model is None else load_diagram(model)
    read = keys_read(diagram, work.cell, own, experiments) if diagram else set()
    for text in advice.warnings_about(experiments, work.survey):
        warn(text)

    work.begin("OCV curves")
    held = None if ocv == "fitted" else chosen_ocv(ocv, experiments, work.survey)
    work.set({"ocv": held} if held else {})
    for part in parts:
        work.fit_part(part, method, seed, fit_ocv=held is None)
    models = {
        part: load_diagram(f"parts/{part}") for part in sorted(parts, key=list(priors.TIME_CONSTANTS).index)
    }
    if diagram:
        label = f"{diagram.name} (own)" if diagram.name in models else diagram.name
        before = work.errors(models)
        work.fit_own(label, diagram, read, own)
        for part, error in work.errors(models).items():
            if error > _WORSE * before[part] + 0.001:
                warn(advice.spoilt(part, label, before[part], error))
        models[label] = diagram
    if onto is None:
        work.begin("Genetic algorithm")
        work.add_published(seed)
        work.begin("Noise, capacity and warming")
        work.add_properties(models)
    work.begin("Cross-validation")
    fit = work.finish(models, None if onto is None else load_cell(onto))
    for item, voltage in zip(experiments, fit.voltages[list(models)[-1]], strict=True):
        if item in like_use(experiments) and (message := advice.poor_fit(item, voltage, work.survey)):
            warn(message)
    return fit


def _capacity_by_bms(sources: Sequence[Log | OcvPoints], rated: float) -> float:
    """Where a BMS's SOC is the anchor, its 100% is the cell's capacity. Most hold a reserve back."""
    found = bms_capacity([source for source in sources if isinstance(source, Log)])
    if found is None or not _BMS_RANGE[0] < found / rated < _BMS_RANGE[1] or abs(found / rated - 1) < 0.01:
        return rated
    warn(f"The BMS counts {found:.3g} Ah as 100%, not {rated:g} Ah. So does the cell file, to agree with it.")
    return float(rounded(found, 3))


class _Work:
    """The cell so far."""

    def __init__(
        self, experiments: Sequence[Experiment], capacity: float, name: str, progress: Progress, steps: int
    ) -> None:
        self.experiments = experiments
        self.survey = survey(experiments, capacity)
        advice.refuse_wrong_sign(self.survey)
        first_ocv = Table(self.survey.ocv, soc=self.survey.ocv_soc)
        self.cell = Cell(
            name, {"capacity": capacity, "ocv": first_ocv, "r0": priors.typical_resistance(self.survey)}
        )
        self._first_ocv = first_ocv
        self._stretches: dict[str, Floats] = {}
        self._fitted: dict[str, FreeValue] = {}
        self._solutions: dict[str, Solution] = {}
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
        """The two-RC, the full and the all-day cell have an OCV each. The other circuits share the first."""
        report, section, unknowns = self.begin(f"Fitting {part}"), priors.section_of(part), []
        if method == "least-squares":
            unknowns += priors.circuit(part, self.survey)
        elif part in priors.WITH_DIFFUSION:
            self._stretches[part] = self._stretches["two_rc"]
            return
        elif method == "pulse":
            self.set(pulse_tables(self.experiments, self.survey, part))
        else:
            tested = self.survey.temperatures if self.survey.temperatures.size else np.array([25.0])
            found = genetic_values(self.experiments, self.survey, self.cell, part, tested, seed)
            self.set({section + key: value for key, value in found.items()})
        if fit_ocv and part in ("two_rc", *priors.WITH_DIFFUSION):
            unknowns.append(priors.ocv(f"{section}ocv", self.survey, self._first_ocv))
        if part in priors.WITH_DIFFUSION:
            unknowns += priors.diffusion_and_kinetics(part, self.survey)
        if part == "full_cell":
            unknowns += priors.hysteresis(self.experiments, self.survey)
        if part == ALL_DAY:
            unknowns += priors.charge_and_rest(self.survey)
        self._solve(part, load_diagram(f"parts/{part}"), unknowns, report)

    def fit_own(self, label: str, diagram: Diagram, read: Set[str], own: Sequence[FreeValue]) -> None:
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

    def add_properties(self, models: Mapping[str, Diagram]) -> None:
        circuits = {
            name: models[name] for name in priors.TIME_CONSTANTS if name in models and name != ALL_DAY
        }
        for part, voltages in self._voltages(circuits).items():
            self._add_model_error(part, voltages)
        self.set({"voltage_noise": sensor_noise(self.experiments, self.survey.capacity)})
        self.set(capacity_map(self.experiments, self.survey, Response(models["full_cell"], self.cell)))
        self.set(thermal_values(self.experiments, self.cell))
        if efficiency := charge_efficiency(self.experiments, self.survey.capacity):
            self.set({"charge_efficiency": efficiency})

    def finish(self, models: Mapping[str, Diagram], onto: Cell | None) -> CellFit:
        experiments, voltages = self.experiments, self._voltages(models)
        left_out = (
            self._solutions[ALL_DAY].cross_validated() if ALL_DAY in self._solutions else voltages[ALL_DAY]
        )
        drop = Response(models[ALL_DAY], self.cell, output="overpotential")
        drops = [drop.voltage(item.rows) for item in experiments]
        errors = regime_errors(experiments, voltages[ALL_DAY], left_out, drops, self.survey.temperatures)
        self.set({f"all_day.{key}": table for key, table in errors.items()} | full_charge_values(experiments))
        sustained = sustained_current(like_use(experiments), self.survey.capacity)
        self.set({"sustained_current": sustained})
        fit = CellFit(self.cell, experiments, voltages)
        values = {**self.cell.written, **records(fit, self._stretches[list(models)[-1]])}
        if onto:
            values = added_to(onto, values)
        worst = max(like_use(experiments), key=lambda item: rmse(item, left_out[experiments.index(item)]))
        advised = next_test(experiments, worst.name, sustained)
        return dataclasses.replace(
            fit, cell=Cell(self.cell.name, in_reading_order(values)), next_test=advised
        )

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
        self, name: str, diagram: Diagram, unknowns: Sequence[FreeValue], report: Callable[[float], None]
    ) -> None:
        self._stretches[name] = np.ones(len(self.experiments))
        if unknowns:
            weighted = weigh(self.experiments, 1.0 if name == ALL_DAY else _IN_CHARGE)
            self._solutions[name] = solution = solve(
                Response(diagram, self.cell, unknowns), unknowns, weighted, report
            )
            self.set(solution.values)
            self._stretches[name] = solution.stretches
            self._fitted |= {item.key: item for item in unknowns}

    def _add_model_error(self, part: str, voltages: Sequence[Floats]) -> None:
        section = priors.section_of(part)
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
            leading = like_use(self.experiments)
            self.set(
                {
                    "error_time": error_time(
                        leading, [errors[self.experiments.index(item)] for item in leading]
                    )
                }
            )
