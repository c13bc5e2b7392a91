"""Check a cell on logs that it was not fitted to."""

from __future__ import annotations

from collections.abc import Iterable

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
from .dynamics.priors import TIME_CONSTANTS, section_of
from .dynamics.response import Response
from .report.result import CellFit


def validate_cell(
    cell: PathLike | Cell, logs: Iterable[Log | OcvPoints | PathLike], model: PathLike | Diagram | None = None
) -> CellFit:
    """Each of the cell's models, and then ``model``, run open loop on the logs. Nothing is fitted."""
    cell = load_cell(cell)
    experiments = [prepare(source, cell.capacity) for source in distinct_sources(logs, cell.capacity)]
    for item in experiments:
        if item.log is not None and item.log.fingerprints & cell.fingerprints:
            text = f"{cell.name} was fitted to {item.name}, so the score on it flatters."
            warn(text)
        if item.soc_from == ASSUMED_FULL:
            stated = f"{item.name}{',' if '@' in item.name else '@'}start-soc=0.8"
            text = f"{item.name} is taken to start full. If it does not, write {stated}."
            warn(text)
    parts = [part for part in TIME_CONSTANTS if f"{section_of(part)}r0" in cell.written]
    diagrams = {part: load_diagram(f"parts/{part}") for part in parts}
    if model is not None:
        own = load_diagram(model)
        diagrams[f"{own.name} (own)" if own.name in diagrams else own.name] = own
    responses = {name: Response(diagram, cell) for name, diagram in diagrams.items()}
    voltages = {name: [each.voltage(item.rows) for item in experiments] for name, each in responses.items()}
    return CellFit(cell, experiments, voltages, is_validation=True)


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
