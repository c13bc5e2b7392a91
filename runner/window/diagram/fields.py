"""The parameters that the window offers for a block or a sheet, as text to edit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cellwire.blocks.core.containers import unwrapped
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import SAME, NamedNumbers, Parameter, Setting

from ...drawing.labels import written
from ...drawing.sketch import sole_block
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...graph.wiring.values import Given
from ...plots.panels import unit_symbol

_DIGITS = 8
_NUDGE = 1.1
_LEADING_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\s*\*.*)?")


@dataclass(frozen=True)
class Field:
    """``path`` is as for ``--set``. ``placeholder`` stands in where there is no text."""

    path: str
    label: str
    text: str
    unit: str = ""
    doc: str = ""
    placeholder: str = ""
    is_wired: bool = False
    declared: Parameter | None = None

    def nudged(self, text: str, steps: int) -> str:
        """A tenth more or less for each step, within the bounds. A table is scaled."""
        if text.startswith("$") and not re.search(r"[-+]", text):
            text = f"1 * {text}"
        if not (match := _LEADING_NUMBER.fullmatch(text.strip())):
            return text
        number, declared = float(match[1]), None if match[2] else self.declared
        if not (match[2] or self.declared):
            return written(number + steps)
        number = float(f"{number * _NUDGE ** (steps if number > 0 else -steps) or 0.001 * steps:.3g}")
        if declared and declared.high is not None:
            number = min(number, declared.high)
        if declared and declared.low is not None:
            number = max(number, declared.low)
        return f"{written(float(number))}{match[2] or ''}"


def sheet_fields(sheet: Sheet) -> Iterator[Field]:
    for name, parameter in sheet.parameters.items():
        yield _field(
            joined(sheet.path, name), name, parameter.value, sheet.names.given[name], parameter.declared
        )


def node_fields(sheet: Sheet, node: Node) -> Iterator[Field]:
    """Numbers first, and then the settings, which need a new compilation."""
    if node.inner:
        yield from sheet_fields(node.inner)
        if sole_block(node) is not node:
            yield from node_fields(node.inner, *node.inner.nodes.values())
        return
    block, path = node.block and unwrapped(node.block), joined(sheet.path, node.name)
    assert block, "a built diagram's blocks are all made"
    wired = {wire.target for wire in sheet.wires}
    for key, declared in block.declared(Parameter).items():
        if End(node.name, key) in wired:
            yield Field(f"{path}.{key}", key, "", doc=declared.doc, placeholder="by wire", is_wired=True)
        else:
            yield _field(f"{path}.{key}", key, getattr(block, key), node.given.get(key), declared)
    for key, declared in block.declared(NamedNumbers).items():
        for name, value in getattr(block, key).items():
            yield _field(
                f"{path}.{key}.{name}", f"{key}.{name}", value, None, Parameter(low=0, doc=declared.doc)
            )
    for key, declared in block.declared(Setting).items():
        if (value := getattr(block, key)) not in (None, ()) and key in node.given:
            doc = f"{declared.doc} A change compiles and runs the diagram again.".strip()
            yield Field(f"{path}.{key}", key, written(value, _DIGITS), doc=doc)


def _field(path: str, label: str, value: Any, given: Given | None, declared: Parameter) -> Field:
    text, placeholder = "" if value is None else written(value, _DIGITS), "not set"
    if isinstance(value, Curve):
        # Only the cell's names mean the same at the top, where a change is worked out.
        raw = given.raw if given and isinstance(given.raw, str) else ""
        text, placeholder = "" if re.search(r"\$(?!cell\.)", raw) else raw, text
    unit = "" if declared.unit == SAME else unit_symbol(declared.unit)
    return Field(path, label, text, unit, declared.doc, placeholder, declared=declared)
