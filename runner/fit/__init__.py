"""Characterise a cell from its test logs.

``fitting`` leads the logs through ``data``, ``ocv``, ``dynamics``, ``properties`` and ``report`` in turn.
"""

from .borrowed.scaling import cell_like
from .bpx import fit_bpx
from .data.ocv_points import OcvPoints
from .fitting import fit_cell
from .plan.planning import plan_tests
from .report.result import CellFit
from .validation import open_loop_voltage, validate_cell

__all__ = [
    "CellFit",
    "OcvPoints",
    "cell_like",
    "fit_bpx",
    "fit_cell",
    "open_loop_voltage",
    "plan_tests",
    "validate_cell",
]
