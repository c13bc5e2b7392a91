"""Rank estimators under the faults that they meet in the field, and tune them for those."""

from .comparing import compare
from .comparison import Comparison

__all__ = ["Comparison", "compare"]
