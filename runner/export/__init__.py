"""A diagram's C code as files for firmware or as an FMU, verified against the simulation and measured."""

from .exporter import Export
from .footprint import Footprint
from .verification import Verification

__all__ = ["Export", "Footprint", "Verification"]
