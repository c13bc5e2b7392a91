"""A sheet's wires as a drawing shows them: each bus as one line, and a block's many outputs as one."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from ..graph.syntax.report import AlreadyReported
from ..graph.wiring.sheet import End, Sheet, Wire, joined
from ..graph.wiring.sources import ALL_INPUTS, MORE_OUTPUTS, Bus, find_signals, name_on_bus

BUS = "*"
"""Starts the name of a port at which a bus leaves or arrives. The rest of the name is its label."""
_FEWEST_BUNDLED_OUTPUTS, _MOST_NAMED_MEMBERS = 3, 2


@dataclass
class Bundled:
    """The links to draw.

    Attributes:
        members: For the source of each bus, a signal on it.
        terminals: The names that each bus of inputs or of outputs holds.
        written: In the editor, for each link's target, the two ends that the file has for it.
        covered: In the editor, the ports that a bus feeds, and which it is therefore drawn in place of.
    """

    links: list[tuple[End, End]] = field(default_factory=list)
    members: dict[End, End] = field(default_factory=dict)
    terminals: dict[str, list[str]] = field(default_factory=dict)
    written: dict[End, tuple[str, str]] = field(default_factory=dict)
    covered: set[End] = field(default_factory=set)


def for_editing(sheet: Sheet, wires: list[Wire]) -> Bundled:
    """Each input and output keeps its own box and wire, and every declared bus is a box."""
    found, counts = Bundled(), Counter((wire.bus, wire.target.node) for wire in wires)

    def add(source: End, target: End, written: tuple[str, str]) -> None:
        if target not in found.written:
            found.links.append((source, target))
            found.written[target] = written

    for wire in wires:
        bus, node = wire.bus, wire.target.node
        if (
            bus
            and node
            and (bus in sheet.sections.buses or (counts[bus, node] > 1 and not is_inputs(sheet, bus)))
        ):
            found.members.setdefault(start_of(bus), wire.source)
            found.covered.add(wire.target)
            add(start_of(bus), End(node, BUS + bus), (bus, node))
        else:
            add(wire.source, wire.target, wire.written)
    for name, entry in sheet.sections.buses.items():
        for own_name, text in entry.value:
            with suppress(AlreadyReported, ValueError):
                part = find_signals(sheet, text)
                if isinstance(part, End):
                    port = own_name or name_on_bus(text, part)
                    add(part, End(name, text if End(name, port) in found.written else port), (text, name))
                elif is_inputs(sheet, text):
                    for key, end in part.items():
                        if sheet.buses.get(name, part).get(key) == end:
                            add(end, End(name, key), (key, name))
                else:
                    found.members.setdefault(start_of(text), End(None, ""))
                    add(start_of(text), End(name, BUS + text), (text, name))
    return found


def is_inputs(sheet: Sheet, text: str) -> bool:
    return text == ALL_INPUTS and text not in (*sheet.nodes, *sheet.sections.buses)


def start_of(bus: str) -> End:
    """The port at which a bus is drawn to start."""
    node, _, group = bus.partition(".")
    return End(node, BUS + group)


def bus_at(end: End) -> str | None:
    """The bus that starts at this port, as the file names it."""
    return joined(end.node, end.port.removeprefix(BUS)) if end.port.startswith(BUS) else None


def members_of(sheet: Sheet, bus: str | None) -> Bus:
    """There are none if it has a mistake, or is no bus."""
    with suppress(AlreadyReported, ValueError):
        return found if bus and isinstance(found := find_signals(sheet, bus), dict) else {}
    return {}


def bundled(sheet: Sheet, wires: list[Wire]) -> Bundled:
    groups: dict[tuple[str, str | None] | End, list[Wire]] = {}
    for wire in wires:
        is_output = not wire.target.node and wire.source.node
        start = wire.source.node if is_output else wire.bus
        groups.setdefault((start, wire.target.node) if start else wire.target, []).append(wire)
    found = Bundled()
    for key, group in groups.items():
        name, target = ("", None) if isinstance(key, End) else key
        is_declared = target and (name in sheet.buses or (name == ALL_INPUTS and name not in sheet.nodes))
        if not is_declared and len(group) < (2 if target else _FEWEST_BUNDLED_OUTPUTS):
            found.links += [(wire.source, wire.target) for wire in group]
            continue
        ports, source = [wire.target.port for wire in group], _source(sheet, name, found)
        found.members.setdefault(source, group[0].source)
        if target:
            label = ", ".join(ports) if len(ports) <= _MOST_NAMED_MEMBERS and not is_declared else name
            found.links.append((source, End(target, BUS + ("" if label == ALL_INPUTS else label))))
        else:
            found.terminals[BUS + name] = ports
            found.links.append((source, End(None, BUS + name)))
    if MORE_OUTPUTS in sheet.buses:
        found.terminals[BUS + MORE_OUTPUTS] = [*sheet.buses[MORE_OUTPUTS]]
        found.members[source := _source(sheet, MORE_OUTPUTS, found)] = End(None, "")
        found.links.append((source, End(None, BUS + MORE_OUTPUTS)))
    found.links = list(dict.fromkeys(found.links))
    return found


def _source(sheet: Sheet, name: str, found: Bundled) -> End:
    """Where a bus starts. One that the file declares is a box, and gets the links to its parts."""
    node, _, group = name.partition(".")
    if node in sheet.nodes:
        return End(node, BUS + group)
    if name not in sheet.buses:
        found.terminals[BUS] = list(dict.fromkeys([*sheet.inputs, *sheet.sections.defaults]))
        return End(None, BUS)
    for own_name, text in sheet.sections.buses[name].value:
        with suppress(AlreadyReported, ValueError):
            if isinstance(part := find_signals(sheet, text), End):
                found.links.append((part, End(name, own_name or name_on_bus(text, part))))
            else:
                found.members.setdefault(source := _source(sheet, text, found), End(None, ""))
                found.links.append((source, End(name, BUS + text)))
    return End(name, BUS)
