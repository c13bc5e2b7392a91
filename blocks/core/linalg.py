"""Linear algebra for the small matrices of filters. Calling BLAS or LAPACK costs more than the work."""

from __future__ import annotations

import functools
import operator
from typing import Any

import numpy as np

from .backend import jax, jnp

_NEGLIGIBLE = 1e-14


def matmul(left: Any, right: Any) -> Any:
    """``left @ right`` for a matrix times a matrix or a vector."""
    if right.ndim == 1:
        return _summed(left * right, axis=1)
    return _summed(left[:, :, None] * right[None, :, :], axis=1)


def row_products(left: Any, right: Any) -> Any:
    """``left @ right.T``, which needs no transposed copy."""
    return _summed(left[:, None, :] * right[None, :, :], axis=2)


def _summed(terms: Any, axis: int) -> Any:
    return terms.squeeze(axis) if terms.shape[axis] == 1 else terms.sum(axis)


def symmetric(matrix: Any) -> Any:
    """The matrix without the asymmetry that rounding leaves."""
    return 0.5 * (matrix + matrix.T)


def diagonal(matrix: Any) -> Any:
    """The diagonal, by operations that every target has."""
    return jnp.stack([matrix[i, i] for i in range(len(matrix))])


def cholesky(matrix: Any) -> Any:
    """Lower L with L·Lᵀ = matrix. A direction with no variance gives a zero column, not a NaN."""
    size = len(matrix)
    columns: list[Any] = []
    for j in range(size):
        rest = functools.reduce(operator.sub, (column * column[j] for column in columns), matrix[j])
        usable = rest[j] > _NEGLIGIBLE * matrix[j, j]
        scale = jax.lax.rsqrt(jnp.where(usable, rest[j], 1.0))
        columns.append(jnp.where(usable & (np.arange(size) >= j), rest * scale, 0.0))
    return jnp.stack(columns, axis=1)


def divide(numerator: Any, covariance: Any) -> Any:
    """``numerator @ inverse(covariance)``. Among several directions, one with no variance gives 0."""
    size = len(covariance)
    if size == 1:
        return numerator / covariance[0, 0]
    root, columns = cholesky(covariance), [numerator[:, j] for j in range(size)]
    pivots = [jnp.where(root[j, j] > 0, root[j, j], np.inf) for j in range(size)]
    for j in range(size):
        columns[j] = (columns[j] - sum(columns[k] * root[j, k] for k in range(j))) / pivots[j]
    for j in reversed(range(size)):
        columns[j] = (columns[j] - sum(columns[k] * root[k, j] for k in range(j + 1, size))) / pivots[j]
    return jnp.stack(columns, axis=1)


def safe_sqrt(variance: Any) -> Any:
    """A square root whose gradient stays finite at 0."""
    usable = ~(variance <= 0)
    return jnp.where(usable, jnp.sqrt(jnp.where(usable, variance, 1.0)), 0.0)
