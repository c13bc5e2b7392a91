"""Rank estimators under the faults that they meet in the field."""

from .result import Comparison
from .run import compare
from .study import run_study

__all__ = ["Comparison", "compare", "run_study"]
