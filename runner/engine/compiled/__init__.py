"""The loop over samples, as machine code.

``tick`` is traced once, and lowered by one of two back ends: ``native`` writes C, and ``xla`` hands it to
JAX's compiler. ``kernel`` hides which. Parameters are arguments, so changing them needs no new compilation.
"""
