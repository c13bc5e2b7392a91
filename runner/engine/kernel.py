"""The compiled loop. It takes parameters as arguments, so changing them needs no new compilation."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ...blocks.core.block import Signals, is_in_library
from ...blocks.core.containers import walk
from ...blocks.core.declarations import shape_of
from ...blocks.core.system import System
from .cache import cached

RUNNING, STOPPED, FAULT = 0, 1, 2
_GROUP = 24
_lock = threading.Lock()


@dataclass(frozen=True)
class Layout:
    """All that decides the compiled code."""

    system: Any
    state: Any
    shapes: tuple[tuple[tuple[int, ...], str], ...]
    sources: tuple[str, ...]
    rows: int
    own_code: str


class Kernel:
    """Runs up to ``rows`` samples per call. A sample is a column: dt, and then the inputs."""

    def __init__(
        self, system: System, state: Signals, sources: Sequence[str], rows: int, own_code: str
    ) -> None:
        parameters, structure = jax.tree.flatten(system)
        leaves, state_structure = jax.tree.flatten(state)
        shapes = tuple((np.shape(leaf), jnp.result_type(leaf).str) for leaf in (*parameters, *leaves))
        self.layout = Layout(structure, state_structure, shapes, tuple(sources), rows, own_code)
        self._parameters, self._calls = [np.asarray(leaf) for leaf in parameters], 0
        with _lock:
            self._loop = _compile(self.layout)

    def __call__(self, state: Signals, samples: Any, count: int) -> tuple[Signals, Any, int]:
        """The new state, one row of recorded signals for each sample that ran, and why the loop ended."""
        self._calls += 1
        if self._calls == 20:  # This makes later calls quicker, but costs more than a short run does.
            self._parameters = jax.device_put(self._parameters)
        leaves, table, ending = self._loop(self._parameters, jax.tree.leaves(state), samples, np.int32(count))
        done, status = np.asarray(ending).tolist()
        return jax.tree.unflatten(self.layout.state, leaves), np.asarray(table)[:done], status


def split_sample(system: System, row: Any) -> tuple[Any, Signals]:
    """One sample as dt and the inputs by name."""
    inputs, first = {}, 1
    for name, port in system.plan.inputs:
        size = port.size or 1
        inputs[name], first = row[first : first + size].reshape(shape_of(size)), first + size
    return row[0], inputs


@functools.lru_cache(maxsize=64)
def _compile(layout: Layout) -> Any:
    specs = [jax.ShapeDtypeStruct(shape, dtype) for shape, dtype in layout.shapes]
    parameters, state = specs[: layout.system.num_leaves], specs[layout.system.num_leaves :]
    blank = jax.tree.unflatten(layout.system, parameters)
    width = 1 + sum(port.size or 1 for _, port in blank.plan.inputs)
    samples, count = jax.ShapeDtypeStruct((width, layout.rows), float), jax.ShapeDtypeStruct((), np.int32)

    def run_diagram(parameters: Any, state: Any, samples: Any, count: Any) -> Any:
        system = jax.tree.unflatten(layout.system, parameters)

        # As a jitted function the tick is traced once, for both its shapes and the loop.
        @functools.partial(jax.jit, inline=True)
        def tick(state: Any, row: Any) -> Any:
            after, signals = system.tick(jax.tree.unflatten(layout.state, state), *split_sample(system, row))
            recorded = [jnp.ravel(signals[source]) for source in layout.sources] or [jnp.zeros(0)]
            return (
                jax.tree.leaves(after),
                jnp.concatenate(recorded),
                _status(system, after, signals, layout.sources),
            )

        def body(carry: Any) -> Any:
            state, table, index, _ = carry
            row = jax.lax.dynamic_index_in_dim(
                samples, index, 1, keepdims=False, allow_negative_indices=False
            )
            state, recorded, status = tick(state, row)
            table = jax.lax.dynamic_update_index_in_dim(
                table, recorded, index, 0, allow_negative_indices=False
            )
            return state, table, index + 1, status

        columns = tick.eval_shape(state, jax.ShapeDtypeStruct((width,), float))[1].shape[0]
        start = state, jnp.zeros((layout.rows, columns)), np.int32(0), np.int32(RUNNING)
        state, table, done, status = jax.lax.while_loop(
            lambda c: (c[2] < count) & (c[3] == RUNNING), body, start
        )
        return state, table, jnp.stack([done, status])

    arguments = parameters, state, samples, count
    lowered = functools.cache(lambda: jax.jit(run_diagram).lower(*arguments))
    kinds = {type(block) for _, block in walk(blank)}
    if any(kind.python for kind in kinds):
        return lowered().compile()
    # The library's source is in every entry's name. A user's block may depend on anything, so it is traced.
    is_library = all(map(is_in_library, kinds))
    trees = jax.tree.structure((arguments, {})), jax.tree.structure((state, 0, 0))
    return cached(repr(layout) if is_library else lowered().as_text(), trees, lambda: lowered().compile())


def _status(system: System, state: Signals, signals: Signals, recorded: Sequence[str]) -> Any:
    """Watch what is computed anyway, and one output of every block. The rest would only slow the loop."""
    used = {source for stage in system.plan.stages for _, source in (*stage.inputs, *stage.driven)} | {
        *recorded
    }
    active = {system.owner(source) for source in used if "." in source}
    marks = [np.float64(0.0)]
    for stage, name, mark in system.faults(state, signals):
        is_state = name in state.get(stage.path, ()) and math.prod(jnp.shape(state[stage.path][name])) == 1
        if f"{stage.path}.{name}" in used or stage.path not in active or is_state:
            marks.append(mark)
            active.add(stage.path)
    # Adding in groups keeps the time to compile in proportion to the number of blocks.
    while len(marks) > _GROUP:
        marks = [_hidden_sum(marks[i : i + _GROUP]) for i in range(0, len(marks), _GROUP)]
    fault, stop = jnp.isnan(sum(marks)), jnp.array(False)
    for path, block in system.blocks.items():
        stop = stop | (signals[f"{path}.stop"] != 0) if block.stops else stop
    return jnp.where(fault, FAULT, jnp.where(stop, STOPPED, RUNNING)).astype(np.int32)


def _hidden_sum(marks: Sequence[Any]) -> Any:
    return jax.lax.optimization_barrier(sum(marks))
