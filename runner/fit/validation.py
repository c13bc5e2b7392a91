"""Check a cell on logs that it was not fitted to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..cells import Cell, load_cell
from ..errors import CellwireError, warn
from ..files.output import PathLike
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log
from ..logs.arrays import Floats, changes
from ..logs.log import LOGGED
from .data.experiment import ASSUMED_FULL, prepare
from .data.ocv_points import OcvPoints
from .data.rows import Rows, with_history
from .data.sources import distinct_sources
from .dynamics.model import DEFAULT_MODEL, name_of
from .dynamics.response import Response
from .report.advice import refuse_impossible_soc
from .report.result import CellFit


def validate_cell(
    cell: PathLike | Cell,
    logs: Iterable[Log | OcvPoints | PathLike],
    model: PathLike | Diagram | Sequence[PathLike | Diagram] | None = None,
) -> CellFit:
    """The default model, and then each ``model``, run open loop on the logs. Nothing is fitted."""
    cell = load_cell(cell)
    experiments = [prepare(source, cell.capacity) for source in distinct_sources(logs, cell.capacity)]
    refuse_impossible_soc(experiments, cell.capacity)
    for item in experiments:
        if item.log is not None and cell.was_fitted_to(item.log):
            text = f"{cell.name} was fitted to {item.name}, so the score on it flatters."
            warn(text)
        if item.soc_from == ASSUMED_FULL:
            stated = f"{item.name}{',' if '@' in item.name else '@'}start-soc=0.8"
            text = f"{item.name} is taken to start full. If it does not, write {stated}."
            warn(text)
    diagrams = {name_of(diagram): diagram for diagram in diagrams_of(DEFAULT_MODEL, model)}
    responses = {name: Response(diagram, cell) for name, diagram in diagrams.items()}
    voltages = {name: [each.voltage(item.rows) for item in experiments] for name, each in responses.items()}
    return CellFit(cell, experiments, voltages, is_validation=True)


def diagrams_of(*models: PathLike | Diagram | Sequence[PathLike | Diagram] | None) -> list[Diagram]:
    """Each of these models once, in order."""
    lists = (
        x if isinstance(x, Sequence) and not isinstance(x, str) else [x] for x in models if x is not None
    )
    diagrams = [load_diagram(model) for several in lists for model in several]
    return list({name_of(diagram): diagram for diagram in diagrams}.values())


def open_loop_voltage(
    cell: PathLike | Cell, log: Log, model: PathLike | Diagram = "parts/full_cell"
) -> Floats:
    """A model's voltage at each row, from the log's starting SOC, current and temperature alone.

    The cell is taken to have rested: after a charge if it starts near full, else after a discharge.
    """
    cell = load_cell(cell)
    soc = log.with_reference(cell.capacity).reference
    if soc is None:
        raise CellwireError(
            f"The SOC at the start of {log.source} is unknown. State it with log.with_reference."
        )
    inputs = {name: values for name, values in log.signals().items() if values.ndim == 1} | {
        LOGGED: log.logged
    }
    rows = with_history(Rows(changes(log.time), inputs, log.voltage, soc), cell.capacity)
    return Response(load_diagram(model), cell).voltage(rows)[-len(log) :]
