"""Arithmetic written as text. It is parsed and walked, never executed as Python."""

from __future__ import annotations

import ast
import functools
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .backend import arrays_for
from .curves import nominal
from .suggestions import suggest

MAX_LENGTH = 1000
MAX_DEPTH = 100
FUNCTIONS = {
    **dict.fromkeys(["abs", "sign", "sqrt", "exp", "log", "log10", "floor", "ceil", "isnan", "nominal"], 1),
    **dict.fromkeys(["sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "arcsinh"], 1),
    **{"min": 2, "max": 2, "hypot": 2, "clip": 3, "where": 3},
}
_NUMPY_NAMES = {"min": "minimum", "max": "maximum"}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: lambda value: 1.0 * (value == 0),
    ast.And: lambda left, right: 1.0 * ((left != 0) & (right != 0)),
    ast.Or: lambda left, right: 1.0 * ((left != 0) | (right != 0)),
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_REFERENCE = re.compile(r"\$([A-Za-z_]\w*(?:\.\w+)*)")


class Expression:
    """Numbers, names, ``+ - * / % **``, comparisons, ``and or not`` and a few functions.

    Attributes:
        names: The names that it needs. ``$a.b`` is the name ``$a.b``.
    """

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"an expression may have at most {MAX_LENGTH} characters")
        self.text = text
        self.names: list[str] = []
        self._references = {f"_ref{i}": f"${name}" for i, name in enumerate(_REFERENCE.findall(text))}
        stand_ins = iter(self._references)
        try:
            source = _REFERENCE.sub(lambda _: f" {next(stand_ins)} ", " ".join(text.split()))
            self._root = ast.parse(source.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"'{text}' is not a complete arithmetic expression") from None
        self._check(self._root, 0)

    @property
    def is_name(self) -> bool:
        """Whether the expression only passes one value on."""
        return isinstance(self._root, ast.Name) and bool(self.names)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The result for these values of its names."""
        if self.is_name:
            return values[self.names[0]]
        with np.errstate(all="ignore"):
            return self._evaluate(self._root, values, arrays_for(dict(values)))

    def _check(self, node: ast.AST, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ValueError(f"an expression may nest at most {MAX_DEPTH} operations")
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                pass
            case ast.Name(id=name):
                name = self._references.get(name, name)
                if name != "pi" and name not in self.names:
                    self.names.append(name)
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError(f"write a power with ** instead of ^ in '{self.text}'")
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                children = [operand]
            case ast.BoolOp(values=children):
                pass
            case ast.Compare(left=left, ops=ops, comparators=rest) if set(map(type, ops)) <= set(_OPERATORS):
                children = [left, *rest]
            case ast.Call(func=ast.Name(id=name), args=children, keywords=[]):
                if name not in FUNCTIONS:
                    raise ValueError(f"there is no function '{name}'. {suggest(name, FUNCTIONS)}")
                if len(children) != FUNCTIONS[name]:
                    raise ValueError(f"{name} takes {FUNCTIONS[name]} argument(s), not {len(children)}")
            case ast.IfExp():
                raise ValueError(f"write where(condition, a, b) instead of 'if' in '{self.text}'")
            case _:
                raise ValueError(f"'{self.text}' may hold only numbers, names, arithmetic and functions")
        for child in children:
            self._check(child, depth + 1)

    def _evaluate(self, node: Any, values: Mapping[str, Any], xp: Any) -> Any:
        def of(child: ast.expr) -> Any:
            return self._evaluate(child, values, xp)

        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id="pi"):
                return np.float64(np.pi)
            case ast.Name():
                value = values[self._references.get(node.id, node.id)]
                return xp.asarray(value, dtype=float) if isinstance(value, int | float | list) else value
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int() as power)) if power < 100:
                return of(node.left) ** power
            case ast.BinOp():
                return _OPERATORS[type(node.op)](of(node.left), of(node.right))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](of(node.operand))
            case ast.BoolOp():
                return functools.reduce(_OPERATORS[type(node.op)], map(of, node.values))
            case ast.Compare():
                sides = [of(side) for side in (node.left, *node.comparators)]
                tests = [_OPERATORS[type(op)](sides[i], sides[i + 1]) for i, op in enumerate(node.ops)]
                return 1.0 * functools.reduce(operator.and_, tests)
        name, arguments = node.func.id, [of(argument) for argument in node.args]
        if name == "nominal":
            return nominal(arguments[0])
        result = getattr(xp, _NUMPY_NAMES.get(name, name))(*arguments)
        return 1.0 * result if name == "isnan" else result


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The checked expression, or a ValueError that says what is wrong."""
    return Expression(text)
