"""The program between JAX and C: a graph of single numbers, in which equal work is the same node.

A node may depend on loop indices. It then stands for one number at each turn of those loops.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Type = np.dtype[Any]
REAL: Type = np.dtype(np.float64)
BOOL: Type = np.dtype(np.bool_)
INDEX: Type = np.dtype(np.int32)

COSTLY = 100
"""The cost of a node that must never be worked out twice."""


@functools.cache
def type_of(dtype: Any) -> Type:
    """All floating-point types are the one real type of the C code."""
    found: Type = np.dtype(dtype)
    return REAL if "float" in found.name else found


@dataclass(eq=False)
class Region:
    """A function's body, a branch, or the body of a ``while`` or ``scan``."""

    parent: Region | None = None
    nodes: dict[Hashable, Node] = field(default_factory=dict)

    def outwards(self) -> Iterator[Region]:
        region: Region | None = self
        while region:
            yield region
            region = region.parent


@dataclass(eq=False, slots=True)
class Node:
    """One operation.

    Attributes:
        number: Its place in the order of creation, in which arguments come first.
        origin: The path of the block that it came from.
        meaning: What that block's source calls it, or the result that it is a part of.
        free: The loop indices that it depends on.
        cost: Roughly the operations needed to work it out again at another index.
        known: Whether its value at every index is known now.
        bounds: Its least and greatest value, if those are certain and it cannot be NaN.
    """

    graph: Graph = field(repr=False)
    op: str
    dtype: Type
    args: tuple[Node, ...] = field(repr=False)
    data: Any
    number: int
    origin: str
    region: Region = field(repr=False)
    free: frozenset[Node] = field(default=frozenset(), repr=False)
    cost: int = 0
    known: bool = False
    bounds: tuple[Any, Any] | None = None
    meaning: str = ""

    def equals(self, value: float) -> bool:
        """Whether this is that constant."""
        return self.op == "constant" and bool(self.data == value)

    def like(self, value: Any) -> Node:
        """A constant of the same type."""
        return self.graph.constant(value, self.dtype)


Store = tuple[Node, Node]
"""An address, and the value to put there at every turn of the address's loop indices."""


@dataclass(eq=False)
class Control:
    """A ``branch`` to the region that ``condition`` numbers, or a ``loop`` that it or ``counter`` ends."""

    kind: str
    condition: Node | None = None
    regions: list[Region] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    counter: Node | None = None


@dataclass(eq=False)
class Variable:
    """A branch's result, what a loop carries, a member of the state, or an argument that ``is_given``.

    The rows of a scan that are a branch's result are written straight into that result, one of ``homes``.
    """

    shape: tuple[int, ...]
    dtype: Type
    control: Control | None = None
    name: str = ""
    is_given: bool = False
    homes: list[Variable] = field(default_factory=list)
    first: list[Store] = field(default_factory=list)
    updates: dict[Region, list[Store]] = field(default_factory=dict)


class Graph:
    """Makes nodes, and hands back the existing one where the same work was asked for before."""

    def __init__(self) -> None:
        self.root = self.region = Region()
        self.origin = self.meaning = ""
        self._numbers = itertools.count()

    def node(
        self,
        op: str,
        dtype: Type,
        args: Sequence[Node] = (),
        data: Any = None,
        *,
        key: Hashable = None,
        cost: int = 0,
        known: bool = False,
        binds: Iterable[Node] = (),
    ) -> Node:
        """``key`` tells nodes apart where arguments and data will not. ``binds`` are the node's own loops."""
        full_key = op, dtype, (tuple(args), data) if key is None else key
        for region in self.region.outwards():
            if found := region.nodes.get(full_key):
                return found
        home = self.root if op in ("constant", "table", "index") else self.region
        node = Node(
            self, op, dtype, tuple(args), data, next(self._numbers), self.origin, home, meaning=self.meaning
        )
        if loops := [arg.free for arg in args if arg.free]:
            node.free = frozenset().union(*loops).difference(binds)
            node.cost = min(COSTLY, cost + sum(arg.cost for arg in args)) if node.free else 0
        node.known = known and all(arg.known for arg in args)
        home.nodes[full_key] = node
        for arg in args:
            # JAX hands over constant arrays before any block runs. They belong to their first reader.
            if arg.op == "load" and arg.args[0].op == "table" and not arg.origin:
                arg.origin = self.origin
        return node

    def constant(self, value: Any, dtype: Type) -> Node:
        number = np.asarray(value).astype(dtype)[()]
        if found := self.root.nodes.get(("constant", dtype, key := number.tobytes())):
            return found
        node = self.node("constant", dtype, data=number, key=key, known=True)
        node.bounds = None if number != number else (number.item(), number.item())
        return node

    def table(self, values: Any) -> Node:
        """A constant array."""
        flat = np.ravel(values)
        node = self.node("table", flat.dtype, data=flat, key=flat.tobytes(), known=True)
        node.bounds = (flat.min().item(), flat.max().item()) if flat.dtype.kind in "iu" else None
        return node

    def index(self, extent: int, taken: Iterable[object] = ()) -> Node:
        """A loop index from 0 to ``extent``. Loops of one length share theirs, and so can be one loop."""
        others = set(taken)
        choices = (self.node("index", INDEX, data=(extent, n), known=True) for n in itertools.count())
        node = next(choice for choice in choices if choice not in others)
        node.free, node.bounds = frozenset([node]), (0, extent - 1)
        return node

    def address(self, terms: Iterable[tuple[Node, int]], offset: int = 0) -> Node:
        """offset + Σ index · stride"""
        strides: dict[Node, int] = {}
        pending = list(terms)
        while pending:
            term, stride = pending.pop()
            if term.op == "constant":
                offset += int(term.data) * stride
            elif term.op == "address":
                offset += term.data[0] * stride
                pending += [(arg, stride * own) for arg, own in zip(term.args, term.data[1], strict=True)]
            else:
                strides[term] = strides.get(term, 0) + stride
        if not any(strides.values()):
            return self.constant(offset, INDEX)
        order = sorted(filter(strides.get, strides), key=lambda term: (-abs(strides[term]), term.number))
        if not offset and len(order) == 1 and strides[order[0]] == 1:
            return order[0]
        return self.node("address", INDEX, order, (offset, tuple(map(strides.get, order))), known=True)

    def load(self, memory: Node, address: Node) -> Node:
        """An element of a table, an array or a variable."""
        if address.op == "constant" and memory.op == "table":
            return self.constant(memory.data[address.data], memory.dtype)
        if address.op == "constant" and memory.op == "array":
            for place, value in stores_of(memory):
                if place is address:
                    return value
        if address.op == "constant" and memory.op == "patched":
            changes = dict(stores_of(memory)[1:])
            return changes.get(address) or self.load(memory.args[1].args[0], address)
        node = self.node("load", memory.dtype, (memory, address), known=True)
        node.bounds = memory.bounds
        return node

    def array(self, size: int, dtype: Type, stores: Sequence[Store], op: str = "array") -> Node:
        """Working memory, filled once. In a "patched" one, the first store is a copy that the rest amend."""
        args = list(itertools.chain(*stores))
        node = self.node(op, dtype, args, size, binds=[i for place, _ in stores for i in place.free])
        newest = max((value for _, value in stores), key=lambda value: value.number)
        node.origin, node.meaning = newest.origin or node.origin, newest.meaning or node.meaning
        return node

    def variable(self, variable: Variable, *, finished: bool = False) -> Node:
        """A variable as it is inside its loop or function, or after its branch or loop has ``finished``."""
        return self.node("result" if finished else "variable", variable.dtype, data=variable)

    @contextmanager
    def inside(self, control: Control) -> Iterator[Region]:
        """Make the nodes of a new region."""
        outer = self.region
        self.region = Region(outer)
        control.regions.append(self.region)
        try:
            yield self.region
        finally:
            self.region = outer


def stores_of(array: Node) -> list[Store]:
    return list(zip(array.args[::2], array.args[1::2], strict=True))
