"""The sheet in the editor: what is selected, and which gesture a press of the mouse begins."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)

from ...drawing.buses import BUS
from ...drawing.layout.placement import Point
from ...drawing.page import NOTE_PITCH, View
from ...drawing.sketch import Pin
from ...drawing.style import MEASURED
from ...graph.edits.wires import Link
from ..diagram.canvas import DRAG_PIXELS, Canvas
from ..diagram.marks import Mark
from ..diagram.painting import Painted, glow_box, glow_port, glow_wire
from ..theme import ACCENT
from .gestures import Carrying, Gesture, Moving, Selecting, Wiring
from .hits import Hit, hit_at, links_into, stretches, wire_into

_REACH_PIXELS = 7.0
_SHIFT, _CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
_FIRST_STEPS = "Drag a block in from the left,\nor double-click here and type its name."


class EditCanvas(Canvas):
    """It changes nothing itself. ``finished`` gives each gesture that was carried through.

    Attributes:
        keys, links: The boxes and the wires that are selected.
        fits_next: Whether the next drawing is fitted to the pane, as that of a tidied sheet is.
    """

    finished = Signal(object)
    selection_changed = Signal()
    opened = Signal(object, QPoint)
    choices_wanted = Signal(object, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.keys: set[str] = set()
        self.links: set[Link] = set()
        self.gesture: Gesture | None = None
        self._press: tuple[QPointF, bool] | None = None
        self._under = Hit()
        self._is_held = self.fits_next = False

    @property
    def view(self) -> View | None:
        return self.page.views[0] if self.page else None

    def point_of(self, pixel: QPoint | QPointF) -> Point:
        point = self.transform_of(self.view).inverted()[0].map(QPointF(pixel)) if self.view else QPointF()
        return point.x(), point.y()

    def pixel_of(self, point: Point) -> QPoint:
        return self.transform_of(self.view).map(QPointF(*point)).toPoint() if self.view else QPoint()

    def hit(self, pixel: QPoint | QPointF) -> Hit:
        return hit_at(self.view, self.point_of(pixel), self._reach) if self.view else Hit()

    def select(self, keys: Collection[str] = (), links: Collection[Link] = ()) -> None:
        self.keys, self.links = set(keys), set(links)
        self.selection_changed.emit()
        self.update()

    def show_remark(self, text: str) -> None:
        """Where the print is too small to show them, ports are named beside the mouse."""
        pin = self.gesture.found.pin if isinstance(self.gesture, Wiring) else self._under.pin
        is_named = self.view and pin and self.name_size and self.underMouse()
        lines = [self.view.layout.boxes[pin.box].port(pin).label] if self.view and pin and is_named else []
        super().show_remark("\n".join(filter(None, [*lines, "" if self.gesture else text])))

    def hold_still(self) -> None:
        """Stop fitting the sheet to the pane, so that a box stays where it is put."""
        if self._moved_to is None:
            self._moved_to, self._is_held = self.transform, True

    def carry(self, name: str, pixel: QPoint, goes_on_wires: bool) -> None:
        """Show an item of the palette at this pixel."""
        if not (self.view and self.rect().contains(pixel)):
            self.cancel()
            return
        self.gesture = Carrying(self.view, self.point_of(pixel), name, goes_on_wires)
        self.gesture.move(self.gesture.start, self._reach)
        self.update()

    def cancel(self) -> None:
        self.gesture = self._press = None
        self.update()

    def show_view(self, view: View) -> None:
        """After an edit the view stays as it is, unless the edit has put a box or a note out of sight."""
        before = self.view
        is_edit = before is not None and before.sheet.path == view.sheet.path and not self.fits_next
        if is_edit:
            self.hold_still()
        super().show_view(view)
        self._under, self.fits_next = Hit(), False
        places = {(box.x, box.y) for box in before.layout.boxes} if before else set()
        new = [(b.x + b.width / 2, b.y + b.height / 2) for b in view.layout.boxes if (b.x, b.y) not in places]
        if before and len(view.notes) > len(before.notes):
            new.append((view.layout.left, view.layout.top + view.height - NOTE_PITCH / 2))
        if not is_edit or (self._is_held and not all(self.rect().contains(self.pixel_of(at)) for at in new)):
            self.fit()

    def fit(self) -> None:
        self._is_held = False
        super().fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._is_held:
            self._moved_to = None
        super().resizeEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._is_held = False
        super().wheelEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.view and not (self.view.sheet.nodes or self.gesture):
            with QPainter(self) as painter:
                painter.setPen(QColor(MEASURED))
                painter.drawText(
                    self.rect().adjusted(120, 0, 0, 0), Qt.AlignmentFlag.AlignCenter, _FIRST_STEPS
                )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.MiddleButton or event.modifiers() & _CONTROL:
            self._is_held = False
            super().mousePressEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._press = event.position(), bool(event.modifiers() & _SHIFT)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not (self._press and self.view):
            self._under = Hit() if self._pressed else self.hit(event.position())
            super().mouseMoveEvent(event)
            return
        (pixel, with_shift), self._pointer = self._press, event.position()
        if not self.gesture and (event.position() - pixel).manhattanLength() > DRAG_PIXELS:
            self.hold_still()
            self._point_at(None)
            self.gesture = self._gesture_for(self.view, self.hit(pixel), self.point_of(pixel), with_shift)
        if self.gesture:
            self.gesture.move(self.point_of(event.position()), self._reach)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, press, self._pressed = self.gesture, self._press, None
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.cancel()
        if isinstance(gesture, Selecting):
            self.select(gesture.keys | (self.keys if press and press[1] else set()))
        elif gesture:
            if isinstance(gesture, Moving):
                super().show_view(dataclasses.replace(gesture.view, layout=gesture.layout()))
            self.finished.emit(gesture)
        elif press:
            self._choose(self.hit(press[0]), adds=press[1])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.opened.emit(self.hit(event.position()), event.position().toPoint())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        hit = self.hit(event.pos())
        if not (self.view and hit.box is not None and self.view.layout.boxes[hit.box].box.key in self.keys):
            self._choose(hit, adds=False)
        self.choices_wanted.emit(hit, event.pos())

    @property
    def _reach(self) -> float:
        return min(_REACH_PIXELS / self.transform.m11(), 7.5)

    def _choose(self, hit: Hit, adds: bool) -> None:
        """A click on a port that has a wire chooses the wire."""
        if not (view := self.view):
            return
        pins = [hit.pin] if hit.pin and wire_into(view, hit.pin) else hit.targets
        keys = {view.layout.boxes[hit.box].box.key} if hit.box is not None and not pins else set()
        links = set(links_into(view, pins))
        self.select(*((self.keys ^ keys, self.links ^ links) if adds else (keys, links)))

    def _gesture_for(self, view: View, hit: Hit, start: Point, with_shift: bool) -> Gesture:
        if hit.pin and (wire := wire_into(view, hit.pin)):
            return Wiring(view, start, wire.net.source, instead_of=links_into(view, [hit.pin])[0])
        if hit.pin and not (hit.pin.port.startswith(BUS) and with_shift):
            return Wiring(view, start, hit.pin, moves_source=with_shift and hit.pin.is_output)
        if hit.wire:
            return Wiring(view, start, hit.wire.net.source)
        if hit.box is None:
            return Selecting(view, start)
        if (key := view.layout.boxes[hit.box].box.key) not in self.keys:
            self.select({key} | (self.keys if with_shift else set()))
        boxes = [index for index, box in enumerate(view.layout.boxes) if box.box.key in self.keys]
        return Moving(view, start, boxes, self.name_size)

    def _still(self) -> tuple[list[Painted], QTransform]:
        if self.gesture and self.gesture.still is not None and self.view:
            return self.gesture.still, self.transform_of(self.view)
        return super()._still()

    def _paint_over(self, painter: QPainter, view: View, marks: Sequence[Mark]) -> None:
        if not isinstance(self.gesture, Moving):
            for box in (box for box in view.layout.boxes if box.box.key in self.keys):
                glow_box(painter, box, ACCENT, 0.6)
            glow_wire(painter, stretches(view, self._selected_pins(view)), ACCENT, 0.45)
            self._paint_marks(painter, view, marks)
        if self.gesture:
            self.gesture.paint(painter, QRectF(self.rect()))
        elif self.underMouse() and self._under.pin:
            glow_port(painter, view.layout.boxes[self._under.pin.box].pins[self._under.pin], ACCENT)
        elif self.underMouse():
            glow_wire(painter, stretches(view, self._under.targets), ACCENT, 0.2)

    def _selected_pins(self, view: View) -> list[Pin]:
        pins = [pin for wire in view.layout.nets for pin in wire.net.targets] if self.links else []
        return [pin for pin, link in zip(pins, links_into(view, pins), strict=True) if link in self.links]
