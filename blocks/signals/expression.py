"""The block whose equations are written in the diagram file."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.block import BlockError, Complaint, Signals
from ..core.curves import Curve, Table
from ..core.declarations import ANY, Input, Option, Output, Parameter, Setting, Shape, State, shape_of
from ..core.suggestions import suggest
from ..formulas.expression import PREVIOUS, parse
from ..formulas.statements import OUTPUT, Statements, parse_statements
from ..systems.containers import Container
from .arithmetic import UnitOfChoice
from .memory import delayed

_ARGUMENT = Parameter(vector=True, over=("*",))
_STATE_KEYS = ("initial", "unit", "min", "max", "std", "noise", "estimated")
_NUMBERS = ("initial", "min", "max", "std", "noise")


@dataclass(frozen=True)
class Lines(Setting):
    """A text, or a list of its lines."""

    def convert(self, value: Any, name: str) -> Any:
        if not isinstance(value, list | tuple):
            return super().convert(value, name)
        if not value or not all(isinstance(line, str) for line in value):
            raise ValueError(f"{name} lists lines of text. Put a line that holds ': ' or ' #' in quotes")
        return "\n".join(" ".join(line.split()) for line in value)


@dataclass(frozen=True)
class Names(Option):
    """Names, each with details. A detail that stands alone is the first of ``keys``."""

    keys: tuple[str, ...]
    doc: str
    default: Any = None
    fixed = True

    def convert(self, value: Any, name: str) -> Any:
        items = [value] if isinstance(value, str) else value
        if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
            items = dict.fromkeys(items)
        if not isinstance(items, Mapping):
            raise ValueError(f"{name} lists names, or gives each its {self.keys[0]}")
        found = []
        for key, written in items.items():
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", str(key)) or key in ("dt", "pi"):
                raise ValueError(f"'{key}' cannot be a name under {name}")
            details = written if isinstance(written, Mapping) else {self.keys[0]: written}
            for strange in details.keys() - {*self.keys}:
                raise ValueError(f"{name}.{key} has no '{strange}'. {suggest(strange, self.keys)}")
            found.append((key, tuple((k, _as_text(v)) for k, v in details.items() if v is not None)))
        return tuple(found)


class Expression(UnitOfChoice, Container):
    """output = formula

    The formula is one expression, or lines such as 'error = voltage - predicted' that run from the top.
    A name that is read before it has a value is an input, unless it is a state or dt. $name is a parameter
    of the diagram, and $cell.name a value of the cell. The manual's page on formulas lists the functions.
    """

    formula = Lines(str, doc='As in "current**2 * $cell.r0(soc, temperature)", or a list of lines.')
    inputs = Names(("unit",), "The inputs' units, as in {current: A}. It must then list them all.")
    outputs = Names(("unit",), "The names to put out, with their units. By default, all that get a value.")

    def __init__(self, **given: Any) -> None:
        arguments = {key: given.pop(key) for key in [*given] if key.startswith("$")}
        super().__init__(**given)
        for name in _arguments(self.formula, self._fixed["states"]):
            try:
                self._values[key_of(name)] = _ARGUMENT.convert(arguments.get(key_of(name)), name)
            except ValueError as error:
                raise BlockError([(key_of(name), str(error))]) from None

    def check(self) -> Iterator[Complaint]:
        try:
            statements = self._statements
        except ValueError as error:
            yield "formula", str(error)
            return
        try:
            _arguments(self.formula, self._fixed["states"])
        except ValueError as error:
            yield "states", str(error)
        known, read = [*statements.assigned, *self._details("states")], self._read
        for name in (name for name in self._details("outputs") if name not in known):
            yield "outputs", f"no line gives '{name}' a value. {suggest(name, known)}"
        for name in (name for name in self._details("inputs") if name not in read):
            yield "inputs", f"the formula does not read '{name}' as an input. {suggest(name, read)}"
        for name in (
            n for n in read if self.inputs is not None and n not in [*self._details("inputs"), "dt"]
        ):
            used = next(line for _, line in statements.lines if {name, _previous(name)} & {*line.names})
            message = f"'{name}' has no value here. {suggest(name, [*known, *self._details('inputs')])}"
            yield "formula", str(used.mistake(message, name if name in used.names else _previous(name)))
        if self.unit is not None and not statements.is_one_expression:
            yield "unit", "unit is for a formula of one expression. Give each output its own, under outputs"

    def check_wiring(self) -> Iterator[Complaint]:
        yield from [("formula", self._shapes.mistake)] if self._shapes.mistake else ()

    def input_ports(self) -> dict[str, Input]:
        units = self._details("inputs")
        # Formulas could have an input named dt before they knew the step, and a wire to it still holds.
        names = [name for name in self._read if name != "dt" or self._statements.is_one_expression]
        return {n: Input(units.get(n, {}).get("unit"), size=ANY, optional=n == "dt") for n in names}

    def output_ports(self) -> dict[str, Output]:
        states, shapes = self._details("states"), self._shapes.of
        every: dict[str, dict[str, str]] = {name: {} for name in (*self._statements.assigned, *states)}
        return {
            name: Output(
                details.get("unit")
                or states.get(name, {}).get("unit")
                or (self.unit if name == OUTPUT else None),
                size=math.prod(shapes.get(name, ())),
                may_be_missing=self._statements.may_be_missing,
            )
            for name, details in (self._details("outputs") or every).items()
        }

    def states(self) -> dict[str, State]:
        found, shapes, shown = {}, self._shapes.of, self._details("outputs")
        for name, details in self._details("states").items():
            numbers = {
                key: parse(details[key]).evaluate(self._arguments) for key in _NUMBERS if key in details
            }
            found[name] = State(
                details.get("unit"),
                numbers.get("initial", 0.0),
                size=shapes.get(name, ()),
                low=numbers.get("min"),
                high=numbers.get("max"),
                std=numbers.get("std", 0.0),
                noise=numbers.get("noise", 0.0),
                output=not shown or name in shown,
                estimated=details.get("estimated", "True").lower() != "false",
            )
        for name in self._statements.remembered:
            size = shapes.get(_previous(name), ())
            found[_previous(name)] = State(size=size, estimated=False, may_be_missing=True)
            found[_latest(name)] = State(size=size, estimated=False)
        return found

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        remembered = self._statements.remembered
        before = {_previous(n): delayed(state[_previous(n)], state[_latest(n)], dt) for n in remembered}
        values = self._statements.evaluate({"dt": dt, **self._arguments, **state, **before, **inputs})
        values |= {_latest(name): values[name] for name in remembered}
        return {name: values[name] for name in state}, {name: values[name] for name in self.output_ports()}

    def parameters(self) -> dict[str, tuple[Parameter, Any]]:
        return {key: (_ARGUMENT, value) for key, value in self._values.items()}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        block = self._copy()
        block._values |= {key: _ARGUMENT.convert(value, key) for key, value in changes.items()}
        return block

    def starting_parameters(self) -> set[str]:
        starts = [details["initial"] for details in self._details("states").values() if "initial" in details]
        return {key_of(name) for text in starts for name in parse(text).names}

    @property
    def _statements(self) -> Statements:
        return parse_statements(self.formula)

    @property
    def _read(self) -> list[str]:
        return self._statements.inputs(self._details("states"))

    @property
    def _arguments(self) -> Signals:
        return {key.replace("/", "."): value for key, value in self._values.items()}

    @property
    def _shapes(self) -> _Shapes:
        forms = {
            k: tuple(v.axes) if isinstance(v, Curve) else np.shape(v) for k, v in self._arguments.items()
        }
        forms |= {name: self.input_shapes.get(name, ()) for name in self._read}
        return _shapes_in(self.formula, self._fixed["states"], tuple(forms.items()))

    def _details(self, option: str) -> dict[str, dict[str, str]]:
        return {name: dict(details) for name, details in self._fixed[option] or ()}


# As an attribute, this option would hide the method of the same name.
Expression._declared["states"] = Names(
    _STATE_KEYS,
    "The states, each with its first value, or with {initial, unit, min, max, std, noise, estimated}.",
)
TEXT_OPTIONS = ("formula", "states")
"""Their ``$names`` are not worked out in the text, but become parameters of the block."""


def key_of(argument: str) -> str:
    """The parameter for a ``$name``. A dot in it would read as the path to another block."""
    return argument.replace(".", "/")


def arguments_in(written: Mapping[str, Any]) -> list[str]:
    """The ``$names`` in the options of a block that is not made yet."""
    options, states = Expression.declared(Option), written.get("states")
    formula = options["formula"].convert(written["formula"], "formula")
    return _arguments(formula, None if states is None else options["states"].convert(states, "states"))


def _arguments(formula: str, states: Any) -> list[str]:
    names = [
        n for _, details in states or () for k, text in details if k in _NUMBERS for n in parse(text).names
    ]
    for name in (name for name in names if not name.startswith("$")):
        raise ValueError(f"a state's figures are numbers and $parameters, so write ${name} for {name}")
    return list(dict.fromkeys([*parse_statements(formula).arguments, *names]))


class _Shapes(NamedTuple):
    of: dict[str, Shape]
    mistake: str = ""


@functools.lru_cache(maxsize=1024)
def _shapes_in(formula: str, states: Any, forms: tuple[tuple[str, Any], ...]) -> _Shapes:
    """The shape of every name, from a trial on ones. A form is a shape, or a table's axes."""
    statements = parse_statements(formula)
    given = {name: _stand_in(form) for name, form in forms} | {"dt": np.ones(())}
    try:
        kept = {
            name: parse(dict(details).get("initial", "0")).evaluate(given) for name, details in states or ()
        }
        kept |= {_previous(name): given.get(name, np.ones(())) for name in statements.remembered}
        if tables := [name for name, value in kept.items() if isinstance(value, Curve)]:
            return _Shapes({}, f"the state {tables[0]} cannot start from a table. Use nominal(…)")
        # A state that starts from one number takes the size of what it is given, through other states too.
        for _ in range(len(kept) + 1):
            values = statements.evaluate(given | kept)
            after = kept | {name: values[name] for name, _ in states or ()}
            after |= {_previous(name): values[name] for name in statements.remembered}
            if not (grown := [name for name in kept if np.size(after[name]) not in (1, np.size(kept[name]))]):
                found = {
                    name: value for name, value in (values | kept).items() if not isinstance(value, Curve)
                }
                return _Shapes({name: shape_of(np.size(value)) for name, value in found.items()})
            if wrong := [name for name in grown if np.size(kept[name]) > 1]:
                break
            kept |= {name: after[name] for name in grown}
    except (ValueError, TypeError) as error:
        return _Shapes({}, str(error))
    name = (wrong or grown)[0]
    return _Shapes({}, f"{name} has {np.size(kept[name])} elements, but is given {np.size(after[name])}")


def _stand_in(form: tuple[Any, ...]) -> Any:
    if form and isinstance(form[0], str):
        return Table(np.ones((2,) * len(form)), **dict.fromkeys(form, (0.0, 1.0)))
    return np.ones(form)


def _previous(name: str) -> str:
    return f"{PREVIOUS}({name})"


def _latest(name: str) -> str:
    return f"latest({name})"


def _as_text(value: Any) -> str:
    return f"[{', '.join(map(_as_text, value))}]" if isinstance(value, list | tuple) else str(value)
