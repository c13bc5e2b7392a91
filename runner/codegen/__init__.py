"""Translate a diagram to C.

1. ``tracing``: JAX traces the first state and the step.
2. ``lowering`` turns each traced operation into the nodes of ``ir``, which simplifies them, chooses what
   becomes a loop, and keeps the digits of sums in single precision.
3. For firmware, ``program`` keeps what the outputs need, and the tests for NaN that belong to that.
4. ``c`` writes it: ``files`` as firmware, and ``simulator`` as the engine's loop.
"""
