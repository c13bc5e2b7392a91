"""Which ports fit each other, by unit and size. No Qt."""

from __future__ import annotations

from cellwire.blocks.core.declarations import SAME, Input, Parameter
from cellwire.blocks.signals.arithmetic import Product, Sum
from cellwire.blocks.systems.containers import unwrapped

from ...drawing.buses import members_of
from ...engine.scores import is_soc
from ...graph.syntax.units import canonical
from ...graph.wiring.sheet import End, Node, Sheet
from ...graph.wiring.wires import open_inputs, required_inputs

_FUSIONS = "fusion_switch", "weighted_fusion"


def fits(sheet: Sheet, source: End, target: End) -> bool:
    """What is not known yet is taken to fit."""
    signal, node = sheet.signal_from(source), sheet.nodes.get(target.node or "")
    if signal is None or node is None or (port := _port(node, target.port)) is None:
        return True
    unit = canonical(port.unit)
    if unit == SAME:
        others = [wire for wire in sheet.wires if wire.target.node == node.name and wire.target != target]
        alike = [w.source for w in others if (other := _port(node, w.target.port)) and other.unit == SAME]
        unit = next((s.unit for end in alike if (s := sheet.signal_from(end)) and s.unit), None)
    is_sized = port.size in (None, signal.size) or node.has_copies
    return is_sized and (not unit or not signal.unit or unit == signal.unit)


def entrances(sheet: Sheet, source: End, name: str) -> list[End]:
    """The inputs of a block that a signal fits, the likeliest first. One that a bus feeds is free."""
    node, signal = sheet.nodes[name], sheet.signal_from(source)
    taken, required = (
        {wire.target for wire in sheet.wires if not members_of(sheet, wire.bus)},
        required_inputs(node),
    )
    ends = [End(name, port) for port in node.input_names() or ()]

    def unlikeliness(end: End) -> tuple[bool, ...]:
        unit = port.unit if (port := _port(node, end.port)) else None
        return end.port != source.port, not (signal and unit == signal.unit), end.port not in required

    return sorted((end for end in ends if end not in taken and fits(sheet, source, end)), key=unlikeliness)


def outlets(sheet: Sheet, name: str, target: End) -> list[End]:
    """The outputs of a block that fit an input, the likeliest first."""
    ends = [End(name, port) for port in sheet.nodes[name].output_names() or ()]
    return sorted((end for end in ends if fits(sheet, end, target)), key=lambda end: end.port != target.port)


def buses_of(sheet: Sheet, name: str) -> list[str]:
    """A block's outputs as one, and the buses that it or its sub-diagram declares."""
    node = sheet.nodes[name]
    groups = node.inner.sections.buses if node.inner else unwrapped(node.block)._buses() if node.block else ()
    return [bus for bus in (name, *(f"{name}.{group}" for group in groups)) if members_of(sheet, bus)]


def matched(sheet: Sheet, bus: str, name: str) -> list[str]:
    """The inputs of a block that have the name of one of a bus's members."""
    members = members_of(sheet, bus)
    return [port for port in open_inputs(sheet.nodes[name]) or () if port in members]


def carries_soc(sheet: Sheet, source: End, seen: frozenset[End] = frozenset()) -> bool:
    """Whether a signal is an SOC by its name, or its block only passes on, mixes or picks SOCs."""
    node = sheet.nodes.get(source.node or "")
    if is_soc(source.port.rpartition(".")[2]) or not (node and node.block) or source in seen:
        return is_soc(source.port.rpartition(".")[2])
    block = unwrapped(node.block)
    if source.port != "output" or node.inner or isinstance(block, Product):
        return False
    fed = {wire.target.port: wire.source for wire in sheet.wires if wire.target.node == node.name}
    if isinstance(block, Sum):  # An SOC plus a correction is one, and a difference of two is not.
        signs = zip(block.input_ports(), block.signs, strict=False)
        return [s for port, s in signs if port in fed and carries_soc(sheet, fed[port], seen | {source})] == [
            "+"
        ]
    alike = [port for port, each in block.input_ports().items() if each.unit == SAME and port in fed]
    estimates = [fed[port] for port in alike if not port.endswith("_std")]
    if node.kind in _FUSIONS:  # Their estimates may come from networks, whose outputs have no such name.
        return not estimates or any(carries_soc(sheet, end, seen | {source}) for end in estimates)
    is_alike = (port := block.output_ports().get("output")) is not None and port.unit == SAME
    return is_alike and bool(estimates) and all(carries_soc(sheet, e, seen | {source}) for e in estimates)


def _port(node: Node, name: str) -> Input | None:
    ports = node.inner.inputs if node.inner else node.block.input_ports() if node.block else {}
    if name in ports or not node.block_type:
        return ports.get(name)
    parameter = node.block_type.declared(Parameter).get(name)
    if parameter:
        return Input(None if parameter.unit == SAME else parameter.unit, size=None if parameter.vector else 1)
    return node.block_type.declared(Input).get(name)
