"""Work out each signal's unit and size, and check them against the ports that it feeds."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from cellwire.blocks.core.block import Block
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import SAME, Input
from cellwire.blocks.core.states import check_states
from cellwire.blocks.systems.containers import told, unwrapped, walk
from cellwire.blocks.systems.for_each import ForEach
from cellwire.blocks.systems.system import System

from ...errors import Code, warn
from ..syntax.report import Report
from ..syntax.units import canonical, in_words
from .netlist import Feed, Netlist
from .sheet import Signal

_MOST_PASSES = 20
_PATH = re.compile(r"\w+\.")


def infer_signals(
    netlist: Netlist, order: list[str], inputs: Mapping[str, Signal], report: Report, final: bool
) -> tuple[dict[str, Block], dict[str, Signal]]:
    """The blocks, told the shapes of their inputs, and every signal. Unless ``final``, nothing is checked."""
    signals = dict(inputs)
    made = {path: block for path in order if (block := netlist.nodes[path].block)}
    blocks: dict[str, Block] = {}
    # A delay comes before the block that feeds it, so what it passes on is known only a pass later.
    for _ in range(_MOST_PASSES):
        before = dict(signals)
        for path, block in made.items():
            blocks[path] = _wire_up(path, block, netlist, signals, False)
        if signals == before or all(block.feedthrough for block in made.values()):
            break
    else:
        growing = next(
            path for path in made if any(signals[s] != before[s] for s in signals if s.startswith(path))
        )
        node, message = netlist.nodes[growing], f"{growing}: the vector in this loop grows at every turn"
        report.add(node.place, message, Code.WRONG_SIZE, netlist.sheet_of(growing).about(node.name))
    if not final:
        return blocks, signals
    # After a mistake that leaves an input without its signal, a complaint about sizes could be false.
    guessed: set[str] = set()
    is_broken = len(made) < len(order)
    for path, block in made.items():
        node, feeds = netlist.nodes[path], netlist.feeds[path]
        lacks = any(not port.optional and name not in feeds for name, port in block.input_ports().items())
        if is_broken and (lacks or any(feed.signal in guessed for feed in feeds.values())):
            guessed |= {f"{path}.{port}" for port in blocks[path].output_ports()}
            continue
        with report.catching(
            node.place, Code.BAD_BLOCK, netlist.sheet_of(path).about(node.name), f"{path}: "
        ):
            if node.maker:
                del blocks[path]
                blocks[path] = _wire_up(path, block, netlist, signals, True)
            _check_block(path, blocks[path], netlist, signals, report)
    for name, feed in netlist.boundaries.items():
        prefix, _, port = name.rpartition(".")
        if feed.signal in signals:
            _check_feed(name, netlist.sheets[prefix].inputs[port], feed, signals[feed.signal], report)
    for sheet, end, name in netlist.sources:
        if name in signals:
            sheet.signals[end] = signals[name]
    return blocks, signals


def _wire_up(path: str, block: Block, netlist: Netlist, signals: dict[str, Signal], final: bool) -> Block:
    fed = {
        port: signals.get(feed.signal) or Signal(feed.signal, None, (), None)
        for port, feed in netlist.feeds[path].items()
    }
    if maker := netlist.nodes[path].maker:
        block = maker(fed, final)
    ports = block.input_ports()
    arriving = {port: fed[port] for port in ports if port in fed}
    block = told(block, {port: signal.elements for port, signal in arriving.items()})
    block = block.wired({port: signal.shape for port, signal in arriving.items()})
    shared = next((s.unit for port, s in arriving.items() if s.unit and ports[port].unit == SAME), None)
    for port, declared in block.output_ports().items():
        name, unit = f"{path}.{port}", shared if declared.unit == SAME else canonical(declared.unit)
        signals[name] = Signal(name, unit, block.shape_for(declared.size), declared.elements)
    return block


def _check_block(
    path: str, block: Block, netlist: Netlist, signals: dict[str, Signal], report: Report
) -> None:
    node, ports, shared = netlist.nodes[path], block.input_ports(), None
    for port, feed in netlist.feeds[path].items():
        if (signal := signals.get(feed.signal)) is None:
            continue
        declared = ports.get(port) or _as_input(block, port, signal)
        if declared.unit == SAME:
            shared = shared or signal.unit
            declared = Input(shared, size=declared.size)
        _check_feed(f"{path}.{port}", declared, feed, signal, report)
    for port in netlist.feeds[path].keys() & _driven_inside(block):
        feed, message = netlist.feeds[path][port], f"{path}.{port} also has a wire inside {node.name}"
        report.add(feed.place, f"{message}. Remove one", Code.TWO_WIRES, feed.wire)
    for key, message in (*block.check_wiring(), *check_states(unwrapped(block))):
        if key not in netlist.feeds[path]:
            place = node.given[key].place if key in node.given else node.place
            target = netlist.sheet_of(path).about(node.name, key)
            report.add(place, f"{node.name}: {message}", Code.BAD_VALUE if key else Code.BAD_BLOCK, target)


def _driven_inside(block: Block) -> set[str]:
    """The parameters within a block that the wires of its own model or sub-diagram drive."""
    return {
        ".".join((*names, stage.path, parameter))
        for names, inner in walk(block)
        if isinstance(inner, System)
        for stage in inner.plan.stages
        for parameter, _ in stage.driven
    }


def _as_input(block: Block, parameter: str, signal: Signal) -> Input:
    """A parameter as a port. Where it is in copies, the wire may have a value for each."""
    declared, value = block.parameters()[parameter]
    size = 1 if isinstance(value, Curve) else np.size(value)
    for names, inner in walk(block):
        if isinstance(inner, ForEach) and names == tuple(parameter.split(".")[: len(names)]):
            size *= inner.count if signal.size > size else 1
    return Input(declared.unit, size=size)


def _check_feed(target: str, port: Input, feed: Feed, signal: Signal, report: Report) -> None:
    wanted = canonical(port.unit)
    if wanted and signal.unit and wanted != signal.unit:
        report.add(
            feed.place,
            f"{signal.source} is {in_words(signal.unit)}, but {target} must be {in_words(wanted)}. "
            f"Wire another signal, or convert it with a gain block that has 'unit: {wanted}'",
            Code.WRONG_UNIT,
            feed.wire,
        )
    if port.size is not None and port.size != signal.size:
        report.add(
            feed.place,
            f"{signal.source} is {_sized(signal.size)}, but {target} takes {_sized(port.size)}. "
            "A demux block splits a vector, and a mux block makes one",
            Code.WRONG_SIZE,
            feed.wire,
        )
    elif odd := [pair for pair in zip(signal.elements or (), port.elements, strict=False) if _differ(*pair)]:
        (has, takes), is_misplaced = odd[0], any(takes in (signal.elements or ()) for _, takes in odd)
        message = f"{signal.source} has '{has}' where {target} takes '{takes}'. Give both the same list"
        if is_misplaced:
            report.add(feed.place, message, Code.WRONG_SIZE, feed.wire)
        else:  # It may be another name for the same thing.
            warn(f"{feed.place}: {message}.")


def _differ(name: str, other: str) -> bool:
    """A state may be named with its path or without."""
    return _PATH.sub("", name) != _PATH.sub("", other) or ("." in name and "." in other and name != other)


def _sized(size: int) -> str:
    return "a scalar" if size == 1 else f"a vector of {size}"
