"""The order in which blocks run, and the loops that make one impossible."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from cellwire.blocks.systems.containers import Container, starting_parameters, unwrapped

from ...errors import Code
from ..syntax.report import Report
from .netlist import Netlist

Edge = tuple[str, str]


def running_order(netlist: Netlist, report: Report) -> list[str]:
    """Every block after those that feed it. Ties go by name, so the order of lines has no effect."""
    wires: dict[Edge, dict[str, Any]] = {}
    wishes: list[Edge] = []
    for path, feeds in sorted(netlist.feeds.items()):
        block = netlist.nodes[path].block
        for port, feed in feeds.items():
            if not (source := netlist.owner(feed.signal)) or not block:
                continue
            if block.feedthrough or (port not in block.input_ports() and _is_needed_first(block, port)):
                wires[source, path] = {"feed": feed, "block": path, "port": port}
            elif port not in block.input_ports():
                wishes.append((source, path))
    edges = list(wires)
    if len(_ordered(netlist.nodes, edges)) < len(netlist.nodes):
        edges = _without_loops(wires, netlist, report)
    # A delaying block waits for a wire to its parameter too, unless that wire closes a loop.
    for wish in wishes:
        if len(_ordered(netlist.nodes, [*edges, wish])) == len(netlist.nodes):
            edges.append(wish)
    return _ordered(netlist.nodes, edges)


def _ordered(paths: Iterable[str], edges: Iterable[Edge]) -> list[str]:
    """Those that wait for no loop. Importing networkx for this would take a tenth of a short run."""
    waiting, followers = dict.fromkeys(paths, 0), defaultdict(list)
    for source, path in edges:
        waiting[path] += 1
        followers[source].append(path)
    ready, order = sorted(path for path, count in waiting.items() if not count), []
    while ready:
        order.append(heapq.heappop(ready))
        for path in followers[order[-1]]:
            waiting[path] -= 1
            if not waiting[path]:
                heapq.heappush(ready, path)
    return order


def _without_loops(wires: dict[Edge, dict[str, Any]], netlist: Netlist, report: Report) -> list[Edge]:
    import networkx as nx

    graph = nx.DiGraph(sorted(wires))
    for group in list(nx.strongly_connected_components(graph)):
        if inside := list(graph.subgraph(group).edges):
            _report_loop([wires[edge] for edge in nx.find_cycle(nx.DiGraph(sorted(inside)))], netlist, report)
            graph.remove_edges_from(inside)
    return list(graph.edges)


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
                f"\n  {wire['block']} has {'for_each' if node.has_copies else 'a period'}, so it runs as one "
                "block. A delay inside it breaks a loop only if every path from its inputs to its outputs "
                "has one."
            )
    report.add(
        last["feed"].place,
        f"these wires form a loop with no delay, so no block in it can run first:{listing}\n"
        f"  Add a block 'previous: {{type: delay}}', "
        f"and change this wire to '{last['feed'].signal} -> previous -> {last['block']}.{last['port']}'.",
        Code.LOOP,
        last["feed"].wire,
    )
