"""The line above a scope: its title, and each trace's name and value."""

from __future__ import annotations

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from ...drawing.style import INK, MEASURED, MUTED
from ...graph.build import REFERENCE
from ...plots.panels import Panel
from ..theme import faded, font

_ROW, _SWATCH, _GAP, _EDGE = 18, 22, 14, 10


class Legend(QWidget):
    """A click on a trace hides or shows it, by putting its label among the ``hidden``."""

    enlarged = Signal()

    def __init__(self, panel: Panel, hidden: set[str]) -> None:
        super().__init__()
        self.panel, self.hidden = panel, hidden
        self.readings = [""] * len(panel.traces)
        self._font, self._bold = font(11), font(12, bold=True)
        self._labels = [panel.legend(trace) for trace in panel.traces]
        self._reading_widths = [0.0] * len(panel.traces)
        self._kind: object = None
        self.places: list[QRectF] = []
        self._arrange()

    def show_readings(self, readings: list[str], kind: object) -> None:
        """For one kind of reading a place only ever widens, so the names keep still as the numbers change."""
        if kind != self._kind:
            self._kind, self.readings, self._reading_widths = kind, [], [0.0] * len(readings)
        if readings != self.readings:
            needed = map(QFontMetricsF(self._font).horizontalAdvance, readings)
            widths = [max(pair) for pair in zip(needed, self._reading_widths, strict=True)]
            self.readings = readings
            if widths != self._reading_widths:
                self._reading_widths = widths
                self._arrange()
            self.update()

    def trace_at(self, point: QPoint) -> int | None:
        return next((index for index, place in enumerate(self.places) if place.contains(point)), None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.trace_at(event.position().toPoint())
        if index is not None and event.button() == Qt.MouseButton.LeftButton:
            self.hidden ^= {self.panel.traces[index].label}
            self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.trace_at(event.position().toPoint()) is None:
            self.enlarged.emit()
        else:
            self.mousePressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        middle = Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.setFont(self._bold)
            painter.setPen(QColor(INK))
            painter.drawText(QRectF(_EDGE, 4, self.width(), _ROW), middle, self.panel.heading)
            painter.setFont(self._font)
            for index, (trace, place) in enumerate(zip(self.panel.traces, self.places, strict=True)):
                painter.setOpacity(0.35 if trace.label in self.hidden else 1.0)
                x, y = place.left(), place.center().y()
                if trace.has_band:
                    painter.fillRect(QRectF(x, y - 5, _SWATCH - 5, 10), faded(trace.colour, 0.15))
                pen = QPen(QColor(trace.colour), 2, c=Qt.PenCapStyle.FlatCap)
                if trace.signal == REFERENCE:
                    pen.setDashPattern([2.5, 1])
                painter.setPen(pen)
                painter.drawLine(QPointF(x, y), QPointF(x + _SWATCH - 5, y))
                painter.setPen(QColor(MEASURED if trace.label in self.hidden else MUTED))
                painter.drawText(place.adjusted(_SWATCH, 0, 0, 0), middle, self._labels[index])
                painter.setPen(QColor(INK))
                reading = place.adjusted(place.width() - self._reading_widths[index], 0, _GAP, 0)
                painter.drawText(reading, middle, self.readings[index])

    def _arrange(self) -> None:
        """In rows that are flush right."""
        measure = QFontMetricsF(self._font).horizontalAdvance
        room = self.width() - 2 * _EDGE - QFontMetricsF(self._bold).horizontalAdvance(self.panel.heading)
        rows: list[list[float]] = [[]]
        for label, reading in zip(self._labels, self._reading_widths, strict=True):
            width = _SWATCH + measure(label) + 6 + reading + _GAP
            if sum(rows[-1]) + width > room and (rows[-1] or len(rows) == 1):
                rows.append([])
                room = self.width() - 2 * _EDGE
            rows[-1].append(width)
        self.places = []
        for number, row in enumerate(rows):
            x = self.width() - _EDGE - sum(row) + _GAP
            for width in row:
                self.places.append(QRectF(x, 4 + number * _ROW, width - _GAP, _ROW))
                x += width
        self.setFixedHeight(4 + len(rows) * _ROW)
