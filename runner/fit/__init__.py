"""Characterise a cell from its test logs.

``fitting`` leads the logs through ``data``, ``ocv``, ``dynamics``, ``properties`` and ``report`` in turn.
"""

from .data.ocv_points import OcvPoints
from .fitting import fit_cell
from .report.result import CellFit
from .validation import open_loop_voltage, validate_cell

__all__ = ["CellFit", "OcvPoints", "fit_cell", "open_loop_voltage", "validate_cell"]
