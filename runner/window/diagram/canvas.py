"""The block diagram in the window: the same shapes as in a file, to point at, click, move and zoom."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from ...drawing.layout.placement import PlacedBox, PlacedNet
from ...drawing.page import Page, View, arrange
from ...drawing.shapes import Label, Shape, page_shapes, rounded_path
from ...graph.wiring.sheet import joined
from ..theme import ACCENT, faded, font

_FONT_PIXELS = 64
_LARGEST_SCALE, _SMALLEST_WITH_INSETS = 1.5, 0.8
_REACH_PIXELS, _DRAG_PIXELS = 5.0, 4.0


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
    """Each signal gives a ``Target``, or None for the background."""

    pointed = Signal(object)
    clicked = Signal(object)
    double_clicked = Signal(object)
    menu_wanted = Signal(object, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumSize(220, 140)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.page: Page | None = None
        self.selected: str | None = None
        self._views: list[View] = []
        self._paths: list[tuple[QPainterPath, Shape]] = []
        self._hovered: Target | None = None
        self._moved_to: QTransform | None = None
        self._pressed: tuple[QPointF, QTransform] | None = None
        self._is_dragging = False

    def show_views(self, views: list[View]) -> None:
        """The first is the sheet. The others are shown too if there is room to read them."""
        if not self._views or self._views[0].sheet.path != views[0].sheet.path:
            self._moved_to = None
        self._views = views
        self._point_at(None)
        self._arrange()

    def fit(self) -> None:
        self._moved_to = None
        self._arrange()

    @property
    def transform(self) -> QTransform:
        """From the page's points to the widget's pixels."""
        if self._moved_to is not None or not self.page:
            return self._moved_to or QTransform()
        scale = min(self._scale_for(self.page), _LARGEST_SCALE)
        left, top = (
            (self.width() - scale * self.page.width) / 2,
            (self.height() - scale * self.page.height) / 2,
        )
        return QTransform(scale, 0, 0, scale, left, top)

    def target_at(self, pixel: QPointF) -> Target | None:
        point = self.transform.inverted()[0].map(pixel)
        reach = _REACH_PIXELS / self.transform.m11()
        for view in self.page.views if self.page else ():
            x, y = point.x() - view.origin[0], point.y() - view.origin[1]
            for index, box in enumerate(view.layout.boxes):
                if QRectF(box.x, box.y, box.width, box.height).contains(x, y):
                    if not box.box.is_terminal:
                        return Target(view, block=box)
                    ends = ((w, pin) for w in view.layout.nets for pin in (w.net.source, *w.net.targets))
                    return next((Target(view, wire) for wire, pin in ends if pin.box == index), None)
            nearest = min(view.layout.nets, key=lambda wire: _distance(wire, x, y), default=None)
            if nearest and _distance(nearest, x, y) <= reach:
                return Target(view, nearest)
        return None

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._moved_to is None:
            self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self.transform)
            for path, shape in self._paths:
                fill, stroke = (
                    (shape.colour, None) if isinstance(shape, Label) else (shape.fill, shape.stroke)
                )
                if fill:
                    painter.fillPath(path, QColor(fill))
                if stroke and not isinstance(shape, Label):
                    painter.strokePath(
                        path, QPen(QColor(stroke), max(shape.weight, 1 / self.transform.m11()))
                    )
            for view in self.page.views if self.page else ():
                for box in view.layout.boxes:
                    if not box.box.is_terminal and Target(view, block=box).path == self.selected:
                        _highlight(painter, Target(view, block=box), 0.45)
            if self._hovered:
                _highlight(painter, self._hovered, 0.25)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._is_dragging = (event.position(), self.transform), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed:
            moved = event.position() - self._pressed[0]
            self._is_dragging |= moved.manhattanLength() > _DRAG_PIXELS
            if self._is_dragging:
                self._moved_to = self._pressed[1] * QTransform.fromTranslate(moved.x(), moved.y())
                self.update()
        else:
            self._point_at(self.target_at(event.position()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed and not self._is_dragging:
            self.clicked.emit(self.target_at(event.position()))
        self._pressed = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.double_clicked.emit(self.target_at(event.position()))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_wanted.emit(self.target_at(QPointF(event.pos())), event.globalPos())

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        scale, at = self.transform.m11(), event.position()
        factor = min(max(scale * 1.0015 ** event.angleDelta().y(), 0.05), 6.0) / scale
        self._moved_to = self.transform * QTransform(
            factor, 0, 0, factor, at.x() * (1 - factor), at.y() * (1 - factor)
        )
        self.update()

    def _point_at(self, target: Target | None) -> None:
        if target != self._hovered:
            self._hovered = target
            self.setCursor(Qt.CursorShape.PointingHandCursor if target else Qt.CursorShape.ArrowCursor)
            self.pointed.emit(target)
            self.update()

    def _scale_for(self, page: Page) -> float:
        return min(self.width() / page.width, self.height() / page.height)

    def _arrange(self) -> None:
        if not self._views:
            return
        page = arrange(self._views, self.width() / self.height())
        if self._scale_for(page) < _SMALLEST_WITH_INSETS:
            page = arrange(self._views[:1], 1.0)
        if page != self.page:
            self._paths = [(_path(shape), shape) for shape in page_shapes(page)]
        self.page = page
        self.update()


def _distance(wire: PlacedNet, x: float, y: float) -> float:
    return min(
        max(min(x0, x1) - x, x - max(x0, x1), min(y0, y1) - y, y - max(y0, y1), 0.0)
        for (x0, y0), (x1, y1) in wire.segments
    )


def _highlight(painter: QPainter, target: Target, strength: float) -> None:
    path = QPainterPath()
    if box := target.block:
        path.addRoundedRect(QRectF(box.x - 2, box.y - 2, box.width + 4, box.height + 4), 5, 5)
    for start, end in target.wire.segments if target.wire else ():
        line = QLineF(*start, *end)
        path.moveTo(line.p1())
        path.lineTo(line.p2())
    painter.strokePath(path.translated(*target.view.origin), QPen(faded(ACCENT, strength), 3 if box else 5))


def _path(shape: Shape) -> QPainterPath:
    """Text becomes outlines too, so that it keeps at every zoom the width that the layout allowed for."""
    path = QPainterPath()
    if isinstance(shape, Label):
        path.addText(0, 0, font(_FONT_PIXELS, shape.bold), shape.text)
        scale = shape.size / _FONT_PIXELS
        return QTransform(scale, 0, 0, scale, shape.left, shape.points[0][1]).map(path)
    if not shape.fill:
        path.moveTo(*shape.points[0])
        path.lineTo(*shape.points[1])
        return path
    corners = rounded_path(shape)
    path.moveTo(*corners[0][0])
    for start, corner, end in corners:
        path.lineTo(*start)
        path.quadTo(*corner, *end)
    path.closeSubpath()
    return path
