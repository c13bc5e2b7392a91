"""Cell files: the numbers and tables that make a diagram describe one cell."""

from .cell import Cell
from .reader import load_cell

__all__ = ["Cell", "load_cell"]
