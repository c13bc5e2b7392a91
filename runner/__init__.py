"""Load, run, fit, compare and export diagrams. The names in ``__all__`` are the public API.

They are imported on first use, so that a command that needs no JAX does not wait for it.
"""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cells import Cell, load_cell, with_usable_reference, write_pybamm
    from .comparison import compare, run_study
    from .datasets import Day, Run, find_days, find_runs
    from .drawing import draw_diagram
    from .engine.faults import RunFault
    from .engine.result import Result
    from .engine.simulation import Simulation
    from .engine.smoothed_reference import with_smoothed_reference
    from .errors import CellwireError, CellwireWarning
    from .export import Export
    from .fit import OcvPoints, cell_like, fit_bpx, fit_cell, open_loop_voltage, plan_tests, validate_cell
    from .graph.plugins import load_plugin
    from .graph.syntax.diagram import Diagram, load_diagram
    from .health import assess_fleet, assess_health
    from .logs import (
        Log,
        LogFormat,
        LogOptions,
        join_logs,
        load_log_format,
        log_from_columns,
        preview_log,
        read_log,
        read_log_blocks,
        read_table,
        save_log_format,
        stream_samples,
        write_log,
    )
    from .plots.figure import plot_result, scope_signals
    from .sweep import run_sweep
    from .sweep.plot import plot_sweep
    from .train import grow_network, train_networks
    from .tuning import tune
    from .window import show_scopes

_HOMES = {
    ".cells": ("Cell", "load_cell", "with_usable_reference", "write_pybamm"),
    ".datasets": ("Day", "Run", "find_days", "find_runs"),
    ".drawing": ("draw_diagram",),
    ".engine.faults": ("RunFault",),
    ".engine.result": ("Result",),
    ".engine.simulation": ("Simulation",),
    ".engine.smoothed_reference": ("with_smoothed_reference",),
    ".health": ("assess_fleet", "assess_health"),
    ".errors": ("CellwireError", "CellwireWarning"),
    ".comparison": ("compare", "run_study"),
    ".tuning": ("tune",),
    ".export": ("Export",),
    ".fit": (
        "OcvPoints",
        "cell_like",
        "fit_bpx",
        "fit_cell",
        "open_loop_voltage",
        "plan_tests",
        "validate_cell",
    ),
    ".graph.syntax.diagram": ("Diagram", "load_diagram"),
    ".graph.plugins": ("load_plugin",),
    ".logs": (
        "Log",
        "LogFormat",
        "LogOptions",
        "join_logs",
        "load_log_format",
        "log_from_columns",
        "preview_log",
        "read_log",
        "read_log_blocks",
        "read_table",
        "save_log_format",
        "stream_samples",
        "write_log",
    ),
    ".plots.figure": ("plot_result", "scope_signals"),
    ".window": ("show_scopes",),
    ".sweep": ("run_sweep",),
    ".sweep.plot": ("plot_sweep",),
    ".train": ("grow_network", "train_networks"),
}

__all__ = [
    "Cell",
    "CellwireError",
    "CellwireWarning",
    "Day",
    "Diagram",
    "Export",
    "Log",
    "LogFormat",
    "LogOptions",
    "OcvPoints",
    "Result",
    "Run",
    "RunFault",
    "Simulation",
    "assess_fleet",
    "assess_health",
    "cell_like",
    "compare",
    "draw_diagram",
    "find_days",
    "find_runs",
    "fit_bpx",
    "fit_cell",
    "grow_network",
    "join_logs",
    "load_cell",
    "load_diagram",
    "load_log_format",
    "load_plugin",
    "log_from_columns",
    "open_loop_voltage",
    "plan_tests",
    "plot_result",
    "plot_sweep",
    "preview_log",
    "read_log",
    "read_log_blocks",
    "read_table",
    "run_study",
    "run_sweep",
    "save_log_format",
    "scope_signals",
    "show_scopes",
    "stream_samples",
    "train_networks",
    "tune",
    "validate_cell",
    "with_smoothed_reference",
    "with_usable_reference",
    "write_log",
    "write_pybamm",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()):
    from .notebook import show_as_pictures

    show_as_pictures(_shell)
