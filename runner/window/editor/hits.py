"""What lies at a point of the sheet, in the terms of its file. No Qt."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from ...drawing.buses import for_editing
from ...drawing.layout.branches import branches_of, distance_to
from ...drawing.layout.placement import PlacedNet, Point, Segment
from ...drawing.page import View
from ...drawing.sketch import Pin, drawn_wires
from ...graph.edits.wires import Link
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import End


@dataclass(frozen=True)
class Hit:
    """A port, or else a box, or else a wire with the targets to which that stretch of it leads."""

    pin: Pin | None = None
    box: int | None = None
    wire: PlacedNet | None = None
    targets: tuple[Pin, ...] = ()


def hit_at(view: View, point: Point, reach: float, ignored: Collection[int] = ()) -> Hit:
    """Ports and wires count within ``reach``. Boxes with an ``ignored`` index do not count."""
    x, y = point
    boxes = {index: box for index, box in enumerate(view.layout.boxes) if index not in ignored}
    pins = {pin: math.dist(at, point) for box in boxes.values() for pin, at in box.pins.items()}
    if pins and pins[pin := min(pins, key=pins.__getitem__)] <= reach:
        return Hit(pin, pin.box)
    for index, box in reversed(boxes.items()):
        if box.x <= x <= box.x + box.width and box.y <= y <= box.y + box.height:
            return Hit(box=index)
    return wire_at(view, point, reach)


def wire_at(view: View, point: Point, reach: float) -> Hit:
    wire = min(view.layout.nets, key=lambda wire: distance_to(wire.segments, *point), default=None)
    if wire is None or (nearest := distance_to(wire.segments, *point)) > reach:
        return Hit()
    ways = branches_of(wire, view.layout).items()
    return Hit(
        wire=wire, targets=tuple(pin for pin, way in ways if distance_to(way, *point) <= nearest + 0.01)
    )


def end_of(view: View, pin: Pin) -> End:
    box = view.layout.boxes[pin.box].box
    return End(None if box.is_terminal else box.name, pin.port)


def links_into(view: View, pins: Collection[Pin]) -> list[Link]:
    """The reference SOC is drawn as an output, though the sheet has no wire for it."""
    written = for_editing(view.sheet, [*drawn_wires(view.sheet).values()]).written
    reference = str(view.sheet.sections.reference), f"{OUTPUT_KEY}reference"
    return [written.get(end_of(view, pin), reference) for pin in pins]


def plain_wire_at(view: View, point: Point, reach: float) -> Hit:
    """The stretch that a block can be put into: none of a bus, and none that leads into one."""
    found = wire_at(view, point, reach)
    is_of_bus = any(view.layout.boxes[pin.box].box.role == "bus" for pin in found.targets)
    return Hit() if is_of_bus or (found.wire and found.wire.net.is_bus) else found


def wire_into(view: View, pin: Pin) -> PlacedNet | None:
    return next((wire for wire in view.layout.nets if pin in wire.net.targets), None)


def stretches(view: View, pins: Collection[Pin]) -> list[Segment]:
    """Of the wires into these ports, what leads nowhere else."""
    found: list[Segment] = []
    for wire in (wire for wire in view.layout.nets if not set(wire.net.targets).isdisjoint(pins)):
        ways = branches_of(wire, view.layout)
        shared = {segment for pin, way in ways.items() if pin not in pins for segment in way}
        found += {segment for pin, way in ways.items() if pin in pins for segment in way} - shared
    return found
