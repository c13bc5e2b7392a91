"""Load, run, fit, compare and export diagrams. The names in ``__all__`` are the public API.

They are imported on first use, so that a command that needs no JAX does not wait for it.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cells import Cell, load_cell
    from .engine.faults import RunFault
    from .engine.result import Result
    from .engine.simulation import Simulation
    from .errors import CellwireError, CellwireWarning
    from .graph.diagram import Diagram, load_diagram
    from .graph.plugins import load_plugin
    from .logs import Log, LogOptions, read_log

_HOMES = {
    ".cells": ("Cell", "load_cell"),
    ".engine.faults": ("RunFault",),
    ".engine.result": ("Result",),
    ".engine.simulation": ("Simulation",),
    ".errors": ("CellwireError", "CellwireWarning"),
    ".graph.diagram": ("Diagram", "load_diagram"),
    ".graph.plugins": ("load_plugin",),
    ".logs": ("Log", "LogOptions", "read_log"),
}

__all__ = [
    "Cell",
    "CellwireError",
    "CellwireWarning",
    "Diagram",
    "Log",
    "LogOptions",
    "Result",
    "RunFault",
    "Simulation",
    "load_cell",
    "load_diagram",
    "load_plugin",
    "read_log",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
