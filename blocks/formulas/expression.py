"""Arithmetic written as text. It is parsed and walked, never executed as Python."""

from __future__ import annotations

import ast
import functools
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.backend import arrays_for
from ..core.curves import Curve
from ..core.suggestions import suggest
from .functions import FUNCTIONS, selected

MAX_LENGTH = 1000
MAX_DEPTH = 100
MAX_ELEMENTS = 100_000
PREVIOUS = "previous"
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
# Two letters stand for $ and its dots, so that Python's parser sees one name, and columns stay true.
_HIDDEN, _SHOWN = str.maketrans("$.", "ǂǁ"), str.maketrans("ǂǁ", "$.")


class FormulaError(ValueError):
    """A mistake in a formula. Its line and column count from 1."""

    def __init__(self, message: str, line: int, column: int, lines: list[str]) -> None:
        self.line, self.column = line, column
        text = lines[line - 1] if line <= len(lines) else ""
        shown = text if len(text) <= 80 else f"…{text[max(column - 30, 0) : column + 30]}…"
        where = f"line {line}, " if len(lines) > 1 else ""
        super().__init__(f"{where}column {column} of '{shown.strip()}': {message}")


def syntax_tree(text: str, mode: str) -> Any:
    """Python's tree of a text, in which each ``$a.b`` is one name."""
    source = _REFERENCE.sub(lambda found: found[0].translate(_HIDDEN), text)
    try:
        tree = ast.parse(source, mode=mode)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        lines = text.split("\n")
        line = min(getattr(error, "lineno", None) or 1, len(lines))
        column = getattr(error, "offset", None) or len(lines[line - 1]) + 1
        raise FormulaError("this is not a complete arithmetic expression", line, column, lines) from None
    encoded = [line.encode() for line in re.split(r"\r\n|\r|\n", source)]
    for node in ast.walk(tree):
        if isinstance(node, ast.expr | ast.stmt):  # Python counts columns in bytes.
            node.col_offset = len(encoded[node.lineno - 1][: node.col_offset].decode(errors="ignore"))
        if isinstance(node, ast.Name):
            node.id = node.id.translate(_SHOWN)
    return tree


class Expression:
    """Numbers, names, vectors, ``+ - * / % **``, comparisons, ``and or not``, functions and tables.

    Attributes:
        names: The names that it needs. ``$a.b`` is the name ``$a.b``, and ``previous(a)`` a name too.
        calls: The functions that it calls.
    """

    def __init__(self, root: ast.expr, text: str) -> None:
        self._root, self.text = root, text
        self.names: list[str] = []
        self.calls: set[str] = set()
        self._first_uses: dict[str, ast.expr] = {}
        self._check(root, 0)

    @property
    def is_name(self) -> bool:
        """Whether the expression only passes one value on."""
        return isinstance(self._root, ast.Name) and bool(self.names)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The result for these values of its names."""
        if self.is_name:
            return values[self.names[0]]
        with np.errstate(all="ignore"):
            return self._evaluate(self._root, values, arrays_for([values[name] for name in self.names]))

    def mistake(self, message: str, at: ast.expr | ast.stmt | str | None = None) -> FormulaError:
        """An error that points at a part of the text, at the first use of a name, or else at the start."""
        node = self._first_uses[at] if isinstance(at, str) else at or self._root
        return FormulaError(message, node.lineno, node.col_offset + 1, self.text.split("\n"))

    def _uses(self, name: str, node: ast.expr) -> None:
        if name != "pi" and self._first_uses.setdefault(name, node) is node:
            self.names.append(name)

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.mistake(f"an expression may nest at most {MAX_DEPTH} operations", node)
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                pass
            case ast.Name(id=name) if name.isidentifier() or _REFERENCE.fullmatch(name):
                self._uses(name, node)
            case ast.BinOp(op=ast.BitXor()):
                raise self.mistake("write a power with ** instead of ^", node)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                children = [operand]
            case ast.BoolOp(values=children) | ast.List(elts=[_, *_] as children):
                pass
            case ast.Compare(left=left, ops=ops, comparators=rest) if set(map(type, ops)) <= set(_OPERATORS):
                children = [left, *rest]
            case ast.Subscript(value=vector, slice=ast.Slice() as part):
                if part.step or None in (_whole(part.lower, 0), _whole(part.upper, 0)):
                    raise self.mistake("a slice has two whole numbers, as in x[1:3]", node)
                children = [vector]
            case ast.Subscript(value=vector, slice=index):
                children = [vector, index]
            case ast.Call(func=ast.Name()):
                children = self._arguments(node)
            case ast.IfExp():
                raise self.mistake("write where(condition, a, b) instead of 'if'", node)
            case _:
                raise self.mistake("a formula may hold only numbers, names, arithmetic and functions", node)
        for child in children:
            self._check(child, depth + 1)

    def _arguments(self, call: Any) -> list[ast.expr]:
        name, count = call.func.id, len(call.args)
        if name.startswith("$") and all(keyword.arg for keyword in call.keywords):
            return [call.func, *call.args, *(keyword.value for keyword in call.keywords)]
        if name == PREVIOUS:
            if count != 1 or call.keywords or not getattr(call.args[0], "id", "$").isidentifier():
                raise self.mistake("previous takes one name, as in previous(voltage)", call)
            self._uses(f"{PREVIOUS}({call.args[0].id})", call)
            return []
        counts = sorted(takes for known, takes in FUNCTIONS if known == name)
        if not counts:
            known = {PREVIOUS, *(known for known, _ in FUNCTIONS)}
            raise self.mistake(f"there is no function '{name}'. {suggest(name, known)}", call)
        if count not in counts or call.keywords:
            raise self.mistake(f"{name} takes {' or '.join(map(str, counts))} argument(s), not {count}", call)
        self.calls.add(name)
        return list(call.args)

    def _evaluate(self, node: Any, values: Mapping[str, Any], xp: Any) -> Any:
        try:
            return self._value(node, values, xp)
        except FormulaError:
            raise
        except ValueError as error:
            sizes = "broadcast" in str(error)
            raise self.mistake("these vectors differ in size" if sizes else str(error), node) from None

    def _value(self, node: Any, values: Mapping[str, Any], xp: Any) -> Any:
        def of(child: ast.expr) -> Any:
            value = self._evaluate(child, values, xp)
            if isinstance(value, Curve) and not _takes_table(node, child):
                raise TypeError("a table can only be scaled or looked up")
            return value

        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id="pi"):
                return np.float64(np.pi)
            case ast.Name():
                value = values[node.id]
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
            case ast.List():
                parts = [xp.ravel(1.0 * of(item)) for item in node.elts]
                if sum(map(len, parts)) > MAX_ELEMENTS:
                    raise ValueError(f"a vector may have at most {MAX_ELEMENTS:,} elements")
                return xp.concatenate(parts)
            case ast.Subscript():
                return _part(xp.ravel(1.0 * of(node.value)), node.slice, of, xp)
            case ast.Call(func=ast.Name(id=name), args=[ast.Name(id=of_what)]) if name == PREVIOUS:
                return values[f"{PREVIOUS}({of_what})"]
            case ast.Call(func=ast.Name(id=name)) if name.startswith("$"):
                return _looked_up(of(node.func), node, of)
        return FUNCTIONS[node.func.id, len(node.args)](xp, *map(of, node.args))


def _takes_table(node: ast.expr, part: ast.expr) -> bool:
    if isinstance(node, ast.Call):
        return part is node.func or getattr(node.func, "id", None) == "nominal"
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div)


def _whole(node: ast.expr | None, default: int | None = None) -> int | None:
    """The whole number that is written there, if one is."""
    match node:
        case None:
            return default
        case ast.Constant(value=int() as number):
            return number
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as number)):
            return -number
    return None


def _part(vector: Any, index: ast.expr, of: Callable[[ast.expr], Any], xp: Any) -> Any:
    if isinstance(index, ast.Slice):
        if len(part := vector[_whole(index.lower) : _whole(index.upper)]):
            return part
    elif (place := _whole(index)) is None:
        return selected(xp, vector, of(index))
    elif -len(vector) <= place < len(vector):
        return vector[place]
    raise ValueError(f"there is no such element in a vector of {len(vector)}, which are numbered from 0")


def _looked_up(table: Any, call: ast.Call, of: Callable[[ast.expr], Any]) -> Any:
    """Axes go by name, since one cell's value is a table over two of them and another's a plain number."""
    if not isinstance(table, Curve):
        return table
    point = {str(keyword.arg): keyword.value for keyword in call.keywords}
    point |= {argument.id: argument for argument in call.args if isinstance(argument, ast.Name)}
    if len(table.axes) == len(call.args) == 1 and not call.keywords:
        point = dict.fromkeys(table.axes, call.args[0])
    if absent := [axis for axis in table.axes if axis not in point]:
        raise ValueError(f"this is a table over {', '.join(table.axes)}, so give it {absent[0]}=…")
    return table.at({axis: of(point[axis]) for axis in table.axes})


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The checked expression, or a ValueError that says what is wrong."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_LENGTH} characters")
    text = re.sub(r"\s", " ", text.strip())
    return Expression(syntax_tree(text, "eval").body, text)
