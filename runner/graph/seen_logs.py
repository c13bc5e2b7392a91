"""Tell whether a diagram or its cell was made from a log, whose scores would then flatter it."""

from __future__ import annotations

from ..files.shipped import SUFFIXES
from ..logs import Log
from .build import Built
from .resources.weights import trained_on
from .syntax.diagram import read_diagram


def uses_of(built: Built, log: Log) -> list[str]:
    """What the log was used to do."""
    uses = {
        "fit the cell": built.cell is not None and built.cell.was_fitted_to(log),
        "train the networks": log.fingerprints & trained_on(built.files),
        "tune the diagram": log.fingerprints & tuned_on(built),
    }
    return [purpose for purpose, is_so in uses.items() if is_so]


def tuned_on(built: Built) -> set[str]:
    """The fingerprints that ``tune`` left in any of the diagram's files."""
    cell_file = built.cell and built.cell.path
    files = [file for file in built.files if file.suffix.lower() in SUFFIXES and file != cell_file]
    noted = [read_diagram(file).data.get("fingerprints") for file in files]
    return {str(item) for items in noted if isinstance(items, list) for item in items}
