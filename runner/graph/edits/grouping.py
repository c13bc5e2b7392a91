"""Turn blocks into a sub-diagram, and a sub-diagram back into its blocks."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from cellwire.blocks.core.block import RESERVED_NAMES

from ...errors import CellwireError
from ..assembly.assemble import INHERITED
from ..wiring.sheet import PASSED_ON, End, Sheet, joined
from .blocks import add_block, add_input, box_keys, check_new_key, free_name
from .document import Document
from .fragments import fragment
from .layout import place
from .renaming import Renaming, follow
from .settings import set_value
from .spans import Span, spans_of
from .wires import Link, as_lines, connect, rewire
from .writing import Verbatim

_GENERIC_PORTS = ("input", "output", "time", "reference")


def group(
    document: Document,
    sheet: Sheet,
    blocks: Collection[str],
    name: str,
    places: Mapping[str, tuple[float, float]] | None = None,
) -> tuple[Document, Renaming]:
    """Move blocks into a sub-diagram that is written in line. Each signal that crosses its edge is a port.

    The blocks keep their ``places`` inside it, and it takes the first of those.
    """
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
        document = place(
            document, {name: next(iter((places or {}).values()), document.get("layout", moved[0]))}
        )
    inner, keys = _with_passable_parameters(place(inner, places or {}))
    passed = "".join(f"\n  {key}: ${outer}" for key, outer in keys.items() if key != "soc0")
    data = {"diagram": inner.get(), **{key: f"${outer}" for key, outer in keys.items()}}
    text = f"{passed}\n  diagram:\n{textwrap.indent(inner.text.rstrip(), '    ')}"
    document = add_block(document, name, Verbatim(text, data))
    document = document.drop(*(("blocks", key) for key in blocks), *(("layout", key) for key in moved))
    renaming = Renaming("block", {key: f"{name}.{key}" for key in blocks})
    return follow(document, renaming), renaming


def ungroup(document: Document, sheet: Sheet, name: str, part: Document) -> tuple[Document, Renaming]:
    """Put the blocks of a sub-diagram in its place. ``part`` is the ``fragment`` of all of them.

    Names that are taken get numbers. Its parameters become this sheet's, unless they only pass one on.
    """
    node = sheet.nodes[name]
    if not (inner := node.inner) or not node.is_dissolved or node.passes is not None:
        why = "has a period or for_each, or is bypassed or off" if inner else "is no sub-diagram"
        raise CellwireError(f"{name} {why}, so it cannot be ungrouped.")
    names, taken = dict[str, str](), [key for key in box_keys(document) if key != name]
    for key in inner.nodes:
        names[key] = free_name(key, [*taken, *names.values(), *(inner.nodes.keys() - {key})])
    written = {key: document.verbatim("blocks", name, key) for key in document.names("blocks", name)}
    document, part, parameters = _with_parameters_of(document, part, written)
    arriving = [wire for wire in (*sheet.wires, *sheet.loose_wires) if wire.target.node == name]
    feeds = {wire.target.port: wire.written[0] for wire in arriving}

    def outside(end: End) -> str:
        return f"{name}.{end}" if end.node else feeds.get(end.port, "")

    # Each port of the sub-diagram gives way to what is behind it, which then loses the sub-diagram's name.
    ports = {
        f"{name}.{wire.target.port}": outside(wire.source) for wire in inner.wires if not wire.target.node
    }
    ports |= {name: next(iter(ports.values()))} if len(ports) == 1 else {}
    ports = {
        f"{name}.{start}{port}": text for port, text in feeds.items() for start in ("", PASSED_ON)
    } | ports
    links = [(outside(wire.source), outside(wire.target)) for wire in inner.wires if wire.target.node]
    links += [
        (wire.written[0], str(wire.target)) for wire in arriving if wire.target.port not in inner.inputs
    ]
    document = rewire(document, lambda link: [] if any(link == w.written for w in arriving) else [link])
    exact = {old: new for old, new in sorted(ports.items(), reverse=True) if new}
    through = Renaming("output", exact, frozenset(("source", "shown")))
    renaming = Renaming("block", {f"{name}.{old}": new for old, new in names.items()})
    document = follow(follow(document.drop(("blocks", name), ("layout", name)), through), renaming)
    # An input that took its default is a constant, which no file has.
    entries = {
        new: part.verbatim("blocks", old) or inner.sections.blocks[old].value for old, new in names.items()
    }
    links = [(renaming.applied(source), renaming.applied(target)) for source, target in links if source]
    document = document.put_all(("blocks",), entries).append(("wires",), *as_lines(links))
    for path, value in (_inherited(inner, parameters) | written).items():
        if (head := path.partition(".")[0]) in names and head != path:
            document = set_value(document, names[head] + path.removeprefix(head), value)
    return document, renaming


def _with_parameters_of(
    document: Document, part: Document, written: Mapping[str, Any]
) -> tuple[Document, Document, dict[str, str]]:
    """The sheet with a sub-diagram's parameters, its blocks in the sheet's terms, and the new names."""
    own, names = document.names("parameters"), dict[str, str]()
    given = {key: f"${key}" for key in INHERITED if key in own} | dict(written)
    for key in part.names("parameters"):
        value = str(found.data if isinstance(found := given.get(key), Verbatim) else found)
        is_passed_on = value[:1] == "$" and value[1:] in own
        names[key] = value[1:] if is_passed_on else free_name(key, [*own, *names.values()])
    part = _with_other_names(part, names)
    for key, new in ((key, new) for key, new in names.items() if new not in own):
        document = document.put(("parameters", new), part.verbatim("parameters", key))
        document = set_value(document, new, given[key]) if key in given else document
    return document, part, names


def _inherited(inner: Sheet, parameters: Mapping[str, str]) -> dict[str, str]:
    """What its own sub-diagrams and models took from it unasked, and would now take from another."""
    found = {}
    for name, node in inner.nodes.items():
        for key, sheet in {**node.models, **({"": node.inner} if node.inner else {})}.items():
            for each in (each for each in INHERITED if parameters.get(each, each) != each):
                if (given := sheet.names.given.get(each)) and given.raw == f"${each}":
                    found[joined(name, key, each)] = f"${parameters[each]}"
    return found


def _with_passable_parameters(inner: Document) -> tuple[Document, dict[str, str]]:
    """A key such as ``period`` would act on the group itself, so inside it that parameter gets another name.

    Also gives each parameter's name outside, by its name inside.
    """
    names, keys = inner.names("parameters"), {}
    for name in names:
        key = free_name(f"inner_{name}", names) if name in (*RESERVED_NAMES, "for_each") else name
        if key != name and (entry := inner.entry("parameters", name)) and entry.key:
            text = inner.reworded({entry.key: key}).text
            inner = _with_other_names(Document(text), {name: key})
        keys[key] = name
    return inner, keys


def _with_other_names(document: Document, names: Mapping[str, str]) -> Document:
    """With ``$new`` for each ``$old``, except in a diagram in line, whose names are its own."""
    diagram = spans_of(document.text)

    def renamed(found: re.Match[str]) -> str:
        return f"${names.get(found[1], found[1])}"

    def mentions(span: Span) -> Iterator[Span]:
        if span.kind == "scalar" and isinstance(span.data, str):
            yield span
        elif span is diagram or not (
            isinstance(span.data, dict) and span.data.keys() & {"blocks", "based_on"}
        ):
            yield from (found for entry in span.entries for found in mentions(entry.value))

    return document.reworded({span: re.sub(r"\$(\w+)", renamed, span.data) for span in mentions(diagram)})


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
