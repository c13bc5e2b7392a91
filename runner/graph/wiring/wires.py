"""Match a sheet's written wires to ports."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from cellwire.blocks.core.declarations import Parameter

from ...errors import Code, Place, Target, suggest
from ..syntax.report import AlreadyReported, Report
from ..syntax.sections import OUTPUT_KEY
from .sheet import End, Node, Sheet, Wire


def connect(sheet: Sheet, report: Report) -> None:
    """Fill ``sheet.wires``, and report wrong names and inputs with no wire or with two."""
    driven: dict[End, Place] = {}
    misspelt: set[str] = set()
    for written in sheet.sections.wires:
        source = target = None
        wire = Target("wire", sheet.path, written.target, written.source)
        texts, count = (written.source, written.target), len(sheet.wires)
        with report.catching(written.place, Code.UNKNOWN_SIGNAL, wire):
            source = find_source(sheet, written.source)
        with report.catching(written.place, Code.UNKNOWN_SIGNAL, wire):
            target = _find_target(sheet, written.target)
        if target is None:
            misspelt |= _probably_meant(sheet, written.target)
        elif target in driven:
            where = f" (the other is on line {driven[target].line})" if driven[target].line else ""
            report.add(
                written.place,
                f"{target} has two wires{where}. Remove one, or join them with a sum block",
                Code.TWO_WIRES,
                wire,
            )
        else:
            driven[target] = written.place
            if source:
                sheet.wires.append(Wire(source, target, written.place, texts))
        if len(sheet.wires) == count:
            ends = source or _as_written(sheet, written.source), target or _as_written(sheet, written.target)
            sheet.loose_wires.append(Wire(*ends, written.place, texts))
    for name, entry in sheet.sections.outputs.items():
        source, texts = None, (entry.value, OUTPUT_KEY + name)
        with report.catching(entry.place, Code.UNKNOWN_SIGNAL, Target("port", sheet.path, name)):
            source = find_source(sheet, entry.value)
        output = Wire(source or _as_written(sheet, entry.value), End(None, name), entry.place, texts)
        (sheet.wires if source else sheet.loose_wires).append(output)
    for node in sheet.nodes.values():
        for port in required_inputs(node):
            if (end := End(node.name, port)) not in driven and str(end) not in misspelt:
                source_name = port if port in sheet.inputs else "SIGNAL"
                report.add(
                    node.place,
                    f"the input {end} has no wire. Add '- {source_name} -> {end}' under wires",
                    Code.UNWIRED_INPUT,
                    Target("port", sheet.path, str(end)),
                )


def find_source(sheet: Sheet, text: str) -> End:
    """The output, or the sheet's input, that a name stands for."""
    if text in sheet.inputs:
        return End(None, text)
    node, port = _split(sheet, text, sheet.inputs)
    outputs = node.output_names()
    if outputs is None:
        raise AlreadyReported
    if port in outputs or port in _outputs_within(node, port) or (not port and len(outputs) == 1):
        return End(node.name, port or outputs[0])
    if not port:
        raise ValueError(f"say which output of {node.name}. {suggest('', outputs)}")
    if port in (node.input_names() or ()):
        raise ValueError(f"{text} is an input, and a wire must start at an output. {suggest('', outputs)}")
    known = [*outputs, *_outputs_within(node, port)]
    raise ValueError(f"{node.name} ({node.kind}) has no output '{port}'. {suggest(port, known)}")


def _as_written(sheet: Sheet, text: str) -> End:
    name, _, port = text.partition(".")
    return End(None, text) if text in sheet.inputs else End(name, port)


def _outputs_within(node: Node, path: str) -> list[str]:
    """The outputs of the block in a sub-diagram with which this path starts."""
    child = node.inner.nodes.get(path.partition(".")[0]) if node.inner and node.is_dissolved else None
    if child is None:
        return []
    ports = [*(child.output_names() or ()), *_outputs_within(child, path.partition(".")[2])]
    return [f"{child.name}.{port}" for port in ports]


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
    node, port = _split(sheet, text)
    inputs = node.input_names()
    if inputs is None:
        raise AlreadyReported
    required = required_inputs(node)
    if port in inputs or port in drivable(node) or (not port and len(required) == 1):
        return End(node.name, port or required[0])
    if not port:
        raise ValueError(f"say which input of {node.name}. {suggest('', inputs)}")
    if port in (node.output_names() or ()):
        raise ValueError(f"{text} is an output, and a wire must end at an input. {suggest('', inputs)}")
    known = [*inputs, *drivable(node)] if "." in port else inputs
    raise ValueError(f"{node.name} ({node.kind}) has no input '{port}'. {suggest(port, known)}")


def _split(sheet: Sheet, text: str, other_names: Iterable[str] = ()) -> tuple[Node, str]:
    name, _, port = text.partition(".")
    if name not in sheet.nodes:
        known = [*other_names, *sheet.nodes]
        raise ValueError(
            f"there is no {'block' if port else 'input or block'} '{name}'. {suggest(name, known)}"
        )
    return sheet.nodes[name], port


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
