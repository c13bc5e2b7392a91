"""Arithmetic on nodes. Constants are folded, and the zeros and ones of a Jacobian cost nothing.

Nothing is reordered, so rounding stays as the block wrote it.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .nodes import BOOL, REAL, Node, Type

COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
LIBRARY_FUNCTIONS: dict[str, Callable[..., Any] | None] = {
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log", "log2", "log1p", "sqrt", "cbrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "fabs", "fmod")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "rint", "pow", "nextafter", "copysign")},
    **dict.fromkeys(("round", "erf", "erfc", "lgamma")),
}
"""The functions of C's math.h that are used, each with NumPy's if there is one."""

_FOLDS: dict[str, Callable[..., Any] | None] = {
    **LIBRARY_FUNCTIONS,
    **{name: getattr(operator, name) for name in (*COMPARISONS, "add", "sub", "mul", "neg", "xor")},
    "div": lambda a, b: a / b if a.dtype == REAL else (a - np.fmod(a, b)) // b,
    "rem": np.fmod,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "not": np.invert,
    "shift_left": np.left_shift,
    "shift_right": np.right_shift,
    "min": np.minimum,
    "max": np.maximum,
    "select": np.where,
    "isnan": np.isnan,
    "isfinite": np.isfinite,
    "lost": lambda a, *_: np.zeros_like(a),
}
_COMMUTATIVE = ("add", "mul", "and", "or", "xor", "eq", "ne", "min", "max")
_COSTS = {**dict.fromkeys(LIBRARY_FUNCTIONS, 10), "fabs": 1, "div": 4, "lost": 6, "neg": 0}


def apply(op: str, *args: Node) -> Node:
    """``op(*args)``, or something simpler with the same value."""
    graph, fold = args[0].graph, _FOLDS[op]
    dtype = BOOL if op in (*COMPARISONS, "isnan", "isfinite") else args[-1].dtype
    if fold and all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return graph.constant(fold(*(arg.data for arg in args)), dtype)
    if simpler := _simplified(op, *args):
        return simpler
    key = frozenset(args) if op in _COMMUTATIVE else None
    node = graph.node(op, dtype, args, key=key, cost=_COSTS.get(op, 1), known=fold is not None)
    node.bounds = _bounds(node)
    return node


def convert(value: Node, dtype: Type) -> Node:
    """As in JAX, a real number is cut towards 0 and kept within the integer's range, and NaN gives 0."""
    if value.dtype == dtype:
        return value
    if dtype == BOOL:
        return apply("ne", value, value.like(0))
    if value.op == "constant":
        return value.graph.constant(_converted(value.data, dtype), dtype)
    if value.op == "convert" and value.dtype != REAL and value.bounds and value.args[0].dtype != REAL:
        return convert(value.args[0], dtype)
    node = value.graph.node("convert", dtype, [value], cost=int(value.dtype == REAL), known=True)
    least, most = limits(value)
    if dtype != REAL and np.iinfo(dtype).min <= least and most <= np.iinfo(dtype).max:
        node.bounds = int(least), int(most)
    return node


def clamp(value: Node, least: int, most: int) -> Node:
    """An integer within these bounds, as far as its type reaches."""
    low, high = limits(value)
    value = apply("max", value, value.like(least)) if low < least else value
    return apply("min", value, value.like(most)) if high > most else value


def limits(node: Node) -> tuple[Any, Any]:
    """The node's bounds, or else those of its type."""
    if node.bounds:
        return node.bounds
    if node.dtype.kind in "iu":
        return np.iinfo(node.dtype).min, np.iinfo(node.dtype).max
    return (0, 1) if node.dtype == BOOL else (-np.inf, np.inf)


def substitute(node: Node, indices: Mapping[Node, Node]) -> Node:
    """A cheap node at other indices."""
    if node.free.isdisjoint(indices):
        return node
    if node.op == "index":
        return indices[node]
    args = [substitute(arg, indices) for arg in node.args]
    if node.op == "address":
        return node.graph.address(zip(args, node.data[1], strict=True), node.data[0])
    if node.op == "load":
        return node.graph.load(*args)
    return convert(args[0], node.dtype) if node.op == "convert" else apply(node.op, *args)


def evaluate(root: Node, indices: Mapping[Node, Any]) -> Any:
    """A known node's values, for arrays of indices."""

    @functools.cache
    def value(node: Node) -> Any:
        args = [value(arg) for arg in node.args]
        match node.op:
            case "constant" | "table":
                return node.data
            case "index":
                return indices[node]
            case "address":
                return sum(map(operator.mul, args, node.data[1]), node.data[0])
            case "load":
                return args[0][args[1]]
            case "convert":
                return _converted(args[0], node.dtype)
        fold = _FOLDS[node.op]
        assert fold, "only what can be folded is known"
        return fold(*args)

    with np.errstate(all="ignore"):
        return value(root)


def _converted(values: Any, dtype: Type) -> Any:
    if values.dtype != REAL:
        return values.astype(dtype)
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    inside = np.where((values > least) & (values < most), values, 0).astype(dtype)
    return np.where(values <= least, dtype.type(least), np.where(values >= most, dtype.type(most), inside))


def _simplified(op: str, a: Node, b: Node | None = None, c: Node | None = None) -> Node | None:
    if b is None:
        return a.args[0] if op == a.op and op in ("neg", "not") else None
    if op in COMPARISONS:
        return _decided(op, a, b)
    if op == "select" and c:
        if a.op == "constant" or b is c:
            return b if a.equals(True) else c
        if any(x.op == "neg" for x in (b, c)) and all(x.op == "neg" or x.equals(0) for x in (b, c)):
            return apply("neg", apply("select", a, *(x.args[0] if x.args else x for x in (b, c))))
        return apply("select", a.args[0], c, b) if a.op == "not" else None
    if op == "lost":
        return a.like(0) if c in (a, b) or a.equals(0) or b.equals(0) else None
    if op in ("sub", "shift_left", "shift_right") and b.equals(0):
        return a
    if op == "sub" and (a.equals(0) or b.op == "neg"):
        return apply("add", a, apply("neg", b))
    if op == "div" and (a.equals(0) or b.equals(1)):
        return a
    if (
        op in ("mul", "div")
        and a.dtype == REAL
        and "neg" in (a.op, b.op)
        and not (a.equals(0) or b.equals(0))
    ):
        # With the sign outside, slopes that differ only in it share their work.
        return apply("neg", apply(op, a.args[0], b) if a.op == "neg" else apply(op, a, b.args[0]))
    if op in _COMMUTATIVE:
        return _absorbed(op, a, b) or _absorbed(op, b, a)
    return None


def _absorbed(op: str, a: Node, b: Node) -> Node | None:
    """The result, where ``b`` makes the operation trivial."""
    if op == "add":
        return a if b.equals(0) else apply("sub", a, b.args[0]) if b.op == "neg" and not a.equals(0) else None
    if op == "mul":
        return b if b.equals(0) else a if b.equals(1) else apply("neg", a) if b.equals(-1) else None
    if op in ("and", "or") and a.dtype == BOOL and (b.op == "constant" or a is b):
        return a if b.equals(op == "and") else b
    if op == "min" and (a is b or (b.bounds and limits(a)[1] <= b.bounds[0])):
        return a
    if op == "max" and (a is b or (b.bounds and limits(a)[0] >= b.bounds[1])):
        return a
    return None


def _decided(op: str, a: Node, b: Node) -> Node | None:
    """A comparison whose outcome is certain, or that only asks for NaN."""
    true, false = a.graph.constant(True, BOOL), a.graph.constant(False, BOOL)
    if op in ("gt", "ge"):
        op, a, b = {"gt": "lt", "ge": "le"}[op], b, a
    if op in ("eq", "ne") and a.op == "convert" and a.args[0].dtype == BOOL and b.equals(0):
        return a.args[0] if op == "ne" else apply("not", a.args[0])
    if a is b:
        missing = apply("isnan", a) if a.dtype == REAL else false
        return false if op == "lt" else missing if op == "ne" else apply("not", missing)
    (a_low, a_high), (b_low, b_high) = limits(a), limits(b)
    if op in ("eq", "ne"):
        return None if a_low <= b_high and b_low <= a_high else true if op == "ne" else false
    holds = getattr(operator, op)
    if not holds(a_low, b_high):
        return false
    return true if holds(a_high, b_low) and (a.dtype != REAL or (a.bounds and b.bounds)) else None


def _bounds(node: Node) -> tuple[Any, Any] | None:
    """Bounds spare the C code its checks of indices and of overflow."""
    if node.dtype == REAL:
        return _bounds_of_position(node)
    spans = [limits(arg) for arg in node.args]
    if node.op == "select":
        ends = [*spans[1], *spans[2]]
    elif node.op in ("add", "sub", "mul", "neg", "min", "max"):
        function = {"min": min, "max": max}.get(node.op) or getattr(operator, node.op)
        ends = [function(*corner) for corner in itertools.product(*spans)]
    else:
        return None
    least, most = limits(node)
    return (min(ends), max(ends)) if least <= min(ends) and max(ends) <= most else None


def _bounds_of_position(node: Node) -> tuple[Any, Any] | None:
    """``where(x > a, minimum(x, b), c)``, which is how a table finds its segment."""
    if node.op != "select":
        return None
    test, taken, other = node.args
    if test.op != "gt" or taken.op != "min" or test.args[0] is not taken.args[0]:
        return None
    ends = [end.bounds for end in (test.args[1], taken.args[1], other)]
    numbers = [number for end in ends if end for number in end]
    return (min(numbers), max(numbers)) if all(ends) else None
