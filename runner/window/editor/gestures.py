"""What goes on between pressing the mouse on the sheet and letting it go. Points are the sheet's own."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from ...drawing.buses import BUS, bus_at, members_of
from ...drawing.layout.pinned import snapped
from ...drawing.layout.placement import Layout, PlacedBox, PlacedNet, Point
from ...drawing.layout.routing import elbows
from ...drawing.page import View
from ...drawing.shapes import layout_shapes
from ...drawing.sketch import MORE, Pin
from ...graph.edits.wires import Link
from ..diagram.painting import Painted, glow_box, glow_port, glow_wire, paint, prepared, rectangle_of
from ..theme import ACCENT, FITTING, MISTAKE, faded, font
from .hits import Hit, end_of, hit_at, plain_wire_at, stretches
from .ports import fits


class Gesture:
    """``still`` is the sheet without what the gesture paints itself, if it takes anything out."""

    still: list[Painted] | None = None

    def __init__(self, view: View, start: Point) -> None:
        self.view, self.start, self.point = view, start, start

    def move(self, point: Point, reach: float) -> None:
        self.point = point

    def paint(self, painter: QPainter, pixels: QRectF) -> None:
        raise NotImplementedError


class Selecting(Gesture):
    @property
    def keys(self) -> set[str]:
        return {box.box.key for box in self.view.layout.boxes if self._area.intersects(rectangle_of(box))}

    def paint(self, painter: QPainter, pixels: QRectF) -> None:
        painter.setPen(QPen(QColor(ACCENT), 0))
        painter.setBrush(faded(ACCENT, 0.08))
        painter.drawRect(self._area)

    @property
    def _area(self) -> QRectF:
        return QRectF(QPointF(*self.start), QPointF(*self.point)).normalized()


class Moving(Gesture):
    """Boxes follow the mouse in steps of the grid. A block with no wires can be dropped ``onto`` one."""

    def __init__(self, view: View, start: Point, boxes: Collection[int], name_size: float | None) -> None:
        super().__init__(view, start)
        self.boxes, self.onto, layout = set(boxes), Hit(), view.layout
        moving = [{pin.box in self.boxes for pin in (w.net.source, *w.net.targets)} for w in layout.nets]
        self._left, self._stretched, self._carried = (
            [wire for wire, ends in zip(layout.nets, moving, strict=True) if ends == kind]
            for kind in ({False}, {False, True}, {True})
        )
        others = set(range(len(layout.boxes))) - self.boxes
        self.still = prepared(layout_shapes(dataclasses.replace(layout, nets=self._left), name_size, others))
        self._items = prepared(
            layout_shapes(dataclasses.replace(layout, nets=self._carried), name_size, self.boxes)
        )
        self._first = layout.boxes[min(self.boxes)]
        self._is_loose = len(self.boxes) == 1 and not (self._stretched or self._first.box.is_terminal)

    @property
    def shift(self) -> Point:
        x, y = snapped(
            (self._first.x + self.point[0] - self.start[0], self._first.y + self.point[1] - self.start[1])
        )
        return x - self._first.x, y - self._first.y

    @property
    def positions(self) -> dict[str, Point]:
        return {box.box.key: (box.x, box.y) for index, box in enumerate(self._moved()) if index in self.boxes}

    def move(self, point: Point, reach: float) -> None:
        self.point = point
        self.onto = plain_wire_at(self.view, point, reach) if self._is_loose else Hit()

    def layout(self) -> Layout:
        """To show until the wires have been routed again."""
        boxes = self._moved()
        nets = [*self._left, *(elbows(boxes, wire.net) for wire in (*self._stretched, *self._carried))]
        return dataclasses.replace(self.view.layout, boxes=boxes, nets=nets)

    def paint(self, painter: QPainter, pixels: QRectF) -> None:
        boxes = self._moved()
        wires: list[PlacedNet] = [elbows(boxes, wire.net) for wire in self._stretched]
        paint(painter, prepared(layout_shapes(Layout(boxes, wires, 0, 0), only=())), pixels)
        glow_wire(painter, stretches(self.view, self.onto.targets), FITTING, 0.6)
        painter.save()
        painter.translate(*self.shift)
        paint(painter, self._items, pixels)
        painter.restore()
        for index in self.boxes:
            glow_box(painter, boxes[index], ACCENT, 0.6)

    def _moved(self) -> list[PlacedBox]:
        (dx, dy), boxes = self.shift, list(self.view.layout.boxes)
        for index in self.boxes:
            box = boxes[index]
            pins = {pin: (x + dx, y + dy) for pin, (x, y) in box.pins.items()}
            boxes[index] = dataclasses.replace(box, x=box.x + dx, y=box.y + dy, pins=pins)
        return boxes


class Wiring(Gesture):
    """A wire from a port that stays, to one of the other kind.

    Attributes:
        instead_of: The wire whose end is being moved.
        moves_source: Whether all the wires from the anchor are being moved to another output.
        fitting: The ports that light up.
        found: What the loose end is over.
    """

    def __init__(
        self,
        view: View,
        start: Point,
        anchor: Pin,
        instead_of: Link | None = None,
        moves_source: bool = False,
    ) -> None:
        super().__init__(view, start)
        self.anchor, self.instead_of, self.moves_source, self.found = anchor, instead_of, moves_source, Hit()
        self._wants_output = moves_source or not anchor.is_output
        pins = [pin for box in view.layout.boxes for pin in box.pins if self._may_end_at(pin)]
        self.fitting = {pin for pin in pins if pin != anchor and pin.port != MORE and self._fits(pin)}

    def move(self, point: Point, reach: float) -> None:
        found = hit_at(self.view, point, 1.4 * reach)
        if found.wire and self._wants_output:  # An input that is dropped on a wire branches off it.
            found = Hit(found.wire.net.source, found.wire.net.source.box)
        elif found.box is not None and not (found.pin and self._may_end_at(found.pin)):
            box = self.view.layout.boxes[found.box]
            pins = [pin for pin in box.pins if pin.is_output == self._wants_output and box.box.is_terminal]
            found = Hit(next(iter(pins), None), found.box)
        self.point, self.found = point, found

    def paint(self, painter: QPainter, pixels: QRectF) -> None:
        boxes, pin = self.view.layout.boxes, self.found.pin
        for each in self.fitting:
            glow_port(painter, boxes[each.box].pins[each], FITTING, 5.0 if each == pin else 3.6)
        is_wrong = pin is not None and pin not in self.fitting and pin.port != MORE
        start, end = boxes[self.anchor.box].pins[self.anchor], boxes[pin.box].pins[pin] if pin else self.point
        path, middle = QPainterPath(QPointF(*start)), (start[0] + end[0]) / 2
        for corner in ((middle, start[1]), (middle, end[1]), end):
            path.lineTo(*corner)
        style = Qt.PenStyle.SolidLine if pin else Qt.PenStyle.DashLine
        painter.strokePath(path, QPen(QColor(MISTAKE if is_wrong else ACCENT), 1.4, style))
        if self.found.box is not None and not pin:
            glow_box(painter, boxes[self.found.box], ACCENT, 0.35)

    def _may_end_at(self, pin: Pin) -> bool:
        """A port at which a bus arrives, or a signal joins one, only stands for its box."""
        is_of_bus = pin.port.startswith(BUS) or self.view.layout.boxes[pin.box].box.role == "bus"
        return pin.is_output == self._wants_output and (pin.is_output or not is_of_bus)

    def _fits(self, pin: Pin) -> bool:
        view, own, other = self.view, end_of(self.view, self.anchor), end_of(self.view, pin)
        source, target = (other, own) if self._wants_output else (own, other)
        if bus := bus_at(source):
            members = members_of(view.sheet, bus).values()
            return not self.moves_source and any(fits(view.sheet, end, target) for end in members)
        if self.moves_source:
            return all(
                fits(view.sheet, other, wire.target) for wire in view.sheet.wires if wire.source == own
            )
        return fits(view.sheet, source, target)


class Carrying(Gesture):
    """Something from the palette, over the sheet."""

    SIZE = 72.0, 32.0

    def __init__(self, view: View, start: Point, name: str, goes_on_wires: bool) -> None:
        super().__init__(view, start)
        self.onto, self._name, self._goes_on_wires = Hit(), name, goes_on_wires

    @property
    def corner(self) -> Point:
        return snapped((self.point[0] - self.SIZE[0] / 2, self.point[1] - self.SIZE[1] / 2))

    def move(self, point: Point, reach: float) -> None:
        self.point = point
        self.onto = plain_wire_at(self.view, point, reach) if self._goes_on_wires else Hit()

    def paint(self, painter: QPainter, pixels: QRectF) -> None:
        glow_wire(painter, stretches(self.view, self.onto.targets), FITTING, 0.6)
        area = QRectF(*self.corner, *self.SIZE)
        painter.setPen(QPen(QColor(ACCENT), 0.9, Qt.PenStyle.DashLine))
        painter.setBrush(faded(ACCENT, 0.1))
        painter.drawRoundedRect(area, 3, 3)
        painter.setFont(font(8))
        painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, self._name)
