"""Translate a diagram to C.

1. ``tracing``: JAX traces the first state and the step.
2. ``lowering`` turns each traced operation into the nodes of ``ir``, which simplifies them, chooses what
   becomes a loop, and keeps the digits of sums in single precision.
3. ``program`` keeps what the outputs need, and ``guards`` adds the test for NaN.
4. ``c`` writes it.
"""
