"""What there is to draw of a sheet: boxes with their words, and the nets between them. No places yet."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx

from ...blocks.core.block import family_of
from ...blocks.signals.arithmetic import Product, Sum
from ...blocks.systems.containers import unwrapped
from ..graph.syntax.sections import OUTPUT_KEY
from ..graph.wiring.sheet import End, Node, Sheet, Wire
from ..graph.wiring.wires import required_inputs
from .buses import BUS, Bundled, bundled, for_editing
from .labels import details_of, kind_of
from .style import FAMILY_COLOURS

MORE = "…"
"""The port that stands for a block's further outputs, and for its buses."""
_MOST_OPEN_OUTPUTS = _MOST_OPTIONAL_INPUTS = 3
_IN_ORDER = ("mux", "demux", "switch")
_UNLABELLED = ("input", "output")
_SYMBOLS = {"+": "+", "-": "−", "*": "×", "/": "÷"}


@dataclass(frozen=True)
class Port:
    name: str
    label: str
    is_parameter: bool = False
    is_open: bool = False


@dataclass(frozen=True)
class Box:
    """A block, a sub-diagram, or one of the sheet's inputs and outputs.

    Attributes:
        role: ``input``, ``output``, ``diagram``, ``bus``, ``off``, or the family whose colour it has.
        details: Its lines of small print, or the names that a bus of inputs or outputs holds.
        models: The names of the diagrams that it runs itself.
        in_order: Whether its ports must stay in this order.
        is_stack: Whether it has ``for_each``.
        mirrored: Whether it lies on a feedback path, with its input on the right.
    """

    name: str
    role: str
    kind: str = ""
    inputs: tuple[Port, ...] = ()
    outputs: tuple[Port, ...] = ()
    details: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    in_order: bool = False
    mirrored: bool = False
    is_diagram: bool = False
    is_stack: bool = False

    @property
    def is_terminal(self) -> bool:
        return self.role in ("input", "output")

    @property
    def key(self) -> str:
        """Its name in a layout."""
        return OUTPUT_KEY + self.name if self.role == "output" else self.name


@dataclass(frozen=True)
class Pin:
    """A port of the box with this index."""

    box: int
    port: str
    is_output: bool


@dataclass(frozen=True)
class Net:
    """One signal, and everywhere that it goes. ``fed_back`` are the targets that close a loop.

    For a bus, ``end`` is one of its members.
    """

    end: End
    source: Pin
    targets: tuple[Pin, ...]
    fed_back: frozenset[Pin] = frozenset()
    is_vector: bool = False
    unit: str | None = None
    is_bus: bool = False


@dataclass(frozen=True)
class Sketch:
    boxes: tuple[Box, ...]
    nets: tuple[Net, ...]
    has_open_ports: bool = False


def sketch_of(sheet: Sheet, reference: End | None = None, open_ports: bool = False) -> Sketch:
    """``reference`` is drawn as a further output.

    With ``open_ports``, those that have no wire are drawn too, as the editor needs them.
    """
    wires = list(drawn_wires(sheet).values())
    buses = (for_editing if open_ports else bundled)(sheet, wires)
    links = buses.links + ([(reference, End(None, "reference"))] if reference else [])
    mirrored, fed_back = _feedback(sheet, links)
    sources, fed = {source for source, _ in links}, [end.port for _, end in links if not end.node]
    on_bus = {wire.target.port for wire in wires if not wire.target.node} - {*fed}
    # An input that takes its default is a constant block, which the bus of inputs stands for.
    on_input_bus = {*buses.terminals.get(BUS, ())} - {source.node for source in sources}
    nodes = {name: node for name, node in sheet.nodes.items() if name not in on_input_bus}
    outputs = dict.fromkeys([*sheet.sections.outputs, *sheet.sections.loose_outputs, *fed])
    inputs = [name for name in sheet.inputs if BUS not in buses.terminals or End(None, name) in sources]

    def terminal(name: str, role: str, is_open: bool) -> Box:
        port, names = (Port(name, "", is_open=is_open),), tuple(buses.terminals.get(name, ()))
        return Box(name, role, "", port * (role == "output"), port * (role == "input"), names)

    boxes = [terminal(BUS, "input", False)] if BUS in buses.terminals else []
    boxes += [terminal(name, "input", open_ports and End(None, name) not in sources) for name in inputs]
    boxes += [
        _box(node, links, buses, [*sheet.inputs], name in mirrored, open_ports)
        for name, node in nodes.items()
    ]
    boxes += [
        _bus_box(name, links) for name in sheet.sections.buses if open_ports or End(name, BUS) in sources
    ]
    boxes += [terminal(name, "output", name not in fed) for name in outputs if name not in on_bus]
    index: dict[tuple[str, str], int] = {
        (box.role if box.is_terminal else "node", box.name): i for i, box in enumerate(boxes)
    }

    def pin(end: End, is_output: bool) -> Pin:
        key = ("node", end.node) if end.node else ("input" if is_output else "output", end.port)
        return Pin(index[key], end.port, is_output)

    targets: dict[End, list[End]] = {}
    for source, target in links:
        targets.setdefault(source, []).append(target)
    nets = [
        Net(
            buses.members.get(source, source),
            pin(source, True),
            tuple(pin(end, False) for end in ends),
            frozenset(pin(end, False) for end in ends if (source.node, end.node) in fed_back),
            bool((signal := sheet.signals.get(source)) and signal.shape),
            signal.unit if signal else None,
            source in buses.members,
        )
        for source, ends in targets.items()
    ]
    return Sketch(tuple(boxes), tuple(nets), open_ports)


def drawn_wires(sheet: Sheet) -> dict[End, Wire]:
    """By their targets. One with a mistake is drawn too, if its blocks exist and its target is free."""
    wires = {wire.target: wire for wire in sheet.wires}
    for wire in sheet.loose_wires:
        if all(end.node is None or end.node in sheet.nodes for end in (wire.source, wire.target)):
            wires.setdefault(wire.target, wire)
    return wires


def sole_block(node: Node) -> Node:
    """A sub-diagram that only wraps one block is drawn much as that block."""
    while node.inner and len(node.inner.nodes) == 1:
        (node,) = node.inner.nodes.values()
    return node


def _feedback(sheet: Sheet, links: list[tuple[End, End]]) -> tuple[set[str], set[tuple[str, str]]]:
    """The delays to draw on the way back, and the pairs of nodes between which wires run backwards."""
    graph = nx.DiGraph()
    for source, target in links:
        if source.node and target.node:
            late = _is_delayed(sheet, source) and graph.edges.get((source.node, target.node), {}).get(
                "late", 1
            )
            graph.add_edge(source.node, target.node, late=late)
    loops = [set(group) for group in nx.strongly_connected_components(graph)]
    loop_of = {name: number for number, group in enumerate(loops) for name in group}
    written = {name: number for number, name in enumerate([*sheet.nodes, *sheet.sections.buses])}
    fed_back = set()
    while not nx.is_directed_acyclic_graph(graph):
        cut = max(nx.find_cycle(graph), key=lambda e: (graph.edges[e]["late"], written[e[0]] - written[e[1]]))
        fed_back.add(cut)
        graph.remove_edge(*cut)
    mirrored: set[str] = set()
    for name in sorted({source for source, _ in fed_back} & sheet.nodes.keys()):
        node = sheet.nodes[name]
        feeds = {source.node for source, target in links if target.node == name}
        fed = {target.node for source, target in links if source.node == name}
        is_plain_delay = not node.inner and node.block is not None and not node.block.feedthrough
        in_loop = all(loop_of.get(other or "") == loop_of[name] and other != name for other in feeds)
        if is_plain_delay and in_loop and None not in fed and not (feeds | fed) & mirrored:
            mirrored.add(name)
    return mirrored, fed_back


def _is_delayed(sheet: Sheet, source: End) -> bool:
    node = sheet.nodes.get(source.node or "")
    if node and node.inner and node.is_dissolved:
        return _is_delayed(node.inner, _source_inside(node.inner, source.port))
    return bool(node and node.block and not node.block.feedthrough)


def _box(
    node: Node,
    links: list[tuple[End, End]],
    buses: Bundled,
    order: list[str],
    mirrored: bool,
    open_ports: bool,
) -> Box:
    wired = [target.port for _, target in links if target.node == node.name]
    used = {source.port for source, _ in links if source.node == node.name}
    input_names, output_names = node.input_names() or [], node.output_names() or []
    block = node.block and unwrapped(node.block)
    symbols = (
        block.signs if isinstance(block, Sum) else block.operations if isinstance(block, Product) else ""
    )
    signs = {name: _SYMBOLS[sign] for name, sign in zip(input_names, symbols, strict=False)}
    # A filter has many optional inputs. A wire that is dropped on its body finds them.
    required = required_inputs(node) if open_ports else []
    has_few = open_ports and len(input_names) - len(required) <= _MOST_OPTIONAL_INPUTS
    taken = [name for name in input_names if has_few or name in (*required, *wired)]
    taken = [name for name in taken if End(node.name, name) not in buses.covered]
    # Ports with the names of the sheet's inputs follow their order.
    if open_ports and node.kind not in _IN_ORDER:
        alike = iter([name for name in order if name in taken])
        taken = [next(alike) if name in order else name for name in taken]
    others = [name for name in wired if name not in input_names]
    inputs = [
        Port(name, signs.get(name, _label(name, taken + others)), False, name not in wired) for name in taken
    ]
    inputs = [*(Port(name, name[1:]) for name in others if name.startswith(BUS)), *inputs]
    driven = [name for name in others if not name.startswith(BUS)]
    inputs += [Port(name, name.removeprefix("model."), bool(input_names or node.block)) for name in driven]
    offered = output_names if node.kind == "demux" else _main_outputs(output_names) if open_ports else []
    shown = [name for name in output_names if name in used or name in offered]
    shown = [*shown, *sorted(used - {*shown})] or output_names[:1]
    shown += [MORE] if open_ports and len(output_names) > 1 and node.kind != "demux" else []
    kind, core = kind_of(node), sole_block(node)
    return Box(
        node.name,
        _role(core, bool(input_names)) if node.passes is None else "off",
        "" if kind == node.name else kind,
        tuple(inputs),
        tuple(
            Port(
                name,
                "all" if open_ports and name == BUS else _label(name, shown),
                False,
                open_ports and name not in used,
            )
            for name in shown
        ),
        details_of(core if core.models else node, wired),
        tuple(f"{key}: {model.name}" for key, model in core.models.items()),
        open_ports or node.kind in _IN_ORDER,
        mirrored,
        node.inner is not None,
        node.has_copies,
    )


def _bus_box(name: str, links: list[tuple[End, End]]) -> Box:
    parts = dict.fromkeys(target.port for _, target in links if target.node == name)
    outlet = Port(BUS, "", is_open=all(source.node != name for source, _ in links))
    return Box(name, "bus", "bus", tuple(Port(part, part.removeprefix(BUS)) for part in parts), (outlet,))


def _main_outputs(names: list[str]) -> list[str]:
    """A filter has dozens."""
    if len(names) <= _MOST_OPEN_OUTPUTS + 1:
        return names
    return [name for name in names if "." not in name and not name.endswith("_std")][:_MOST_OPEN_OUTPUTS]


def _label(port: str, on_its_side: list[str]) -> str:
    return "" if port in _UNLABELLED and len(on_its_side) == 1 else port.removeprefix(BUS)


def _role(node: Node, has_inputs: bool) -> str:
    if node.block_type is None:
        return "diagram"
    if (family := family_of(node.block_type)) in FAMILY_COLOURS:
        return family
    return "filters" if node.models else "signals" if has_inputs else "sources"


def _source_inside(sheet: Sheet, output: str) -> End:
    node, _, port = output.partition(".")
    return next((wire.source for wire in sheet.wires if wire.target == End(None, output)), End(node, port))
