"""Go through a diagram's equations once, with no numbers, to find mistakes in blocks' own code."""

from __future__ import annotations

import numpy as np

from ...blocks.core.backend import jax
from ...blocks.core.block import BlockError
from ...blocks.systems.system import System
from ..graph.build import Built
from .own_blocks import own_code


def trace_once(built: Built) -> None:
    """Raises FileProblems at the line of the first block whose code cannot be compiled."""
    inputs = {name: np.zeros(built.signals[name].shape) for name in built.inputs}
    try:
        # A new function each time, since JAX keeps the trace of one that it has seen.
        jax.eval_shape(
            lambda *given: System.tick(*given), built.system, built.system.initial_state(), 1.0, inputs
        )
    except BlockError as error:
        raise built.located(error) from error.__cause__
    own_code(built.system)
