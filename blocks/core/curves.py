"""Parameters that vary: tables over named axes, and polynomials in SOC."""

from __future__ import annotations

import contextlib
import copy
import functools
import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from .backend import arrays_for, is_traced, jax, jnp, register_tree

NOMINAL_POINT = {"soc": 0.5, "temperature": 25.0, "current": 0.0}
_COUNTED_POINTS = 32
"""On an axis with up to so many inner points, a segment is found by counting them, and else by bisection."""


class Curve:
    """A quantity that depends on signals. Multiplying or dividing it by a number scales it."""

    axes: Mapping[str, tuple[float, ...]]
    _numbers: Any
    _scale: Any
    _nominal: Any

    def __init_subclass__(cls) -> None:
        register_tree(cls)

    def at(self, point: Mapping[str, Any], extrapolate: Collection[str] = ()) -> Any:
        """The value at a point. Past an axis's ends it is constant, or straight if in ``extrapolate``."""
        return self._scale * self._unscaled(point, extrapolate)

    def nominal(self) -> Any:
        """The value at 50% SOC, 25 °C and no current."""
        return self._scale * self._nominal

    def to_data(self) -> dict[str, Any]:
        """The curve as it is written in a file."""
        raise NotImplementedError

    def _unscaled(self, point: Mapping[str, Any], extrapolate: Collection[str]) -> Any:
        raise NotImplementedError

    def _fill(self, axes: Mapping[str, tuple[float, ...]], numbers: Any) -> None:
        self.axes, self._numbers, self._scale = axes, numbers, np.float64(1.0)
        self._nominal = self._unscaled({name: NOMINAL_POINT.get(name, 0.0) for name in axes}, ())

    def __mul__(self, factor: Any) -> Self:
        if isinstance(factor, Curve) or np.ndim(factor):
            raise ValueError("a table can be multiplied by a single number only")
        scaled = copy.copy(self)
        scaled._scale = self._scale * factor
        return scaled

    __rmul__ = __mul__
    __array_ufunc__ = None  # So that a NumPy number leaves ``number * curve`` to us.

    def __truediv__(self, divisor: Any) -> Self:
        return self.__mul__(1.0 / divisor)

    def _flatten(self) -> tuple[tuple[Any, ...], Any]:
        # Fixed axes let the compiler share one search between tables on the same grid.
        return (self._numbers, self._scale, self._nominal), tuple(self.axes.items())

    @classmethod
    def _unflatten(cls, axes: Any, leaves: Any) -> Self:
        curve = object.__new__(cls)
        curve.axes = dict(axes)
        curve._numbers, curve._scale, curve._nominal = leaves
        return curve


class Table(Curve):
    """Values on a grid of up to three axes, interpolated linearly. The first axis is the outermost list."""

    def __init__(self, values: Any, **axes: Sequence[float] | Any) -> None:
        if not 1 <= len(axes) <= 3:
            raise ValueError("a table has one to three axes, as in {soc: [0, 1], values: [3.0, 4.2]}")
        grid = {name: _axis(name, points) for name, points in axes.items()}
        numbers = as_numbers(values, "a table's values")
        expected = tuple(map(len, grid.values()))
        if numbers.shape != expected:
            found, needed = (" × ".join(map(str, shape)) or "1" for shape in (numbers.shape, expected))
            raise ValueError(f"the table has {found} values, but its axes ({', '.join(grid)}) need {needed}")
        self._fill(grid, numbers)

    @property
    def values(self) -> Any:
        """The values at the grid's points."""
        return self._scale * self._numbers

    def to_data(self) -> dict[str, Any]:
        axes = {name: list(points) for name, points in self.axes.items()}
        return {**axes, "values": np.asarray(self.values).tolist()}

    def __repr__(self) -> str:
        return f"<table over {' × '.join(f'{len(points)} {name}' for name, points in self.axes.items())}>"

    def _unscaled(self, point: Mapping[str, Any], extrapolate: Collection[str]) -> Any:
        where = [point[name] for name in self.axes]
        grid = tuple((points, name in extrapolate) for name, points in self.axes.items())
        if is_traced(self._numbers, where):
            return _traced_once()(grid, jnp, self._numbers, where)
        return _interpolated(grid, np, self._numbers, where)


class OpenTable(Curve):
    """A table whose axes' points are numbers like its values, so that firmware can be given others."""

    def __init__(self, values: Any, axes: Mapping[str, Any]) -> None:
        self._fill(
            {name: tuple(range(len(points))) for name, points in axes.items()}, (values, [*axes.values()])
        )

    def _unscaled(self, point: Mapping[str, Any], extrapolate: Collection[str]) -> Any:
        grid = tuple((places, name in extrapolate) for name, places in self.axes.items())
        return _traced_once()(
            grid, jnp, self._numbers[0], [point[name] for name in self.axes], self._numbers[1]
        )


class Polynomial(Curve):
    """c₀ + c₁·soc + c₂·soc² + … from SOC 0 to 1."""

    def __init__(self, coefficients: Any) -> None:
        numbers = as_numbers(coefficients, "a polynomial's coefficients")
        if numbers.ndim != 1:
            raise ValueError("a polynomial is a list of coefficients, the constant first")
        self._fill({"soc": (0.0, 1.0)}, numbers)

    @property
    def coefficients(self) -> Any:
        """The constant first."""
        return self._scale * self._numbers

    def to_data(self) -> dict[str, Any]:
        return {"polynomial": np.asarray(self.coefficients).tolist()}

    def __repr__(self) -> str:
        return f"<polynomial of order {len(self._numbers) - 1}>"

    def _unscaled(self, point: Mapping[str, Any], extrapolate: Collection[str]) -> Any:
        soc = point["soc"]
        inside = clamp(soc, 0.0, 1.0, arrays_for(self._numbers, soc))
        value, slope = 0.0, 0.0
        for power in reversed(range(len(self._numbers))):
            value, slope = value * inside + self._numbers[power], slope * inside + value
        return value + slope * (soc - inside) if "soc" in extrapolate else value


def as_curve(data: Mapping[str, Any]) -> Curve | None:
    """The table or polynomial that a mapping describes, if it describes one."""
    if set(data) == {"polynomial"}:
        return Polynomial(data["polynomial"])
    return Table(**data) if "values" in data else None


def look_up(quantity: Any, point: Mapping[str, Any], extrapolate: Collection[str] = ()) -> Any:
    """A parameter's value at the present inputs, whether it is a number or a curve."""
    return quantity.at(point, extrapolate) if isinstance(quantity, Curve) else quantity


def nominal(quantity: Any) -> Any:
    """A number as it is; a curve at 50% SOC, 25 °C and no current."""
    return quantity.nominal() if isinstance(quantity, Curve) else quantity


def clamp(value: Any, low: Any, high: Any, xp: Any = jnp) -> Any:
    """Like ``clip``, but with the full slope on the bounds themselves, where ``clip`` has half."""
    return xp.where(value < low, low, xp.where(value > high, high, value))


def as_numbers(value: Any, what: str) -> Any:
    """A float64 array of finite numbers, or a ValueError about ``what``."""
    if is_traced(value):
        return jnp.asarray(value, dtype=float)
    try:
        raw = np.asarray(value)
    except ValueError:
        raise ValueError(f"{what} must have rows of equal length") from None
    if raw.dtype.kind == "U":
        with contextlib.suppress(ValueError):  # They were only in quotes.
            raw = raw.astype(float)
    if raw.dtype.kind not in "iuf" or not raw.size:
        shown = "nothing" if value is None else repr(value)[:60]
        comma = " (write decimals with a point)" if isinstance(value, str) and "," in value else ""
        raise ValueError(f"{what} must be numeric, not {shown}{comma}")
    if not np.isfinite(raw).all():
        raise ValueError(f"{what} must be finite")
    return raw.astype(np.float64)


def _axis(name: str, points: Any) -> tuple[float, ...]:
    numbers = as_numbers(points, f"the axis {name}")
    if numbers.ndim != 1 or (np.diff(numbers) <= 0).any():
        raise ValueError(f"the axis {name} must be a list of rising numbers")
    if name == "soc" and numbers[-1] > 2:
        raise ValueError("the axis soc runs from 0 to 1, not in percent")
    return tuple(numbers.tolist())


@functools.cache
def _traced_once() -> Any:
    """A model has many tables on few grids. Jitted, each grid is traced and differentiated once."""
    return jax.jit(_interpolated, static_argnums=(0, 1))


def _interpolated(
    grid: tuple[tuple[tuple[float, ...], bool], ...], xp: Any, numbers: Any, where: Any, axes: Any = None
) -> Any:
    """``grid`` has each axis's points, and whether to extrapolate along it. ``axes`` replaces the points."""
    flat = xp.reshape(numbers, -1)
    first, stride, spans = 0, flat.size, []
    for number, ((points, is_open), x) in enumerate(zip(grid, where, strict=True)):
        stride //= len(points)
        if len(points) > 1:
            index, weight = _locate(points, x, xp) if axes is None else _locate_open(axes[number], x)
            first = first + index * stride
            spans.append((stride, weight if is_open else clamp(weight, 0.0, 1.0, xp)))
    offsets = map(sum, itertools.product(*[(0, stride) for stride, _ in spans]))
    corners = [_pick(flat, first + offset, xp) for offset in offsets]
    for _, weight in reversed(spans):
        pairs = zip(corners[::2], corners[1::2], strict=True)
        corners = [low + weight * (high - low) for low, high in pairs]
    return corners[0]


def _locate(points: tuple[float, ...], x: Any, xp: Any) -> tuple[Any, Any]:
    """The segment that holds ``x``, and how far along it ``x`` is."""
    grid, last = np.array(points), len(points) - 2
    spacing = np.diff(grid)
    if np.ptp(spacing) <= 1e-12 * spacing[0]:
        position = (x - grid[0]) * (1.0 / spacing.mean())
        # The comparison sends NaN to segment 0, so that the index is always valid.
        index = xp.where(position > 0, xp.minimum(position, last), 0.0).astype(np.int32)
        return index, position - index
    index = _segment(grid, x, xp)
    return index, (x - _pick(grid, index, xp)) * _pick(1.0 / spacing, index, xp)


def _locate_open(grid: Any, x: Any) -> tuple[Any, Any]:
    index = _segment(grid, x, jnp)
    low, high = _pick(grid, index, jnp), _pick(grid, index + 1, jnp)
    return index, (x - low) / (high - low)


def _segment(grid: Any, x: Any, xp: Any) -> Any:
    last = len(grid) - 2
    if last <= _COUNTED_POINTS:
        return xp.sum(xp.asarray(x)[..., None] >= grid[1:-1], axis=-1, dtype=np.int32)
    index = np.int32(0)
    for bit in reversed(range(last.bit_length())):
        trial = xp.minimum(index + (1 << bit), last)
        index = xp.where(x >= _pick(grid, trial, xp), trial, index)
    return index


def _pick(flat: Any, index: Any, xp: Any) -> Any:
    if xp is np or np.ndim(index):
        return xp.asarray(flat)[index]
    return jax.lax.dynamic_index_in_dim(flat, index, keepdims=False, allow_negative_indices=False)
