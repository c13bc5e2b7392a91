"""A whole diagram whose filters write their tapes, or read the smoothed ones."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import Input
from ..core.states import entries, mapped
from ..core.trees import flatten, unflatten
from ..systems.containers import Wrapper, all_states
from ..systems.system import System
from .smoothing import STEPPED, TAPE, Replayed, Taped, can_be_smoothed


def writing_tapes(system: System) -> System:
    """The system with one more signal: for each copy of each filter, whether it stepped, and its tape."""
    return _as(_WritingTapes, _with_filters(system, Taped))


def reading_tapes(system: System) -> System:
    """The system with one more input: the smoothed tapes, in the same order. Its stop blocks end nothing."""
    system = _as(_ReadingTapes, _with_filters(system, Replayed))
    tapes = Input(size=sum(map(math.prod, tapes_in(system).values())))
    system._fixed["plan"] = dataclasses.replace(system.plan, inputs=(*system.plan.inputs, (TAPE, tapes)))
    return system


def tapes_in(system: System) -> dict[str, Any]:
    """The shape of each filter's tape, by its key in the state."""
    return {key: state.size for key, state in all_states(system).items() if key.endswith(TAPE)}


class _WritingTapes(System, abstract=True):
    def tick(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        cleared = mapped(lambda key, value: jnp.zeros_like(value) if key.endswith(STEPPED) else value, state)
        after, signals = super().tick(cleared, dt, inputs)
        flat, rows = dict(entries(after)), []
        for key in tapes_in(self):
            stepped = jnp.reshape(flat[key.replace(TAPE, STEPPED)], (-1, 1))
            rows.append(jnp.ravel(jnp.concatenate([stepped, flat[key].reshape(len(stepped), -1)], axis=1)))
        return after, {**signals, TAPE: jnp.concatenate(rows)}


class _ReadingTapes(System, abstract=True):
    def tick(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        tapes, first = {}, 0
        for key, shape in tapes_in(self).items():
            tapes[key] = inputs[TAPE][first : first + math.prod(shape)].reshape(shape)
            first += math.prod(shape)
        after, signals = super().tick(mapped(lambda key, value: tapes.get(key, value), state), dt, inputs)
        kept = dict(entries(state))  # Writing the tapes back would only take time.
        stops = {f"{path}.stop": jnp.zeros(()) for path, block in self.blocks.items() if block.stops}
        return mapped(lambda key, value: kept[key] if key in tapes else value, after), signals | stops


def _with_filters(block: Block, change: Callable[[Block], Block]) -> Block:
    """A copy with each filter that can be smoothed changed. One within another's model is left alone."""
    if isinstance(block, System):
        system = block._copy()
        system._values["blocks"] = {path: _with_filters(each, change) for path, each in block.blocks.items()}
        return system
    if isinstance(block, Wrapper):
        return block._around(_with_filters(block.inner, change))
    return change(block) if can_be_smoothed(block) else block


def _as(kind: type[System], system: Block) -> System:
    """The system as another class. Its blocks are sorted, as tracing does, so the tapes keep their order."""
    children, fixed = system._flatten()
    leaves, structure = flatten(children)
    return kind._unflatten(fixed, unflatten(structure, leaves))
