"""Edit a sheet whose wires find their ports by name. A bus is written out only where an edit breaks it."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ..wiring.sheet import Sheet
from ..wiring.sources import ALL_INPUTS, MORE_OUTPUTS
from .document import Document
from .wires import Link, links_of, rewire


def in_full(document: Document, sheet: Sheet) -> Document:
    """With a wire of its own for every member of every bus."""
    return _written_out(document, _members(sheet))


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
            document = document.put(("buses", name), left) if left else document.drop(("buses", name))
    return document


def _members(sheet: Sheet) -> dict[Link, list[Link]]:
    found: dict[Link, list[Link]] = {}
    for wire in (*sheet.wires, *sheet.loose_wires):
        if wire.bus and wire.target.node:
            found.setdefault((wire.bus, wire.target.node), []).append(wire.written)
    return found


def _written_out(document: Document, members: Mapping[Link, list[Link]]) -> Document:
    return rewire(document, lambda link: members.get(link, [link])) if members else document
