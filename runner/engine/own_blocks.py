"""Trace users' own blocks, whose code may read anything, to learn what it is at present."""

from __future__ import annotations

import hashlib
import os
from typing import Any

import numpy as np

from ...blocks.core.backend import jax
from ...blocks.core.block import Block, is_in_library
from ...blocks.systems.containers import walk
from ...blocks.systems.system import System
from ..errors import warn


def own_code(system: System) -> str:
    """A digest that changes with any global or class attribute that a user's ``step`` reads.

    It is empty if there is none to compile. A state that a ``step`` leaves out gets a warning.
    """
    own = [
        (names, block) for names, block in walk(system) if not (is_in_library(type(block)) or block.python)
    ]
    digest = hashlib.sha256()
    for names, block in own:
        try:
            traced, left_out = _traced(block)
        except Exception:  # Tracing the whole diagram will put this into words.
            return os.urandom(16).hex()
        digest.update(repr((str(traced), block.feedthrough, block.passes_missing, block.stops)).encode())
        for constant in traced.consts:
            digest.update(
                np.asarray(constant).tobytes() if isinstance(constant.dtype, np.dtype) else os.urandom(8)
            )
        for key in left_out:
            message = (
                f"{'.'.join(names)}: step does not return the state '{key}', so it never changes. "
                f'Return its new value, or state["{key}"] if that is meant.'
            )
            warn(message)
    return digest.hexdigest() if own else ""


def _traced(block: Block) -> tuple[Any, list[str]]:
    state, left_out = block.initial_state(), list[str]()

    def step(block: Block, state: Any, dt: Any, inputs: Any) -> Any:
        after, outputs = block.step({**state}, dt, inputs)
        left_out.extend(key for key in state if key not in after)
        return dict(after), dict(outputs)

    inputs = {name: np.zeros(shape) for name, shape in block.input_shapes.items()}
    return jax.make_jaxpr(step)(block, state, np.float64(1.0), inputs), left_out
