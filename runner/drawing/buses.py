"""A sheet's wires as a drawing shows them: each bus as one line, and a block's many outputs as one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

from ..graph.syntax.report import AlreadyReported
from ..graph.wiring.sheet import End, Sheet, Wire
from ..graph.wiring.sources import ALL_INPUTS, MORE_OUTPUTS, find_signals, name_on_bus

BUS = "*"
"""Starts the name of a port at which a bus leaves or arrives. The rest of the name is its label."""
_FEWEST_BUNDLED_OUTPUTS, _MOST_NAMED_MEMBERS = 3, 2


@dataclass
class Bundled:
    """The links to draw.

    Attributes:
        members: For the source of each bus, a signal on it.
        terminals: The names that each bus of inputs or of outputs holds.
    """

    links: list[tuple[End, End]] = field(default_factory=list)
    members: dict[End, End] = field(default_factory=dict)
    terminals: dict[str, list[str]] = field(default_factory=dict)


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
