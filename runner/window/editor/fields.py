"""The fields of a box or a sheet in the editor: every value as the file has it. No Qt."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import REQUIRED, Model, Option, Parameter, Setting

from ...drawing.labels import value_of, written
from ...files.shipped import listed_diagrams
from ...graph.edits.writing import as_yaml
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...graph.wiring.values import Given
from ..diagram.fields import Field, unit_and_bounds

_COMMON: dict[str, Option] = {
    "period": Parameter("s", None, above=0, doc="Run only every so many seconds."),
    "for_each": Setting(
        str, None, doc="true runs a copy for each element of the vector inputs; or a number."
    ),
}
_TIME = Parameter("s", None, above=0, doc="For a run with no log.")


def sheet_fields(sheet: Sheet) -> Iterator[Field]:
    yield Field(f"{sheet.path}:title", "title", sheet.sections.title, role="title")
    for name, given in sheet.names.given.items():
        declared = sheet.parameters[name].declared if name in sheet.parameters else Parameter()
        field = _field(joined(sheet.path, name), name, given, declared)
        yield field if sheet.names.is_used(name) else dataclasses.replace(field, note="no block uses it")
    for key in ("dt", "duration") if not (sheet.path or sheet.inputs) else ():
        text = as_text(entry.value) if (entry := sheet.sections.time.get(key)) else ""
        yield Field(
            f":{key}", key, text, "s", _TIME.doc, "1" if key == "dt" else "", declared=_TIME, role="time"
        )
    doc = "A parameter of the diagram, which blocks use as $name."
    yield Field(f"{sheet.path}:new", "add", "", doc=doc, placeholder="name = value", role="new")


def box_fields(sheet: Sheet, key: str) -> Iterator[Field]:
    path = joined(sheet.path, key)
    yield Field(
        f"{path}:name", "name", key.removeprefix(OUTPUT_KEY), doc="All references follow.", role="name"
    )
    if key in sheet.nodes:
        yield from node_fields(sheet, sheet.nodes[key])
    elif port := sheet.inputs.get(key):
        yield Field(f"{path}:unit", "unit", port.unit or "", placeholder="not checked", role="input")
        yield Field(f"{path}:size", "size", str(port.size or "any"), doc="A number, or any.", role="input")


def node_fields(sheet: Sheet, node: Node) -> Iterator[Field]:
    """What the type declares, then whatever else is written. The order does not depend on the values."""
    path, wired = joined(sheet.path, node.name), {wire.target for wire in sheet.wires}
    options: dict[str, Any] = dict(node.block_type.declared(Option)) if node.block_type else {}
    if node.inner:
        options = {name: item.declared for name, item in node.inner.parameters.items()}
    rest = {key: None for key in node.given if key not in (*options, *_COMMON, "type", "diagram")}
    for key, declared in {**options, **rest, **_COMMON}.items():
        field = _field(f"{path}.{key}", key, node.given.get(key), declared)
        if End(node.name, key) in wired:
            field = Field(field.path, key, "", doc=field.doc, placeholder="by wire", is_wired=True)
        elif node.inner and key in node.inner.parameters:
            field = dataclasses.replace(field, placeholder=written(node.inner.parameters[key].value, 8))
        yield field
    if node.inner or node.models:
        doc = "A value for something inside, as in r0.resistance = 0.05 or model.r0.resistance = 0.05."
        yield Field(f"{path}:new", "add", "", doc=doc, placeholder="path = value", role="new")


def as_text(raw: Any) -> str:
    """As it would be typed."""
    return "" if raw is None else raw if isinstance(raw, str) else as_yaml(raw)


def _field(path: str, label: str, given: Given | None, declared: Option | None) -> Field:
    value, default = value_of(given) if given else None, declared.default if declared else None
    placeholder = "required" if default is REQUIRED else "" if default in (None, ()) else written(default)
    note, table = unit_and_bounds(declared), value if isinstance(value, Curve) else None
    if (
        given
        and isinstance(given.raw, str)
        and "$" in given.raw
        and not isinstance(value, Curve | str | dict)
    ):
        note = "; ".join(filter(None, [f"= {written(value)}", note]))
    choices = declared.choices if isinstance(declared, Setting) else ()
    if isinstance(declared, Model):
        choices = tuple(name for name in listed_diagrams() if "/" in name)
    elif isinstance(declared, Setting) and declared.kind is bool:
        choices = ("true", "false")
    text, doc = as_text(given.raw) if given else "", declared.doc if declared else ""
    return Field(path, label, text, note, doc, placeholder, declared=declared, table=table, choices=choices)
