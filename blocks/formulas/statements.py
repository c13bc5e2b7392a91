"""A formula of several lines, each ``name = expression``, which are worked out from the top."""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..core.curves import Curve
from .expression import MAX_LENGTH, PREVIOUS, Expression, FormulaError, parse, syntax_tree

MAX_LINES = 200
OUTPUT = "output"
_ASSIGNS = re.compile(r"^\s*[^\s(#=<>!]+\s*=(?!=)", re.MULTILINE)
_FIXED = ("dt", "pi")


class Statements:
    """A formula that is one expression is the line ``output = expression``.

    Attributes:
        assigned: The names that get a value, in order.
        arguments: The ``$names``.
        remembered: The names whose previous value is read.
    """

    def __init__(self, text: str) -> None:
        self.is_one_expression = not _ASSIGNS.search(text)
        self.lines = [(OUTPUT, parse(text))] if self.is_one_expression else _lines(text)
        self.assigned = list(dict.fromkeys(name for name, _ in self.lines))
        names = list(dict.fromkeys(name for _, expression in self.lines for name in expression.names))
        self.arguments = [name for name in names if name.startswith("$")]
        self.remembered = [name[len(PREVIOUS) + 1 : -1] for name in names if name.endswith(")")]
        self.may_be_missing = any("missing" in expression.calls for _, expression in self.lines)
        self._inputs: dict[frozenset[str], list[str]] = {}

    def inputs(self, states: Collection[str]) -> list[str]:
        """The names that are read before they have a value."""
        if (key := frozenset(states)) not in self._inputs:
            self._inputs[key] = self._read_first(set(states))
        return list(self._inputs[key])

    def _read_first(self, known: set[str]) -> list[str]:
        found = []
        for name, expression in self.lines:
            found += [used for used in expression.names if used.isidentifier() and used not in known]
            known.add(name)
        return list(dict.fromkeys([*found, *(name for name in self.remembered if name not in known)]))

    def evaluate(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The last value of every name."""
        values = dict(given)
        for name, expression in self.lines:
            try:
                value = expression.evaluate(values)
            except TypeError:
                if not any(isinstance(values[used], Curve) for used in expression.names):
                    raise
                value = None
            if value is None or isinstance(value, Curve):
                table = next(used for used in expression.names if isinstance(values[used], Curve))
                axes = ", ".join(values[table].axes)
                advice = f"Write {table}({axes}) to look it up, or nominal({table})"
                raise expression.mistake(f"{table} is a table over {axes}. {advice}", table)
            values[name] = value.reshape(()) if np.shape(value) == (1,) else value
        return values


def _lines(text: str) -> list[tuple[str, Expression]]:
    rows = text.splitlines()
    if len(rows) > MAX_LINES:
        raise ValueError(f"a formula may have at most {MAX_LINES} lines")
    for number, row in enumerate(rows, 1):
        if len(row) > MAX_LENGTH:
            raise FormulaError(f"a line may have at most {MAX_LENGTH} characters", number, MAX_LENGTH, rows)
    text, found = "\n".join(row.lstrip() for row in rows), []
    for statement in syntax_tree(text, "exec").body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if _can_name_a_port(name):
                found.append((name, Expression(value, text)))
            case _:
                message = "each line gives one name a value, as in 'error = voltage - predicted'"
                if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
                    message = f"{statement.targets[0].id} cannot be given a value. Choose another name"
                raise FormulaError(message, statement.lineno, statement.col_offset + 1, text.split("\n"))
    return found


def _can_name_a_port(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name not in _FIXED


@functools.lru_cache(maxsize=1024)
def parse_statements(text: str) -> Statements:
    """The checked formula, or a ValueError that says what is wrong."""
    return Statements(text)
