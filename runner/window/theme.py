"""The window's font, colours and icons."""

from __future__ import annotations

import functools

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPainter, QPalette, QPixmap, QPolygonF
from PySide6.QtWidgets import QMenu, QWidget

from ..drawing.style import GRID, INK, MEASURED, MUTED, PALETTE
from ..drawing.text import FONT_FAMILY, font_file

PANEL, BORDER, ACCENT = "#F5F7FA", "#D5DAE0", PALETTE[0]
CURSOR, MISTAKE, FITTING, CHANGED = "#5A4FA8", "#C62E12", PALETTE[2], "#FFF1C2"
MISTAKE_TINT = "#FDECE7"
STYLE_SHEET = f"""
QToolBar {{ background: {PANEL}; border-bottom: 1px solid {BORDER}; padding: 4px 6px; spacing: 3px; }}
QToolBar::separator {{ background: {BORDER}; width: 1px; margin: 5px 6px; }}
QToolButton {{ border: none; border-radius: 4px; padding: 4px 7px; }}
QToolButton:hover {{ background: {GRID}; }}
QToolButton:checked {{ background: {BORDER}; }}
QMenuBar {{ background: {PANEL}; }}
QStatusBar {{ background: {PANEL}; border-top: 1px solid {BORDER}; }}
QStatusBar::item {{ border: none; }}
QStatusBar QLabel {{ color: {MUTED}; padding: 0 6px; }}
QSplitter::handle {{ background: {BORDER}; }}
QScrollArea {{ border: none; }}
"""
_ICONS = {
    "play": [[(4, 2), (14, 8), (4, 14)]],
    "pause": [[(3, 2), (7, 2), (7, 14), (3, 14)], [(9, 2), (13, 2), (13, 14), (9, 14)]],
    "step": [[(3, 3), (10, 8), (3, 13)], [(11, 3), (13, 3), (13, 13), (11, 13)]],
    "restart": [[(13, 3), (6, 8), (13, 13)], [(3, 3), (5, 3), (5, 13), (3, 13)]],
}


def font(pixels: int = 12, bold: bool = False) -> QFont:
    _load_fonts()
    chosen = QFont(FONT_FAMILY)
    chosen.setPixelSize(pixels)
    chosen.setBold(bold)
    return chosen


def fixed_font(pixels: int = 12) -> QFont:
    chosen = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    chosen.setPixelSize(pixels)
    return chosen


def light_palette() -> QPalette:
    """The traces' colours are chosen for white, so the window is light whatever the desktop is."""
    palette = QPalette(QColor(PANEL), QColor("white"))
    roles = QPalette.ColorRole
    for role in (roles.WindowText, roles.Text, roles.ButtonText):
        palette.setColor(role, QColor(INK))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(MEASURED))
    colours = {roles.Highlight: ACCENT, roles.Link: ACCENT, roles.HighlightedText: "white"}
    for role, colour in {**colours, roles.PlaceholderText: MEASURED, roles.Base: "white"}.items():
        palette.setColor(role, QColor(colour))
    return palette


def new_menu(parent: QWidget) -> QMenu:
    """One to pop up once."""
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


@functools.cache
def icon(name: str) -> QIcon:
    picture = QPixmap(64, 64)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(INK))
        for corners in _ICONS[name]:
            painter.drawPolygon(QPolygonF([QPointF(4 * x, 4 * y) for x, y in corners]))
    return QIcon(picture)


@functools.cache
def _load_fonts() -> None:
    for bold in (False, True):
        QFontDatabase.addApplicationFont(str(font_file(bold)))
