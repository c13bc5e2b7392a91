"""Check a cell on a log that it was not fitted to."""

from __future__ import annotations

from ..cells import Cell, load_cell
from ..errors import CellwireError
from ..files.output import PathLike
from ..graph.syntax.diagram import Diagram, load_diagram
from ..logs import Log
from ..logs.arrays import Floats, changes
from .response import Response
from .rows import Rows, with_history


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
    inputs = {name: values for name, values in log.signals().items() if values.ndim == 1}
    rows = with_history(Rows(changes(log.time), inputs, log.voltage, soc), cell.capacity)
    return Response(load_diagram(model), cell).voltage(rows)[-len(log) :]
