"""The loop as JAX compiles it. It needs no C compiler, and runs all that JAX can."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from cellwire.blocks.core.backend import has_whole_loops
from cellwire.blocks.core.trees import unflatten
from cellwire.blocks.systems.containers import walk

from ..result import Floats
from .cache import Entry
from .layout import FAULT, RUNNING, Layout, Packed
from .tick import sample_width, stand_ins, tick

_CALLS_BEFORE_PLACING = 20


class XlaLoop:
    """A ``Loop`` for buffers of so many rows."""

    def __init__(self, layout: Layout, rows: int) -> None:
        self.compiled = _compiled(layout, rows)

    def bind(
        self, parameters: Packed, state: Packed, samples: Floats, table: Floats
    ) -> Callable[[int], tuple[int, int]]:
        numbers, leaves, calls = parameters.leaves(), state.leaves(), itertools.count()

        def run(count: int) -> tuple[int, int]:
            if next(calls) == _CALLS_BEFORE_PLACING:  # Later calls are quicker, but a short run is not.
                numbers[:] = jax.device_put(numbers)
            after, recorded, ending = self.compiled(numbers, leaves, samples, np.int32(count))
            done, status = np.asarray(ending).tolist()
            if status == FAULT:  # Keeping the state before each sample would slow all the others.
                return run(done - 1)[0], FAULT
            for leaf, value in zip(leaves, [np.array(value) for value in after], strict=True):
                leaf[...] = value
            table[:done] = np.asarray(recorded)[:done]
            return done, status

        return run


def _compiled(layout: Layout, rows: int) -> Any:
    parameters, state = stand_ins(layout.system), stand_ins(layout.state)
    blank = unflatten(layout.system.structure, parameters)
    samples, count = jax.ShapeDtypeStruct((rows, sample_width(blank)), float), jax.ShapeDtypeStruct((), "i4")
    arguments = parameters, state, samples, count
    lowered = functools.cache(lambda: jax.jit(functools.partial(_run, layout)).lower(*arguments))
    # What JAX's own cache has loaded cannot be stored a second time.
    if any(block.python for _, block in walk(blank)) or jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return lowered().compile()
    settings = sorted((name, repr(value)) for name, value in jax.config.values.items())
    tools = jax.__version__, jaxlib.version.__version__, os.environ.get("XLA_FLAGS"), settings
    # The library's source is in every entry's name. A user's block may depend on anything, so it is traced.
    entry = Entry(lowered().as_text() if layout.own_code else (layout, rows), tools)
    if content := entry.read():
        with contextlib.suppress(Exception):  # Whatever is wrong with it, compiling again puts right.
            trees = jax.tree.structure((arguments, {})), jax.tree.structure((state, 0, 0))
            return serialize_executable.deserialize_and_load(content, *trees)
    compiled = lowered().compile()
    if has_whole_loops(compiled):  # Else it is many times slower than its name would promise.
        with contextlib.suppress(Exception):
            entry.write(serialize_executable.serialize(compiled)[0])
    return compiled


def _run(layout: Layout, parameters: Any, state: Any, samples: Any, count: Any) -> Any:
    # As a jitted function the tick is traced once, for both its shapes and the loop.
    @functools.partial(jax.jit, inline=True)
    def once(state: Any, row: Any) -> Any:
        after, recorded, status = tick(layout, parameters, state, row)
        return after, jnp.concatenate([*map(jnp.ravel, recorded)] or [jnp.zeros(0)]), status

    def body(carry: Any) -> Any:
        state, table, index, _ = carry
        row = jax.lax.dynamic_index_in_dim(samples, index, keepdims=False, allow_negative_indices=False)
        state, recorded, status = once(state, row)
        table = jax.lax.dynamic_update_index_in_dim(table, recorded, index, 0, allow_negative_indices=False)
        return state, table, index + 1, status

    columns = once.eval_shape(state, jax.ShapeDtypeStruct(samples.shape[1:], float))[1].shape[0]
    start = state, jnp.zeros((len(samples), columns)), np.int32(0), np.int32(RUNNING)
    state, table, done, status = jax.lax.while_loop(lambda c: (c[2] < count) & (c[3] == RUNNING), body, start)
    return state, table, jnp.stack([done, status])
