"""Characterise a cell from its test logs."""

from .fitting import fit_cell
from .ocv_points import OcvPoints
from .open_loop import open_loop_voltage
from .result import CellFit

__all__ = ["CellFit", "OcvPoints", "fit_cell", "open_loop_voltage"]
