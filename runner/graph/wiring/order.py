"""The order in which blocks run, and the loops that make one impossible."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cellwire.blocks.core.containers import Container, starting_parameters, unwrapped

from ...errors import Code
from ..syntax.report import Report
from .netlist import Netlist


def running_order(netlist: Netlist, report: Report) -> list[str]:
    """Every block after those that feed it. Ties go by name, so the order of lines has no effect."""
    import networkx as nx

    graph, wishes = nx.DiGraph(), []
    graph.add_nodes_from(sorted(netlist.nodes))
    for path, feeds in sorted(netlist.feeds.items()):
        block = netlist.nodes[path].block
        for port, feed in feeds.items():
            if not (source := netlist.owner(feed.signal)) or not block:
                continue
            if block.feedthrough or (port not in block.input_ports() and _is_needed_first(block, port)):
                graph.add_edge(source, path, feed=feed, block=path, port=port)
            elif port not in block.input_ports():
                wishes.append((source, path))
    for group in list(nx.strongly_connected_components(graph)):
        if inside := list(graph.subgraph(group).edges):
            wires = [graph.edges[edge] for edge in nx.find_cycle(nx.DiGraph(sorted(inside)))]
            _report_loop(wires, netlist, report)
            graph.remove_edges_from(inside)
    # A delaying block waits for a wire to its parameter too, unless that wire closes a loop.
    for source, path in wishes:
        if not nx.has_path(graph, path, source):
            graph.add_edge(source, path)
    return list(nx.lexicographical_topological_sort(graph))


def follows_inputs(netlist: Netlist, order: Iterable[str], signals: Iterable[str]) -> bool:
    """Whether any of these signals depends on the sheet's inputs at the same sample."""
    following: set[str | None] = {None}
    for path in order:
        block, feeds = netlist.nodes[path].block, netlist.feeds[path]
        assert block, "a sheet that can run has all its blocks"
        at_once = [
            feed for port, feed in feeds.items() if block.feedthrough or port not in block.input_ports()
        ]
        if any(netlist.owner(feed.signal) in following for feed in at_once):
            following.add(path)
    return any(netlist.owner(signal) in following for signal in signals)


def _is_needed_first(block: Any, parameter: str) -> bool:
    return isinstance(unwrapped(block), Container) or parameter in starting_parameters(block)


def _report_loop(wires: list[dict[str, Any]], netlist: Netlist, report: Report) -> None:
    last = max(wires, key=lambda wire: wire["feed"].place)
    listing = "".join(f"\n    {wire['feed'].signal} -> {wire['block']}.{wire['port']}" for wire in wires)
    for wire in wires:
        node = netlist.nodes[wire["block"]]
        if node.block and not node.block.feedthrough:
            listing += (
                f"\n  {wire['block']} delays its inputs, but needs the parameter {wire['port']} at once."
            )
        elif node.inner:
            listing += (
                f"\n  {wire['block']} has a period, so it runs as one block. A delay inside it breaks a loop "
                "only if every path from its inputs to its outputs has one."
            )
    report.add(
        last["feed"].place,
        f"these wires form a loop with no delay, so no block in it can run first:{listing}\n"
        f"  Add a block 'previous: {{type: delay}}', "
        f"and change this wire to '{last['feed'].signal} -> previous -> {last['block']}.{last['port']}'.",
        Code.LOOP,
        last["feed"].wire,
    )
