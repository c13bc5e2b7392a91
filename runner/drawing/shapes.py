"""A page as plain shapes, which the files and the window each only have to paint."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from . import sizes
from .layout.placement import Layout, PlacedBox, PlacedNet, Point
from .page import CAPTION_SIZE, FRAME_PADDING, MARGIN, NOTE_PITCH, NOTE_SIZE, TITLE_SIZE, Page, View
from .style import FAMILY_COLOURS, INK, MUTED
from .text import text_width

WIRE = "#3E4C59"
_WIRE_COLOURS = {"A": "#C45500", "V": "#0068A3", "°C": "#B5578C"}
ROLE_COLOURS = {**FAMILY_COLOURS, "diagram": "#5A4FA8", "bus": WIRE, "off": "#A8B0B8"}
_CORNER, _ARROW_LENGTH, _ARROW_HALF_WIDTH = 3.0, 5.5, 2.3
_STACK_STEP, _OPEN_PORT = 2.8, 2.2


@dataclass(frozen=True)
class Outline:
    """A line through points, or with a fill a closed shape, whose corners may be rounded."""

    points: tuple[Point, ...]
    stroke: str | None
    fill: str | None = None
    weight: float = 0.8
    radius: float = 0.0


@dataclass(frozen=True)
class Label:
    """Text whose baseline passes through the one point."""

    points: tuple[Point]
    text: str
    size: float
    colour: str = INK
    align: Literal["left", "center", "right"] = "left"
    bold: bool = False

    @property
    def left(self) -> float:
        share = {"left": 0.0, "center": 0.5, "right": 1.0}[self.align]
        return self.points[0][0] - share * text_width(self.text, self.size, self.bold)


Shape = Outline | Label


def page_shapes(page: Page, name_size: float | None = None) -> Iterator[Shape]:
    """From the back to the front. With a ``name_size``, blocks have only their names, up to so large."""
    if page.title:
        yield Label(((MARGIN, MARGIN + TITLE_SIZE),), page.title, TITLE_SIZE, bold=True)
    for view in page.views:
        yield from _frame(view)
        for row, line in enumerate(view.notes):
            left, top = view.notes_origin
            yield Label(((left, top + (row + 1) * NOTE_PITCH),), line, NOTE_SIZE, MUTED)
        x, y = view.origin
        for shape in layout_shapes(view.layout, name_size):
            yield dataclasses.replace(shape, points=tuple((x + a, y + b) for a, b in shape.points))  # type: ignore[arg-type]


def rounded_path(outline: Outline) -> list[tuple[Point, Point, Point]]:
    """For each corner of a closed shape: where its curve starts, the corner, and where its curve ends."""

    def towards(corner: Point, other: Point) -> Point:
        dx, dy = other[0] - corner[0], other[1] - corner[1]
        share = min(0.5, outline.radius / ((dx * dx + dy * dy) ** 0.5 or 1.0))
        return corner[0] + share * dx, corner[1] + share * dy

    points = outline.points
    return [
        (towards(corner, points[i - 1]), corner, towards(corner, points[(i + 1) % len(points)]))
        for i, corner in enumerate(points)
    ]


def rectangle(x: float, y: float, width: float, height: float) -> tuple[Point, ...]:
    return (x, y), (x + width, y), (x + width, y + height), (x, y + height)


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white."""
    parts = (round(255 - strength * (255 - int(colour[i : i + 2], 16))) for i in (1, 3, 5))
    return "#" + "".join(f"{part:02X}" for part in parts)


def _frame(view: View) -> Iterator[Shape]:
    if view.caption:
        colour = ROLE_COLOURS["filters" if view.is_model else "diagram"]
        corners = rectangle(view.x, view.y, view.width, view.height)
        yield Outline(corners, tint(colour, 0.35), tint(colour, 0.03), 0.7, 2 * _CORNER)
        x, y = view.x + FRAME_PADDING, view.y + 16
        yield Label(((x, y),), view.caption[0], CAPTION_SIZE, colour, bold=True)
        x += text_width(view.caption[0], CAPTION_SIZE, bold=True) + 8
        yield Label(((x, y),), view.caption[1], CAPTION_SIZE, MUTED)


def layout_shapes(
    layout: Layout, name_size: float | None = None, only: Collection[int] | None = None
) -> Iterator[Shape]:
    """Its wires, and its boxes or ``only`` those with these indices."""
    boxes = {index: placed for index, placed in enumerate(layout.boxes) if only is None or index in only}
    colours: dict[int, str] = {}
    for wire in layout.nets:
        colour = _WIRE_COLOURS.get(wire.net.unit or "", WIRE)
        colours |= {pin.box: colour for pin in (wire.net.source, *wire.net.targets)}
    # Wires pass in front of the copies that are stacked behind a box.
    for placed in (placed for placed in boxes.values() if placed.box.is_stack):
        yield from _stack(placed)
    for wire in layout.nets:
        yield from _wire(wire, layout, _WIRE_COLOURS.get(wire.net.unit or "", WIRE))
    for index, placed in boxes.items():
        if placed.box.is_terminal:
            yield from _terminal(placed, colours.get(index, WIRE))
        else:
            yield from _named_block(placed, name_size) if name_size else _block(placed)
        for pin, point in placed.pins.items():
            if placed.port(pin).is_open:
                yield _disc(point, _OPEN_PORT, MUTED, "#FFFFFF")


def _disc(centre: Point, radius: float, stroke: str | None, fill: str) -> Outline:
    corners = rectangle(centre[0] - radius, centre[1] - radius, 2 * radius, 2 * radius)
    return Outline(corners, stroke, fill, radius=radius)


def _wire(placed: PlacedNet, layout: Layout, colour: str) -> Iterator[Shape]:
    net = placed.net
    weight = 3.0 if net.is_bus else 1.7 if net.is_vector else 0.8
    tips = {layout.boxes[pin.box].pins[pin]: layout.boxes[pin.box].box.mirrored for pin in net.targets}
    # A wire stops at its arrow's base, or a heavy one would blunt the tip.
    bases = {(x, y): (x + (_ARROW_LENGTH if back else -_ARROW_LENGTH), y) for (x, y), back in tips.items()}
    for start, end in placed.segments:
        yield Outline((bases.get(start, start), bases.get(end, end)), colour, weight=weight)
    # A bus is a double line.
    for start, end in placed.segments if net.is_bus else ():
        yield Outline((bases.get(start, start), bases.get(end, end)), "#FFFFFF", weight=1.0)
    half = _ARROW_HALF_WIDTH + 0.8 * (weight - 0.8)
    for tip, (x, y) in bases.items():
        yield Outline((tip, (x, y - half), (x, y + half)), None, colour)
    yield from (_disc(point, 1.4 + weight * 0.6, None, colour) for point in placed.junctions)


def _terminal(placed: PlacedBox, colour: str) -> Iterator[Shape]:
    left, right, middle = placed.x, placed.x + placed.width, placed.y + placed.height / 2
    top, bottom, neck = placed.y + 1.5, placed.y + placed.height - 1.5, right - sizes.TERMINAL_TIP
    points = (left, top), (neck, top), (right, middle), (neck, bottom), (left, bottom)
    yield Outline(points, colour, tint(colour, 0.1), 0.8, 1.0)
    names = placed.box.details or (placed.box.name,)
    for row, name in enumerate(names):
        y = middle + (row - (len(names) - 1) / 2) * sizes.TERMINAL_PITCH + 0.34 * sizes.TERMINAL_SIZE
        yield Label(((left + sizes.PADDING, y),), name, sizes.TERMINAL_SIZE)


def _stack(placed: PlacedBox) -> Iterator[Shape]:
    colour = ROLE_COLOURS[placed.box.role]
    for shift in (2 * _STACK_STEP, _STACK_STEP):
        corners = rectangle(placed.x + shift, placed.y - shift, placed.width, placed.height)
        yield Outline(corners, colour, tint(colour, 0.06), 0.8, _CORNER)


def _named_block(placed: PlacedBox, size: float) -> Iterator[Shape]:
    """For a sheet that is shown too small for its fine print."""
    box, colour = placed.box, ROLE_COLOURS[placed.box.role]
    yield Outline(
        rectangle(placed.x, placed.y, placed.width, placed.height), colour, tint(colour, 0.15), 0.9, _CORNER
    )
    size = min(size, (placed.width - 3) / text_width(box.name, 1.0))
    anchor = placed.x + placed.width / 2, placed.y + placed.height / 2 + 0.34 * size
    yield Label((anchor,), box.name, size, INK, "center")


def _block(placed: PlacedBox) -> Iterator[Shape]:
    box, x, y, width = placed.box, placed.x, placed.y, placed.width
    colour, centre = ROLE_COLOURS[box.role], x + width / 2
    corners = rectangle(x, y, width, placed.height)
    has_body = bool(sizes.port_rows(box) or box.details or box.models)
    if box.is_diagram and not box.is_stack:
        yield Outline(rectangle(x + 2, y + 2, width, placed.height), colour, tint(colour, 0.3), 0.6, _CORNER)
    yield Outline(corners, colour, tint(colour, 0.15), 0.9, _CORNER)
    if has_body:
        body = rectangle(x + 0.45, y + sizes.HEADER, width - 0.9, placed.height - sizes.HEADER - 0.45)
        yield Outline(body, None, "#FFFFFF", radius=_CORNER - 0.5)
        yield Outline(rectangle(x + 0.45, y + sizes.HEADER, width - 0.9, _CORNER), None, "#FFFFFF")
    middle = y + (sizes.HEADER if has_body else placed.height) / 2
    yield Label(
        ((centre, middle + (-1 if box.kind else 3.3)),), box.name, sizes.NAME_SIZE, INK, "center", True
    )
    if box.kind:
        yield Label(((centre, middle + 8.2),), box.kind, sizes.KIND_SIZE, WIRE, "center")
    yield from _port_labels(placed)
    y += sizes.HEADER + sizes.port_rows(box) * sizes.PITCH
    for model in box.models:
        yield Outline(
            rectangle(x + 5, y + 3, width - 10, 13), tint(colour, 0.5), tint(colour, 0.05), 0.6, _CORNER
        )
        yield Label(((centre, y + 12),), model, sizes.DETAIL_SIZE, colour, "center")
        y += sizes.MODEL_PITCH
    y += (placed.y + placed.height - y - len(box.details) * sizes.DETAIL_PITCH) / 2
    # Lines of equations are read from the left.
    left, align = (x + sizes.PADDING, "left") if len(box.details) > 3 else (centre, "center")
    for row, line in enumerate(box.details):
        yield Label(((left, y + 7 + row * sizes.DETAIL_PITCH),), line, sizes.DETAIL_SIZE, MUTED, align)  # type: ignore[arg-type]


def _port_labels(placed: PlacedBox) -> Iterator[Shape]:
    for pin, (x, y) in placed.pins.items():
        if (port := placed.port(pin)).label:
            size, on_left = sizes.label_size(port.label), x == placed.x
            anchor = (x + (sizes.PADDING - 2) * (1 if on_left else -1), y + 0.32 * size)
            colour = ROLE_COLOURS["diagram"] if port.is_parameter else MUTED if port.is_open else INK
            yield Label((anchor,), port.label, size, colour, "left" if on_left else "right")
