"""Paint a drawing's shapes with Qt."""

from __future__ import annotations

import functools
from collections.abc import Iterable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform

from ...drawing.layout.placement import PlacedBox, Point, Segment
from ...drawing.shapes import Label, Shape, rounded_path
from ...drawing.style import INK
from ..theme import faded, font

_FONT_PIXELS = 64
Painted = tuple[QPainterPath, QRectF, QColor | None, QColor | None, float]
"""A path, its bounds, its fill, and its stroke with its weight."""


def prepared(shapes: Iterable[Shape]) -> list[Painted]:
    found: list[Painted] = []
    for shape in shapes:
        path = _path(shape)
        bounds = path.controlPointRect().adjusted(-2, -2, 2, 2)
        if isinstance(shape, Label):
            found.append((path, bounds, QColor(shape.colour), None, 0.0))
        else:
            fill, stroke = (QColor(colour) if colour else None for colour in (shape.fill, shape.stroke))
            found.append((path, bounds, fill, stroke, shape.weight))
    return found


def paint(painter: QPainter, items: Iterable[Painted], pixels: QRectF) -> None:
    """Those that reach into these pixels. No line is thinner than one, and no bus thinner than two."""
    visible, hair = painter.transform().inverted()[0].mapRect(pixels), 1 / painter.transform().m11()
    for path, bounds, fill, stroke, weight in items:
        if bounds.intersects(visible):
            if fill is not None:
                painter.fillPath(path, fill)
            # The white core of a bus would hide it once that is only two pixels wide.
            if stroke is not None and not (weight < 0.75 * hair and stroke == Qt.GlobalColor.white):
                painter.strokePath(path, QPen(stroke, max(weight, hair * (2 if weight > 2 else 1))))


def glow_box(painter: QPainter, box: PlacedBox, colour: str, strength: float) -> None:
    path, grown = QPainterPath(), 0.5 if box.box.is_terminal else 2.0
    path.addRoundedRect(rectangle_of(box).adjusted(-2, -grown, 2, grown), 5, 5)
    painter.strokePath(path, QPen(faded(colour, strength), 2.5))


def glow_wire(
    painter: QPainter, segments: Iterable[Segment], colour: str, strength: float, width: float = 5
) -> None:
    path = QPainterPath()
    for start, end in segments:
        path.moveTo(*start)
        path.lineTo(*end)
    painter.strokePath(path, QPen(faded(colour, strength), width))


def glow_port(painter: QPainter, point: Point, colour: str, radius: float = 3.6) -> None:
    painter.setPen(QPen(QColor(colour), 1.2))
    painter.setBrush(faded(colour, 0.3))
    painter.drawEllipse(QPointF(*point), radius, radius)


def callout(painter: QPainter, text: str, at: QPointF, room: QRectF) -> None:
    """Text in a dark box beside a pixel, and within the room."""
    painter.setFont(font(11))
    flags = Qt.TextFlag.TextWordWrap
    box = painter.boundingRect(QRectF(0, 0, min(380, room.width() - 20), 0), flags, text).adjusted(
        -7, -4, 7, 4
    )
    above = at.y() + 20 + box.height() > room.bottom()
    box.moveTo(
        max(min(at.x() + 10, room.right() - box.width() - 2), 2),
        max(at.y() - box.height() - 12, 2) if above else at.y() + 18,
    )
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded(INK, 0.92))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor("white"))
    painter.drawText(box.adjusted(7, 4, -5, 0), flags, text)


def rectangle_of(box: PlacedBox) -> QRectF:
    return QRectF(box.x, box.y, box.width, box.height)


@functools.lru_cache(maxsize=4096)
def _outline_of(text: str, bold: bool) -> QPainterPath:
    path = QPainterPath()
    path.addText(0, 0, font(_FONT_PIXELS, bold), text)
    return path


def _path(shape: Shape) -> QPainterPath:
    """Text becomes outlines too, so that it keeps at every zoom the width that the layout allowed for."""
    if isinstance(shape, Label):
        scale = shape.size / _FONT_PIXELS
        return QTransform(scale, 0, 0, scale, shape.left, shape.points[0][1]).map(
            _outline_of(shape.text, shape.bold)
        )
    path = QPainterPath()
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
