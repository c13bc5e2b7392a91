"""ONNX's layers: convolution, pooling, normalisation and recurrence. They are called like ``operators``."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.backend import jax, jnp
from .operators import OPERATORS, check_size, constant

_WIDEST_KERNEL = 1024
_WITH_ALPHA, _WITH_BETA = ("HardSigmoid", "LeakyRelu", "Elu"), ("HardSigmoid",)
_ACTIVATIONS = ("Sigmoid", "Tanh", "Relu", "Softsign", "Softplus", *_WITH_ALPHA)

Ints = Sequence[int] | None


def _taps(
    xp: Any,
    x: Any,
    fill: float,
    kernel: Sequence[int],
    strides: Ints,
    dilations: Ints,
    pads: Ints,
    auto_pad: str,
) -> list[Any]:
    """What each place of a kernel sees as it slides over the axes after batch and channel."""
    if math.prod(kernel) > _WIDEST_KERNEL:
        raise ValueError(f"its kernel has over {_WIDEST_KERNEL:,} places")
    rank = len(kernel)
    strides, dilations, pads = strides or [1] * rank, dilations or [1] * rank, pads or [0] * 2 * rank
    widths, cuts = [(0, 0), (0, 0)], []
    for axis, size in enumerate(x.shape[2:]):
        stride, reach = strides[axis], (kernel[axis] - 1) * dilations[axis] + 1
        before, after = pads[axis], pads[rank + axis]
        if auto_pad.startswith("SAME"):
            total = max((-(-size // stride) - 1) * stride + reach - size, 0)
            before = total // 2 if auto_pad == "SAME_UPPER" else total - total // 2
            after = total - before
        if (last := size + before + after - reach) < 0:
            raise ValueError(f"its kernel spans {reach} rows, and the input has {size}")
        widths.append((before, after))
        cuts.append([slice(first, first + last + 1, stride) for first in range(0, reach, dilations[axis])])
    check_size([math.prod(kernel), *(size + sum(pair) for size, pair in zip(x.shape, widths, strict=True))])
    padded = xp.pad(x, widths, constant_values=fill)
    return [padded[(..., *cut)] for cut in itertools.product(*cuts)]


def _convolve(
    xp: Any,
    x: Any,
    weights: Any,
    bias: Any = None,
    auto_pad: str = "NOTSET",
    dilations: Ints = None,
    group: int = 1,
    kernel_shape: Ints = None,
    pads: Ints = None,
    strides: Ints = None,
) -> Any:
    taps = _taps(xp, x, 0.0, weights.shape[2:], strides, dilations, pads, auto_pad)
    batch, _, *extent = taps[0].shape
    kernels = xp.reshape(weights, (group, -1, weights.shape[1], len(taps)))
    parts = (
        xp.einsum("ngcl,goc->ngol", tap.reshape(batch, group, -1, math.prod(extent)), kernels[..., place])
        for place, tap in enumerate(taps)
    )
    result = functools.reduce(xp.add, parts).reshape(batch, -1, *extent)
    return result if bias is None else result + _by_channel(bias, result)


def _pooling(is_maximum: bool) -> Callable[..., Any]:
    def pool(
        xp: Any,
        x: Any,
        kernel_shape: Sequence[int],
        auto_pad: str = "NOTSET",
        ceil_mode: int = 0,
        count_include_pad: int = 0,
        dilations: Ints = None,
        pads: Ints = None,
        storage_order: int = 0,
        strides: Ints = None,
    ) -> Any:
        if ceil_mode:
            raise ValueError("ceil_mode is not supported")
        how = kernel_shape, strides, dilations, pads, auto_pad
        if is_maximum:
            return functools.reduce(xp.maximum, _taps(xp, x, -np.inf, *how))
        counts = sum(_taps(np, np.ones((1, 1, *x.shape[2:])), float(count_include_pad), *how))
        return functools.reduce(xp.add, _taps(xp, x, 0.0, *how)) / counts

    return pool


def _by_channel(values: Any, like: Any) -> Any:
    return values.reshape(-1, *[1] * (like.ndim - 2))


def _batch_norm(
    xp: Any, x: Any, *learned: Any, epsilon: float = 1e-5, momentum: float = 0.9, training_mode: int = 0
) -> Any:
    _refuse_training(training_mode)
    scale, bias, mean, variance = (_by_channel(values, x) for values in learned)
    return (x - mean) * (scale / (variance + epsilon) ** 0.5) + bias


def _standardised(x: Any, first_axis: int, epsilon: float) -> Any:
    axes = tuple(range(first_axis % x.ndim, x.ndim))
    centred = x - jnp.mean(x, axes, keepdims=True)
    return centred / jnp.sqrt(jnp.mean(centred**2, axes, keepdims=True) + epsilon)


def _layer_norm(
    xp: Any, x: Any, scale: Any, bias: Any = None, axis: int = -1, epsilon: float = 1e-5, stash_type: int = 1
) -> Any:
    return _standardised(x, axis, epsilon) * scale + (0.0 if bias is None else bias)


def _instance_norm(xp: Any, x: Any, scale: Any, bias: Any, epsilon: float = 1e-5) -> Any:
    return _standardised(x, 2, epsilon) * _by_channel(scale, x) + _by_channel(bias, x)


def _dropout(xp: Any, x: Any, ratio: Any = None, training_mode: Any = None, seed: int = 0) -> list[Any]:
    _refuse_training(training_mode is not None and constant(training_mode, "mode").any())
    return [x, np.ones(x.shape, bool)]


def _refuse_training(is_training: Any) -> None:
    if is_training:
        raise ValueError("it was exported in training mode. Call the network's eval() first")


def _simple_step(
    drive: Any, feedback: Any, bias: Any, state: list[Any], f: Any, reset_after: int
) -> list[Any]:
    return [f[0](drive + state[0] @ feedback.T + bias)]


def _lstm_step(drive: Any, feedback: Any, bias: Any, state: list[Any], f: Any, reset_after: int) -> list[Any]:
    admit, show, forget, candidate = jnp.split(drive + state[0] @ feedback.T + bias, 4, -1)
    kept = f[0](forget) * state[1] + f[0](admit) * f[1](candidate)
    return [f[0](show) * f[2](kept), kept]


def _gru_step(drive: Any, feedback: Any, bias: Any, state: list[Any], f: Any, reset_after: int) -> list[Any]:
    (units,), gates = state, 2 * state[0].shape[-1]
    keep, reset = jnp.split(f[0](drive[:, :gates] + units @ feedback[:gates].T + bias[:gates]), 2, -1)
    fed_back = (units if reset_after else reset * units) @ feedback[gates:].T + bias[gates:]
    candidate = f[1](drive[:, gates:] + (reset * fed_back if reset_after else fed_back))
    return [candidate + keep * (units - candidate)]


def _recurrent(step: Callable[..., list[Any]], usual: Sequence[str], memories: int) -> Callable[..., Any]:
    def layer(
        xp: Any,
        x: Any,
        weights: Any,
        feedback: Any,
        bias: Any = None,
        lengths: Any = None,
        *start: Any,
        activations: Sequence[str] = (),
        activation_alpha: Sequence[float] = (),
        activation_beta: Sequence[float] = (),
        direction: str = "forward",
        hidden_size: int = 0,
        input_forget: int = 0,
        layout: int = 0,
        linear_before_reset: int = 0,
    ) -> list[Any]:
        x, *given = (jnp.swapaxes(one, 0, 1) if layout and one is not None else one for one in (x, *start))
        if input_forget or any(peepholes is not None for peepholes in start[memories:]):
            raise ValueError("peepholes and coupled gates are not supported")
        if lengths is not None and (constant(lengths, "length") != len(x)).any():
            raise ValueError("sequences of different lengths are not supported")
        functions = _activations(activations or [*usual] * len(weights), activation_alpha, activation_beta)
        bias = np.zeros((len(weights), 2 * weights.shape[1])) if bias is None else bias
        zeros = np.zeros((len(weights), x.shape[1], feedback.shape[2]))
        first = [zeros if one is None else one for one in [*given, None, None][:memories]]

        def run(way: int) -> tuple[Any, ...]:
            own, half = functions[way * len(usual) :], weights.shape[1]

            def advance(state: list[Any], row: Any) -> tuple[list[Any], Any]:
                drive = row @ weights[way].T + bias[way, :half]
                after = step(drive, feedback[way], bias[way, half:], state, own, linear_before_reset)
                return after, after[0]

            state = [jnp.asarray(one[way]) for one in first]
            if len(x) == 1:
                last, units = advance(state, jnp.asarray(x[0]))
                return units[None], *last
            last, units = jax.lax.scan(advance, state, x, reverse=bool(way) or direction == "reverse")
            return units, *last

        each, *last = zip(*map(run, range(len(weights))), strict=True)
        if layout:
            return [jnp.stack(each, 2).swapaxes(0, 1), *(jnp.stack(one, 1) for one in last)]
        return [jnp.stack(each, 1), *map(jnp.stack, last)]

    return layer


def _activations(names: Sequence[str], alphas: Sequence[float], betas: Sequence[float]) -> list[Any]:
    """The figures go, in their order, to the functions that take one."""
    left, functions = {"alpha": list(alphas), "beta": list(betas)}, []
    for name in names:
        if name not in _ACTIVATIONS:
            raise ValueError(f"the activation {name} is not supported")
        takes = [key for key, users in (("alpha", _WITH_ALPHA), ("beta", _WITH_BETA)) if name in users]
        figures = {key: left[key].pop(0) for key in takes if left[key]}
        functions.append(functools.partial(OPERATORS[name], jnp, **figures))
    return functions


LAYERS: dict[str, Callable[..., Any]] = {
    "Conv": _convolve,
    "MaxPool": _pooling(is_maximum=True),
    "AveragePool": _pooling(is_maximum=False),
    "GlobalMaxPool": lambda xp, x: xp.max(x, tuple(range(2, x.ndim)), keepdims=True),
    "GlobalAveragePool": lambda xp, x: xp.mean(x, tuple(range(2, x.ndim)), keepdims=True),
    "BatchNormalization": _batch_norm,
    "LayerNormalization": _layer_norm,
    "InstanceNormalization": _instance_norm,
    "Dropout": _dropout,
    "RNN": _recurrent(_simple_step, ["Tanh"], 1),
    "GRU": _recurrent(_gru_step, ["Sigmoid", "Tanh"], 1),
    "LSTM": _recurrent(_lstm_step, ["Sigmoid", "Tanh", "Tanh"], 2),
}
