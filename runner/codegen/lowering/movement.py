"""JAX's operations that only move elements about. Most become arithmetic on indices, and copy nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..ir.algebra import apply, clamp, convert
from ..ir.combining import SPARSE, broadcast, common_plan
from ..ir.nodes import BOOL, INDEX, Node, stores_of
from ..ir.tensors import (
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
    generate,
    strides_of,
    view,
)


def broadcast_in_dim(tensor: Tensor, *, shape: Shape, broadcast_dimensions: Shape, **_: Any) -> Tensor:
    return broadcast(tensor, shape, broadcast_dimensions)


def transpose(tensor: Tensor, *, permutation: Sequence[int], **_: Any) -> Tensor:
    shape = tuple(tensor.shape[axis] for axis in permutation)
    return broadcast(tensor, shape, np.argsort(permutation).tolist())


def reshape(tensor: Tensor, *, new_sizes: Shape, dimensions: Sequence[int] | None = None, **_: Any) -> Tensor:
    if dimensions is not None:
        tensor = transpose(tensor, permutation=dimensions)
    graph, shape = tensor.graph, tuple(new_sizes)
    old, new = ([number for number, extent in enumerate(s) if extent != 1] for s in (tensor.shape, shape))
    if [tensor.shape[number] for number in old] == [shape[number] for number in new]:
        axes = tuple(tensor.axes[old[new.index(n)]] if n in new else UNIFORM for n in range(len(shape)))
        counts = [extent if axis == LISTED else 1 for extent, axis in zip(shape, axes, strict=True)]
        return Tensor(graph, shape, tensor.dtype, axes, tensor.nodes.reshape(counts))
    if tensor.size <= SHORT or (not tensor.loops and tensor.size <= max(MOST_LISTED, tensor.nodes.size)):

        def element(where: list[Node]) -> Node:
            place = np.ravel_multi_index([index.data for index in where], shape)
            return tensor.read([graph.constant(i, INDEX) for i in np.unravel_index(place, tensor.shape)])

        return generate(graph, shape, tensor.dtype, [LISTED] * len(shape), element)
    if set(tensor.axes) == {UNIFORM}:
        return generate(graph, shape, tensor.dtype, [UNIFORM] * len(shape), lambda _: tensor.item())
    return view(tensor.in_memory(), shape)


def squeeze(tensor: Tensor, *, dimensions: Sequence[int], **_: Any) -> Tensor:
    return reshape(
        tensor, new_sizes=tuple(n for axis, n in enumerate(tensor.shape) if axis not in dimensions)
    )


def window(tensor: Tensor, starts: Sequence[Node], sizes: Shape, steps: Sequence[int]) -> Tensor:
    """The elements ``start + step · index`` along each axis."""
    graph = tensor.graph
    moved = [n for n, extent in enumerate(tensor.shape) if sizes[n] != extent or steps[n] != 1]
    if not math.prod(sizes):
        return constant(graph, np.zeros(sizes, tensor.dtype))
    if any(tensor.axes[n] == LISTED and starts[n].op != "constant" for n in moved):
        tensor = tensor.stored()
    # One row of a large matrix is better worked out again than the whole matrix stored.
    is_small_part = tensor.size > MOST_LISTED and SHORT * math.prod(sizes) < tensor.size
    most_work = WORK_FOR_A_ROW if is_small_part else CHEAP
    source = tensor.addressable(moved, most_work)

    def element(where: list[Node]) -> Node:
        terms = zip(where, steps, starts, strict=True)
        place = [graph.address([(index, step), (start, 1)]) for index, step, start in terms]
        return source.read(place, most_work)

    return generate(graph, sizes, source.dtype, source.axes, element)


def slice_(
    tensor: Tensor, *, start_indices: Shape, limit_indices: Shape, strides: Shape | None = None, **_: Any
) -> Tensor:
    steps = strides or (1,) * len(tensor.shape)
    sizes = tuple(len(range(*span)) for span in zip(start_indices, limit_indices, steps, strict=True))
    return window(tensor, [tensor.graph.constant(start, INDEX) for start in start_indices], sizes, steps)


def dynamic_slice(tensor: Tensor, *starts: Tensor, slice_sizes: Shape, **_: Any) -> Tensor:
    spans = zip(starts, tensor.shape, slice_sizes, strict=True)
    places = [_as_index(start.item(), extent - size) for start, extent, size in spans]
    return window(tensor, places, slice_sizes, [1] * len(places))


def reverse(tensor: Tensor, *, dimensions: Sequence[int], **_: Any) -> Tensor:
    steps = [-1 if axis in dimensions else 1 for axis in range(len(tensor.shape))]
    starts = [extent - 1 if step < 0 else 0 for extent, step in zip(tensor.shape, steps, strict=True)]
    return window(tensor, [tensor.graph.constant(start, INDEX) for start in starts], tensor.shape, steps)


def split(tensor: Tensor, *, sizes: Sequence[int], axis: int, **_: Any) -> list[Tensor]:
    parts, first = [], 0
    for size in map(int, sizes):
        starts = tuple(first if number == axis else 0 for number in range(len(tensor.shape)))
        parts.append(
            slice_(tensor, start_indices=starts, limit_indices=_with(tensor.shape, axis, first + size))
        )
        first += size
    return parts


def unstack(tensor: Tensor, *, axis: int, **_: Any) -> list[Tensor]:
    return [
        squeeze(part, dimensions=[axis]) for part in split(tensor, sizes=[1] * tensor.shape[axis], axis=axis)
    ]


def stack(*parts: Tensor, axis: int, **_: Any) -> Tensor:
    shape = (*parts[0].shape[:axis], 1, *parts[0].shape[axis:])
    return concatenate(*(reshape(part, new_sizes=shape) for part in parts), dimension=axis)


def concatenate(*given: Tensor, dimension: int, **_: Any) -> Tensor:
    graph, dtype = given[0].graph, given[0].dtype
    parts = [part for part in given if part.shape[dimension]]
    if all(part.known for part in parts):
        return constant(graph, np.concatenate([part.values() for part in given], dimension))
    if len(parts) == 1:
        return parts[0]
    sources = [(part, place) for part in parts for place in range(part.shape[dimension])]
    shape = _with(parts[0].shape, dimension, len(sources))
    is_sparse = sum(part.zeros for part, _ in sources) >= SPARSE * len(sources)
    if len(sources) <= SHORT or (len(sources) <= MOST_LISTED and (len(sources) == len(parts) or is_sparse)):

        def element(where: list[Node]) -> Node:
            part, place = sources[int(where[dimension].data)]
            return part.read(_with(where, dimension, graph.constant(place, INDEX)))

        return generate(graph, shape, dtype, _with(common_plan(parts), dimension, LISTED), element)
    strides, stores, first = strides_of(shape), [], 0
    for part in parts:
        start = graph.constant(first * strides[dimension], INDEX)
        if not dimension and (memory := part.memory()) and memory.op == "array" and memory.data == part.size:
            stores += [(graph.address([(at, 1), (start, 1)]), value) for at, value in stores_of(memory)]
        else:
            stores += part.stores(strides, start)
        first += part.shape[dimension]
    return view(graph.array(math.prod(shape), dtype, stores), shape)


def gather(
    tensor: Tensor,
    indices: Tensor,
    *,
    dimension_numbers: Any,
    slice_sizes: Shape,
    mode: Any,
    fill_value: Any,
    **_: Any,
) -> Tensor:
    graph, layout = tensor.graph, dimension_numbers
    paired = dict(zip(layout.operand_batching_dims, layout.start_indices_batching_dims, strict=True))
    kept = [n for n in range(len(tensor.shape)) if n not in (*layout.collapsed_slice_dims, *paired)]
    offsets = dict(zip(kept, layout.offset_dims, strict=True))
    batch = [n for n in range(len(offsets) + len(indices.shape) - 1) if n not in layout.offset_dims]
    extents = dict(zip(batch, indices.shape, strict=False)) | {p: slice_sizes[n] for n, p in offsets.items()}
    shape = tuple(extents[place] for place in sorted(extents))
    source = tensor if indices.known else tensor.addressable(layout.start_index_map)
    is_few = indices.known and indices.size <= MOST_LISTED and not tensor.loops
    plan: dict[int, Axis] = {p: LISTED if is_few else indices.axes[n] for n, p in enumerate(batch)}
    for number, place in offsets.items():
        is_moved = number in layout.start_index_map and source.axes[number] == LISTED
        plan[place] = graph.index(shape[place]) if is_moved and not is_few else source.axes[number]
    for number, other in paired.items():
        if plan[batch[other]] == UNIFORM:
            plan[batch[other]] = source.axes[number]

    def element(where: list[Node]) -> Node:
        row, inside = [where[place] for place in batch], graph.constant(True, BOOL)
        terms = [[(where[offsets[n]], 1)] if n in offsets else [] for n in range(len(tensor.shape))]
        for number, other in paired.items():
            terms[number].append((row[other], 1))
        for column, number in enumerate(layout.start_index_map):
            start = indices.read([*row, graph.constant(column, INDEX)])
            last = tensor.shape[number] - slice_sizes[number]
            terms[number].append((_as_index(start, last), 1))
            inside = apply("and", inside, apply("eq", start, clamp(start, 0, last)))
        value = source.read([graph.address(term) for term in terms])
        return apply("select", inside, value, value.like(fill_value)) if "FILL" in mode.name else value

    return generate(graph, shape, tensor.dtype, [plan[place] for place in range(len(shape))], element)


def _as_index(start: Node, last: int) -> Node:
    """As in JAX, an index that is out of range is moved into it."""
    return convert(clamp(start, 0, last), INDEX) if last else start.graph.constant(0, INDEX)


def _with(items: Sequence[Any], place: int, item: Any) -> tuple[Any, ...]:
    return (*items[:place], item, *items[place + 1 :])


MOVES: dict[str, Callable[..., Tensor | list[Tensor]]] = {
    "broadcast_in_dim": broadcast_in_dim,
    "concatenate": concatenate,
    "dynamic_slice": dynamic_slice,
    "gather": gather,
    "reshape": reshape,
    "rev": reverse,
    "slice": slice_,
    "split": split,
    "squeeze": squeeze,
    "stack": stack,
    "transpose": transpose,
    "unstack": unstack,
    **dict.fromkeys(("copy", "copy_p", "stop_gradient", "name", "real", "conj"), lambda x, **_: x),
    **dict.fromkeys(("optimization_barrier", "device_put"), lambda *values, **_: list(values)),
}
