"""The order in which blocks run, and the loops that make one impossible."""

from __future__ import annotations

from typing import Any

from ..syntax.report import Report
from .netlist import Netlist


def running_order(netlist: Netlist, report: Report) -> list[str]:
    """Every block after those that feed it. Ties go by name, so the order of lines has no effect."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(sorted(netlist.nodes))
    for path, feeds in sorted(netlist.feeds.items()):
        block = netlist.nodes[path].block
        for port, feed in feeds.items():
            source = netlist.owner(feed.signal)
            if source and block and block.feedthrough:
                graph.add_edge(source, path, text=f"{feed.signal} -> {path}.{port}", place=feed.place)
    for group in list(nx.strongly_connected_components(graph)):
        if inside := list(graph.subgraph(group).edges):
            _report_loop([graph.edges[edge] for edge in nx.find_cycle(nx.DiGraph(sorted(inside)))], report)
            graph.remove_edges_from(inside)
    return list(nx.lexicographical_topological_sort(graph))


def _report_loop(wires: list[dict[str, Any]], report: Report) -> None:
    last = max(wires, key=lambda wire: wire["place"])
    source, target = last["text"].split(" -> ")
    listing = "".join(f"\n    {wire['text']}" for wire in wires)
    report.add(
        last["place"],
        f"these wires form a loop with no delay, so no block in it can run first:{listing}\n"
        f"  Add a block 'previous: {{type: delay}}', "
        f"and change this wire to '{source} -> previous -> {target}'.",
    )
