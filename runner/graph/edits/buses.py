"""Edit a sheet whose wires find their ports by name. A bus is written out only where an edit breaks it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

from ..wiring.sheet import Sheet
from ..wiring.sources import ALL_INPUTS, MORE_OUTPUTS
from .blocks import check_new_key, remove
from .document import Document
from .wires import Link, links_of, rewire


def in_full(document: Document, sheet: Sheet) -> Document:
    """With a wire of its own for every member of every bus."""
    return _written_out(document, _members(sheet))


def split(document: Document, sheet: Sheet, links: Collection[Link]) -> Document:
    """The same for these wires alone."""
    return _written_out(document, {link: own for link, own in _members(sheet).items() if link in links})


def ready_for(document: Document, sheet: Sheet, change: Callable[[Document], Document]) -> Document:
    """With those buses written out of which the change would move or remove a member."""
    if not (members := _members(sheet)):
        return document
    full = _written_out(document, members)
    changed = change(full)
    lost = set(links_of(full)) - set(links_of(changed))
    broken = {link: own for link, own in members.items() if lost & {*own}}
    # A block that moves into a group takes its outputs' names along, so no declared bus can keep it.
    gone = set(document.names("blocks")) - set(changed.names("blocks"))
    parts = {end for bus in sheet.sections.buses.values() for _, end in bus.value}
    if not gone & parts or MORE_OUTPUTS in sheet.buses:
        return _written_out(document, broken)
    declared = {link: own for link, own in members.items() if link[0] in sheet.buses}
    return _written_out(document, broken | declared).drop(("buses",))


def add_bus(document: Document, name: str, first: str) -> Document:
    check_new_key(document, name, "buses")
    return document.put(("buses", name), [first])


def add_member(document: Document, bus: str, source: str) -> Document:
    """It comes last, so it overrules an earlier member of its name."""
    parts = _parts_of(document, bus)
    return document if (None, source) in parts else _with_parts(document, bus, [*parts, (None, source)])


def name_member(document: Document, bus: str, number: int, name: str | None) -> Document:
    """With None, it goes by its port."""
    parts = _parts_of(document, bus)
    return _with_parts(document, bus, [(name, p[1]) if i == number else p for i, p in enumerate(parts)])


def remove_members(document: Document, links: Collection[Link]) -> Document:
    """Those of the links that end at a declared bus. To lose one of ``inputs``, it lists the others."""
    for bus in (name for name in document.names("buses") if any(target == name for _, target in links)):
        parts, gone = _parts_of(document, bus), {source for source, target in links if target == bus}
        inputs = [(None, name) for name in document.names("inputs")]
        if gone & {name for _, name in inputs}:
            parts = [each for part in parts for each in (inputs if part[1] == ALL_INPUTS else [part])]
        document = _with_parts(document, bus, [part for part in parts if part[1] not in gone])
    return document


def _parts_of(document: Document, bus: str) -> list[tuple[str | None, str]]:
    items = written if isinstance(written := document.get("buses", bus), list) else [written]
    return [part for item in items for part in (item.items() if isinstance(item, dict) else [(None, item)])]


def _with_parts(document: Document, bus: str, parts: Sequence[tuple[str | None, str]]) -> Document:
    if not parts:
        return remove(document, [bus])
    return document.put(("buses", bus), [{name: source} if name else source for name, source in parts])


def without_lost_members(document: Document) -> Document:
    """A declared bus lets go of the signals whose boxes are gone."""
    known = {ALL_INPUTS, *(name for key in ("inputs", "blocks", "buses") for name in document.names(key))}

    def kept(value: object) -> object:
        if isinstance(value, Mapping):
            return {name: end for name, end in value.items() if kept(end)}
        if isinstance(value, list):
            return [*filter(None, map(kept, value))]
        return value if str(value).partition(".")[0] in known else None

    for name in document.names("buses"):
        if (left := kept(written := document.get("buses", name))) != written:
            document = document.put(("buses", name), left) if left else remove(document, [name])
    return document


def _members(sheet: Sheet) -> dict[Link, list[Link]]:
    found: dict[Link, list[Link]] = {}
    for wire in (*sheet.wires, *sheet.loose_wires):
        if wire.bus and wire.target.node:
            found.setdefault((wire.bus, wire.target.node), []).append(wire.written)
    return found


def _written_out(document: Document, members: Mapping[Link, list[Link]]) -> Document:
    return rewire(document, lambda link: members.get(link, [link])) if members else document
