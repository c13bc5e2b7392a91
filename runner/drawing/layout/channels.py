"""Route the nets in the channel between two columns, each on an upright of its own."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import networkx as nx

from ..sizes import GRID
from .columns import Channel


@dataclass(eq=False)
class Upright:
    """A net's vertical stretch, and the heights at which wires leave it to the left and to the right.

    Attributes:
        onward: Where a net needs two uprights, the second. The wire between them is this one's ``right``.
        track: Its place among the channel's tracks, from the left.
    """

    net: int
    left: list[float]
    right: list[float]
    onward: Upright | None = None
    track: int = 0

    def __post_init__(self) -> None:
        self.top, self.bottom = min(self.left + self.right), max(self.left + self.right)

    def crossings(self, other: Upright) -> int:
        """How often the two cross if this one is on the left."""
        return sum(other.top <= y <= other.bottom for y in self.right) + sum(
            self.top <= y <= self.bottom for y in other.left
        )


def route_channel(channel: Channel) -> tuple[list[Upright], int]:
    """The uprights with their tracks, and the number of crossings. A straight wire's has no length."""
    uprights = [
        Upright(net, [s.y for s in left], [s.y for s in right]) for net, (left, right) in channel.items()
    ]
    while not nx.is_directed_acyclic_graph(order := _needed_order(uprights)):
        _split(nx.find_cycle(order)[0][0], uprights)
    bent = [upright for upright in uprights if upright.top < upright.bottom]
    meeting = [(a, b) for a, b in itertools.combinations(bent, 2) if a.top <= b.bottom and b.top <= a.bottom]
    for a, b in sorted(
        meeting, key=lambda pair: -abs(pair[0].crossings(pair[1]) - pair[1].crossings(pair[0]))
    ):
        first, second = (a, b) if a.crossings(b) <= b.crossings(a) else (b, a)
        order.add_edge(*((second, first) if nx.has_path(order, second, first) else (first, second)))
    for upright in nx.topological_sort(order):
        upright.track = max((before.track + 1 for before in order.predecessors(upright)), default=0)
    straight = [upright.top for upright in uprights if upright.top == upright.bottom]
    crossings = sum(a.crossings(b) for a, b in order.edges if a.net != b.net)
    return uprights, crossings + sum(upright.top < y < upright.bottom for upright in bent for y in straight)


def _needed_order(uprights: list[Upright]) -> nx.DiGraph:
    """A wire from the left must turn off before another net's goes on to the right at the same height."""
    order = nx.DiGraph()
    order.add_nodes_from(uprights)
    for a, b in itertools.permutations(uprights, 2):
        if a.onward is b or (a.net != b.net and not set(a.left).isdisjoint(b.right)):
            order.add_edge(a, b)
    return order


def _split(upright: Upright, uprights: list[Upright]) -> None:
    """Two nets that trade heights cannot both turn off first, so one steps across at a free height."""
    taken = {y for other in uprights for y in other.left + other.right}
    middle = GRID * round((upright.top + upright.bottom) / 2 / GRID)
    heights = (middle + sign * step * GRID / 2 for step in itertools.count() for sign in (1, -1))
    free = next(y for y in heights if y not in taken)
    second = Upright(upright.net, [free], upright.right)
    uprights[uprights.index(upright)] = Upright(upright.net, upright.left, [free], second)
    uprights.append(second)
