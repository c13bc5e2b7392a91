"""Rank estimators under the faults that they meet in the field."""

from .result import Comparison
from .run import compare

__all__ = ["Comparison", "compare"]
