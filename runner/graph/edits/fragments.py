"""Take some boxes out as YAML text, put such a text in, and turn blocks into a sub-diagram."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterator
from typing import Any

from cellwire.blocks.core.block import RESERVED_NAMES

from ...errors import CellwireError
from ..syntax.sections import OUTPUT_KEY, is_position
from ..wiring.sheet import End, Sheet
from .blocks import add_block, add_input, box_keys, box_of, check_new_key, free_name
from .document import Document
from .renaming import Renaming, follow, rename
from .spans import Span, spans_of
from .wires import Link, as_lines, connect, links_of, rewire
from .writing import Verbatim

_GENERIC_PORTS = ("input", "output", "time", "reference")


def fragment(document: Document, keys: Collection[str]) -> Document:
    """The boxes as a diagram of their own, with the wires among them and the parameters that they use."""
    blocks = [name for name in document.names("blocks") if name in keys]
    used = _parameters_in(document, [document.get("blocks", name) for name in blocks])
    part = Document("").put_all(
        ("parameters",), {name: document.verbatim("parameters", name) for name in used}
    )
    for name in (name for name in document.names("inputs") if name in keys):
        part = add_input(part, name, document.get("inputs", name))
    part = part.put_all(("blocks",), {name: document.verbatim("blocks", name) for name in blocks})
    links = [link for link in links_of(document) if all(box_of(end) in keys for end in link)]
    part = part.append(("wires",), *as_lines([link for link in links if not link[1].startswith(OUTPUT_KEY)]))
    sources = {target: source for source, target in links}
    outputs = [name for name in document.names("outputs") if OUTPUT_KEY + name in keys]
    return part.put_all(("outputs",), {name: sources.get(OUTPUT_KEY + name) for name in outputs})


def paste(document: Document, text: str) -> tuple[Document, dict[str, tuple[float, float] | None]]:
    """The document, and the new boxes' keys with the places that the text has for them.

    ``text`` is a diagram, a part of one, or only lines from under ``blocks:``. Names that are taken get
    numbers, but inputs are shared.
    """
    part = _as_diagram(text)
    taken = box_keys(document)
    shared = set(part.names("inputs")) & set(document.names("inputs"))
    for key in (key for key in box_keys(part) if key in taken and key not in shared):
        prefix = OUTPUT_KEY if key.startswith(OUTPUT_KEY) else ""
        names = [other.removeprefix(prefix) for other in (*taken, *box_keys(part))]
        part = rename(part, key, free_name(key.removeprefix(prefix), names))[0]
    lacking = [name for name in part.names("parameters") if name not in document.names("parameters")]
    document = document.put_all(
        ("parameters",), {name: part.verbatim("parameters", name) for name in lacking}
    )
    for name in (name for name in part.names("inputs") if name not in shared):
        document = add_input(document, name, part.get("inputs", name))
    for section in ("blocks", "outputs"):
        document = document.put_all(
            (section,), {name: part.verbatim(section, name) for name in part.names(section)}
        )
    document = document.append(("wires",), *part.names("wires"))
    places = {key: part.get("layout", key) for key in box_keys(part) if key not in shared}
    return document, {key: (at[0], at[1]) if is_position(at) else None for key, at in places.items()}


def group(document: Document, sheet: Sheet, blocks: Collection[str], name: str) -> tuple[Document, Renaming]:
    """Move blocks into a sub-diagram that is written in line. Each signal that crosses its edge is a port."""
    check_new_key(document, name, "blocks")
    inner, outer = fragment(document, blocks), dict[Link, list[Link]]()
    entrances, outlets = dict[End, str](), dict[End, str]()
    for wire in (*sheet.wires, *sheet.loose_wires):
        source, target = wire.written
        starts_inside, ends_inside = wire.source.node in blocks, wire.target.node in blocks
        if starts_inside and ends_inside:
            outer[wire.written] = []
        elif starts_inside:
            port = outlets.setdefault(wire.source, _port_name(wire.source, outlets.values()))
            inner, outer[wire.written] = inner.put(("outputs", port), source), [(f"{name}.{port}", target)]
        elif ends_inside:
            outer[wire.written] = []
            if wire.source not in entrances:
                port = entrances[wire.source] = _port_name(wire.source, box_keys(inner))
                inner = add_input(inner, port, _port_details(sheet, wire.source))
                outer[wire.written] = [(source, f"{name}.{port}")]
            inner = connect(inner, entrances[wire.source], target)
    document = rewire(document, lambda link: outer.get(link, [link]))
    moved = [key for key in document.names("layout") if key in blocks]
    if moved:
        document = document.put(("layout", name), document.get("layout", moved[0]))
    inner, keys = _with_passable_parameters(inner)
    passed = "".join(f"\n  {key}: ${outer}" for key, outer in keys.items() if key != "soc0")
    data = {"diagram": inner.get(), **{key: f"${outer}" for key, outer in keys.items()}}
    text = f"{passed}\n  diagram:\n{textwrap.indent(inner.text.rstrip(), '    ')}"
    document = add_block(document, name, Verbatim(text, data))
    document = document.drop(*(("blocks", key) for key in blocks), *(("layout", key) for key in moved))
    renaming = Renaming("block", {key: f"{name}.{key}" for key in blocks})
    return follow(document, renaming), renaming


def _with_passable_parameters(inner: Document) -> tuple[Document, dict[str, str]]:
    """A key such as ``period`` would act on the group itself, so inside it that parameter gets another name.

    Also gives each parameter's name outside, by its name inside.
    """
    names, keys = inner.names("parameters"), {}
    for name in names:
        key = free_name(f"inner_{name}", names) if name in (*RESERVED_NAMES, "for_each") else name
        if key != name and (entry := inner.entry("parameters", name)) and entry.key:
            text = inner.reworded({entry.key: key}).text
            inner = Document(_with_other_name(text, spans_of(text), name, key))
        keys[key] = name
    return inner, keys


def _with_other_name(text: str, diagram: Span, old: str, new: str) -> str:
    """With ``$new`` for ``$old``, except in a diagram in line, whose names are its own."""

    def mentions(span: Span) -> Iterator[Span]:
        if span.kind == "scalar" and isinstance(span.data, str):
            yield span
        elif span is diagram or not (
            isinstance(span.data, dict) and span.data.keys() & {"blocks", "based_on"}
        ):
            yield from (found for entry in span.entries for found in mentions(entry.value))

    texts = {span: re.sub(rf"\${old}\b", f"${new}", span.data) for span in mentions(diagram)}
    return Document(text).reworded(texts).text


def _as_diagram(text: str) -> Document:
    text = textwrap.dedent(text.replace("\r\n", "\n"))
    try:
        data = Document(text).get()
    except CellwireError:
        data = None
    if isinstance(data, dict) and data.keys() & {"blocks", "inputs", "outputs"}:
        return Document(text).drop(("reference",), ("scopes",))
    if (
        isinstance(data, dict)
        and data
        and all(isinstance(v, dict) and v.keys() & {"type", "diagram"} for v in data.values())
    ):
        return Document(f"blocks:\n{textwrap.indent(text, '  ')}")
    raise CellwireError(
        "The clipboard holds no blocks. Copy some, or lines such as 'twice: {type: gain, gain: 2}'."
    )


def _parameters_in(document: Document, values: list[Any]) -> list[str]:
    """Those that the values mention, and those that these do. A sub-diagram inherits soc0 unasked."""
    declared, used = document.names("parameters"), set[str]()
    if any(isinstance(value, dict) and value.keys() & {"diagram", "model"} for value in values):
        values = [*values, "$soc0"]
    while new := set(re.findall(r"\$(\w+)", str(values))) & set(declared) - used:
        used |= new
        values = [document.get("parameters", name) for name in new]
    return [name for name in declared if name in used]


def _port_name(source: End, taken: Collection[str]) -> str:
    port = source.port.replace(".", "_")
    wishes = [port] if port not in (*_GENERIC_PORTS, "") else []
    wishes += [f"{source.node}_{port}" if wishes else source.node] if source.node else []
    return next((name for name in wishes if name not in taken), free_name((wishes or ["signal"])[-1], taken))


def _port_details(sheet: Sheet, source: End) -> Any:
    signal = sheet.signals.get(source)
    if signal and signal.shape:
        return {"unit": signal.unit, "size": signal.size}
    return signal and signal.unit
