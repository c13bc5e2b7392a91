"""A block's state: nested dictionaries of arrays, and what the block declares about each array."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .backend import is_traced, jax
from .block import Block, Complaint, is_in_library
from .curves import Curve
from .declarations import Option, Parameter, State, named_by
from .suggestions import suggest
from .trees import flatten, unflatten


def entries(state: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each array in a state, with its dotted key."""
    if not isinstance(state, dict):
        yield key, state
        return
    for name, item in state.items():
        yield from entries(item, f"{key}.{name}" if key else name)


def mapped(change: Callable[[str, Any], Any], state: Any, key: str = "") -> Any:
    """A state of the same structure, with ``change(dotted key, array)`` for each array."""
    if not isinstance(state, dict):
        return change(key, state)
    return {name: mapped(change, item, f"{key}.{name}" if key else name) for name, item in state.items()}


def declared_states(block: Block) -> dict[str, State]:
    """What a block declares, with each shape worked out and ``may_be_missing`` decided."""

    def settled(state: State) -> State:
        by_default = block.passes_missing or (isinstance(state.initial, float) and math.isnan(state.initial))
        missing = by_default if state.may_be_missing is None else state.may_be_missing
        return dataclasses.replace(state, size=block.shape_for(state.size), may_be_missing=missing)

    return {key: settled(state) for key, state in block.states().items()}


def own_states(block: Block) -> dict[str, State]:
    """``declared_states``, and whatever else a user's own ``initial_state`` returns."""
    found = declared_states(block)
    for key, value in entries(_untraced(block).initial_state()) if _has_own(block, "initial_state") else ():
        is_key = np.dtype(getattr(value, "dtype", float)).kind == "u"
        found.setdefault(key, State(size=np.shape(value), may_be_missing=True, is_random=is_key))
    return found


def own_starting_parameters(block: Block) -> set[str]:
    """The parameters that decide the first state. For a user's own methods, each is changed to find out."""
    if not (_has_own(block, "initial_state") or _has_own(block, "states")):
        return {name for state in block.states().values() if (name := named_by(state.initial))}
    plain = _untraced(block)
    first = dict(entries(plain.initial_state()))

    def moves_start(name: str) -> bool:
        other = plain._copy()
        other._values[name] = jax.tree.map(lambda value: 0.9 * value + 0.0123, plain._values[name])
        return any(not np.array_equal(first[k], v, equal_nan=True) for k, v in entries(other.initial_state()))

    return set(filter(moves_start, block.declared(Parameter)))


def check_states(block: Block) -> Iterator[Complaint]:
    """Yield what is wrong with the parameters that a block's states refer to."""
    options = block.declared(Option)
    for key, state in block.states().items():
        for role in ("initial", "low", "high"):
            if (name := named_by(getattr(state, role))) is None:
                continue
            if name not in options:
                yield None, f"the state {key} names '{name}', which is no parameter. {suggest(name, options)}"
            elif isinstance(value := getattr(block, name), Curve) or (value is None and role == "initial"):
                yield name, f"{name} gives the {role} value of the state {key}, so it must be a number"


def _untraced(block: Block) -> Block:
    """A copy with ones for its traced parameters, as a user's ``initial_state`` may need plain numbers."""
    leaves, structure = flatten(block)
    return unflatten(structure, (np.ones(leaf.shape) if is_traced(leaf) else leaf for leaf in leaves))  # type: ignore[no-any-return]


def _has_own(block: Block, method: str) -> bool:
    home = next(kind for kind in type(block).__mro__ if method in vars(kind))
    return not is_in_library(home)
