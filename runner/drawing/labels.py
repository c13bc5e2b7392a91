"""The few words inside a box that say most about its block."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...blocks.core.curves import Curve
from ...blocks.formulas.statements import parse_statements
from ...blocks.signals.expression import Expression
from ...blocks.systems.containers import unwrapped
from ..errors import CellwireError
from ..graph.syntax.report import AlreadyReported
from ..graph.wiring.sheet import Node
from ..graph.wiring.values import Given

_SHOWN_ELSEWHERE = (
    "type",
    "diagram",
    "period",
    "sampling",
    "for_each",
    "signs",
    "operations",
    "count",
    "sizes",
    "enabled",
    "bypass",
    "inputs",
    "outputs",
    "states",
)
_SELF_EXPLAINING = {"formula": "=", "value": "=", "gain": "×", "target": "trained to"}
_MOST_LINES, _LINE_LENGTH = 3, 34
_MOST_FORMULA_LINES, _FORMULA_LENGTH = 16, 56


def details_of(node: Node, wired: Collection[str]) -> tuple[str, ...]:
    """A filter says what it estimates. Other blocks give their first parameters that are not the cell's."""
    if node.models:
        estimated = value_of(node.given["estimate"]) if "estimate" in node.given else []
        names = list(map(str, estimated if isinstance(estimated, list | tuple) else [estimated]))
        return tuple(_wrapped(f"estimates {', '.join(names)}")) if names else ()
    if isinstance(block := node.block and unwrapped(node.block), Expression):
        return _formula(block.formula)
    entries = list(_entries(node, wired))
    lines = [line for entry in entries[:_MOST_LINES] for line in entry]
    return (*lines[:-1], f"{lines[-1]}, …") if len(entries) > _MOST_LINES else tuple(lines)


def kind_of(node: Node) -> str:
    """A node's type or diagram, with how many copies run, and how often."""
    is_nameless = node.inner is not None and not (node.inner.file or node.inner.sections.title)
    words = [node.name if is_nameless and not node.has_copies else node.kind]
    if node.has_copies:
        count = value_of(node.given["for_each"])
        words = [f"{node.kind}, for each" if count is True else f"{written(count)} × {node.kind}"]
    words += [] if node.passes is None else ["bypassed" if node.passes else "off"]
    return ", ".join(words if node.period is None else [*words, f"every {float(node.period):g} s"])


def value_of(given: Given) -> Any:
    """Worked out, or as it is written if it has a mistake."""
    try:
        return given.work_out().value
    except (AlreadyReported, CellwireError, ValueError):
        return given.raw


def written(value: Any, digits: int = 4) -> str:
    """A value much as a file has it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Curve):
        return f"table over {', '.join(value.axes)}"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {written(item, digits)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(written(item, digits) for item in value)}]"
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _entries(node: Node, wired: Collection[str]) -> Iterator[list[str]]:
    for key, given in node.given.items():
        if (
            key in (*_SHOWN_ELSEWHERE, *wired)
            or key.endswith("unit")
            or key.startswith("$")
            or (key, str(given.raw)) == ("soc0", "$soc0")
        ):
            continue
        if key in _SELF_EXPLAINING and not node.inner:
            value = written(given.raw).replace("$", "")
            yield _wrapped(f"{_SELF_EXPLAINING[key]} {value}")
        elif not _is_of_cell(given) and len(line := f"{key}: {written(value_of(given))}") <= _LINE_LENGTH:
            yield [line]


def _formula(text: str) -> tuple[str, ...]:
    """Its lines as they are written, less the $ and the cell's section."""
    rows = [" ".join(row.split()) for row in re.sub(r"\$(\w+\.)*", "", text).splitlines()]
    rows = [f"= {' '.join(rows)}"] if parse_statements(text).is_one_expression else rows
    lines = [line for row in rows for line in textwrap.wrap(row, _FORMULA_LENGTH, break_long_words=False)]
    return tuple(lines if len(lines) <= _MOST_FORMULA_LINES else [*lines[: _MOST_FORMULA_LINES - 1], "…"])


def _is_of_cell(given: Given, seen: tuple[Given, ...] = ()) -> bool:
    names = re.findall(r"\$(\w+)", str(given.raw))
    origins = [given.names.given[name] for name in names if name in given.names.given]
    return "cell" in names or any(_is_of_cell(g, (*seen, given)) for g in origins if g not in seen)


def _wrapped(text: str) -> list[str]:
    """In as few lines as will hold it, of about equal length."""
    lines = textwrap.wrap(text, _LINE_LENGTH, max_lines=_MOST_LINES + 1, placeholder=" …")
    narrower = (textwrap.wrap(text, width, break_long_words=False) for width in range(12, _LINE_LENGTH))
    fitting = (each for each in narrower if len(each) == len(lines) and max(map(len, each)) <= _LINE_LENGTH)
    return next(fitting, lines) if len(lines) > 1 else lines
