"""The fields of a box or a sheet in the editor: every value as the file has it. No Qt."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from cellwire.blocks.core.block import Block
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import REQUIRED, Model, Option, Parameter, Setting
from cellwire.blocks.filters.model_filter import ModelFilter
from cellwire.blocks.signals.expression import Lines
from cellwire.blocks.systems.containers import unwrapped
from cellwire.blocks.systems.state_space import deciding_keys

from ...drawing.labels import value_of, written
from ...files.shipped import listed_diagrams
from ...graph.edits.writing import as_yaml
from ...graph.syntax.report import AlreadyReported
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...graph.wiring.sources import find_signals, name_on_bus
from ...graph.wiring.values import Given
from ...plots.panels import unit_symbol
from ..diagram.fields import Field, unit_and_bounds

_COMMON: dict[str, Option] = {
    "bypass": Setting(bool, False, doc="Pass the inputs on unchanged. {output: input} says which."),
    "enabled": Setting(str, "true", choices=("true", "false", "if_used"), doc="false removes the block."),
    "period": Parameter("s", None, above=0, doc="Run only every so many seconds."),
    "for_each": Setting(
        str, None, doc="true runs a copy for each element of the vector inputs; or a number."
    ),
}
#: A block shows its required options first, then the others as it declares them, and these last.
_RARE = {"unit", "instant", "joint", "known", "weights", "patience", "largest_ratio"}
#: A filter has thirty options, of which most diagrams set only these.
_USUAL_OF_FILTERS = ("measurement_noise", "particles", "estimate", "model_error", "error_time", "gate")
_NOISE = {"initial_std": ("initial σ", "std"), "process_noise": ("process noise, σ per √s", "noise")}
_TIME = Parameter("s", None, above=0, doc="For a run with no log.")


def sheet_fields(sheet: Sheet) -> Iterator[Field]:
    for name in sheet.names.given:
        field = _parameter_field(sheet, name)
        yield field if sheet.names.is_used(name) else dataclasses.replace(field, note="no block uses it")
    for key in ("dt", "duration") if not (sheet.path or sheet.inputs) else ():
        text = as_text(entry.value) if (entry := sheet.sections.time.get(key)) else ""
        yield Field(
            f":{key}", key, text, "s", _TIME.doc, "1" if key == "dt" else "", declared=_TIME, role="time"
        )
    doc = "A parameter of the diagram, which blocks use as $name."
    yield Field(f"{sheet.path}:new", "add", "", doc=doc, placeholder="name = value", role="new")
    yield Field(f"{sheet.path}:title", "title", sheet.sections.title, role="title")
    for number, text in enumerate([*sheet.sections.notes, ""]):
        doc, empty = "Empty it to remove the note.", "A sentence to stand under the sheet"
        yield Field(f"{sheet.path}:note{number}", "note", text, "", doc, empty, role="note", is_long=True)


def box_fields(sheet: Sheet, key: str, earlier: Block | None = None) -> Iterator[Field]:
    """``earlier`` is the block as it last was without a mistake."""
    path = joined(sheet.path, key)
    yield Field(
        f"{path}:name", "name", key.removeprefix(OUTPUT_KEY), doc="All references follow.", role="name"
    )
    if key in sheet.sections.defaults:  # Without data or a wire, such an input is drawn as a constant.
        text, doc = as_text(sheet.sections.defaults[key]), "The input's value where it has no data or wire."
        yield Field(f"{path}:default", "default", text, doc=doc, role="input")
    elif key in sheet.nodes:
        yield from node_fields(sheet, sheet.nodes[key], earlier)
    elif key in sheet.sections.buses:
        for number, (name, text) in enumerate(sheet.sections.buses[key].value):
            with suppress(AlreadyReported, ValueError):
                if isinstance(end := find_signals(sheet, text), End):
                    doc, usual = "Its name on the bus, by which it finds a port.", name_on_bus(text, end)
                    yield Field(f"{path}:{number}", f"{text} as", name or "", "", doc, usual, role="member")
    if port := sheet.inputs.get(key):
        yield Field(f"{path}:unit", "unit", port.unit or "", placeholder="not checked", role="input")
        yield Field(f"{path}:size", "size", str(port.size or "any"), doc="A number, or any.", role="input")


def node_fields(sheet: Sheet, node: Node, earlier: Block | None = None) -> Iterator[Field]:
    """The usual ones come first. The order does not depend on the values."""
    path, wired = joined(sheet.path, node.name), {wire.target for wire in sheet.wires}
    chosen = next((node.given[key].raw for key in ("type", "diagram") if key in node.given), None)
    if isinstance(chosen, str) and chosen[:1] == "$" and chosen[1:] in sheet.names.given:
        yield dataclasses.replace(_parameter_field(sheet, chosen[1:]), label="variant", note=f"is {chosen}")
    options: dict[str, Any] = dict(node.block_type.declared(Option)) if node.block_type else {}
    if node.inner:
        options = {name: item.declared for name, item in node.inner.parameters.items()}
    is_filter = node.block_type is not None and issubclass(node.block_type, ModelFilter)
    usual = [key for key, option in options.items() if option.default is REQUIRED]
    usual += [
        key for key in (_USUAL_OF_FILTERS if is_filter else options) if key in options and key not in _RARE
    ]
    table = [*_noise_fields(path, node, earlier)] if is_filter else []
    in_table = {field.path.removeprefix(f"{path}.") for field in table}
    written_too = [key for key in node.given if key not in (*in_table, "type", "diagram") and key[0] != "$"]
    for key in dict.fromkeys(
        [*usual, *options, *(key for key in written_too if key not in _COMMON), *_COMMON]
    ):
        field = _field(f"{path}.{key}", key, node.given.get(key), options.get(key) or _COMMON.get(key))
        if End(node.name, key) in wired:
            field = Field(field.path, key, "", doc=field.doc, placeholder="by wire", is_wired=True)
        elif node.inner and key in node.inner.parameters:
            default, choices = node.inner.parameters[key].value, node.inner.names.choices.get(key, ())
            field = dataclasses.replace(
                field, placeholder=written(default, 8), choices=(*map(as_text, choices),)
            )
        yield dataclasses.replace(field, is_rare=key not in usual)
        yield from table if key == "measurement_noise" else ()
    if node.inner or node.models:
        doc = "A value for something inside, as in r0.resistance = 0.05 or model.r0.resistance = 0.05."
        yield Field(f"{path}:new", "add", "", doc=doc, placeholder="path = value", role="new", is_rare=True)


def _noise_fields(path: str, node: Node, earlier: Block | None) -> Iterator[Field]:
    """A row for each state. An empty cell shows the figure that holds for it, and where that comes from."""
    block = next(filter(None, (node.block, earlier)), None)
    if not isinstance(block := block and unwrapped(block), ModelFilter):
        return
    names = block.space.names
    for state in block.space.elements:
        for option, (heading, default) in _NOISE.items():
            whole, given = node.given.get(option), node.given.get(f"{option}.{state.name}")
            if not given and whole and isinstance(whole.raw, Mapping) and state.name in whole.raw:
                given = dataclasses.replace(whole, raw=whole.raw[state.name])
            figures = getattr(block, option)
            keys = deciding_keys(state.name, figures, names)
            figure = figures[keys[0]] if keys else getattr(state, default)
            declared = Parameter(default=None, low=0, doc=block.declared(Option)[option].doc)
            field = _field(f"{path}.{option}.{state.name}", heading, given, declared)
            is_steady = default == "noise" and deciding_keys(
                state.name, getattr(block, "steady_std", {}), names
            )
            yield dataclasses.replace(
                field,
                placeholder=f"{written(figure, 3)} ({keys[0] if keys else 'default'})",
                note=field.note.partition(";")[0]
                if "$" in field.text
                else "+ steady_std"
                if is_steady
                else "",
                row=(("state", state.name), ("unit", unit_symbol(state.unit))),
            )


def _parameter_field(sheet: Sheet, name: str) -> Field:
    declared = sheet.parameters[name].declared if name in sheet.parameters else Parameter()
    field = _field(joined(sheet.path, name), name, sheet.names.given[name], declared)
    choices = sheet.names.choices.get(name) or ((True, False) if field.text in ("true", "false") else ())
    return dataclasses.replace(field, choices=tuple(map(as_text, choices))) if choices else field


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
    if isinstance(declared, Lines):
        text = (
            "\n".join(" ".join(str(line).split()) for line in given.raw)
            if given and isinstance(given.raw, list)
            else text
        )
        return Field(
            path, label, text.rstrip(), doc=doc, placeholder=placeholder, declared=declared, is_long=True
        )
    return Field(path, label, text, note, doc, placeholder, declared=declared, table=table, choices=choices)
