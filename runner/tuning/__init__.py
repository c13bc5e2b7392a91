"""Choose a diagram's noise levels, or other parameters, under the faults of a scenario."""

from .result import Tuning
from .run import tune

__all__ = ["Tuning", "tune"]
