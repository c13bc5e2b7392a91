"""JAX's operations that compute, in terms of the few that C has. Each keeps JAX's result at the edges."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..ir.algebra import COMPARISONS, LIBRARY_FUNCTIONS, apply, convert
from ..ir.combining import broadcast, combine, each, reduce
from ..ir.nodes import BOOL, COSTLY, REAL, Node, Type, type_of
from ..ir.tensors import Tensor

_ON_FLAGS = {"add": "or", "max": "or", "mul": "and", "min": "and"}


class Unsupported(Exception):
    """The C code has nothing for an operation. The message ends the sentence "it uses …"."""


def _plain(op: str, *args: Node, **_: Any) -> Node:
    return apply(_ON_FLAGS.get(op, op) if args[0].dtype == BOOL else op, *args)


def _select(which: Node, *cases: Node, **_: Any) -> Node:
    if which.dtype == BOOL:
        return apply("select", which, cases[-1], cases[0])
    chosen = cases[-1]
    for number in reversed(range(len(cases) - 1)):
        chosen = apply("select", apply("le", which, which.like(number)), cases[number], chosen)
    return chosen


def _divide(op: str, a: Node, b: Node, **_: Any) -> Node:
    if a.dtype == REAL:
        return apply("div" if op == "div" else "fmod", a, b)
    # C leaves undefined a division by 0, and that of the least integer by −1.
    by_zero = apply("eq", b, b.like(0))
    flips = apply("eq", b, b.like(-1)) if a.dtype.kind == "i" else a.graph.constant(False, BOOL)
    result = apply(op, a, apply("select", apply("or", by_zero, flips), b.like(1), b))
    if op == "div":
        return apply("select", by_zero, a.like(-1), apply("select", flips, apply("neg", a), result))
    return apply("select", by_zero, a, result)


def _shift(op: str, kind: str, value: Node, count: Node, **_: Any) -> Node:
    size = value.dtype.itemsize
    if value.op == "refused" and value.args and kind == "i" and count.equals(8 * size - 1):
        sign = apply("copysign", value.args[0].like(1), value.args[0])
        return apply("neg", convert(apply("lt", sign, sign.like(0)), value.dtype))
    bits, count = convert(value, np.dtype(f"{kind}{size}")), convert(count, np.dtype(f"u{size}"))
    moved = apply(op, bits, convert(apply("min", count, count.like(8 * size - 1)), bits.dtype))
    if kind == "u":
        moved = apply("select", apply("lt", count, count.like(8 * size)), moved, moved.like(0))
    return convert(moved, value.dtype)


def _integer_power(base: Node, *, y: int, **_: Any) -> Node:
    if y < 0:
        return apply("div", base.like(1), _integer_power(base, y=-y))
    if y < 2:
        return base if y else base.like(1)
    half = _integer_power(apply("mul", base, base), y=y // 2)
    return apply("mul", base, half) if y % 2 else half


def _power(base: Node, exponent: Node, **_: Any) -> Node:
    if exponent.op == "constant" and exponent.data in (0, 1, 2):
        return _integer_power(base, y=int(exponent.data))
    return apply("pow", base, convert(exponent, REAL))


def _sign(x: Node, **_: Any) -> Node:
    negative = apply("select", apply("lt", x, x.like(0)), x.like(-1), x)
    return apply("select", apply("gt", x, x.like(0)), x.like(1), negative)


def _absolute(x: Node, **_: Any) -> Node:
    return apply("fabs", x) if x.dtype == REAL else apply("max", x, apply("neg", x))


def _logistic(x: Node, **_: Any) -> Node:
    return apply("div", x.like(1), apply("add", x.like(1), apply("exp", apply("neg", x))))


def _in_order(op: str, a: Node, b: Node, **_: Any) -> Node:
    """A comparison as in sorting, where NaN is the greatest number."""
    a_missing, b_missing = apply("ne", a, a), apply("ne", b, b)
    by_missing = {"le": b_missing, "lt": apply("and", b_missing, apply("not", a_missing))}
    return apply("or", apply(op, a, b), by_missing.get(op) or apply("and", a_missing, b_missing))


def _reinterpret(x: Node, *, new_dtype: Any, **_: Any) -> Node:
    reason = "the bits of a floating-point number, which depend on the precision"
    if x.dtype == REAL and np.dtype(new_dtype).kind == "i":
        # This stands unless all that is wanted is the sign, as by jnp.signbit.
        return x.graph.node("refused", np.dtype(new_dtype), [x], (x.graph.origin, reason), cost=COSTLY)
    if x.op == "refused" and x.args and type_of(new_dtype) == REAL:
        return x.args[0]
    if REAL in (x.dtype, type_of(new_dtype)) or np.dtype(new_dtype).itemsize != x.dtype.itemsize:
        raise Unsupported(reason)
    return convert(x, np.dtype(new_dtype))


def _and(bits: Node, mask: Node, **_: Any) -> Node:
    """Clearing a float's last bits truncates it. JAX 0.12 does that in the normal distribution."""
    if not (bits.op == "refused" and bits.args and mask.op == "constant"):
        return _plain("and", bits, mask)
    x, cleared = bits.args[0], -int(mask.data)
    kept = np.finfo(f"f{bits.dtype.itemsize}").nmant + 1 - cleared.bit_length()
    if cleared <= 0 or cleared.bit_count() > 1 or kept < 0:
        return _plain("and", bits, mask)
    size = apply("fabs", x)
    power = apply("exp2", apply("floor", apply("log2", size)))
    power = apply("select", apply("gt", power, size), apply("mul", power, x.like(0.5)), power)
    rest = apply("fmod", x, apply("mul", power, x.like(2.0**-kept)))
    short = apply("select", apply("eq", rest, rest), apply("sub", x, rest), x)
    return x.graph.node("refused", bits.dtype, [short], bits.data, cost=COSTLY)


def _polynomial(x: Node, *coefficients: Node, **_: Any) -> Node:
    return functools.reduce(lambda total, c: apply("add", apply("mul", total, x), c), coefficients[::-1])


_SAME_IN_C = ("add", "sub", "mul", "neg", "min", "max", "or", "xor", "not")
ELEMENTWISE: dict[str, Callable[..., Node]] = {
    **{op: functools.partial(_plain, op) for op in (*_SAME_IN_C, *COMPARISONS, *LIBRARY_FUNCTIONS)},
    **{op: functools.partial(_divide, op) for op in ("div", "rem")},
    **{f"{op}_to": functools.partial(_in_order, op) for op in ("eq", "le", "lt")},
    "abs": _absolute,
    "and": _and,
    "add_any": functools.partial(_plain, "add"),
    "bitcast_convert_type": _reinterpret,
    "clamp": lambda low, x, high, **_: apply("min", apply("max", x, low), high),
    "convert_element_type": lambda x, *, new_dtype, **_: convert(x, type_of(new_dtype)),
    "fmuladd": lambda a, b, c, **_: apply("add", apply("mul", a, b), c),
    "integer_pow": _integer_power,
    "is_finite": functools.partial(_plain, "isfinite"),
    "logistic": _logistic,
    "one_minus_square": lambda x, **_: apply("mul", apply("add", x.like(1), x), apply("sub", x.like(1), x)),
    "polynomial": _polynomial,
    "pow": _power,
    "round": lambda x, *, rounding_method, **_: apply("rint" if int(rounding_method) else "round", x),
    "rsqrt": lambda x, **_: apply("div", x.like(1), apply("sqrt", x)),
    "select_n": _select,
    "shift_left": functools.partial(_shift, "shift_left", "u"),
    "shift_right_arithmetic": functools.partial(_shift, "shift_right", "i"),
    "shift_right_logical": functools.partial(_shift, "shift_right", "u"),
    "sign": _sign,
    "square": functools.partial(_integer_power, y=2),
}
REDUCTIONS = {
    "reduce_sum": "add",
    "reduce_prod": "mul",
    **{f"reduce_{op}": op for op in ("min", "max", "and", "or", "xor")},
}


def total(op: str, tensor: Tensor, axes: list[int]) -> Tensor:
    return reduce(_ON_FLAGS.get(op, op) if tensor.dtype == BOOL else op, tensor, axes)


def product(left: Tensor, right: Tensor, dimension_numbers: Any, dtype: Type) -> Tensor:
    """JAX's ``dot_general``: multiply along the batch, left, right and summed axes, then sum."""
    summed, batch = dimension_numbers
    sides = [combine(lambda x: convert(x, dtype), side, dtype=dtype) for side in (left, right)]
    own = [[n for n in range(len(sides[i].shape)) if n not in (*summed[i], *batch[i])] for i in (0, 1)]
    labels = [
        *({0: a, 1: b} for a, b in zip(*batch, strict=True)),
        *({i: n} for i in (0, 1) for n in own[i]),
        *({0: a, 1: b} for a, b in zip(*summed, strict=True)),
    ]
    shape = tuple(next(sides[i].shape[n] for i, n in label.items()) for label in labels)
    for i, side in enumerate(sides):
        places = {label[i]: place for place, label in enumerate(labels) if i in label}
        sides[i] = broadcast(side, shape, [places[n] for n in range(len(side.shape))])
    terms = each("and" if dtype == BOOL else "mul", *sides) if math.prod(shape) else sides[0]
    return total("add", terms, list(range(len(shape) - len(summed[0]), len(shape))))
