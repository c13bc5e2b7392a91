"""Tell apart the branches of a net."""

from __future__ import annotations

import itertools

import networkx as nx

from ..sketch import Pin
from .placement import Layout, PlacedNet, Point, Segment


def branches_of(wire: PlacedNet, layout: Layout) -> dict[Pin, list[Segment]]:
    """For each target, the way to it from the source."""
    graph = nx.Graph()
    segments = [sorted(map(_rounded, segment)) for segment in wire.segments]
    points = sorted({point for segment in segments for point in segment})
    for start, end in segments:
        along = [p for p in points if all(start[axis] <= p[axis] <= end[axis] for axis in (0, 1))]
        graph.add_edges_from(itertools.pairwise(along))
    pins = (wire.net.source, *wire.net.targets)
    source, *targets = (_rounded(layout.boxes[pin.box].pins[pin]) for pin in pins)
    ways = nx.shortest_path(graph, source) if source in graph else {}
    return {
        pin: list(itertools.pairwise(ways[end])) if end in ways else wire.segments
        for pin, end in zip(wire.net.targets, targets, strict=True)
    }


def distance_to(segments: list[Segment], x: float, y: float) -> float:
    return min(
        (
            max(min(x0, x1) - x, x - max(x0, x1), min(y0, y1) - y, y - max(y0, y1), 0.0)
            for (x0, y0), (x1, y1) in segments
        ),
        default=float("inf"),
    )


def _rounded(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)
