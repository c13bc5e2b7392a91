"""A bar for each cell, beside its scope."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...drawing.style import GRID, INK, MUTED
from ...engine.result import Floats
from ...plots.cells import bar_range, cell_at, outliers
from ...plots.panels import OUTLIER_COLOURS, Trace
from ..theme import faded, font

WIDTH = 170
_SCALE_WIDTH, _TEXT_HEIGHT = 44, 13


class CellBars(QWidget):
    """The first vector is drawn as bars, and any other as a mark on each. With none, it only keeps the place.

    Attributes:
        rows: The vectors' values at the sample that is shown.
    """

    def __init__(self, traces: list[Trace]) -> None:
        super().__init__()
        self.traces = traces
        self.rows: list[Floats] = []
        self.setFixedWidth(WIDTH)

    def show_rows(self, rows: list[Floats]) -> None:
        self.rows = rows
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.rows:
            return
        area = QRectF(0, 4, WIDTH - _SCALE_WIDTH, self.height() - 4 - _TEXT_HEIGHT)
        (low, high), first = bar_range(self.rows), self.rows[0]
        pitch, far = area.width() / len(first), outliers(first[None])

        def height_of(value: float) -> float:
            return area.bottom() - (value - low) / (high - low) * area.height()

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(font(10))
            painter.fillRect(QRectF(area.left(), area.bottom(), area.width(), 1), QColor(GRID))
            for cell in np.flatnonzero(np.isfinite(first)).tolist():
                colour = faded(OUTLIER_COLOURS[0], 0.9) if cell in far else faded(self.traces[0].colour, 0.5)
                top = height_of(first[cell])
                painter.fillRect(QRectF((cell + 0.1) * pitch, top, 0.8 * pitch, area.bottom() - top), colour)
            painter.setPen(QPen(QColor(INK), 1.3))
            for row in (row for row in self.rows[1:] if len(row) == len(first)):
                for cell in np.flatnonzero(np.isfinite(row)).tolist():
                    y = height_of(row[cell])
                    painter.drawLine(QLineF((cell + 0.1) * pitch, y, (cell + 0.9) * pitch, y))
            ends = cell_at(first, "lowest"), cell_at(first, "highest")
            extremes = [end for end in ends if end is not None]
            painter.setPen(QColor(MUTED))
            for cell in extremes:
                place = QRectF(area.right() + 4, height_of(first[cell]) - 7, _SCALE_WIDTH, 14)
                painter.drawText(place, Qt.AlignmentFlag.AlignVCenter, f"{first[cell]:.4g}")
            taken: list[QRectF] = []
            for cell in [*far, *extremes, 0, len(first) - 1]:
                width = painter.fontMetrics().horizontalAdvance(str(cell)) + 2
                place = QRectF(max((cell + 0.5) * pitch - width / 2, 0), area.bottom(), width, _TEXT_HEIGHT)
                if not any(place.intersects(other) for other in taken):
                    taken.append(place)
                    painter.drawText(place, Qt.AlignmentFlag.AlignCenter, str(cell))
