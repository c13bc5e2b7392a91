"""ONNX's operators for arithmetic and for shapes, as https://onnx.ai/onnx/operators defines them.

Each takes the array module, then its inputs in order, then its attributes by name. What was an attribute in
an early opset and is an input in a later one has one argument for both.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.backend import is_traced, jax

MOST_ELEMENTS = 8_000_000
_TYPES = {1: np.float64, 11: np.float64, 6: np.int32, 7: np.int64, 9: np.bool_}
"""By ONNX's numbers. Single precision becomes double, as everywhere in a simulation."""


def check_size(shape: Sequence[int]) -> tuple[int, ...]:
    if math.prod(map(int, shape)) > MOST_ELEMENTS:
        raise ValueError(f"an array of shape {list(shape)} is over the limit of {MOST_ELEMENTS:,} numbers")
    return tuple(shape)


def constant(value: Any, what: str) -> Any:
    """Compiled code has fixed shapes, so what decides one cannot follow a signal."""
    if is_traced(value):
        raise ValueError(f"its {what} depends on the signals, and must be fixed")
    return np.asarray(value)


def _numbers(value: Any, what: str) -> list[int]:
    return [int(number) for number in constant(value, what).ravel()]


def _unary(name: str) -> Callable[..., Any]:
    return lambda xp, x: getattr(xp, name)(x)


def _folding(name: str) -> Callable[..., Any]:
    return lambda xp, *operands: functools.reduce(getattr(xp, name), operands)


def _reducing(function: Callable[..., Any]) -> Callable[..., Any]:
    def reduce(xp: Any, x: Any, axes: Any = None, keepdims: int = 1, noop_with_empty_axes: int = 0) -> Any:
        along = () if axes is None else tuple(_numbers(axes, "axes"))
        return function(xp, x, axis=along or (() if noop_with_empty_axes else None), keepdims=bool(keepdims))

    return reduce


def _divide(xp: Any, a: Any, b: Any) -> Any:
    is_whole = np.issubdtype(a.dtype, np.integer)
    return (xp.sign(a) * xp.sign(b) * (abs(a) // abs(b))) if is_whole else a / b


def _sigmoid(xp: Any, x: Any) -> Any:
    return 0.5 + 0.5 * xp.tanh(0.5 * x)  # The same as 1 / (1 + exp(−x)), with no overflow.


def _softplus(xp: Any, x: Any) -> Any:
    return xp.logaddexp(x, 0.0)


def _elu(xp: Any, x: Any, alpha: float = 1.0) -> Any:
    return xp.where(x > 0, x, alpha * xp.expm1(xp.where(x > 0, 0.0, x)))


def _hard_sigmoid(xp: Any, x: Any, alpha: float = 0.2, beta: float = 0.5) -> Any:
    return xp.clip(alpha * x + beta, 0.0, 1.0)


def _gelu(xp: Any, x: Any, approximate: str = "none") -> Any:
    if approximate == "tanh":
        return 0.5 * x * (1 + xp.tanh(math.sqrt(2 / math.pi) * (x + 0.044715 * x**3)))
    return 0.5 * x * (1 + jax.lax.erf(x / math.sqrt(2)))


def _log_softmax(xp: Any, x: Any, axis: int = -1) -> Any:
    shifted = x - xp.max(x, axis, keepdims=True)
    return shifted - xp.log(xp.sum(xp.exp(shifted), axis, keepdims=True))


def _clip(xp: Any, x: Any, min: Any = None, max: Any = None) -> Any:
    x = x if min is None else xp.maximum(x, min)
    return x if max is None else xp.minimum(x, max)


def _cast(xp: Any, x: Any, to: int, saturate: int = 1) -> Any:
    if to not in _TYPES:
        raise ValueError("it converts to a type other than float, double, int32, int64 or bool")
    return xp.asarray(x).astype(_TYPES[to])


def _constant(
    xp: Any,
    value: Any = None,
    value_float: Any = None,
    value_floats: Any = None,
    value_int: Any = None,
    value_ints: Any = None,
) -> Any:
    return np.asarray(
        next(x for x in (value, value_float, value_floats, value_int, value_ints) if x is not None)
    )


def _filled(xp: Any, shape: Any, value: Any = 0.0) -> Any:
    return np.broadcast_to(np.asarray(value).reshape(()), check_size(_numbers(shape, "shape")))


def _range(xp: Any, start: Any, limit: Any, delta: Any) -> Any:
    first, last, step = (constant(value, "range").reshape(()) for value in (start, limit, delta))
    check_size([math.ceil((float(last) - float(first)) / float(step))])
    return np.arange(first, last, step)


def _reshape(xp: Any, x: Any, shape: Any, allowzero: int = 0) -> Any:
    sizes = enumerate(_numbers(shape, "shape"))
    return xp.reshape(x, [x.shape[axis] if size == 0 and not allowzero else size for axis, size in sizes])


def _expand(xp: Any, x: Any, shape: Any) -> Any:
    return xp.broadcast_to(x, check_size(np.broadcast_shapes(x.shape, _numbers(shape, "shape"))))


def _tile(xp: Any, x: Any, repeats: Any) -> Any:
    counts = _numbers(repeats, "repeats")
    check_size([*x.shape, *counts])
    return xp.tile(x, counts)


def _slice(xp: Any, x: Any, starts: Any, ends: Any, axes: Any = None, steps: Any = None) -> Any:
    firsts, index = _numbers(starts, "start"), [slice(None)] * x.ndim
    along = range(len(firsts)) if axes is None else _numbers(axes, "axes")
    strides = [1] * len(firsts) if steps is None else _numbers(steps, "step")
    for axis, *cut in zip(along, firsts, _numbers(ends, "end"), strides, strict=True):
        index[axis] = slice(*cut)
    return x[tuple(index)] if xp is np else xp.asarray(x)[tuple(index)]


def _split(xp: Any, x: Any, split: Any = None, axis: int = 0, num_outputs: int = 1) -> list[Any]:
    even = [-(-x.shape[axis] // num_outputs)] * num_outputs
    sizes = even if split is None else _numbers(split, "sizes")
    return list(xp.split(x, list(itertools.accumulate(sizes[:-1])), axis))


def _gather(xp: Any, x: Any, indices: Any, axis: int = 0) -> Any:
    length = x.shape[axis]
    if is_traced(indices):
        return xp.take(x, xp.where(indices < 0, indices + length, indices), axis, mode="clip")
    places = np.arange(length)[np.asarray(indices)]  # This refuses one that is out of range.
    if places.ndim == 0:
        return x[(slice(None),) * (axis % x.ndim) + (int(places),)]
    return xp.take(x, places, axis, mode="clip")


def _pad(xp: Any, x: Any, pads: Any, value: Any = None, axes: Any = None, mode: str = "constant") -> Any:
    amounts, widths = _numbers(pads, "padding"), [(0, 0)] * x.ndim
    along = range(x.ndim) if axes is None else _numbers(axes, "axes")
    for axis, before, after in zip(along, amounts[: len(along)], amounts[len(along) :], strict=True):
        if min(before, after) < -x.shape[axis]:
            raise ValueError("it cuts off more than the array has")
        widths[axis] = before, after
    check_size([size + max(a, 0) + max(b, 0) for size, (a, b) in zip(x.shape, widths, strict=True)])
    kept = tuple(slice(max(-a, 0), size + min(b, 0)) for size, (a, b) in zip(x.shape, widths, strict=True))
    fill = {"constant_values": 0 if value is None else xp.reshape(value, ())} if mode == "constant" else {}
    return xp.pad(x[kept], np.maximum(widths, 0), mode, **fill)


def _reverse_sequence(xp: Any, x: Any, lengths: Any, batch_axis: int = 1, time_axis: int = 0) -> Any:
    if set(_numbers(lengths, "length")) != {x.shape[time_axis]}:
        raise ValueError("sequences of different lengths are not supported")
    return xp.flip(x, time_axis)


def _gemm(
    xp: Any,
    a: Any,
    b: Any,
    c: Any = None,
    alpha: float = 1.0,
    beta: float = 1.0,
    transA: int = 0,
    transB: int = 0,
) -> Any:
    product = alpha * xp.matmul(a.T if transA else a, b.T if transB else b)
    return product if c is None else product + beta * c


_UNARY = {
    name: name.lower() for name in ("Abs", "Ceil", "Cos", "Exp", "Floor", "Log", "Round", "Sign", "Sin")
}
_UNARY |= {"Sqrt": "sqrt", "Tanh": "tanh", "Neg": "negative", "Not": "logical_not", "IsNaN": "isnan"}
_FOLDING = {
    "Add": "add",
    "Sum": "add",
    "Sub": "subtract",
    "Mul": "multiply",
    "Max": "maximum",
    "Min": "minimum",
}
_FOLDING |= {"And": "logical_and", "Or": "logical_or", "Equal": "equal", "MatMul": "matmul"}
_FOLDING |= {
    "Greater": "greater",
    "GreaterOrEqual": "greater_equal",
    "Less": "less",
    "LessOrEqual": "less_equal",
}

OPERATORS: dict[str, Callable[..., Any]] = {
    **{operator: _unary(name) for operator, name in _UNARY.items()},
    **{operator: _folding(name) for operator, name in _FOLDING.items()},
    "Div": _divide,
    "Pow": lambda xp, x, exponent: xp.power(x, exponent).astype(x.dtype),
    "Reciprocal": lambda xp, x: 1 / x,
    "Erf": lambda xp, x: jax.lax.erf(x),
    "Erfc": lambda xp, x: jax.lax.erfc(x),  # It is not in the standard, but Keras writes it for a GELU.
    "Where": lambda xp, condition, a, b: xp.where(condition, a, b),
    "Clip": _clip,
    "Gemm": _gemm,
    "Relu": lambda xp, x: xp.maximum(x, 0),
    "LeakyRelu": lambda xp, x, alpha=0.01: xp.where(x < 0, alpha * x, x),
    "PRelu": lambda xp, x, slope: xp.where(x < 0, slope * x, x),
    "Elu": _elu,
    "Selu": lambda xp, x, alpha=1.6732631921768188, gamma=1.0507010221481323: gamma * _elu(xp, x, alpha),
    "Gelu": _gelu,
    "Sigmoid": _sigmoid,
    "HardSigmoid": _hard_sigmoid,
    "HardSwish": lambda xp, x: x * _hard_sigmoid(xp, x, 1 / 6),
    "Swish": lambda xp, x, alpha=1.0: x * _sigmoid(xp, alpha * x),
    "Mish": lambda xp, x: x * xp.tanh(_softplus(xp, x)),
    "Softplus": _softplus,
    "Softsign": lambda xp, x: x / (1 + abs(x)),
    "Softmax": lambda xp, x, axis=-1: xp.exp(_log_softmax(xp, x, axis)),
    "LogSoftmax": _log_softmax,
    "ReduceSum": _reducing(lambda xp, x, **how: xp.sum(x, **how)),
    "ReduceMean": _reducing(lambda xp, x, **how: xp.mean(x, **how).astype(x.dtype)),
    "ReduceMax": _reducing(lambda xp, x, **how: xp.max(x, **how)),
    "ReduceMin": _reducing(lambda xp, x, **how: xp.min(x, **how)),
    "ReduceProd": _reducing(lambda xp, x, **how: xp.prod(x, **how)),
    "ReduceSumSquare": _reducing(lambda xp, x, **how: xp.sum(x * x, **how)),
    "Identity": lambda xp, x: x,
    "Cast": _cast,
    "CastLike": lambda xp, x, like, saturate=1: xp.asarray(x).astype(like.dtype),
    "Constant": _constant,
    "ConstantOfShape": _filled,
    "Range": _range,
    "Shape": lambda xp, x, start=0, end=None: np.array(x.shape[start:end], np.int64),
    "Size": lambda xp, x: np.array(x.size, np.int64),
    "Reshape": _reshape,
    "Flatten": lambda xp, x, axis=1: xp.reshape(x, (math.prod(x.shape[:axis]), -1)),
    "Squeeze": lambda xp, x, axes=None: xp.squeeze(
        x, None if axes is None else tuple(_numbers(axes, "axes"))
    ),
    "Unsqueeze": lambda xp, x, axes: xp.expand_dims(x, tuple(_numbers(axes, "axes"))),
    "Transpose": lambda xp, x, perm=None: xp.transpose(x, perm),
    "Concat": lambda xp, *parts, axis: xp.concatenate(parts, axis),
    "Expand": _expand,
    "Tile": _tile,
    "Slice": _slice,
    "Split": _split,
    "Gather": _gather,
    "Pad": _pad,
    "ReverseSequence": _reverse_sequence,
}
