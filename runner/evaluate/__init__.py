"""Rank estimators under the faults that they meet in the field, and tune them for those."""

from .comparing import compare
from .comparison import Comparison
from .tuned import Tuning
from .tuning import tune

__all__ = ["Comparison", "Tuning", "compare", "tune"]
