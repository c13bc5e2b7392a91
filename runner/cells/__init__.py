"""Cell files: the numbers and tables that make a diagram describe one cell."""

from .cell import Cell
from .pybamm_file import write_pybamm
from .reader import load_cell
from .usable_reference import with_usable_reference

__all__ = ["Cell", "load_cell", "with_usable_reference", "write_pybamm"]
