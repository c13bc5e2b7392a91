"""Work out the values of parameters: literals, ``$name``, ``$cell.name`` and arithmetic on them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.backend import is_traced
from cellwire.blocks.core.curves import Curve, as_curve, as_numbers
from cellwire.blocks.core.declarations import Parameter, Setting
from cellwire.blocks.formulas.expression import parse
from cellwire.blocks.formulas.links import Formula, names_in, resolve

from ...cells import Cell
from ...cells.values import key_meant
from ...errors import Code, Mistake, Place, Target, suggest
from ...files.releases import RELEASE
from ...files.yaml_file import parse_value, place_of
from ..syntax.report import AlreadyReported, Report
from ..syntax.sections import LOG_FACTS, PARAMETER_KEYS, Entry
from ..syntax.units import canonical

_MENTIONS_A_NAME = re.compile(r"(?<!\w)\$[A-Za-z_]")
_STARTS_AS_NUMBER = re.compile(r"\s*[-+.\d]")


@dataclass(frozen=True)
class Given:
    """A value as written, and the names in whose terms it was written."""

    raw: Any
    place: Place
    names: Names
    written_in: Path | None = None
    is_text: bool = False
    """Whether its ``$names`` stay as they are written, as in a formula."""

    @property
    def folder(self) -> Path:
        """What the value starts from if it is a relative path: the folder in which it was written."""
        origin = (
            self.names.given.get(self.raw[1:]) if isinstance(self.raw, str) and self.raw[:1] == "$" else None
        )
        return origin.folder if origin and origin is not self else self.written_in or self.names.folder

    def work_out(self) -> Value:
        return Value(self.raw, self.place) if self.is_text else self.names.evaluate(self.raw, self.place)


Overrides = dict[str, Given]


@dataclass(frozen=True)
class Value:
    """A worked-out value. Inside a model, ``formula`` says how it follows from the model's parameters."""

    value: Any
    place: Place
    formula: Any = None


@dataclass(frozen=True)
class DiagramParameter:
    """An entry under ``parameters:``. ``from_log`` is the fact of a log that gives its value."""

    value: Any
    declared: Parameter
    tune: bool
    from_log: str | None = None


class Names:
    """What ``$name`` means inside one diagram.

    Attributes:
        path: That of the diagram's sheet.
        release: The release whose diagrams the shipped names mean here.
        choices, defaults: What the file says that a parameter may be, and is unless it is set.
        cell_keys: The cell's values that have been read.
        cell_section: The section of the cell that a plain key, as in ``$cell.r0``, stands for.
    """

    def __init__(
        self, cell: Cell | None, folder: Path, report: Report, path: str = "", *, of_model: bool = False
    ) -> None:
        self.path, self.release, self.cell_keys = path, RELEASE, set[str]()
        self.cell_section = ""
        self.cell, self.folder, self._report, self._of_model = cell, folder, report, of_model
        self.given: dict[str, Given] = {}
        self.choices: dict[str, list[Any]] = {}
        self.defaults: dict[str, Any] = {}
        self._details: dict[str, tuple[Parameter, bool, str | None]] = {}
        self._known: dict[str, Value | None] = {}
        self._pending: list[str] = []
        self._users: dict[str, set[str | None]] = {}

    def declare(self, name: str, entry: Entry) -> None:
        """Add a parameter, in its short form or as ``{value: …, unit: …, min: …, max: …}``."""
        long_form = isinstance(entry.value, Mapping) and "value" in entry.value
        details = entry.value if long_form else {"value": entry.value}
        for key in details:
            if key not in PARAMETER_KEYS:
                self._report.add(
                    entry.place,
                    f"a parameter has no '{key}'. {suggest(key, PARAMETER_KEYS)}",
                    Code.SYNTAX,
                    self._target(name),
                )
        bounds = {}
        for key in details.keys() & {"min", "max"}:
            with self._report.catching(entry.place, Code.BAD_VALUE, self._target(name)):
                bounds[key] = float(Parameter().convert(details[key], key))
        unit, doc = canonical(details.get("unit")), str(details.get("doc", ""))
        declared = Parameter(
            unit, low=bounds.get("min"), high=bounds.get("max"), vector=True, over=("*",), doc=doc
        )
        fact = None
        if "from_log" in details:
            with self._report.catching(entry.place, Code.BAD_VALUE, self._target(name)):
                fact = Setting(str, choices=LOG_FACTS).convert(details["from_log"], "from_log")
        self._details[name] = declared, bool(details.get("tune")), fact
        self.given[name], self.defaults[name] = Given(details["value"], entry.place, self), details["value"]
        if isinstance(choices := details.get("choices"), list) and choices:
            self.choices[name] = choices
        elif "choices" in details:
            self._report.add(
                entry.place, "choices is a list, as in [ekf, ukf]", Code.SYNTAX, self._target(name)
            )

    def parameters(self) -> dict[str, DiagramParameter]:
        """Every parameter that can be worked out."""
        found = {}
        for name, given in self.given.items():
            with self._report.catching(given.place, Code.BAD_VALUE, self._target(name)):
                found[name] = DiagramParameter(self._value_of(name).value, *self._details[name])
        return found

    def evaluate(self, raw: Any, place: Place) -> Value:
        """The value of what was written, or a ValueError that says what is wrong."""
        if isinstance(raw, str) and _MENTIONS_A_NAME.search(raw):
            return self._expression(raw, place)
        if isinstance(raw, Mapping):
            entries = {key: self.evaluate(item, place_of(raw, key, place)).value for key, item in raw.items()}
            return Value(as_curve(entries) or entries, place)
        if isinstance(raw, list | tuple):
            items = [self.evaluate(item, place) for item in raw]
            linked = any(item.formula is not None for item in items)
            formula = (
                [item.value if item.formula is None else item.formula for item in items] if linked else None
            )
            return Value([item.value for item in items], place, formula)
        return Value(raw, place)

    def look_up(self, name: str) -> Value:
        """The value of ``$name``."""
        if name.startswith("cell."):
            return self._from_cell(name.removeprefix("cell."))
        if name not in self.given:
            message = f"there is no parameter '{name}'. {suggest(name, self.given)}"
            raise Mistake(message, Code.UNKNOWN_PARAMETER)
        self._users.setdefault(name, set()).add(self._pending[-1] if self._pending else None)
        return self._value_of(name)

    def is_used(self, name: str) -> bool:
        """Whether a parameter has so far reached anything but other parameters that reach nothing."""
        return any(user is None or self.is_used(user) for user in self._users.get(name, ()))

    def _target(self, name: str) -> Target:
        return Target("parameter", self.path, name)

    def _value_of(self, name: str) -> Value:
        if name in self._pending:
            raise ValueError(f"'{name}' depends on itself: {' -> '.join([*self._pending, name])}")
        if name not in self._known:
            self._pending.append(name)
            found = None
            with self._report.catching(self.given[name].place, Code.BAD_VALUE, self._target(name)):
                if len(self._pending) > 50:
                    raise ValueError("parameters may refer to each other at most 50 deep")
                found = self._checked(name, self.given[name].work_out())
            self._known[self._pending.pop()] = found
        if (value := self._known[name]) is None:
            raise AlreadyReported
        return value

    def _checked(self, name: str, found: Value) -> Value:
        declared, found = self._details[name][0], replace(found, value=_unquoted(found.value))
        if declared.low is not None or declared.high is not None:
            declared.convert(found.value, name)
        if name in self.choices and not is_traced(found.value) and found.value not in self.choices[name]:
            choices = list(map(str, self.choices[name]))
            raise ValueError(f"{name} cannot be '{found.value}'. {suggest(found.value, choices)}")
        if not self._of_model:
            return found
        if not is_numeric(found.value):
            return Value(found.value, found.place)
        # What the parent worked out is a constant here, even if the parent is itself a model.
        inner = found.formula if self.given[name].names is self else None
        argument = _as_argument(found.value) if inner is None else inner
        return Value(found.value, found.place, Formula({"x": argument}, name=name))

    def _from_cell(self, key: str) -> Value:
        if self.cell is None:
            if any(problem.code == Code.NEEDS_CELL for problem in self._report.problems):
                raise AlreadyReported
            advice = "Give one with --cell; 'cellwire list' shows those that are shipped"
            raise Mistake(f"this diagram needs a cell. {advice}", Code.NEEDS_CELL)
        written, key = key, key_meant(key, self.cell_section)
        if key not in self.cell.values:
            advice = "Add it to the cell file, or have 'cellwire fit --model' find it"
            if self._report.cell_stands_in:
                advice = "It only stands in for yours, so give that with --cell"
            message = f"the cell {self.cell.name} has no '{key}'. {suggest(key, self.cell.values, advice)}"
            raise Mistake(message, Code.CELL_LACKS_VALUE)
        self.cell_keys.add(key)
        place = self.cell.places.get(key) or self.cell.places.get(written, Place(f"cell {self.cell.name}"))
        return Value(self.cell.values[key], place)

    def _expression(self, text: str, place: Place) -> Value:
        expression = parse(text)
        if bare := [name for name in expression.names if not name.startswith("$")]:
            raise ValueError(f"write ${bare[0]} for the parameter {bare[0]} in '{text}'")
        parts = {name: self.look_up(name[1:]) for name in expression.names}
        if expression.is_name:
            return parts[expression.names[0]]
        parts = {
            n: replace(p, value=float(p.value)) if isinstance(p.value, bool) else p for n, p in parts.items()
        }
        if wrong := [name for name, part in parts.items() if not is_numeric(part.value)]:
            raise ValueError(f"{wrong[0]} is not a number, so '{text}' cannot be worked out")
        arguments = {
            name: _as_argument(p.value) if p.formula is None else p.formula for name, p in parts.items()
        }
        formula = Formula(arguments, text)
        try:
            value = resolve(formula, {})
        except TypeError:
            message = f"a table can only be multiplied or divided by a number. Use nominal(…) in '{text}'"
            raise ValueError(message) from None
        return Value(value, place, formula if names_in(formula) else None)


def is_numeric(value: Any) -> bool:
    """Whether a value is a number, a list of numbers or a curve."""
    if isinstance(value, Curve):
        return True
    try:
        return not isinstance(value, Mapping) and (is_traced(value) or np.asarray(value).dtype.kind in "iuf")
    except ValueError:
        return False


def _as_argument(value: Any) -> Any:
    return value if isinstance(value, Curve) else as_numbers(value, "a parameter")


def _unquoted(value: Any) -> Any:
    """Numbers that were written in quotes, as numbers."""
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    number = parse_value(value, "") if isinstance(value, str) and _STARTS_AS_NUMBER.match(value) else None
    return number if isinstance(number, int | float) else value
