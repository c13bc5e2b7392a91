"""A block's state: nested dictionaries of arrays, and what the block declares about each array."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .block import Block, Complaint, is_in_library
from .curves import Curve
from .declarations import Option, Parameter, State, named_by
from .suggestions import suggest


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


def own_states(block: Block) -> dict[str, State]:
    """What a block declares, with each shape worked out and ``may_be_missing`` decided."""
    declared = dict(block.states())
    if _has_own(block, "initial_state"):  # Such a block need not declare what it returns there.
        for key, value in entries(block.initial_state()):
            is_key = np.dtype(getattr(value, "dtype", float)).kind == "u"
            declared.setdefault(key, State(size=np.shape(value), may_be_missing=True, is_random=is_key))

    def settled(state: State) -> State:
        by_default = block.passes_missing or (isinstance(state.initial, float) and math.isnan(state.initial))
        missing = by_default if state.may_be_missing is None else state.may_be_missing
        return dataclasses.replace(state, size=block.shape_for(state.size), may_be_missing=missing)

    return {key: settled(state) for key, state in declared.items()}


def own_starting_parameters(block: Block) -> set[str]:
    """Those that its states name. A user's own methods may read any."""
    if _has_own(block, "initial_state") or _has_own(block, "states"):
        return set(block.declared(Parameter))
    return {name for state in block.states().values() if (name := named_by(state.initial))}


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


def _has_own(block: Block, method: str) -> bool:
    home = next(kind for kind in type(block).__mro__ if method in vars(kind))
    return not is_in_library(home)
