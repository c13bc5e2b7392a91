"""Run a block once for each element of its vector inputs, as for each cell of a pack."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..core.backend import arrays_for, is_traced, jax, jnp
from ..core.block import Block, BlockError, Complaint, Signals
from ..core.curves import Curve
from ..core.declarations import Input, Output, Shape, State, shape_of
from ..core.random import derive_seed
from ..core.states import entries, mapped
from ..core.trees import flatten, unflatten
from .containers import Elements, Wrapper, all_states, started, walk
from .stepping import step_block
from .system import System

_MOST_NAMED = 5


class ForEach(Wrapper, abstract=True):
    """Runs ``count`` copies of ``inner``, which is traced once. Their states are stacked along a first axis.

    An input that has a value for each copy is split between them, and any other is shared. Each output holds
    the copies' outputs one after the other.
    """

    def __init__(self, copies: Sequence[Block], count: int) -> None:
        """Give one block for all, or ``count`` blocks that differ only in their numbers."""
        super().__init__(copies[0])
        self._fixed |= {"count": count, "whole": (), "split": ()}
        self._values |= {"varied": _differences(copies), "for_all": {}, "for_each": {}, "first": {}}

    @property
    def count(self) -> int:
        return self._fixed["count"]  # type: ignore[no-any-return]

    def input_ports(self) -> dict[str, Input]:
        return {name: dataclasses.replace(port, size=None) for name, port in super().input_ports().items()}

    def output_ports(self) -> dict[str, Output]:
        return {
            name: dataclasses.replace(
                port, size=self.count * math.prod(self.shape_for(port.size)), elements=()
            )
            for name, port in super().output_ports().items()
        }

    def inner_states(self) -> dict[str, State]:
        return {
            key: dataclasses.replace(state, size=(self.count, *self.shape_for(state.size)))
            for key, state in super().inner_states().items()
        }

    def initial_state(self, seed: int = 0) -> Signals:
        is_random = any(state.is_random for state in all_states(self.inner).values())
        if not is_random and not any(self._own_values()):
            first = self._one(self._own_values()).initial_state(seed)
            return {"inner": mapped(lambda _, value: _stacked([value], self.count), first)}
        if not is_random and is_traced(self):
            return {"inner": self._each(lambda one: one.initial_state(seed))}
        firsts = [self.copy(i).initial_state(derive_seed(seed, str(i))) for i in range(self.count)]
        found = [dict(entries(first)) for first in firsts]
        return {"inner": mapped(lambda key, _: _stacked([one[key] for one in found], self.count), firsts[0])}

    def told(self, elements: Elements) -> Self:
        block = super().told(elements)
        block._fixed["whole"] = tuple(sorted(port for port, names in elements.items() if names != ()))
        return block

    def wired(self, shapes: Mapping[str, Shape]) -> Self:
        ports, own = self.inner.input_ports(), dict(shapes)
        for name, shape in shapes.items():
            size, is_whole = math.prod(shape), name in self._fixed["whole"]
            if not is_whole and size != ports[name].size and not size % self.count:
                own[name] = shape_of(size // self.count)
        block = Block.wired(self, shapes)._around(self.inner.wired(own))
        block._fixed["split"] = tuple(sorted(name for name in shapes if own[name] != shapes[name]))
        return block

    def check_wiring(self) -> Iterator[Complaint]:
        complaints: list[Complaint] = []
        for name, shape in self.input_shapes.items():
            own, size = math.prod(self.inner.input_shapes[name]), math.prod(shape)
            wanted = self.inner.input_ports()[name].size
            is_whole = name in self._fixed["whole"]
            if own != wanted if wanted else (1 < own == size and self.count > 1 and not is_whole):
                each = f"{wanted or 1} for all, or {self.count * (wanted or 1)} in all"
                complaints.append(
                    (None, f"{name} has {size} elements, but its {self.count} copies take {each}")
                )
        yield from complaints or super().check_wiring()

    def replace(self, changes: Mapping[str, Any]) -> Self:
        block, known = self._copy(), self.inner.parameters()
        for_all, for_each = dict(self._values["for_all"]), dict(self._values["for_each"])
        for key, value in changes.items():
            for_all.pop(key, None), for_each.pop(key, None)
            present: Any = known[key][1] if key in known else None
            size = 1 if isinstance(present, Curve) else np.size(present)
            is_each = (
                key in known and not isinstance(value, Curve) and np.size(value) >= self.count * size > size
            )
            if is_each:
                shape = (self.count, *shape_of(np.size(value) // self.count))
                for_each[key] = arrays_for(value).reshape(value, shape)
            else:
                for_all[key] = value
        block._values |= {"for_all": for_all, "for_each": for_each}
        return block

    def started(self, inputs: Signals) -> Self:
        block = self._copy()
        block._values["first"] = {name: self._rows(name, value, True) for name, value in inputs.items()}
        return block

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        def run(one: Block, own: Signals, split: Signals) -> tuple[Signals, Signals]:
            return step_block(one, "", own, dt, {**inputs, **split})

        after, outputs = self._each(run, state["inner"], self._split(inputs))
        return {"inner": after}, {name: jnp.ravel(value) for name, value in outputs.items()}

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        paths: list[str] = []

        def faults(one: Block, own: Signals, split: Signals) -> list[Any]:
            found = list(one.inner_faults(own, dt, {**inputs, **split}))
            paths[:] = [path for path, _ in found]
            return [flag for _, flag in found]

        flags = self._each(faults, state["inner"], self._split(inputs))
        return ((path, flag.any()) for path, flag in zip(paths, flags, strict=True))

    def doubts(self, state: Signals) -> Iterator[str]:
        blocks = (block for _, block in walk(self.inner) if not isinstance(block, System | Wrapper))
        if all(type(block).doubts is Block.doubts for block in blocks):
            return
        stacked, said = mapped(lambda _, value: np.asarray(value), state["inner"]), dict[str, list[int]]()
        for i in range(self.count):
            for text in self.copy(i).doubts(mapped(lambda _, value, i=i: value[i], stacked)):  # type: ignore[misc]
                said.setdefault(text, []).append(i)
        for text, copies in list(said.items())[:_MOST_NAMED]:
            named = ", ".join([*map(str, copies[:_MOST_NAMED]), *["…"] * (len(copies) > _MOST_NAMED)])
            yield text if len(copies) == self.count else f"[{named}] {text}"
        if rest := {i for copies in list(said.values())[_MOST_NAMED:] for i in copies}:
            yield f"{len(rest)} more of its {self.count} copies have such warnings"

    def copy(self, number: int) -> Block:
        """One of the copies, with its own numbers."""
        return self._one([{key: rows[number] for key, rows in part.items()} for part in self._own_values()])

    def _own_values(self) -> list[dict[str, Any]]:
        """All that has a row for each copy."""
        return [self._values[key] for key in ("varied", "for_each", "first")]

    def _one(self, own: Sequence[Mapping[Any, Any]]) -> Block:
        (varied, driven, first), block = own, self.inner
        if varied:
            leaves, structure = flatten(block)
            block = unflatten(structure, (varied.get(i, leaf) for i, leaf in enumerate(leaves)))
        if changes := {**self._values["for_all"], **driven}:
            block = block.replace(changes)
        return started(block, dict(first)) if first else block

    def _each(self, function: Callable[..., Any], *stacked: Any) -> Any:
        def run(rows: Any) -> Any:
            return function(self._one(rows[0]), *rows[1])

        return jax.lax.scan(
            lambda _, rows: (None, run(rows)), None, (self._own_values(), stacked), self.count
        )[1]

    def _split(self, inputs: Signals) -> Signals:
        return {name: self._rows(name, inputs[name]) for name in self._fixed["split"]}

    def _rows(self, name: str, value: Any, repeating: bool = False) -> Any:
        shape = (self.count, *self.inner.input_shapes[name])
        is_split = name in self._fixed["split"] or not repeating
        return jnp.reshape(value, shape) if is_split else jnp.broadcast_to(value, shape)


def _differences(copies: Sequence[Block]) -> dict[int, Any]:
    """Each number that may differ between the copies, stacked, under its index among the leaves.

    All scalars count, so that the structure does not depend on whether a spread happens to be 0.
    """
    if len(copies) == 1:
        return {}
    flat = [flatten(block) for block in copies]
    outlines = [(structure, [np.shape(leaf) for leaf in leaves]) for leaves, structure in flat]
    if any(outline != outlines[0] for outline in outlines):
        raise BlockError(
            [(None, "its copies may differ in their numbers, but not in a size, a setting or an axis")]
        )

    def differs(values: Sequence[Any]) -> bool:
        others = [value for value in values if value is not values[0]]
        return is_traced(others) or any(not np.array_equal(value, values[0]) for value in others)

    return {
        place: _stacked(values, len(copies))
        for place, values in enumerate(zip(*(leaves for leaves, _ in flat), strict=True))
        if not np.ndim(values[0]) or differs(values)
    }


def _stacked(values: Sequence[Any], count: int) -> Any:
    xp = arrays_for(values)
    return xp.stack(values) if len(values) == count else xp.repeat(xp.asarray(values[0])[None], count, axis=0)
