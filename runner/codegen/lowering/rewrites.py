"""JAX's larger operations, restated in JAX with smaller ones. They need no memory but their results."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .arithmetic import Unsupported

_FEW = 4
_COMBINING: dict[str, Callable[[Any, Any], Any]] = {
    "set": lambda _, new: new,
    "add": jnp.add,
    "sub": jnp.subtract,
    "mul": jnp.multiply,
    "min": jnp.minimum,
    "max": jnp.maximum,
}


def _place_of(extreme: Any, x: Any, *, axes: tuple[int, ...], index_dtype: Any, **_: Any) -> Any:
    found = (x == extreme(x, axes, keepdims=True)) | (x != x)
    places = lax.broadcasted_iota(np.int32, x.shape, axes[0])
    return jnp.where(found, places, x.shape[axes[0]] - 1).min(axes).astype(index_dtype)


def _running(combine: Any, x: Any, *, axis: int, reverse: bool, **_: Any) -> Any:
    rows = jnp.moveaxis(x, axis, 0)[:: -1 if reverse else 1]
    rest = lax.scan(lambda total, row: (combine(total, row),) * 2, rows[0], rows[1:])[1]
    return jnp.moveaxis(jnp.concatenate([rows[:1], rest])[:: -1 if reverse else 1], 0, axis)


def _sort(*operands: Any, dimension: int, num_keys: int, **_: Any) -> list[Any]:
    """Each element's rank is the number that come before it."""
    rows = [jnp.moveaxis(operand, dimension, -1) for operand in operands]
    places = jnp.arange(rows[0].shape[-1], dtype=np.int32)
    before = places[None, :] < places[:, None]
    for key in reversed(rows[:num_keys]):
        other, own = key[..., None, :], key[..., :, None]
        before = jnp.where(own != own, (other == other) | before, (other < own) | ((other == own) & before))
    ranks = before.sum(-1, dtype=np.int32)
    order = jnp.where(ranks[..., None, :] == places[:, None], places, 0).sum(-1, dtype=np.int32)
    return [jnp.moveaxis(jnp.take_along_axis(row, order, -1, mode="clip"), -1, dimension) for row in rows]


def _top(x: Any, *, k: int, axis: int = -1, **_: Any) -> list[Any]:
    axis %= x.ndim
    places = lax.broadcasted_iota(np.int32, x.shape, axis)
    _, _, *found = _sort(x, -places, x, places, dimension=axis, num_keys=2)
    return [lax.slice_in_dim(jnp.flip(part, axis), 0, k, axis=axis) for part in found]


def _lay_over(base: Any, patch: Any, sources: list[Any]) -> Any:
    """Along each axis, ``sources`` says which element of the patch goes at each place, if any."""
    covered: Any = True
    for axis, source in enumerate(sources):
        inside = (source >= 0) & (source < patch.shape[axis])
        covered = covered & inside.reshape([-1 if n == axis else 1 for n in range(patch.ndim)])
        if patch.shape[axis] > 1 and not _is_whole(source, patch.shape[axis]):
            patch = jnp.take(patch, source, axis, mode="clip")
    return jnp.where(covered, patch, base)


def _is_whole(source: Any, extent: int) -> bool:
    return isinstance(source, np.ndarray) and np.array_equal(source, np.arange(extent))


def _update_slice(x: Any, patch: Any, *starts: Any, **_: Any) -> Any:
    sources = [
        np.arange(n) if n == size else lax.iota(np.int32, n) - jnp.clip(start, 0, n - size).astype(np.int32)
        for n, size, start in zip(x.shape, patch.shape, starts, strict=True)
    ]
    return _lay_over(x, patch, sources) if patch.size else x


def _pad(x: Any, value: Any, *, padding_config: Any, **_: Any) -> Any:
    sources = []
    for extent, (low, high, between) in zip(x.shape, padding_config, strict=True):
        places = np.arange(-low, high + extent + between * max(extent - 1, 0), dtype=np.int32)
        sources.append(np.where(places % (between + 1), -1, places // (between + 1)))
    base = jnp.full([len(source) for source in sources], value)
    return _lay_over(base, x, sources) if x.size else base


def _tile(x: Any, *, reps: tuple[int, ...], **_: Any) -> Any:
    for axis, count in enumerate(reps):
        x = jnp.concatenate([x] * count, axis)
    return x


def _scatter(
    kind: str, x: Any, indices: Any, updates: Any, *, dimension_numbers: Any, mode: Any, **_: Any
) -> Any:
    """The matching gather tells where each update goes. Each element then takes in those that are its own."""
    layout = dimension_numbers
    windows = iter(updates.shape[axis] for axis in layout.update_window_dims)
    single = (*layout.inserted_window_dims, *layout.operand_batching_dims)
    sizes = tuple(1 if axis in single else next(windows) for axis in range(x.ndim))
    places = np.arange(x.size, dtype=np.int32).reshape(x.shape)
    matching = lax.GatherDimensionNumbers(*layout)
    how = "clip" if mode.name == "CLIP" else "fill"
    targets, values = (
        lax.gather(places, indices, matching, sizes, mode=how, fill_value=-1).ravel(),
        updates.ravel(),
    )
    combine = _COMBINING[kind]

    def take_in(number: Any, old: Any) -> Any:
        return jnp.where(places == targets[number], combine(old, values[number]), old)

    if values.size <= _FEW:
        return functools.reduce(lambda old, number: take_in(number, old), range(values.size), x)
    own = places[..., None] == targets
    if kind == "set":
        last = jnp.where(own, lax.iota(np.int32, values.size), -1).max(-1)
        return jnp.where(last >= 0, jnp.take(values, last, mode="clip"), x)
    if kind in ("add", "sub"):
        return combine(x, jnp.where(own, values, 0).sum(-1, dtype=x.dtype))
    return lax.fori_loop(0, values.size, take_in, x)


def _convolve(x: Any, kernel: Any, *, padding: Any, window_strides: Any, **rest: Any) -> Any:
    is_plain = all(tuple(spec) == (0, 1, 2) for spec in rest["dimension_numbers"])
    extras = (
        *rest["lhs_dilation"],
        *rest["rhs_dilation"],
        rest["feature_group_count"],
        rest["batch_group_count"],
    )
    if not is_plain or set(extras) != {1}:
        raise Unsupported("a convolution other than a plain one in one dimension")
    padded, width = jnp.pad(x, [(0, 0), (0, 0), padding[0]]), kernel.shape[-1]
    places = np.arange(0, padded.shape[-1] - width + 1, window_strides[0])[:, None] + np.arange(width)
    return (jnp.take(padded, places, -1, mode="clip")[:, None] * kernel[None, :, :, None]).sum((2, 4))


def _each_matrix(function: Callable[..., Any]) -> Callable[..., Any]:
    def batched(*matrices: Any, **params: Any) -> Any:
        single = functools.partial(function, **params)
        return functools.reduce(lambda f, _: jax.vmap(f), matrices[0].shape[:-2], single)(*matrices)

    return batched


def _cholesky(matrix: Any, **_: Any) -> Any:
    places = jnp.arange(len(matrix))

    def fill_column(j: Any, root: Any) -> Any:
        rest = matrix[:, j] - root @ root[j]
        return jnp.where((places == j) & (places[:, None] >= j), (rest / jnp.sqrt(rest[j]))[:, None], root)

    return lax.fori_loop(0, len(matrix), fill_column, jnp.zeros_like(matrix))


def _solve_triangular(
    matrix: Any, right: Any, *, left_side: bool, lower: bool, transpose_a: bool, unit_diagonal: bool, **_: Any
) -> Any:
    if transpose_a == left_side:
        matrix, lower = matrix.T, not lower
    right, places = right if left_side else right.T, jnp.arange(len(matrix))

    def fill_row(turn: Any, found: Any) -> Any:
        i = turn if lower else len(matrix) - 1 - turn
        row = right[i] - jnp.where(places < i if lower else places > i, matrix[i], 0.0) @ found
        return jnp.where(places[:, None] == i, row if unit_diagonal else row / matrix[i, i], found)

    solution = lax.fori_loop(0, len(matrix), fill_row, jnp.zeros_like(right))
    return solution if left_side else solution.T


def _lu(matrix: Any, **_: Any) -> list[Any]:
    rows, columns = (jnp.arange(extent, dtype=np.int32) for extent in matrix.shape)

    def eliminate(carried: tuple[Any, Any], k: Any) -> tuple[tuple[Any, Any], Any]:
        pivot = jnp.argmax(jnp.where(rows >= k, jnp.abs(carried[0][:, k]), -1.0)).astype(np.int32)
        factors, order = (
            part[jnp.where(rows == k, pivot, jnp.where(rows == pivot, k, rows))] for part in carried
        )
        ratios = (factors[:, k] / jnp.where(factors[k, k] == 0, 1.0, factors[k, k]))[:, None]
        changed = jnp.where(columns == k, ratios, factors - ratios * factors[k])
        return (jnp.where((rows[:, None] > k) & (columns >= k), changed, factors), order), pivot

    (factors, order), pivots = lax.scan(eliminate, (matrix, rows), rows[: min(matrix.shape)])
    return [factors, pivots, order]


_RUNNING = {
    "sum": jnp.add,
    "prod": jnp.multiply,
    "min": jnp.minimum,
    "max": jnp.maximum,
    "logsumexp": jnp.logaddexp,
}
REWRITES: dict[str, Callable[..., Any]] = {
    **{f"cum{name}": functools.partial(_running, function) for name, function in _RUNNING.items()},
    **{
        f"scatter{joint}{kind}": functools.partial(_scatter, kind)
        for kind in ("add", "sub", "mul", "min", "max")
        for joint in "-_"
    },
    "argmax": functools.partial(_place_of, jnp.max),
    "argmin": functools.partial(_place_of, jnp.min),
    "cholesky": _each_matrix(_cholesky),
    "conv_general_dilated": _convolve,
    "dynamic_update_slice": _update_slice,
    "empty": lambda *, shape, dtype, **_: jnp.zeros(shape, dtype),
    "lu": _each_matrix(_lu),
    "pad": _pad,
    "scatter": functools.partial(_scatter, "set"),
    "sort": _sort,
    "tile": _tile,
    "top_k": _top,
    "triangular_solve": _each_matrix(_solve_triangular),
}
