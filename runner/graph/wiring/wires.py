"""Match a sheet's written wires to ports."""

from __future__ import annotations

import difflib

from cellwire.blocks.core.declarations import Parameter

from ...errors import Code, Target, listing, suggest
from ..syntax.report import AlreadyReported, Report
from ..syntax.sections import OUTPUT_KEY, WrittenWire
from .bypass import leave_out_dead_wires
from .sheet import End, Node, Sheet, Wire
from .sources import Bus, find_signals, find_source, name_on_bus, split_end


def connect(sheet: Sheet, report: Report) -> None:
    """Fill ``sheet.wires``, and report wrong names and inputs with no wire or with two."""
    sheet.wires, sheet.loose_wires, sheet.buses = [], [], {}
    for name, entry in sheet.sections.buses.items():
        with report.catching(entry.place, Code.UNKNOWN_SIGNAL):
            find_signals(sheet, name)
    driven: dict[End, Wire] = {}
    excused: set[str] = set()
    buses = [bus for written in sheet.sections.wires for bus in _add(sheet, written, driven, excused, report)]
    by_themselves = set(driven)
    for written, members in buses:
        with report.catching(written.place, Code.UNKNOWN_SIGNAL, _about(sheet, written)):
            _add_members(sheet, written, members, driven, by_themselves, report)
    for name, entry in sheet.sections.outputs.items():
        source, texts = None, (entry.value, OUTPUT_KEY + name)
        with report.catching(entry.place, Code.UNKNOWN_SIGNAL, Target("port", sheet.path, name)):
            source = find_source(sheet, entry.value)
        output = Wire(source or _as_written(sheet, entry.value), End(None, name), entry.place, texts)
        (sheet.wires if source else sheet.loose_wires).append(output)
    dead = {wire.target: wire for wire in leave_out_dead_wires(sheet)}
    for node in (node for node in sheet.nodes.values() if node.passes is None):
        for end in (End(node.name, port) for port in required_inputs(node)):
            if end in dead:
                message = f"the input {end} needs {dead[end].source}, whose block is switched off or bypassed"
            elif end not in driven and not excused & {str(end), node.name}:
                source_name = end.port if end.port in sheet.inputs else "SIGNAL"
                message = f"the input {end} has no wire. Add '- {source_name} -> {end}' under wires"
            else:
                continue
            report.add(node.place, message, Code.UNWIRED_INPUT, Target("port", sheet.path, str(end)))


def _add(
    sheet: Sheet, written: WrittenWire, driven: dict[End, Wire], excused: set[str], report: Report
) -> list[tuple[WrittenWire, Bus]]:
    """Add a wire to one port. A bus is handed back to be added last, since single wires overrule it."""
    source = target = by_name = None
    about, node = _about(sheet, written), sheet.nodes.get(written.target)
    with report.catching(written.place, Code.UNKNOWN_SIGNAL, about):
        source = (find_signals if node else find_source)(sheet, written.source)
    if isinstance(source, dict):
        return [(written, source)]
    if node and (inputs := open_inputs(node)) and not _sole_input(node):
        if source is None:
            excused.add(node.name)
        elif (name := name_on_bus(written.source, source)) in inputs:
            target, by_name = End(node.name, name), written.source
    if target is None and not (node and source is None and node.name in excused):
        with report.catching(written.place, Code.UNKNOWN_SIGNAL, about):
            target = _find_target(sheet, written.target)
    ends = source or _as_written(sheet, written.source), target or _as_written(sheet, written.target)
    texts = written.source, str(target) if by_name else written.target
    wire = Wire(*ends, written.place, texts, by_name)
    if target is None:
        excused |= _probably_meant(sheet, written.target)
    elif driven.setdefault(target, wire) is not wire:
        _report_two(driven[target], written, "Remove one, or join them with a sum block", sheet, report)
    (sheet.wires if source and driven.get(wire.target) is wire else sheet.loose_wires).append(wire)
    return []


def _add_members(
    sheet: Sheet, written: WrittenWire, members: Bus, driven: dict[End, Wire], taken: set[End], report: Report
) -> None:
    node = sheet.nodes[written.target]
    if (inputs := open_inputs(node)) is None:
        return
    if members and not members.keys() & {*inputs}:
        ends = _as_written(sheet, written.source), End(node.name, "")
        sheet.loose_wires.append(Wire(*ends, written.place, (written.source, written.target)))
        which = f"say which output of {written.source}: " if written.source in sheet.nodes else ""
        raise ValueError(
            f"{which}{written.source} carries {listing([*members], 8)}, and no input of {node.name} has one "
            f"of those names. It takes {listing(inputs, 8) or 'none'}"
        )
    for port in (port for port in inputs if port in members):
        source, target = members[port], End(node.name, port)
        wire = Wire(source, target, written.place, (str(source), str(target)), written.source)
        if (other := driven.setdefault(target, wire)) is wire:
            sheet.wires.append(wire)
        elif target not in taken and other.source != source:
            advice = f"Both {other.bus} and {written.source} carry {port}, so wire the one that is meant"
            _report_two(other, written, advice, sheet, report)


def _report_two(first: Wire, second: WrittenWire, advice: str, sheet: Sheet, report: Report) -> None:
    where = f" (the other is on line {first.place.line})" if first.place.line else ""
    message = f"{first.target} has two wires{where}. {advice}"
    report.add(second.place, message, Code.TWO_WIRES, _about(sheet, second))


def _about(sheet: Sheet, written: WrittenWire) -> Target:
    return Target("wire", sheet.path, written.target, written.source)


def _as_written(sheet: Sheet, text: str) -> End:
    name, _, port = text.partition(".")
    return End(None, text) if text in sheet.inputs else End(name, port)


def drivable(node: Node) -> list[str]:
    """The parameters to which a wire may lead."""
    if node.block:
        return list(node.block.parameters())
    if node.inner:
        return [f"{name}.{path}" for name, child in node.inner.nodes.items() for path in drivable(child)]
    return list(node.block_type.declared(Parameter)) if node.block_type else []


def _find_target(sheet: Sheet, text: str) -> End:
    if text in sheet.inputs or (text in sheet.sections.outputs and text not in sheet.nodes):
        raise ValueError(
            f"'{text}' belongs to the diagram itself. A wire ends at a block's input, as in block.port"
        )
    node, port = split_end(sheet, text)
    if (inputs := open_inputs(node)) is None:
        raise AlreadyReported
    if (port := port or _sole_input(node) or "") in inputs or port in drivable(node):
        return End(node.name, port)
    if not port:
        raise ValueError(f"say which input of {node.name}. {suggest('', inputs)}")
    if port in (node.output_names() or ()):
        raise ValueError(f"{text} is an output, and a wire must end at an input. {suggest('', inputs)}")
    known = [*inputs, *drivable(node)] if "." in port else inputs
    raise ValueError(f"{node.name} ({node.kind}) has no input '{port}'. {suggest(port, known)}")


def open_inputs(node: Node) -> list[str] | None:
    """Its inputs, with those that have a default and so far no wire. None after a mistake."""
    names, defaults = node.input_names(), node.inner.sections.defaults if node.inner else ()
    return None if names is None else list(dict.fromkeys([*names, *defaults]))


def _sole_input(node: Node) -> str | None:
    """The input that a wire means if it names none."""
    candidates = required_inputs(node) or node.input_names() or []
    return candidates[0] if len(candidates) == 1 else None


def required_inputs(node: Node) -> list[str]:
    names = node.input_names() or []
    if node.inner or not names:
        return names
    ports = node.block.input_ports() if node.block else object.__new__(node.block_type).input_ports()  # type: ignore[arg-type]
    return [name for name in names if not ports[name].optional]


def _probably_meant(sheet: Sheet, text: str) -> set[str]:
    """The input that a misspelt wire was for, which should not be reported again as unwired."""
    ends = [f"{name}.{port}" for name, node in sheet.nodes.items() for port in node.input_names() or ()]
    return set(difflib.get_close_matches(text, ends, n=1, cutoff=0.75))
