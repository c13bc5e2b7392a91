"""The scopes' time axis. It stands below them, so it stays in view however far they are scrolled."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ...drawing.style import INK, MUTED
from ...plots.panels import time_unit
from ..theme import CURSOR, font
from .plot import ScopePlot

_HEIGHT, _ROW = 32, 15


class TimeAxis(QWidget):
    """``caption`` tells the cursors' times."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(_HEIGHT)
        self.caption = ""
        self.labels: list[tuple[float, str]] = []
        self._title, self._span = "", (0.0, 0.0)

    def follow(self, plot: ScopePlot | None, cursors: list[float]) -> None:
        """Take the ticks of this plot's grid."""
        before, self.labels = (self.labels, self.caption, self._span), []
        self.setVisible(plot is not None)
        if plot:
            start, end = plot.view.viewRange()[0]
            seconds, unit = time_unit(end - start)
            spacing, ticks = plot.time_ticks()
            places = max(0, math.ceil(-math.log10(spacing / seconds) - 1e-9))
            self.labels = [(self._x(plot, time), f"{time / seconds:.{places}f}") for time in ticks]
            self._title, self._span = f"Time ({unit})", (self._x(plot, start), self._x(plot, end))
        parts = [f"{name} {_seconds(time)}" for name, time in zip("AB", cursors, strict=False)]
        parts += [f"Δ {_seconds(cursors[1] - cursors[0])}"] if len(cursors) > 1 else []
        self.caption = "   ".join(parts)
        if before != (self.labels, self.caption, self._span):
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        flags, (left, right) = Qt.AlignmentFlag, self._span
        with QPainter(self) as painter:
            painter.setFont(font(11))
            painter.setPen(QColor(MUTED))
            for x, text in self.labels:
                if x + painter.fontMetrics().horizontalAdvance(text) / 2 < self.width():
                    painter.drawText(QRectF(x - 60, 0, 120, _ROW), flags.AlignCenter, text)
            lower = QRectF(left, _ROW, right - left, _ROW)
            painter.setPen(QColor(INK))
            painter.drawText(lower, flags.AlignLeft if self.caption else flags.AlignHCenter, self._title)
            painter.setPen(QColor(CURSOR))
            painter.drawText(lower, flags.AlignRight, self.caption)

    def _x(self, plot: ScopePlot, time: float) -> float:
        pixel = plot.plot.mapFromScene(plot.view.mapViewToScene(QPointF(time, 0)))
        return float(self.mapFromGlobal(plot.plot.viewport().mapToGlobal(pixel)).x())


def _seconds(time: float) -> str:
    return f"{round(time, 3):,.12g} s".replace("-", "−")
