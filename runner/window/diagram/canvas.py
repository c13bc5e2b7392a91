"""The block diagram in the window: the same shapes as in a file, to point at, move and zoom."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from ...drawing.layout.branches import branches_of, distance_to
from ...drawing.layout.placement import PlacedBox, PlacedNet
from ...drawing.page import Page, View, arrange
from ...drawing.shapes import page_shapes
from ...errors import Problem
from ...graph.wiring.sheet import joined
from ..theme import MISTAKE
from .marks import Mark, marks_of
from .painting import Painted, callout, glow_box, glow_port, glow_wire, paint, prepared, rectangle_of

REACH_PIXELS, DRAG_PIXELS = 5.0, 4.0
_NAME_PIXELS = 11


@dataclass(frozen=True)
class Target:
    """What the mouse is over: a wire or a block, in a view."""

    view: View
    wire: PlacedNet | None = None
    block: PlacedBox | None = None

    @property
    def path(self) -> str:
        return joined(self.view.sheet.path, self.block.box.name if self.block else None)


class Canvas(QWidget):
    """``pointed`` gives a ``Target``, or None for the background.

    Attributes:
        remark: What is written beside the mouse.
        marks: The problems that show in each of the page's views.
    """

    pointed = Signal(object)
    largest_scale = 1.3
    fine_print_scale = 0.8
    """Below this, blocks show only their names, which can then be larger. A dense screen needs less."""

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumSize(220, 140)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.page: Page | None = None
        self.hovered: Target | None = None
        self.remark = ""
        self.marks: list[list[Mark]] = []
        self._problems: Sequence[Problem] = ()
        self._items: tuple[Any, list[Painted]] = None, []
        self._picture: tuple[Any, QPixmap] = None, QPixmap()
        self._pointer = QPointF()
        self._moved_to: QTransform | None = None
        self._pressed: tuple[QPointF, QTransform] | None = None
        self._is_dragging = False

    def show_view(self, view: View) -> None:
        before = self.page.views[0] if self.page else None
        self.page, self._items = arrange([view], 1.0), (None, [])
        self._point_at(None)
        self._mark()
        if before and self._moved_to is not None:  # The sheet stays put as its bounds change.
            (old_x, old_y), (x, y) = before.origin, self.page.views[0].origin
            self._moved_to = QTransform.fromTranslate(old_x - x, old_y - y) * self._moved_to

    def show_problems(self, problems: Sequence[Problem]) -> None:
        if problems is not self._problems:
            self._problems = problems
            self._mark()

    def show_remark(self, text: str) -> None:
        if text != self.remark:
            self.remark = text
            self.update()

    def fit(self) -> None:
        self._moved_to = None
        self.update()

    @property
    def transform(self) -> QTransform:
        """From the page's points to the widget's pixels."""
        if self._moved_to is not None or not self.page:
            return self._moved_to or QTransform()
        scale = min(self._scale_for(self.page), self.largest_scale)
        left, top = (
            (self.width() - scale * self.page.width) / 2,
            (self.height() - scale * self.page.height) / 2,
        )
        return QTransform(scale, 0, 0, scale, min(left, 12.0), top)  # A diagram grows to the right.

    @property
    def name_size(self) -> float | None:
        """That of the blocks' names, if the scale is too small for anything else."""
        scale = self.transform.m11()
        least = self.fine_print_scale * (0.8 if self.devicePixelRatioF() > 1.4 else 1.0)
        return None if scale >= least else min(2 * round(_NAME_PIXELS / scale / 2), 24)

    def transform_of(self, view: View) -> QTransform:
        """From a view's own points to the widget's pixels."""
        return QTransform.fromTranslate(*view.origin) * self.transform

    def target_at(self, pixel: QPointF) -> Target | None:
        for view in self.page.views if self.page else ():
            point = self.transform_of(view).inverted()[0].map(pixel)
            for index, box in enumerate(view.layout.boxes):
                if rectangle_of(box).contains(point):
                    if not box.box.is_terminal:
                        return Target(view, block=box)
                    ends = ((w, pin) for w in view.layout.nets for pin in (w.net.source, *w.net.targets))
                    return next((Target(view, wire) for wire, pin in ends if pin.box == index), None)
            if wire := self.wire_at(view, point):
                return Target(view, wire)
        return None

    def wire_at(self, view: View, point: QPointF, reach: float = REACH_PIXELS) -> PlacedNet | None:
        x, y = point.x(), point.y()
        distances = [distance_to(wire.segments, x, y) for wire in view.layout.nets]
        is_near = distances and min(distances) <= reach / self.transform.m11()
        return view.layout.nets[distances.index(min(distances))] if is_near else None

    def mistakes_at_pointer(self) -> list[str]:
        """The messages of the marks on the block, port or wire that is pointed at."""
        found = []
        for view, marks in (
            zip(self.page.views, self.marks, strict=True) if self.page and self.underMouse() else ()
        ):
            point = self.transform_of(view).inverted()[0].map(self._pointer)
            wire = self.hovered.wire if self.hovered and self.hovered.view is view else None
            for mark in marks:
                box = view.layout.boxes[mark.box]
                area = (
                    QRectF(*box.pins[mark.pin], 0, 0).adjusted(-6, -6, 6, 6)
                    if mark.pin
                    else rectangle_of(box)
                )
                found += (
                    [mark.message] if area.contains(point) or (wire and mark.pin in wire.net.targets) else []
                )
        return found

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._still_picture())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for view, marks in zip(self.page.views, self.marks, strict=True) if self.page else ():
                painter.setTransform(self.transform_of(view))
                self._paint_over(painter, view, marks)
            painter.resetTransform()
            if self.remark:
                callout(painter, self.remark, self._pointer, QRectF(self.rect()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton):
            self._pressed, self._is_dragging = (event.position(), self.transform), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        if self._pressed:
            moved = event.position() - self._pressed[0]
            self._is_dragging |= moved.manhattanLength() > DRAG_PIXELS
            if self._is_dragging:
                self._moved_to = self._pressed[1] * QTransform.fromTranslate(moved.x(), moved.y())
        else:
            self._point_at(self.target_at(event.position()))
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        scale, at = self.transform.m11(), event.position()
        factor = min(max(scale * 1.0015 ** event.angleDelta().y(), 0.05), 6.0) / scale
        self._moved_to = self.transform * QTransform(
            factor, 0, 0, factor, at.x() * (1 - factor), at.y() * (1 - factor)
        )
        self.update()

    def _still(self) -> tuple[list[Painted], QTransform]:
        """What does not change as the mouse moves, and the way from its points to pixels."""
        if self.page and self._items[0] != (key := (id(self.page), self.name_size)):
            self._items = key, prepared(page_shapes(self.page, self.name_size))
        return self._items[1], self.transform

    def _still_picture(self) -> QPixmap:
        (items, transform), ratio = self._still(), self.devicePixelRatioF()
        if self._picture[0] != (key := (items, transform, self.size(), ratio)):
            picture = QPixmap(self.size() * ratio)
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.white)
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setTransform(transform)
                paint(painter, items, QRectF(self.rect()))
            self._picture = key, picture
        return self._picture[1]

    def _paint_marks(self, painter: QPainter, view: View, marks: Sequence[Mark]) -> None:
        for mark in marks:
            box = view.layout.boxes[mark.box]
            if mark.pin and mark.is_on_wire:
                wire = next(wire for wire in view.layout.nets if mark.pin in wire.net.targets)
                glow_wire(painter, branches_of(wire, view.layout)[mark.pin], MISTAKE, 0.55, 3)
            elif mark.pin:
                glow_port(painter, box.pins[mark.pin], MISTAKE)
            else:
                glow_box(painter, box, MISTAKE, 0.8)

    def _paint_over(self, painter: QPainter, view: View, marks: Sequence[Mark]) -> None:
        """In the view's own points."""
        raise NotImplementedError

    def _point_at(self, target: Target | None) -> None:
        if target != self.hovered:
            self.hovered = target
            self.setCursor(Qt.CursorShape.PointingHandCursor if target else Qt.CursorShape.ArrowCursor)
            self.pointed.emit(target)
            self.update()

    def _scale_for(self, page: Page) -> float:
        return min(self.width() / page.width, self.height() / page.height)

    def _mark(self) -> None:
        self.marks = [marks_of(self._problems, view) for view in self.page.views] if self.page else []
        self.update()
