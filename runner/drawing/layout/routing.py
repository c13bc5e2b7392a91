"""Lead wires round boxes that stand anywhere, by the cheapest way on a grid."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..sizes import GRID
from ..sketch import Net, Pin
from .placement import PlacedBox, PlacedNet, Point, Segment

Spot = tuple[int, int]
_BEND, _CROSSING, _BESIDE_A_BOX, _IN_THE_WAY, _OVERLAP, _THROUGH_A_BOX = 3.0, 2.0, 0.6, 5.0, 60.0, 600.0
"""Costs, in steps of the grid."""
_HASTES, _MOST_STEPS = (1.15, 2.0, 6.0), 8000
"""A search that takes too many steps starts again, and heads more straight for its goal."""
_MOST_RETRIES, _MOST_CLASHES = 2, 4
_CLEARANCE = 4.0
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def route(
    boxes: Sequence[PlacedBox], nets: Sequence[Net], earlier: Mapping[Pin, list[Segment]] | None = None
) -> list[PlacedNet]:
    """Short wires go first, as they have the least choice. Any that got shut in go first in another try.

    The ``earlier`` way to a target is kept, if it still joins its two ports and nothing stands in it.
    """
    ends = [[_outside(boxes[pin.box], pin) for pin in (net.source, *net.targets)] for net in nets]
    order = sorted(range(len(nets)), key=lambda n: max(_steps(ends[n][0][0], spot) for spot, _ in ends[n]))
    best, clashing = _route_in_order(boxes, nets, ends, order, earlier or {})
    for _ in range(_MOST_RETRIES if len(clashing) <= _MOST_CLASHES else 0):
        if clashing:
            order = sorted(order, key=lambda number: number not in clashing)
            other, others = _route_in_order(boxes, nets, ends, order, earlier or {})
            best, clashing = (other, others) if len(others) <= len(clashing) else (best, clashing)
    return best


def _route_in_order(
    boxes: Sequence[PlacedBox],
    nets: Sequence[Net],
    ends: list[list[tuple[Spot, int]]],
    order: list[int],
    earlier: Mapping[Pin, list[Segment]],
) -> tuple[list[PlacedNet], set[int]]:
    """The wires, and those that could not keep clear of another."""
    grid, clashing = _Grid(boxes), set()
    for number, spots in enumerate(ends):
        for (x, y), heading in spots:
            grid.taken[(x, y), 0] = grid.taken[(x, y), 1] = number
            grid.approaches |= {(x + step * _STEPS[heading][0], y): number for step in (1, 2, 3)}
    placed, kept = {}, dict[tuple[int, Spot], list[Spot]]()
    for number, net in enumerate(nets):
        for pin, (target, _) in zip(net.targets, ends[number][1:], strict=True):
            way = _spots_along(earlier.get(pin, []), ends[number][0][0], target)
            if way and grid.is_free(number, way):
                grid.take(number, kept.setdefault((number, target), way))
    for number in order:
        (source, heading), *targets = ends[number]
        tree, edges = {source: heading}, set[tuple[Point, Point]]()
        targets.sort(key=lambda end: ((number, end[0]) not in kept, _steps(source, end[0])))
        for target, outward in targets:
            way = kept.get((number, target)) or grid.cheapest_way(number, tree, target, outward ^ 1)
            if not grid.take(number, way):
                clashing.add(number)
            tree |= {spot: -1 for spot in way if spot not in tree}
            edges |= {_ordered(_point(a), _point(b)) for a, b in itertools.pairwise(way)}
        pins = (nets[number].source, *nets[number].targets)
        for pin, (spot, _) in zip(pins, ends[number], strict=True):
            edges.add(_ordered(boxes[pin.box].pins[pin], _point(spot)))
        placed[number] = _as_wire(nets[number], edges)
    return [placed[number] for number in range(len(nets))], clashing


def elbows(boxes: Sequence[PlacedBox], net: Net) -> PlacedNet:
    """A net that takes no notice of what is in its way, for while a box is being dragged."""
    start, segments = boxes[net.source.box].pins[net.source], list[Segment]()
    for pin in net.targets:
        end, back = boxes[pin.box].pins[pin], _point(_outside(boxes[pin.box], pin)[0])
        out = _point(_outside(boxes[net.source.box], net.source)[0])
        x, y = (out[0] + back[0]) / 2, (start[1] + end[1]) / 2
        is_forward = start[0] < out[0] <= back[0] < end[0]
        corners = [(x, start[1]), (x, end[1])] if is_forward else [out, (out[0], y), (back[0], y), back]
        segments += itertools.pairwise([start, *corners, end])
    return PlacedNet(net, segments, [])


class _Grid:
    """``taken`` has the net that runs through a spot, level (0) or upright (1).

    ``approaches`` has the net whose port a spot lies before. Another that turned there could shut it in.
    """

    def __init__(self, boxes: Sequence[PlacedBox]) -> None:
        self.taken: dict[tuple[Spot, int], int] = {}
        self.approaches: dict[Spot, int] = {}
        self._costs: dict[Spot, float] = {}
        for margin, cost in ((GRID, _BESIDE_A_BOX), (_CLEARANCE, _THROUGH_A_BOX)):
            for box in boxes:
                across = _spots_between(box.x - margin, box.x + box.width + margin)
                down = _spots_between(box.y - margin, box.y + box.height + margin)
                self._costs |= dict.fromkeys(itertools.product(across, down), cost)

    def cheapest_way(self, net: int, tree: dict[Spot, int], goal: Spot, arrival: int) -> list[Spot]:
        """From any spot of the tree, each with the heading that it has there or -1."""
        start = min(tree, key=lambda spot: _steps(spot, goal))
        ways = (self._search(net, tree, goal, arrival, haste) for haste in _HASTES)
        return next(filter(None, ways), [start, (start[0], goal[1]), goal])

    def _search(self, net: int, tree: dict[Spot, int], goal: Spot, arrival: int, haste: float) -> list[Spot]:
        """A*, which gives up after so many steps."""
        taken, costs = self.taken, self._costs
        queue: list[tuple[float, float, Spot, int, tuple[Spot, int] | None]] = [
            (haste * _steps(spot, goal), 0.0, spot, heading, None)
            for spot, heading in tree.items()
            if heading >= 0 or taken.get((spot, 0), net) == taken.get((spot, 1), net) == net
        ]
        heapq.heapify(queue)
        came_from: dict[tuple[Spot, int], tuple[Spot, int] | None] = {}
        while queue and len(came_from) < _MOST_STEPS:
            _, cost, spot, heading, before = heapq.heappop(queue)
            if (spot, heading) in came_from:
                continue
            came_from[spot, heading] = before
            if spot == goal:
                way, step = [spot], before
                while step:
                    way, step = [step[0], *way], came_from[step]
                return way
            for turn, (dx, dy) in enumerate(_STEPS):
                onto, axis = (spot[0] + dx, spot[1] + dy), turn >> 1
                if turn == heading ^ 1 or (onto, turn) in came_from or onto in tree:
                    continue
                more = 1 + costs.get(onto, 0.0) + (_BEND if heading not in (turn, -1) else 0)
                if taken.get((onto, axis), net) != net or taken.get((spot, axis), net) != net:
                    more += _OVERLAP * haste
                elif taken.get((onto, 1 - axis), net) != net:
                    more += _CROSSING
                more += _IN_THE_WAY if not axis and self.approaches.get(onto, net) != net else 0
                more += _BEND if onto == goal and turn != arrival else 0
                heapq.heappush(
                    queue,
                    (cost + more + haste * _steps(onto, goal), cost + more, onto, turn, (spot, heading)),
                )
        return []

    def is_free(self, net: int, way: Sequence[Spot]) -> bool:
        is_clear = all(self._costs.get(spot, 0.0) < _THROUGH_A_BOX for spot in way)
        return is_clear and all(self.taken.get(step, net) == net for step in _steps_of(way))

    def take(self, net: int, way: Sequence[Spot]) -> bool:
        """Whether it was all free."""
        is_searched = all(_steps(a, b) == 1 for a, b in itertools.pairwise(way))
        return {self.taken.setdefault(step, net) for step in _steps_of(way)} <= {net} and is_searched


def _steps_of(way: Sequence[Spot]) -> list[tuple[Spot, int]]:
    return [(spot, int(a[0] == b[0])) for a, b in itertools.pairwise(way) for spot in (a, b)]


def _spots_along(way: Sequence[Segment], first: Spot, last: Spot) -> list[Spot]:
    """Those from the first to the last, or none if the way does not pass both."""
    spots: list[Spot] = []
    for start, end in way:
        across, down = (_spots_between(*sorted(pair)) for pair in zip(start, end, strict=True))
        line = itertools.product(across, down)
        spots += [spot for spot in sorted(line, reverse=end < start) if spot not in spots[-1:]]
    part = spots[spots.index(first) : spots.index(last) + 1] if first in spots and last in spots else []
    return part if all(_steps(a, b) == 1 for a, b in itertools.pairwise(part)) else []


def _outside(box: PlacedBox, pin: Pin) -> tuple[Spot, int]:
    """The first free spot before a port, and the heading that leads away from the box."""
    x, y = box.pins[pin]
    if x == box.x:
        return (math.ceil((x - _CLEARANCE) / GRID) - 1, round(y / GRID)), 1
    return (math.floor((x + _CLEARANCE + 1.5) / GRID) + 1, round(y / GRID)), 0


def _as_wire(net: Net, edges: set[tuple[Point, Point]]) -> PlacedNet:
    """Steps that follow on in a straight line become one segment."""
    meeting: dict[Point, int] = defaultdict(int)
    by_end: dict[tuple[Point, bool], Point] = {}
    for start, end in sorted(edge for edge in edges if edge[0] != edge[1]):
        meeting[start] += 1
        meeting[end] += 1
        is_level = start[1] == end[1]
        by_end[end, is_level] = by_end.pop((start, is_level), start)
    junctions = [point for point, count in meeting.items() if count > 2]
    return PlacedNet(net, [(start, end) for (end, _), start in by_end.items()], junctions)


def _spots_between(low: float, high: float) -> range:
    return range(math.ceil(low / GRID), math.floor(high / GRID) + 1)


def _steps(one: Spot, other: Spot) -> int:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def _point(spot: Spot) -> Point:
    return float(GRID * spot[0]), float(GRID * spot[1])


def _ordered(one: Point, other: Point) -> tuple[Point, Point]:
    return min(one, other), max(one, other)
