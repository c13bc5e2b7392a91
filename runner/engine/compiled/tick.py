"""One sample as a pure function, with the rules for NaN and for stopping. Both back ends lower this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.backend import jax, jnp
from cellwire.blocks.core.block import Signals
from cellwire.blocks.core.declarations import shape_of
from cellwire.blocks.core.states import entries
from cellwire.blocks.core.trees import flatten, unflatten
from cellwire.blocks.systems.system import System

from .layout import FAULT, RUNNING, STOPPED, Form, Layout

_GROUP = 24


def tick(layout: Layout, parameters: Any, state: Any, row: Any) -> tuple[list[Any], list[Any], Any]:
    """From the leaves of the system and the state, and a sample: the new leaves, the record, the status."""
    system = unflatten(layout.system.structure, parameters)
    after, signals = system.tick(unflatten(layout.state.structure, state), *split_sample(system, row))
    recorded = [signals[source] for source in layout.sources]
    return flatten(after)[0], recorded, _status(system, after, signals, layout.sources)


def stand_ins(form: Form) -> list[Any]:
    """The leaves to trace with."""
    return [jax.ShapeDtypeStruct(shape, dtype) for shape, dtype in form.specs]


def sample_width(system: System) -> int:
    """A sample is a row: dt, and then the inputs."""
    return 1 + sum(port.size or 1 for _, port in system.plan.inputs)


def split_sample(system: System, row: Any) -> tuple[Any, Signals]:
    """One sample as dt and the inputs by name."""
    inputs, first = {}, 1
    for name, port in system.plan.inputs:
        size = port.size or 1
        inputs[name], first = row[first : first + size].reshape(shape_of(size)), first + size
    return row[0], inputs


def _status(system: System, state: Signals, signals: Signals, recorded: Sequence[str]) -> Any:
    """Watch what is computed anyway, and one output of every block. The rest would only slow the loop."""
    used = {source for stage in system.plan.stages for _, source in (*stage.inputs, *stage.driven)}
    used.update(recorded)
    active = {system.owner(source) for source in used if "." in source}
    used.update(key for key, value in entries(state) if math.prod(np.shape(value)) == 1)
    marks = [np.float64(0.0)]
    for stage, name, mark in system.faults(state, signals):
        if f"{stage.path}.{name}" in used or stage.path not in active:
            marks.append(mark())
            active.add(stage.path)
    # Adding in groups keeps XLA's time to compile in proportion to the number of blocks.
    while len(marks) > _GROUP:
        groups = range(0, len(marks), _GROUP)
        marks = [jax.lax.optimization_barrier(sum(marks[i : i + _GROUP])) for i in groups]
    fault, stop = jnp.isnan(sum(marks)), jnp.array(False)
    for path, block in system.blocks.items():
        stop = stop | (signals[f"{path}.stop"] != 0) if block.stops else stop
    return jnp.where(fault, np.int32(FAULT), jnp.where(stop, np.int32(STOPPED), np.int32(RUNNING)))
