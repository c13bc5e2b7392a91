"""Which ports fit each other, by unit and size. No Qt."""

from __future__ import annotations

from cellwire.blocks.core.declarations import SAME, Input, Parameter

from ...graph.syntax.units import canonical
from ...graph.wiring.sheet import End, Node, Sheet
from ...graph.wiring.wires import required_inputs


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
    """The free inputs of a block that a signal fits, the likeliest first."""
    node, signal = sheet.nodes[name], sheet.signal_from(source)
    taken, required = {wire.target for wire in sheet.wires}, required_inputs(node)
    ends = [End(name, port) for port in node.input_names() or ()]

    def unlikeliness(end: End) -> tuple[bool, ...]:
        unit = port.unit if (port := _port(node, end.port)) else None
        return end.port != source.port, not (signal and unit == signal.unit), end.port not in required

    return sorted((end for end in ends if end not in taken and fits(sheet, source, end)), key=unlikeliness)


def outlets(sheet: Sheet, name: str, target: End) -> list[End]:
    """The outputs of a block that fit an input, the likeliest first."""
    ends = [End(name, port) for port in sheet.nodes[name].output_names() or ()]
    return sorted((end for end in ends if fits(sheet, end, target)), key=lambda end: end.port != target.port)


def _port(node: Node, name: str) -> Input | None:
    ports = node.inner.inputs if node.inner else node.block.input_ports() if node.block else {}
    if name in ports or not node.block_type:
        return ports.get(name)
    parameter = node.block_type.declared(Parameter).get(name)
    if parameter:
        return Input(None if parameter.unit == SAME else parameter.unit, size=None if parameter.vector else 1)
    return node.block_type.declared(Input).get(name)
