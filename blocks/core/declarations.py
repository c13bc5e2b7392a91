"""What a block declares: parameters, settings, ports and states. Each fact is stated once, here."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Final

import numpy as np

from .backend import is_traced
from .curves import Curve, Table, as_curve, as_numbers, nominal
from .suggestions import suggest

Shape = tuple[int, ...]

SAME: Final = "same"
"""As a port's unit: all such inputs must agree, and such outputs take that unit."""

ANY: Final = None
"""As a port's size: a scalar or a vector. Such an output has the size of the widest input or parameter."""


class _Required:
    def __repr__(self) -> str:
        return "required"


REQUIRED: Any = _Required()


class Option:
    """Something that a diagram gives to a block. Reading it on the block gives its value."""

    default: Any
    doc: str
    name: str
    needs: str | None = None
    """The option or input without which this one has no effect."""
    fixed = False
    """Whether the value is part of the compiled code, so that a change needs a new compilation."""

    def __set_name__(self, owner: type, name: str) -> None:
        object.__setattr__(self, "name", name)

    def __get__(self, block: Any, owner: type | None = None) -> Any:
        if block is None:
            return self
        return (block._fixed if self.fixed else block._values)[self.name]

    def convert(self, value: Any, name: str) -> Any:
        """The value as the block uses it, or a ValueError that says what is wrong."""
        return value


@dataclass(frozen=True)
class Parameter(Option):
    """A number that can be changed while running, fitted, estimated by a filter, or driven by a wire.

    Attributes:
        unit: Such as ``"ohm"``; ``"1"`` for a pure number; None if it depends on the use.
        default: None makes the parameter optional.
        low, high, above: Bounds. ``above`` excludes the bound itself.
        vector: Whether a list of numbers will do too.
        matrix: Whether a list of rows will, besides.
        over: The inputs over which the parameter may be given as a table, or ``"*"`` for any.
    """

    unit: str | None = None
    default: Any = REQUIRED
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    above: float | None = None
    vector: bool = False
    matrix: bool = False
    over: tuple[str, ...] = ()
    needs: str | None = None
    doc: str = ""

    @property
    def positive(self) -> bool:
        """Whether the bounds rule out negative values. Such a parameter is estimated in log space."""
        return any(bound is not None and bound >= 0 for bound in (self.low, self.above))

    def convert(self, value: Any, name: str) -> Any:
        if isinstance(value, Mapping):
            value = as_curve(value) or value
        if isinstance(value, Curve):
            if not self.over:
                raise ValueError(f"{name} must be a number, not a table")
            if "*" not in self.over and (strange := [axis for axis in value.axes if axis not in self.over]):
                raise ValueError(f"{name} can vary over {', '.join(self.over)}, but not over {strange[0]}")
            self._check_bounds(value.values if isinstance(value, Table) else value.nominal(), name)
            return value
        numbers = as_numbers(value, name)
        if numbers.ndim > (2 if self.matrix else self.vector):
            lists = ", a list or a list of rows" if self.matrix else " or a flat list" if self.vector else ""
            raise ValueError(f"{name} must be a single number{lists}")
        self._check_bounds(numbers, name)
        return numbers

    def _check_bounds(self, numbers: Any, name: str) -> None:
        if is_traced(numbers):
            return
        least, most = float(np.min(numbers)), float(np.max(numbers))
        unit = "" if self.unit in (None, "1") else f" {self.unit}"
        if self.above is not None and least <= self.above:
            raise ValueError(f"{name} must be above {self.above:g}{unit}, not {least:g}")
        if self.low is not None and least < self.low:
            raise ValueError(f"{name} must be at least {self.low:g}{unit}, not {least:g}")
        if self.high is not None and most > self.high:
            advice = (
                " (it is a fraction, not a percentage)" if self.unit == "1" and most > 2 >= self.high else ""
            )
            raise ValueError(f"{name} must be at most {self.high:g}{unit}, not {most:g}{advice}")


@dataclass(frozen=True)
class NamedNumbers(Option):
    """Numbers of 0 or more by name, such as a noise level for each state. ``refers_to`` is a Setting's."""

    _: KW_ONLY
    default: Any = ()
    refers_to: str | None = "model"
    doc: str = ""

    def convert(self, value: Any, name: str) -> Any:
        if not isinstance(value, Mapping) and value != ():
            raise ValueError(f"{name} gives a number for each name, as in {{counter.soc: 0.01}}")
        each = Parameter(low=0, vector=True)
        return {key: each.convert(nominal(number), f"{name}.{key}") for key, number in dict(value).items()}


@dataclass(frozen=True)
class Setting(Option):
    """A choice that shapes the block: a size, a name, a switch, or with ``many`` a list of them.

    Attributes:
        refers_to: The ``Model`` whose states, parameters or ports it names. It follows when one is renamed.
    """

    kind: type
    default: Any = REQUIRED
    _: KW_ONLY
    choices: tuple[str, ...] = ()
    low: int | None = None
    high: int | None = None
    many: bool = False
    refers_to: str | None = None
    needs: str | None = None
    doc: str = ""
    fixed = True

    def convert(self, value: Any, name: str) -> Any:
        if not self.many:
            return self._convert_one(value, name)
        items = value if isinstance(value, list | tuple | np.ndarray) else [value]
        return tuple(self._convert_one(item, name) for item in items)

    def _convert_one(self, value: Any, name: str) -> Any:
        if isinstance(value, np.generic | np.ndarray) and not value.ndim:
            value = value.item()
        if isinstance(value, str) and self.kind is not str:
            with contextlib.suppress(KeyError, ValueError):  # It was only in quotes.
                value = {"true": True, "false": False}[value.lower()] if self.kind is bool else float(value)
        if type(value) in (int, float) and (self.kind is not int or float(value).is_integer()):
            value = value if self.kind is bool else self.kind(value)
        if type(value) is not self.kind:
            wanted = {int: "a whole number", bool: "true or false", float: "a number"}.get(self.kind, "text")
            raise ValueError(f"{name} must be {wanted}, not {repr(value)[:60]}")
        return self._checked(value, name)

    def _checked(self, value: Any, name: str) -> Any:
        if self.choices and value not in self.choices:
            raise ValueError(f"{name} cannot be '{value}'. {suggest(value, self.choices)}")
        if self.low is not None and not value >= self.low:
            raise ValueError(f"{name} must be at least {self.low}, not {value}")
        if self.high is not None and not value <= self.high:
            raise ValueError(f"{name} must be at most {self.high}, not {value}")
        return value


@dataclass(frozen=True)
class Model(Option):
    """A diagram that the block runs itself, as a filter runs its model.

    Attributes:
        copies: The setting that says how many copies of it there are. The value is then a ``ForEach``.
    """

    _: KW_ONLY
    default: Any = REQUIRED
    copies: str | None = None
    doc: str = ""


@dataclass(frozen=True)
class Resource(Option):
    """Arrays that the runner loads for the block, such as a profile or weights."""

    kind: str
    default: Any = REQUIRED
    _: KW_ONLY
    doc: str = ""


@dataclass(frozen=True)
class Input:
    """An input port.

    Attributes:
        size: 1 for a scalar, more for a vector, or ``ANY``.
        optional: Whether it may be left unwired. It is then absent from ``inputs``.
        elements: What a vector must hold, in this order. A wire that names its own is checked against it.
    """

    unit: str | None = None
    _: KW_ONLY
    size: int | None = 1
    optional: bool = False
    elements: tuple[str, ...] = ()
    doc: str = ""


@dataclass(frozen=True)
class Output:
    """An output port.

    Attributes:
        may_be_missing: Whether NaN means "no reading", and is no fault.
        elements: The names of a vector's elements, by which a block that it is wired to can find them.
    """

    unit: str | None = None
    _: KW_ONLY
    size: int | None = 1
    may_be_missing: bool = False
    elements: tuple[str, ...] = ()
    doc: str = ""


@dataclass(frozen=True)
class State:
    """A value that the engine keeps from one sample to the next.

    Attributes:
        initial, low, high: A number, or the parameter that gives it, or that parameter's name.
        size: As for a port, or the whole shape, such as ``(3, 3)``.
        std, noise: What a filter assumes unless told: the initial standard deviation, and its growth per √s.
        output: Whether the new value is also an output of the same name.
        estimated: False for bookkeeping, such as a clock, which a filter carries but does not correct.
        elements: What a vector holds. A saved state is refused by a block whose vector holds other things.
        may_be_missing: Whether NaN is allowed. By default it is in a block that passes missing inputs on.
        is_variance: Whether it is a variance, or a covariance matrix.
        is_random: Whether it starts from the run's seed.
        overrun: How far it may pass low and high, except in a filter's model. The output ``excess`` shows it.
    """

    unit: str | None = None
    initial: float | str | Parameter = 0.0
    _: KW_ONLY
    size: int | Shape | None = 1
    low: float | str | Parameter | None = None
    high: float | str | Parameter | None = None
    std: float = 0.0
    noise: float = 0.0
    output: bool = False
    estimated: bool = True
    elements: tuple[str, ...] = ()
    may_be_missing: bool | None = None
    is_variance: bool = False
    is_random: bool = False
    overrun: float = 0.0
    doc: str = ""


@dataclass(frozen=True)
class RandomState(State):
    """A random key, which the engine derives from the run's seed and the block's name."""

    _: KW_ONLY
    estimated: bool = False
    is_random: bool = True


def named_by(value: Any) -> str | None:
    """The option that a state's ``initial``, ``low`` or ``high`` refers to, if it is not a number."""
    return value.name if isinstance(value, Option) else value if isinstance(value, str) else None


def shape_of(size: int) -> Shape:
    """A signal of size 1 is a scalar."""
    return () if size == 1 else (size,)
