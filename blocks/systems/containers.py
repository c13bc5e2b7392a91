"""Blocks that hold blocks, and the one way to visit them all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

from ..core.block import Block, Complaint, Concern, Signals
from ..core.declarations import Input, Model, Output, Parameter, Shape, State
from ..core.states import own_starting_parameters, own_states

Elements = Mapping[str, tuple[str, ...] | None]
"""For each wired input, the names of its elements. None if its source is not yet known."""
AnyBlock = TypeVar("AnyBlock", bound=Block)


class Container(Block, abstract=True):
    """A block that runs others: a system its blocks, a filter its model, a wrapper its inner block."""

    def children(self) -> dict[str, Block]:
        """The blocks that it holds, by name. By default, its models."""
        return {key: getattr(self, key) for key in self.declared(Model)}

    def inner_states(self) -> dict[str, State]:
        """The parts of its state that are nested, by dotted key. ``states`` declares the rest."""
        return {}

    def starting_parameters(self) -> set[str]:
        """The parameters from which its first state, or that of a child, follows."""
        found = own_starting_parameters(self)
        for name, child in self.children().items():
            found |= {f"{name}.{key}" if name else key for key in starting_parameters(child)}
        return found

    def started(self, inputs: Signals) -> Self:
        """A copy with the starting values that wires inside its model give, for these first inputs."""
        return self

    def told(self, elements: Elements) -> Self:
        """A copy that knows what its inputs' elements are called. This comes before ``wired``."""
        return self


class Wrapper(Container, abstract=True):
    """Runs one block in another way, in that block's place and with its ports and parameters.

    The inner block's state is under the key ``inner``.
    """

    def __init__(self, inner: Block) -> None:
        self._values, self._fixed = {"inner": inner}, {"input_shapes": ()}

    @property
    def inner(self) -> Block:
        return self._values["inner"]  # type: ignore[no-any-return]

    @property
    def feedthrough(self) -> bool:  # type: ignore[override]
        return self.inner.feedthrough

    @property
    def passes_missing(self) -> bool:  # type: ignore[override]
        return self.inner.passes_missing

    @property
    def stops(self) -> bool:  # type: ignore[override]
        return self.inner.stops

    def children(self) -> dict[str, Block]:
        return {"": self.inner}

    def input_ports(self) -> dict[str, Input]:
        return self.inner.input_ports()

    def output_ports(self) -> dict[str, Output]:
        return self.inner.output_ports()

    def inner_states(self) -> dict[str, State]:
        return states_under("inner", self.inner)

    def initial_state(self, seed: int = 0) -> Signals:
        return {"inner": self.inner.initial_state(seed), **super().initial_state(seed)}

    def shape_for(self, size: int | Shape | None) -> Shape:
        return self.inner.shape_for(size)

    def wired(self, shapes: Mapping[str, Shape]) -> Self:
        return super().wired(shapes)._around(self.inner.wired(shapes))

    def check_wiring(self) -> Iterator[Complaint]:
        return self.inner.check_wiring()

    def parameters(self) -> dict[str, tuple[Parameter, Any]]:
        return self.inner.parameters()

    def replace(self, changes: Mapping[str, Any]) -> Self:
        return self._around(self.inner.replace(changes))

    def started(self, inputs: Signals) -> Self:
        return self._around(started(self.inner, inputs))

    def told(self, elements: Elements) -> Self:
        return self._around(told(self.inner, elements))

    def doubts(self, state: Signals) -> Iterator[str]:
        return self.inner.doubts(state["inner"])

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        return self.inner._warnings(inputs, outputs)

    def _around(self, inner: Block) -> Self:
        block = self._copy()
        block._values["inner"] = inner
        return block


def walk(block: Block, names: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Block]]:
    """A block and all within it, outermost first, each with the names that lead to it.

    A wrapper and its inner block have the same names.
    """
    yield names, block
    for name, child in block.children().items() if isinstance(block, Container) else ():
        yield from walk(child, (*names, name) if name else names)


def unwrapped(block: Block) -> Block:
    """The block as its diagram wrote it, without the wrappers that say how it runs."""
    return unwrapped(block.inner) if isinstance(block, Wrapper) else block


def all_states(block: Block) -> dict[str, State]:
    """The declaration of every array in a block's state, by dotted key, each with its whole shape."""
    return own_states(block) | (block.inner_states() if isinstance(block, Container) else {})


def states_under(key: str, block: Block) -> dict[str, State]:
    """``all_states``, for a block whose state is nested under a key."""
    return {f"{key}.{name}": state for name, state in all_states(block).items()}


def remembered_readings(block: Block) -> list[str]:
    """The states that may hold a missing reading, which accounts for a NaN as one at an input does."""
    if isinstance(block, Wrapper):
        return [f"inner.{name}" for name in remembered_readings(block.inner)]
    return [name for name, state in block.states().items() if state.may_be_missing]


def starting_parameters(block: Block) -> set[str]:
    """The parameters that a wire must set before the first sample is run."""
    return block.starting_parameters() if isinstance(block, Container) else own_starting_parameters(block)


def started(block: Block, inputs: Signals) -> Block:
    """``Container.started``, for any block."""
    return block.started(inputs) if isinstance(block, Container) else block


def told(block: AnyBlock, elements: Elements) -> AnyBlock:
    """``Container.told``, for any block."""
    return block.told(elements) if isinstance(block, Container) else block
