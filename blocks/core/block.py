"""The base of every block."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar, Literal, Self

import numpy as np

from .backend import arrays_for, register_tree
from .curves import Curve
from .declarations import (
    REQUIRED,
    Input,
    Model,
    Option,
    Output,
    Parameter,
    RandomState,
    Resource,
    Shape,
    State,
    named_by,
    shape_of,
)
from .random import derive_seed
from .reserved_types import RESERVED_TYPES
from .suggestions import nearest, suggest

Signals = dict[str, Any]
"""Values by name: a block's state, inputs or outputs."""

Complaint = tuple[str | None, str]
"""The option or port at fault, if one is, and what is wrong."""

Concern = Literal["out_of_range", "untrained", "mismatch"]

BLOCK_TYPES: dict[str, type[Block]] = {}
LIBRARY_TYPES: dict[str, type[Block]] = {}
"""What the names mean in shipped diagrams, whatever blocks a user has defined."""
_job_types: ContextVar[dict[str, type[Block]] | None] = ContextVar("job_types", default=None)
RESERVED_NAMES = ("type", "diagram", "period", "sampling")
LIBRARY = __name__.rsplit(".", 2)[0] + "."
OWN_FAMILY = "your own"
FAMILIES = ("sources", "signals", "control", "cell", "pack", "filters", "networks", "legacy", OWN_FAMILY)
"""In the order in which they are listed. Any other that a block declares follows these."""


class BlockError(ValueError):
    """A block was given the wrong thing, or its equations did the wrong thing."""

    def __init__(self, complaints: Iterable[Complaint], path: str = "") -> None:
        self.complaints, self.path = list(complaints), path
        super().__init__(self.complaints, path)

    def __str__(self) -> str:
        return "; ".join(f"{self.path}: {text}" if self.path else text for _, text in self.complaints)


class Block:
    """Declare parameters, ports and states as class attributes, and write the equations in ``step``.

    Defining a subclass makes it available to diagrams, under ``name=`` or else its own name in snake case.
    ``family=`` says where it is listed and how it is drawn. Subclasses inherit that.
    """

    type_name: ClassVar[str] = ""
    python: ClassVar[bool] = False
    """True lets ``step`` call any Python, at the cost of speed and of export."""
    feedthrough: bool = True
    """False if the outputs do not depend on this sample's inputs, so that the block may close a loop."""
    passes_missing: bool = False
    """True if a missing (NaN) input may give a missing output."""
    stops: bool = False
    """True if the run ends when the output ``stop`` is not 0."""

    # A new public attribute here would take its name from the ports and parameters of users' blocks.
    _family: ClassVar[str] = OWN_FAMILY
    _declared: ClassVar[dict[str, Any]] = {}
    _values: dict[str, Any]
    _fixed: dict[str, Any]

    def __init_subclass__(
        cls, *, name: str | None = None, family: str | None = None, abstract: bool = False
    ) -> None:
        own = {
            key: item for key, item in vars(cls).items() if isinstance(item, Option | Input | Output | State)
        }
        for key, item in own.items():
            if hasattr(Block, key) or (key in RESERVED_NAMES and isinstance(item, Option)):
                raise BlockError([(key, f"{cls.__name__} cannot use the name '{key}'. Choose another")])
        cls._declared, cls._family = {**cls._declared, **own}, family or cls._family
        cls.type_name = (
            name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=.)(?=[A-Z][a-z])", "_", cls.__name__).lower()
        )
        register_tree(cls)
        if not abstract:
            if is_in_library(cls):
                LIBRARY_TYPES[cls.type_name] = cls
            elif cls.type_name in RESERVED_TYPES:
                raise BlockError([(None, f"the library has a block '{cls.type_name}'. Rename your class")])
            BLOCK_TYPES[cls.type_name] = cls
            if (job := _job_types.get()) is not None:
                job[cls.type_name] = cls

    def __init__(self, **given: Any) -> None:
        options = self.declared(Option)
        self._values, self._fixed = {}, {"input_shapes": ()}
        complaints: list[Complaint] = [
            (key, f"{self.type_name} has no parameter '{key}'. {suggest(key, options)}")
            for key in given
            if key not in options
        ]
        misspelt = {nearest(key, options) for key in given if key not in options}
        for key, option in options.items():
            value = given.get(key, option.default)
            try:
                if value is REQUIRED and key in misspelt:
                    continue
                if value is REQUIRED:
                    raise ValueError(f"{self.type_name} needs the parameter '{key}'")
                self._store(
                    key, None if value is None and option.default is None else option.convert(value, key)
                )
            except ValueError as error:
                complaints.append((key, str(error)))
        if complaints := complaints or list(self.check()):
            raise BlockError(complaints)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        """The new state and the outputs, ``dt`` seconds on. With ``dt = 0`` no physical state moves."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, state, dt, inputs)")

    def check(self) -> Iterator[Complaint]:
        """Yield what is wrong with the parameters taken together."""
        yield from ()

    def check_wiring(self) -> Iterator[Complaint]:
        """Yield what is wrong with the way the block is wired, given ``input_shapes``."""
        for key, value in self._values.items():
            for axis in value.axes if isinstance(value, Curve) else ():
                if (port := self.input_ports().get(axis)) and port.optional and axis not in self.input_shapes:
                    yield key, f"{key} is a table over {axis}, so the input '{axis}' needs a wire"
        if any(port.size is None for port in self.output_ports().values()):
            sizes = {name: shape[0] for name, shape in self._open_shapes().items() if shape}
            if len(set(sizes.values())) > 1:
                listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
                yield None, f"vectors must have the same size here, but {listed} elements"

    def input_ports(self) -> dict[str, Input]:
        """Override this, ``output_ports`` or ``states`` where they depend on a setting."""
        return self.declared(Input)

    def output_ports(self) -> dict[str, Output]:
        shown = {
            key: Output(s.unit, size=math.prod(s.size) if isinstance(s.size, tuple) else s.size, doc=s.doc)
            for key, s in self.states().items()
            if s.output
        }
        return {**shown, **self.declared(Output)}

    def states(self) -> dict[str, State]:
        return self.declared(State)

    def initial_state(self, seed: int = 0) -> Signals:
        """The state before the first sample."""
        state: Signals = {}
        for key, declared in self.states().items():
            if isinstance(declared, RandomState):
                state[key] = np.uint64(derive_seed(seed, key))
            else:
                value = self.number(declared.initial)
                state[key] = value + arrays_for(value).zeros(self.shape_for(declared.size))
        return state

    def doubts(self, state: Signals) -> Iterator[str]:
        """Yield warnings about a run that ended in this state, such as inputs outside a valid range."""
        yield from ()

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        """For a block that holds others: each one's path, in running order, and whether it gives a NaN."""
        yield from ()

    @property
    def input_shapes(self) -> dict[str, Shape]:
        """The shape of each input that has a wire."""
        return dict(self._fixed["input_shapes"])

    def wired(self, shapes: Mapping[str, Shape]) -> Self:
        """A copy that knows which inputs have wires, and their shapes."""
        block = self._copy()
        block._fixed["input_shapes"] = tuple(sorted(shapes.items()))
        return block

    def shape_for(self, size: int | Shape | None) -> Shape:
        """The shape of an output or state of this declared size."""
        if size is not None:
            return size if isinstance(size, tuple) else shape_of(size)
        return max((shape for shape in self._open_shapes().values() if shape != (1,)), default=())

    def number(self, value: float | str | Parameter | None) -> Any:
        """A number from a declaration, which may name a parameter instead."""
        return getattr(self, name) if (name := named_by(value)) else value

    def parameters(self) -> dict[str, tuple[Parameter, Any]]:
        """Every parameter that has a value, with its declaration. Those of a model are under its name."""
        found = {key: (item, self._values[key]) for key, item in self.declared(Parameter).items()}
        for key in self.declared(Model):
            found |= {f"{key}.{path}": item for path, item in self._values[key].parameters().items()}
        return {key: item for key, item in found.items() if item[1] is not None}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values of parameters or resources, which may be traced."""
        block = self._copy()
        for key, value in changes.items():
            head, _, rest = key.partition(".")
            option = self._declared[head]
            if isinstance(option, Model) and rest:
                block._values[head] = block._values[head].replace({rest: value})
            else:
                block._store(key, value if isinstance(option, Resource) else option.convert(value, key))
        return block

    @classmethod
    def declared(cls, kind: type) -> dict[str, Any]:
        """The class's declarations of one kind, by name."""
        return {key: item for key, item in cls._declared.items() if isinstance(item, kind)}

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        """Which concerns hold at this sample. It is what firmware has in place of ``doubts``."""
        return {}

    def _buses(self) -> dict[str, list[str]]:
        """Outputs that travel together under one name."""
        return {}

    def _open_shapes(self) -> dict[str, Shape]:
        vectors = [key for key, item in self.declared(Parameter).items() if item.vector]
        return {**self.input_shapes, **{key: np.shape(self._values[key]) for key in vectors}}

    def _store(self, key: str, value: Any) -> None:
        (self._fixed if self._declared[key].fixed else self._values)[key] = value

    def _copy(self) -> Self:
        block = copy.copy(self)
        block._values, block._fixed = dict(self._values), dict(self._fixed)
        return block

    # A block is a tree: its parameters are the leaves, and its settings the structure.
    def _flatten(self) -> tuple[tuple[Any], Any]:
        return (self._values,), tuple(self._fixed.items())

    @classmethod
    def _unflatten(cls, fixed: Any, children: Any) -> Self:
        block = object.__new__(cls)
        block._values, block._fixed = children[0], dict(fixed)
        return block


def block_types() -> Mapping[str, type[Block]]:
    """What the names of types mean at present."""
    return BLOCK_TYPES if (own := _job_types.get()) is None else BLOCK_TYPES | own


@contextmanager
def preferring(types: dict[str, type[Block]]) -> Iterator[None]:
    """On this thread, these types hide any others of their names, and those that are defined join them."""
    token = _job_types.set(types)
    try:
        yield
    finally:
        _job_types.reset(token)


def family_of(kind: type[Block]) -> str:
    """The family that a block type declares or inherits."""
    return kind._family


def is_in_library(kind: type[Block]) -> bool:
    """Whether a block type comes with Cellwire, and is not a user's."""
    return kind.__module__.startswith(LIBRARY)
