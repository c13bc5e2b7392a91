"""Linear algebra for the small matrices of filters. A call to BLAS or LAPACK would cost more than the work."""

from __future__ import annotations

import functools
import operator
from typing import Any

import jax.numpy as jnp

_UNROLLED = 12
_NEGLIGIBLE = 1e-14


def matmul(left: Any, right: Any) -> Any:
    """``left @ right`` for a matrix times a matrix or a vector."""
    if right.ndim == 1:
        return matmul(left, right[:, None])[:, 0]
    if right.shape[0] > _UNROLLED:
        return (left[:, :, None] * right[None, :, :]).sum(axis=1)
    return functools.reduce(operator.add, (left[:, k : k + 1] * right[k : k + 1] for k in range(len(right))))


def symmetric(matrix: Any) -> Any:
    """The matrix without the asymmetry that rounding leaves."""
    return 0.5 * (matrix + matrix.T)


def diagonal(matrix: Any) -> Any:
    """The diagonal, by operations that every target has."""
    return jnp.stack([matrix[i, i] for i in range(len(matrix))])


def cholesky(matrix: Any) -> Any:
    """Lower L with L·Lᵀ = matrix. A direction with no variance gives a zero column, not a NaN."""
    size = len(matrix)
    rest, columns = matrix, []
    for j in range(size):
        usable = rest[j, j] > _NEGLIGIBLE * matrix[j, j]
        scale = jnp.where(usable, 1.0 / jnp.sqrt(jnp.where(usable, rest[j, j], 1.0)), 0.0)
        column = jnp.where(jnp.arange(size) >= j, rest[:, j] * scale, 0.0)
        rest = rest - column[:, None] * column[None, :]
        columns.append(column)
    return jnp.stack(columns, axis=1)


def divide(numerator: Any, covariance: Any) -> Any:
    """``numerator @ inverse(covariance)`` for a positive definite covariance."""
    size = len(covariance)
    if size == 1:
        return numerator / covariance[0, 0]
    root, columns = cholesky(covariance), [numerator[:, j] for j in range(size)]
    for j in range(size):
        columns[j] = (columns[j] - sum(columns[k] * root[j, k] for k in range(j))) / root[j, j]
    for j in reversed(range(size)):
        columns[j] = (columns[j] - sum(columns[k] * root[k, j] for k in range(j + 1, size))) / root[j, j]
    return jnp.stack(columns, axis=1)


def safe_sqrt(variance: Any) -> Any:
    """A square root whose gradient stays finite at 0."""
    usable = ~(variance <= 0)
    return jnp.where(usable, jnp.sqrt(jnp.where(usable, variance, 1.0)), 0.0)
