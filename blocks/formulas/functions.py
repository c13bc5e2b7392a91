"""The functions that a formula may call. Each takes the array library, NumPy or JAX's, and its arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.backend import jax
from ..core.curves import nominal

Function = Callable[..., Any]
_ELEMENTWISE = {
    **dict.fromkeys(["abs", "sign", "sqrt", "exp", "log", "log10", "floor", "ceil"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "arcsinh"], 1),
    **{"hypot": 2, "clip": 3, "where": 3},
}
_REDUCTIONS = ("min", "max", "mean", "sum", "argmin", "argmax", "count", "size")


def reduced(xp: Any, vector: Any) -> dict[str, Any]:
    """Missing elements are left out. If all are missing, count and sum are 0 and the rest is missing."""
    values = xp.ravel(vector)
    is_known, places = ~xp.isnan(values), xp.arange(len(values), dtype=np.int32)
    least, most = xp.where(is_known, values, np.inf).min(), xp.where(is_known, values, -np.inf).max()
    total, count = xp.where(is_known, values, 0.0).sum(), is_known.sum(dtype=np.int32)
    found = {
        "min": least,
        "max": most,
        "mean": total / xp.maximum(count, 1),
        "argmin": xp.where(values == least, places, len(values)).min(),
        "argmax": xp.where(values == most, places, len(values)).min(),
    }
    found = {name: xp.where(count > 0, value, np.nan) for name, value in found.items()}
    return {**found, "sum": total, "count": 1.0 * count, "size": np.float64(len(values))}


def selected(xp: Any, vector: Any, which: Any) -> Any:
    """The elements with these numbers, from 0. A number that names no element gives a missing value."""
    values, which = xp.ravel(xp.asarray(vector)), xp.round(which)
    exists = (which >= 0) & (which < len(values))
    return xp.where(exists, values[xp.where(exists, which, 0).astype(np.int32)], np.nan)


def _elementwise(name: str) -> Function:
    return lambda xp, *arguments: getattr(xp, name)(*arguments)


def _reduction(name: str) -> Function:
    return lambda xp, vector: reduced(xp, vector)[name]


FUNCTIONS: dict[tuple[str, int], Function] = {
    **{(name, count): _elementwise(name) for name, count in _ELEMENTWISE.items()},
    **{(name, 1): _reduction(name) for name in _REDUCTIONS},
    ("min", 2): _elementwise("minimum"),
    ("max", 2): _elementwise("maximum"),
    ("isnan", 1): lambda xp, value: 1.0 * xp.isnan(value),
    ("nominal", 1): lambda xp, value: nominal(value),
    ("fixed", 1): lambda xp, value: value if xp is np else jax.lax.stop_gradient(value),
    ("missing", 0): lambda xp: np.float64(np.nan),
}
"""By name and number of arguments."""
