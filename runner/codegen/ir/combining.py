"""Element-by-element operations and reductions on tensors."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .algebra import apply, limits
from .nodes import BOOL, COSTLY, INDEX, REAL, Node, Type
from .tensors import (
    CHEAP,
    LISTED,
    MOST_LISTED,
    SHORT,
    UNIFORM,
    WORK_FOR_A_ROW,
    Axis,
    Shape,
    Tensor,
    constant,
    filled,
    generate,
    view,
)

SPARSE = 1 / 3
"""The share of zeros from which it pays to write a product out."""

_REDUCERS: dict[str, np.ufunc] = {
    "add": np.add,
    "mul": np.multiply,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
}


@dataclass(eq=False)
class Reduction:
    """Totals that are gathered in one loop."""

    op: str
    index: Node
    totals: list[Node] = field(default_factory=list)


def broadcast(tensor: Tensor, shape: Shape, places: Sequence[int]) -> Tensor:
    """The tensor with its axes at these places, repeated along the others."""
    plan: list[Axis] = [UNIFORM] * len(shape)
    for place, axis in zip(places, tensor.axes, strict=True):
        plan[place] = axis
    return generate(tensor.graph, shape, tensor.dtype, plan, lambda at: tensor.read([at[p] for p in places]))


def combine(
    function: Callable[..., Node], *operands: Tensor, dtype: Type | None = None, is_product: bool = False
) -> Tensor:
    """``function`` of each element of the operands, which broadcast as in NumPy."""
    if not any(operand.shape for operand in operands):
        return filled(function(*(operand.item() for operand in operands)))
    shape = np.broadcast_shapes(*(operand.shape for operand in operands))
    rank = len(shape)
    spread = [
        item if item.shape == shape else broadcast(item, shape, range(rank - len(item.shape), rank))
        for item in operands
    ]
    plan = common_plan(spread, is_product)
    repeated = [any(a == UNIFORM != b for a, b in zip(item.axes, plan, strict=True)) for item in spread]
    spread = [item.reusable() if again else item for item, again in zip(spread, repeated, strict=True)]
    picks_few = is_product and math.prod(shape) > MOST_LISTED and max(item.zeros for item in spread) > 3 / 4
    most_work = WORK_FOR_A_ROW if picks_few else CHEAP

    def element(where: list[Node]) -> Node:
        return function(*(operand.read(where, most_work) for operand in spread))

    return generate(operands[0].graph, shape, dtype or operands[-1].dtype, plan, element)


def each(op: str, *operands: Tensor) -> Tensor:
    """One arithmetic operation on every element."""
    dtype = BOOL if op == "isnan" else None
    return combine(functools.partial(apply, op), *operands, dtype=dtype, is_product=op == "mul")


def patched(dense: Tensor, sparse: Tensor) -> Tensor | None:
    """The sum of a large matrix and one that is mostly zeros, such as a diagonal, as a copy with changes."""
    is_listed = set(sparse.axes) == {LISTED} and sparse.shape == dense.shape
    if (
        not (is_listed and 1 > sparse.zeros > 3 / 4 and dense.size > MOST_LISTED and dense.nodes.size == 1)
        or dense.known
    ):
        return None
    graph, source = dense.graph, view(dense.in_memory(), dense.shape)
    stores = source.stores()
    for place, index in enumerate(np.ndindex(sparse.shape)):
        if not (term := sparse.nodes[index]).equals(0):
            base = dense.read([graph.constant(i, INDEX) for i in index])
            stores.append((graph.constant(place, INDEX), apply("add", base, term)))
    return view(graph.array(dense.size, dense.dtype, stores, "patched"), dense.shape)


def common_plan(operands: Sequence[Tensor], is_product: bool = False) -> list[Axis]:
    """For each axis, the form that suits all the operands best."""
    shape, graph = operands[0].shape, operands[0].graph
    by_cost = sorted(operands, key=lambda operand: -operand.cost)
    plan: list[Axis] = []
    for number, extent in enumerate(shape):
        listed = [operand for operand in operands if operand.axes[number] == LISTED]
        loops = [axis for operand in by_cost if isinstance(axis := operand.axes[number], Node)]
        if not loops:
            plan.append(LISTED if listed else UNIFORM)
        elif extent <= SHORT or (is_product and any(operand.zeros >= SPARSE for operand in listed)):
            plan.append(LISTED)
        else:
            plan.append(loops[0])
    # An outer product of two lists would be too long a list.
    count = math.prod(extent for extent, axis in zip(shape, plan, strict=True) if axis == LISTED)
    work = count * math.prod(1 - operand.zeros for operand in operands) if is_product else count
    if work > MOST_LISTED and count > max(operand.nodes.size for operand in operands):
        long = [number for number, axis in enumerate(plan) if axis == LISTED and shape[number] > SHORT]
        if long:
            densest = min(long, key=lambda n: max(t.zeros for t in operands if t.axes[n] != UNIFORM))
            plan[densest] = graph.index(shape[densest], plan)
    return plan


def identity(op: str, dtype: Type) -> Any:
    """The total of no elements."""
    if op in ("min", "max") and dtype != BOOL:
        least, most = (-np.inf, np.inf) if dtype == REAL else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        return most if op == "min" else least
    return ~dtype.type(0) if op == "and" else int(op in ("mul", "min"))


def reduce(op: str, tensor: Tensor, axes: Sequence[int]) -> Tensor:
    """The total along these axes."""
    graph, dtype = tensor.graph, tensor.dtype
    if not tensor.size:
        shape = tuple(extent for number, extent in enumerate(tensor.shape) if number not in axes)
        return filled(graph.constant(identity(op, dtype), dtype), shape)
    if tensor.known:
        return constant(graph, _REDUCERS[op].reduce(tensor.values(), tuple(axes), dtype))
    for number in sorted(axes, reverse=True):
        tensor = _reduce_axis(op, tensor, number)
    return tensor


def _reduce_axis(op: str, tensor: Tensor, number: int) -> Tensor:
    graph, extent, axis = tensor.graph, tensor.shape[number], tensor.axes[number]
    shape, plan = tensor.shape[:number] + tensor.shape[number + 1 :], list(tensor.axes)
    del plan[number]
    if extent <= SHORT or axis == LISTED:
        places = [graph.constant(place, np.dtype(np.int32)) for place in range(extent)]

        def chain(at: list[Node]) -> Node:
            terms = [tensor.read([*at[:number], place, *at[number:]]) for place in places]
            return functools.reduce(functools.partial(apply, op), terms)

        return generate(graph, shape, tensor.dtype, plan, chain)
    reduction = Reduction(op, axis if isinstance(axis, Node) else graph.index(extent, plan))

    def total(at: list[Node]) -> Node:
        term = tensor.read([*at[:number], reduction.index, *at[number:]])
        if op == "add" and reduction.index not in term.free:
            return apply("mul", term.like(extent), term)
        if op == "add" and (found := _as_search(term, reduction.index)):
            return found
        key = op, term, reduction.index
        node = graph.node(
            "total", term.dtype, [term], reduction, key=key, cost=COSTLY, binds=[reduction.index]
        )
        if node.data is reduction and node not in reduction.totals:
            reduction.totals.append(node)
        if op == "add" and term.dtype.kind == "i" and term.bounds:
            least, most = min(0, extent * term.bounds[0]), max(0, extent * term.bounds[1])
            node.bounds = (least, most) if limits(node)[0] <= least and most <= limits(node)[1] else None
        return node

    return generate(graph, shape, tensor.dtype, plan, total)


def _as_search(term: Node, index: Node) -> Node | None:
    """Counting the points of a rising table that x has reached is a binary search."""
    if term.op != "convert" or term.dtype != INDEX or term.args[0].op != "ge":
        return None
    x, point = term.args[0].args
    if x.free or x.dtype != REAL or point.op != "load" or point.args[1] is not index:
        return None
    table, count = point.args[0], index.data[0]
    if table.op != "table" or not (np.diff(table.data[:count]) > 0).all():
        return None
    node = x.graph.node("search", INDEX, [table, x.graph.constant(count, INDEX), x])
    node.bounds = 0, count
    return node
