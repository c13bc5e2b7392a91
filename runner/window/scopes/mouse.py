"""What the mouse does in the scopes. pyqtgraph's own handling never sees it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, QRect, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QRubberBand

from .plot import ScopePlot
from .view import Range, usable, zoomed

_REACH_PIXELS, _DRAG_PIXELS = 6, 4
_SHIFT, _CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


class Scopes(Protocol):
    plots: list[ScopePlot]
    cursors: list[float]

    def limit(self, plot: ScopePlot, vertical: Range | None, horizontal: Range | None) -> None: ...
    def place_cursor(self, time: float) -> None: ...
    def fit(self) -> None: ...


@dataclass
class _Drag:
    start: QPoint
    ranges: list[list[float]]
    cursor: int | None
    box: QRubberBand | None
    has_moved: bool = False


class ScopeMouse(QObject):
    """An event filter for the plots. ``pointer`` is the plot that the mouse is over, and where."""

    def __init__(self, scopes: Scopes) -> None:
        super().__init__()
        self._scopes = scopes
        self.pointer: tuple[ScopePlot, QPoint] | None = None
        self._drag: _Drag | None = None

    def forget(self) -> None:
        self.pointer = self._drag = None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.pointer = None
        if not isinstance(event, QMouseEvent | QWheelEvent):
            return False
        if plot := next((plot for plot in self._scopes.plots if plot.plot.viewport() is watched), None):
            at = event.position().toPoint()
            if isinstance(event, QWheelEvent):
                self._zoom(plot, at, event)
            elif event.type() == QEvent.Type.MouseMove:
                self._move(plot, at)
            elif event.button() == Qt.MouseButton.LeftButton:
                self._button(plot, at, event)
        return True

    def _button(self, plot: ScopePlot, at: QPoint, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        if event.type() == QEvent.Type.MouseButtonPress:
            is_box = bool(event.modifiers() & _SHIFT)
            box = QRubberBand(QRubberBand.Shape.Rectangle, plot.plot.viewport()) if is_box else None
            self._drag = _Drag(at, plot.view.viewRange(), self._cursor_near(plot, at), box)
        elif event.type() == QEvent.Type.MouseButtonDblClick:
            self._scopes.cursors.clear()  # Its first click has placed one.
            self._scopes.fit()
        elif drag and drag.box:
            drag.box.deleteLater()
            one, other, size = plot.point_at(drag.start), plot.point_at(at), at - drag.start
            vertical = usable(one.y(), other.y()) if abs(size.y()) > _DRAG_PIXELS else None
            self._scopes.limit(
                plot, vertical, usable(one.x(), other.x()) if abs(size.x()) > _DRAG_PIXELS else None
            )
        elif drag and not (drag.has_moved or plot.panel.against or plot.point_at(at).x() < drag.ranges[0][0]):
            self._scopes.place_cursor(plot.point_at(at).x())

    def _move(self, plot: ScopePlot, at: QPoint) -> None:
        self.pointer, drag = (plot, at), self._drag
        if drag is None:
            is_on_cursor = self._cursor_near(plot, at) is not None
            plot.plot.viewport().setCursor(
                Qt.CursorShape.SplitHCursor if is_on_cursor else Qt.CursorShape.ArrowCursor
            )
            return
        moved = at - drag.start
        drag.has_moved |= moved.manhattanLength() > _DRAG_PIXELS
        if drag.box:
            drag.box.setGeometry(QRect(drag.start, at).normalized())
            drag.box.show()
        elif drag.cursor is not None and drag.cursor < len(self._scopes.cursors):
            self._scopes.cursors[drag.cursor] = plot.point_at(at).x()
        elif drag.has_moved:
            (left, right), (low, high) = drag.ranges
            dx, dy = (
                moved.x() * (left - right) / plot.view.width(),
                moved.y() * (high - low) / plot.view.height(),
            )
            self._scopes.limit(plot, plot.chosen.vertical and (low + dy, high + dy), (left + dx, right + dx))

    def _zoom(self, plot: ScopePlot, at: QPoint, event: QWheelEvent) -> None:
        factor, centre = 0.9985 ** (event.angleDelta().y() or event.angleDelta().x()), plot.point_at(at)
        horizontal, vertical = plot.view.viewRange()
        is_vertical = centre.x() < horizontal[0] or bool(event.modifiers() & (_SHIFT | _CONTROL))
        self._scopes.limit(
            plot,
            zoomed(vertical, centre.y(), factor) if is_vertical or plot.panel.against else None,
            None if is_vertical else zoomed(horizontal, centre.x(), factor),
        )

    def _cursor_near(self, plot: ScopePlot, at: QPoint) -> int | None:
        places = (plot.pixel_of(QPointF(time, 0)).x() for time in self._scopes.cursors)
        near = (index for index, x in enumerate(places) if abs(x - at.x()) <= _REACH_PIXELS)
        return None if plot.panel.against else next(near, None)
