"""Go through a diagram's equations once, with no numbers, to find mistakes in blocks' own code."""

from __future__ import annotations

import jax
import numpy as np

from ...blocks.core.block import BlockError
from ..graph.build import Built


def trace_once(built: Built) -> None:
    """Raises FileProblems at the line of the first block whose code cannot be compiled."""
    inputs = {name: np.zeros(built.signals[name].shape) for name in built.inputs}
    try:
        jax.eval_shape(type(built.system).tick, built.system, built.system.initial_state(), 1.0, inputs)
    except BlockError as error:
        raise built.located(error) from error.__cause__
