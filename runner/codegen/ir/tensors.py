"""Arrays of nodes. Each axis is written out, or is a loop, whichever makes the shorter code.

Written out, an axis keeps a Jacobian's zeros apart. As a loop, it is one node that depends on an index.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, Literal

import numpy as np

from .algebra import evaluate, substitute
from .nodes import INDEX, Graph, Node, Region, Store, Type, Variable, type_of

Shape = tuple[int, ...]
LISTED: Final = "listed"
UNIFORM: Final = "uniform"
Axis = Node | Literal["listed", "uniform"]
"""A loop's index; or a node for each element; or one node for all."""

SHORT = 4
"""An axis up to this long is always written out."""
MOST_LISTED = 32
CHEAP, WORK_FOR_A_ROW = 1, 16
"""The cost up to which an element is worked out again: always, and where few of a matrix's are wanted."""
_MOST_FOLDED = 4096


@dataclass(eq=False)
class Tensor:
    """``nodes`` has length 1 along every axis that is not listed.

    Attributes:
        low: In single precision, what rounding has taken from a value that grows by addition.
    """

    graph: Graph
    shape: Shape
    dtype: Type
    axes: tuple[Axis, ...]
    nodes: Any
    low: Tensor | None = None
    _stored: dict[Region, Tensor] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cost(self) -> int:
        return max((int(node.cost) for node in self.nodes.flat), default=0)

    @property
    def known(self) -> bool:
        return all(node.known for node in self.nodes.flat)

    @property
    def zeros(self) -> float:
        """The share of elements that are always 0."""
        return float(sum(node.equals(0) for node in self.nodes.flat) / max(self.nodes.size, 1))

    @property
    def loops(self) -> list[Node]:
        return [axis for axis in self.axes if isinstance(axis, Node)]

    def item(self) -> Node:
        return self.nodes.item()  # type: ignore[no-any-return]

    def with_low(self, low: Tensor | None) -> Tensor:
        return dataclasses.replace(self, low=None if low is None or low.zeros == 1 else low)

    def read(self, where: Sequence[Node], most_work: int = CHEAP) -> Node:
        """The element at these indices, which must be in range. What costs more work is read from memory."""
        if not self.shape:
            return self.item()
        place, changed = [], {}
        for axis, index in zip(self.axes, where, strict=True):
            if axis == LISTED and index.op != "constant":
                return self.stored().read(where)
            place.append(int(index.data) if axis == LISTED else 0)
            if isinstance(axis, Node) and axis is not index:
                changed[axis] = index
        node: Node = self.nodes[tuple(place)]
        if node.cost > most_work and not node.free.isdisjoint(changed):
            return self.stored().read(where)
        return substitute(node, changed)

    def addressable(self, axes: Iterable[int], most_work: int = CHEAP) -> Tensor:
        """The same values, such that reading along these axes repeats little work."""
        costly = self.cost > most_work and any(isinstance(self.axes[axis], Node) for axis in axes)
        return self.stored() if costly else self

    def stored(self) -> Tensor:
        """The same values, read from memory."""
        for region in self.graph.region.outwards():
            if region in self._stored:
                return self._stored[region]
        shape = tuple(1 if axis == UNIFORM else n for n, axis in zip(self.shape, self.axes, strict=True))
        found = view(dataclasses.replace(self, shape=shape).in_memory(), shape)
        self._stored[self.graph.region] = found = dataclasses.replace(found, shape=self.shape, _stored={})
        return found

    def in_memory(self) -> Node:
        """A table or array that holds every element, row by row."""
        if self.known:
            return self.graph.table(self.values())
        return self.memory() or self.graph.array(self.size, self.dtype, self.stores())

    def reusable(self) -> Tensor:
        """A matrix that is about to be read many times over, as in a product, is worked out once."""
        is_matrix = sum(axis != UNIFORM for axis in self.axes) > 1
        return self.stored() if is_matrix and self.cost > CHEAP else self

    def memory(self) -> Node | None:
        """The memory that starts with exactly these values, if there is one."""
        stores = self.stores()
        first = stores[0][1]
        same = all(value.op == "load" and value.args == (first.args[0], place) for place, value in stores)
        return first.args[0] if same else None

    def stores(self, strides: Sequence[int] | None = None, start: Node | None = None) -> list[Store]:
        """What puts the values in memory, row by row unless told otherwise."""
        plan = list(self.axes)
        for number, extent in enumerate(self.shape):
            if plan[number] == UNIFORM:
                plan[number] = self.graph.index(extent, plan) if extent > SHORT else LISTED
        steps, first = strides or strides_of(self.shape), [(start, 1)] if start else []
        return [
            (self.graph.address([*zip(where, steps, strict=True), *first]), self.read(where))
            for where in _positions(self.graph, self.shape, plan)
        ]

    def values(self) -> Any:
        """The numbers in a known tensor."""
        values = np.empty(self.shape, self.dtype)
        grids = np.indices(self.shape, INDEX, sparse=True)
        indices = {axis: grid for axis, grid in zip(self.axes, grids, strict=True) if isinstance(axis, Node)}
        for place in np.ndindex(self.nodes.shape):
            part = [slice(i, i + 1) if self.axes[n] == LISTED else slice(None) for n, i in enumerate(place)]
            values[tuple(part)] = evaluate(self.nodes[place], indices)
        return values

    def folded(self) -> Tensor:
        """A constant in place of work whose result is known, unless the work is the smaller."""
        if not (self.loops and self.size <= _MOST_FOLDED and self.known):
            return self
        fixed = constant(self.graph, self.values())
        return fixed if self.cost > CHEAP or not fixed.loops else self


def generate(
    graph: Graph, shape: Shape, dtype: Type, plan: Sequence[Axis], element: Callable[[list[Node]], Node]
) -> Tensor:
    """The tensor whose elements ``element`` gives, from their indices."""
    if not shape:  # Most are single numbers.
        return Tensor(graph, shape, dtype, (), np.array(element([]), object))
    axes: list[Axis] = []
    for extent, axis in zip(shape, plan, strict=True):
        if extent <= 1:
            axis = UNIFORM if extent else LISTED
        elif isinstance(axis, Node) and (axis in axes or axis.data[0] != extent):
            axis = graph.index(extent, [*axes, *plan[len(axes) :]])
        axes.append(axis)
    nodes = np.empty([n if axis == LISTED else 1 for n, axis in zip(shape, axes, strict=True)], object)
    nodes.flat[:] = [element(where) for where in _positions(graph, shape, axes)]
    used = frozenset().union(*(node.free for node in nodes.flat))
    for number, axis in enumerate(axes if nodes.size else ()):
        if axis == LISTED and (nodes == nodes.take([0], number)).all():
            nodes, axes[number] = nodes.take([0], number), UNIFORM
        elif isinstance(axis, Node) and axis not in used:
            axes[number] = UNIFORM
    return Tensor(graph, shape, dtype, tuple(axes), nodes)


def filled(node: Node, shape: Shape = ()) -> Tensor:
    return generate(node.graph, shape, node.dtype, [UNIFORM] * len(shape), lambda _: node)


def constant(graph: Graph, given: Any) -> Tensor:
    values = np.asarray(given)
    values = values.astype(type_of(values.dtype))
    if values.size == 1 or (values.size and (values == values.flat[0]).all()):
        return filled(graph.constant(values.flat[0], values.dtype), values.shape)
    is_sparse = max(values.shape, default=0) <= MOST_LISTED and 2 * np.count_nonzero(values) <= values.size
    if values.size > SHORT and not (is_sparse and values.size <= MOST_LISTED**2):
        return view(graph.table(values), values.shape)

    def element(where: list[Node]) -> Node:
        return graph.constant(values[tuple(index.data for index in where)], values.dtype)

    return generate(graph, values.shape, values.dtype, [LISTED] * values.ndim, element)


def view(memory: Node, shape: Shape) -> Tensor:
    """Memory as an array, row by row."""
    graph, strides = memory.graph, strides_of(shape)

    def element(where: list[Node]) -> Node:
        return graph.load(memory, graph.address(zip(where, strides, strict=True)))

    return generate(graph, shape, memory.dtype, [graph.index(extent) for extent in shape], element)


def contents(graph: Graph, variable: Variable, *, finished: bool = False) -> Tensor:
    return view(graph.variable(variable, finished=finished), variable.shape)


def settled(tensor: Tensor) -> Tensor:
    """The same values, safe from any variable being overwritten before they are read."""
    graph = tensor.graph
    if tensor.size > SHORT and tensor.loops:
        if not _reads_what_changes(tensor.nodes.flat):
            return tensor
        return view(graph.array(tensor.size, tensor.dtype, tensor.stores()), tensor.shape)

    def element(where: list[Node]) -> Node:
        node = tensor.read(where)
        return node if node.op == "constant" else graph.node("copy", node.dtype, [node])

    plan: list[Axis] = [UNIFORM if axis == UNIFORM else LISTED for axis in tensor.axes]
    return generate(graph, tensor.shape, tensor.dtype, plan, element)


def strides_of(shape: Shape) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def _reads_what_changes(roots: Iterable[Node]) -> bool:
    """A value that depends on no index is worked out beforehand, unless it is a mere load."""
    pending, seen = list(roots), set()
    while pending:
        node = pending.pop()
        if node.op == "variable" and not node.data.is_given:
            return True
        if node not in seen and (node.free or node.op in ("load", "address")):
            seen.add(node)
            pending += node.args
    return False


def _positions(graph: Graph, shape: Shape, plan: Sequence[Axis]) -> Iterable[list[Node]]:
    for place in np.ndindex(*(n if axis == LISTED else 1 for n, axis in zip(shape, plan, strict=True))):
        yield [
            axis if isinstance(axis, Node) else graph.constant(number, INDEX)
            for axis, number in zip(plan, place, strict=True)
        ]
