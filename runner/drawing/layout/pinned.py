"""Lay out a sketch whose boxes have been given their places."""

from __future__ import annotations

import functools
from collections.abc import Mapping

from ..sizes import GRID, box_height, box_width, port_offsets
from ..sketch import Pin, Sketch
from .placement import Layout, PlacedBox, Point, Segment
from .routing import route

_GAP = 6 * GRID


def lay_out_at(sketch: Sketch, positions: Mapping[str, Point]) -> Layout:
    """Positions are top left corners. A box that has none goes to a free place beside what it is wired to."""
    return _lay_out_at(sketch, tuple(positions.get(box.key) for box in sketch.boxes))


def snapped(point: Point) -> Point:
    return GRID * round(point[0] / GRID), GRID * round(point[1] / GRID)


def placed_at(sketch: Sketch, index: int, corner: Point, width: float = 0.0) -> PlacedBox:
    """Unless given a width that will do, all inputs are as wide as each other, and so are all outputs."""
    (x, y), box, pins = snapped(corner), sketch.boxes[index], {}
    if width < box_width(box):
        alike = [other for other in sketch.boxes if other.role == box.role] if box.is_terminal else [box]
        width = max(map(box_width, alike))
    for is_output, ports in ((False, box.inputs), (True, box.outputs)):
        side = x + width if is_output != box.mirrored else x
        for port, offset in zip(ports, port_offsets(box, ports), strict=True):
            pins[Pin(index, port.name, is_output)] = side, y + offset
    return PlacedBox(box, x, y, width, box_height(box), pins)


@functools.lru_cache(maxsize=16)
def _lay_out_at(sketch: Sketch, corners: tuple[Point | None, ...]) -> Layout:
    known = {i: placed_at(sketch, i, corner) for i, corner in enumerate(corners) if corner}
    return completed(sketch, known)


def completed(
    sketch: Sketch, placed: Mapping[int, PlacedBox], ways: Mapping[Pin, list[Segment]] | None = None
) -> Layout:
    """With the boxes that have no place yet, and with the wires, which keep these ways where they can."""
    known = dict(placed)
    for index in (index for index in range(len(sketch.boxes)) if index not in known):
        known[index] = _in_a_free_place(sketch, index, known)
    boxes = [known[index] for index in range(len(sketch.boxes))]
    nets = route(boxes, sketch.nets, ways)
    points = [point for net in nets for segment in net.segments for point in segment]
    points += [point for box in boxes for point in ((box.x, box.y), (box.x + box.width, box.y + box.height))]
    (left, right), (top, bottom) = ((min(axis), max(axis)) for axis in zip(*points or [(0, 0)], strict=True))
    return Layout(boxes, nets, right - left, bottom - top, left, top)


def _in_a_free_place(sketch: Sketch, index: int, known: Mapping[int, PlacedBox]) -> PlacedBox:
    box = sketch.boxes[index]
    own, links = (
        placed_at(sketch, index, (0, 0)),
        [(net.source, pin) for net in sketch.nets for pin in net.targets],
    )
    wishes = []
    for source, target in links:
        for mine, other in ((target, source), (source, target)):
            if mine.box == index and other.box in known:
                x, y = known[other.box].pins[other]
                is_to_the_right = x > known[other.box].x
                wishes.append((x + _GAP if is_to_the_right else x - _GAP - own.width, y - own.pins[mine][1]))
    if wishes:
        x, y = (sum(axis) / len(axis) for axis in zip(*wishes, strict=True))
    else:
        x = min((other.x for other in known.values() if other.box.role == box.role), default=0.0)
        y = max((other.y + other.height + 2 * GRID for other in known.values()), default=0.0)
    while any(overlap(placed := placed_at(sketch, index, (x, y)), other, GRID) for other in known.values()):
        y = placed.y + GRID
    return placed_at(sketch, index, (x, y))


def overlap(one: PlacedBox, other: PlacedBox, margin: float = 0.0) -> bool:
    across = min(one.x + one.width, other.x + other.width) - max(one.x, other.x)
    down = min(one.y + one.height, other.y + other.height) - max(one.y, other.y)
    return across > -2 * margin and down > -margin
