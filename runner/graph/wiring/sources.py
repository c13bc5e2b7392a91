"""What the start of a wire stands for: one signal, or a bus of them.

A bus exists only while a diagram is checked. Each member that finds a port becomes a plain wire.
"""

from __future__ import annotations

from collections.abc import Iterable

from cellwire.blocks.systems.containers import unwrapped

from ...errors import suggest
from ..syntax.report import AlreadyReported
from .sheet import PASSED_ON, End, Node, Sheet

Bus = dict[str, End]
"""Its members by name."""
ALL_INPUTS = "inputs"
"""The bus of a sheet's own inputs, unless the sheet gives this name to something else."""
MORE_OUTPUTS = "outputs"
"""A sub-diagram's bus of this name travels with its outputs, but is no part of a result."""


def find_source(sheet: Sheet, text: str) -> End:
    """The output, or the sheet's input, that a name stands for."""
    if isinstance(found := find_signals(sheet, text), End):
        return found
    if (port := text.partition(".")[2]) in found and found[port].port == port:
        return found[port]
    raise ValueError(
        f"say which {'output' if text in sheet.nodes else 'member'} of {text}. {suggest('', found)}"
    )


def find_signals(sheet: Sheet, text: str, within: tuple[str, ...] = ()) -> End | Bus:
    """A block with several outputs is the bus of them all. ``within`` are the buses being put together."""
    if text in sheet.inputs:
        return End(None, text)
    head, _, rest = text.partition(".")
    if head in sheet.sections.buses or (head == ALL_INPUTS and head not in sheet.nodes):
        return _picked(_sheets_bus(sheet, head, within), head, rest)
    node, port = split_end(sheet, text, [*sheet.inputs, *sheet.sections.buses])
    outputs = node.output_names()
    if outputs is None:
        raise AlreadyReported
    # A filter's estimate is a bus with a member of the same name, which a wire to one port means.
    is_bus = node.block is not None and port in unwrapped(node.block)._buses().get(port, ())
    if (
        (port in outputs and not is_bus)
        or port in _outputs_within(node, port)
        or (not port and len(outputs) == 1)
    ):
        return End(node.name, port or outputs[0])
    name, _, member = port.partition(".")
    if (bus := _nodes_bus(node, name)) is not None:
        live = {key: end for key, end in bus.items() if node.passes is None or end.port in node.passes}
        return _picked(bus if member else live, f"{node.name}.{name}", member)
    if port in (node.input_names() or ()):
        raise ValueError(f"{text} is an input, and a wire must start at an output. {suggest('', outputs)}")
    known = [*outputs, *_outputs_within(node, port), *(node.inner.sections.buses if node.inner else ())]
    raise ValueError(f"{node.name} ({node.kind}) has no output '{port}'. {suggest(port, known)}")


def name_on_bus(text: str, end: End) -> str:
    """What a single signal is called among others: by its port, or by its block if that is just output."""
    name = text.rpartition(".")[2] if "." in text else end.port
    return end.node if end.node and name == "output" else name


def split_end(sheet: Sheet, text: str, other_names: Iterable[str] = ()) -> tuple[Node, str]:
    """The node that an end names, and the rest of it."""
    name, _, port = text.partition(".")
    if name not in sheet.nodes:
        known = [*other_names, *sheet.nodes]
        raise ValueError(
            f"there is no {'block' if port else 'input or block'} '{name}'. {suggest(name, known)}"
        )
    return sheet.nodes[name], port


def _picked(bus: Bus, name: str, member: str) -> End | Bus:
    if member and member not in bus:
        raise ValueError(f"the bus {name} has no member '{member}'. {suggest(member, bus)}")
    return bus[member] if member else bus


def _sheets_bus(sheet: Sheet, name: str, within: tuple[str, ...] = ()) -> Bus:
    """Of two members with one name, the later holds."""
    if name not in sheet.sections.buses:
        constants = {key: End(key, "output") for key in sheet.sections.defaults if key not in sheet.inputs}
        return {key: End(None, key) for key in sheet.inputs} | constants
    if name in within:
        raise ValueError(f"the bus {name} holds itself: {' -> '.join([*within, name])}")
    if name not in sheet.buses:
        members: Bus = {}
        for own_name, text in sheet.sections.buses[name].value:
            if isinstance(found := find_signals(sheet, text, (*within, name)), End):
                members[own_name or name_on_bus(text, found)] = found
            elif own_name:
                raise ValueError(f"{text} is a bus, so it cannot be the member {own_name}. Pick one of it")
            else:
                members |= found
        sheet.buses[name] = members
    return sheet.buses[name]


def _nodes_bus(node: Node, name: str) -> Bus | None:
    """All of a node's outputs, some that its block groups, or a bus that its sub-diagram declares."""
    if not name and node.inner and MORE_OUTPUTS in node.inner.sections.buses:
        more = _nodes_bus(node, MORE_OUTPUTS) or {}
        return more | {port: End(node.name, port) for port in node.inner.sections.outputs}
    if not node.inner or not name:
        groups = unwrapped(node.block)._buses() if node.block else {}
        ports = groups.get(name) if name else node.output_names()
        return None if ports is None else {port: End(node.name, port) for port in ports}
    if name not in node.inner.sections.buses:
        return None
    if name not in node.inner.buses:
        raise AlreadyReported
    outputs = {wire.source: wire.target.port for wire in node.inner.wires if not wire.target.node}
    members = {}
    for member, end in node.inner.buses[name].items():
        if end not in outputs and not node.is_dissolved:
            raise ValueError(
                f"{node.name}.{name} holds {end}, which must be among the outputs of {node.kind}"
            )
        members[member] = End(node.name, outputs.get(end) or (str(end) if end.node else f"{PASSED_ON}{end}"))
    return members


def _outputs_within(node: Node, path: str) -> list[str]:
    """The outputs of the block in a sub-diagram with which this path starts."""
    child = node.inner.nodes.get(path.partition(".")[0]) if node.inner and node.is_dissolved else None
    if child is None:
        return []
    ports = [*(child.output_names() or ()), *_outputs_within(child, path.partition(".")[2])]
    return [f"{child.name}.{port}" for port in ports]
