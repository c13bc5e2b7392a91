"""Diagrams as C code and as FMUs.

The way from a diagram to its code:

- ``tracing``: JAX traces the first state and the step.
- ``translate``: each traced operation becomes ``nodes``, by the rules in ``arithmetic``, ``movement``,
  ``control`` and ``rewrites``. ``algebra`` simplifies them, ``tensors`` and ``combining`` choose what becomes
  a loop, and ``compensation`` keeps the digits of sums in single precision.
- ``program``: ``liveness`` keeps what the outputs need, and ``guards`` adds the test for NaN.
- ``c_statements``, ``c_expressions``, ``c_layout`` and ``c_files`` write it.
"""

from .exporter import Export
from .footprint import Footprint
from .verification import Verification

__all__ = ["Export", "Footprint", "Verification"]
