"""Lists to pick from: the palette beside the sheet, and the box in which a name is typed."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QLabel,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...drawing.shapes import ROLE_COLOURS
from ...drawing.style import INK, MUTED
from ..theme import BORDER, PANEL, font
from .catalogue import Item, matching

_OPEN_FAMILIES = ("inputs and outputs", "cell", "filters", "your own")
_DRAG_PIXELS = 5


class ItemList(QTreeWidget):
    """``dragged`` and ``dropped`` give an item and a place on the screen."""

    dragged = Signal(object, QPoint)
    dropped = Signal(object, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setMouseTracking(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows: dict[QTreeWidgetItem, Item] = {}
        self._held: tuple[Item, QPoint] | None = None
        self._is_dragging = False

    def add(self, item: Item, family: QTreeWidgetItem | None) -> None:
        row = QTreeWidgetItem(
            family or self, [item.name.removeprefix("parts/") if family else item.name, item.about]
        )
        row.setForeground(1, QColor(MUTED))
        self.rows[row] = item

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        row = self.itemAt(at := event.position().toPoint())
        self._held, self._is_dragging = (self.rows[row], at) if row in self.rows else None, False
        if row and row not in self.rows and at.x() > self.indentation():
            row.setExpanded(not row.isExpanded())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._held:
            super().mouseMoveEvent(event)
        elif (
            self._is_dragging or (event.position().toPoint() - self._held[1]).manhattanLength() > _DRAG_PIXELS
        ):
            self._is_dragging = True
            self.dragged.emit(self._held[0], self.viewport().mapToGlobal(event.position().toPoint()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, self._held = self._held, None
        super().mouseReleaseEvent(event)
        if held and self._is_dragging:
            self.dropped.emit(held[0], self.viewport().mapToGlobal(event.position().toPoint()))


class Palette(QFrame):
    """By family, or by how well they match a search. Enter or a double-click gives ``chosen``."""

    chosen = Signal(object)

    def __init__(self, parent: QWidget | None = None, is_flat: bool = False) -> None:
        super().__init__(parent)
        self.search, self.list = QLineEdit(placeholderText="Search", clearButtonEnabled=True), ItemList()
        self.about = QLabel(
            wordWrap=True, alignment=Qt.AlignmentFlag.AlignTop, textFormat=Qt.TextFormat.RichText
        )
        self.about.setFont(font(11))
        self.about.setFixedHeight(58 if is_flat else 118)
        self.about.setStyleSheet(f"background: {PANEL}; border-top: 1px solid {BORDER}; padding: 4px")
        self.search.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.search.setStyleSheet("margin: 5px; padding: 2px")
        self.list.setColumnCount(2 if is_flat else 1)
        self.list.setColumnWidth(0, 160)
        self.list.setExpandsOnDoubleClick(False)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self.search, self.list, self.about):
            column.addWidget(widget)
        self._items: Sequence[Item] = ()
        self._is_flat = is_flat
        self.search.textChanged.connect(self._fill)
        self.search.returnPressed.connect(lambda: self._choose(self.list.currentItem()))
        self.search.installEventFilter(self)
        (self.list.itemClicked if is_flat else self.list.itemDoubleClicked).connect(self._choose)
        self.list.itemEntered.connect(self._describe)
        self.list.currentItemChanged.connect(self._describe)

    def offer(self, items: Sequence[Item]) -> None:
        if items != self._items:
            self._items = items
            self._fill()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The arrows move in the list while the search is being typed."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
                QApplication.sendEvent(self.list, event)
                return True
            if event.key() == Qt.Key.Key_Escape and not self._is_flat:
                self.search.clear()
                self.search.clearFocus()
        return False

    def _fill(self) -> None:
        self.list.rows = {}
        self.list.clear()
        self.about.clear()
        is_flat, families = self._is_flat or bool(self.search.text().strip()), dict[str, QTreeWidgetItem]()
        self.list.setRootIsDecorated(not is_flat)
        for item in matching(self._items, self.search.text()):
            if not is_flat and item.family not in families:
                family = families[item.family] = QTreeWidgetItem(self.list, [item.family.capitalize()])
                family.setFont(0, font(12, bold=True))
                family.setForeground(
                    0, QColor(ROLE_COLOURS.get("diagram" if item.kind == "diagram" else item.family, INK))
                )
                family.setFlags(Qt.ItemFlag.ItemIsEnabled)
                family.setExpanded(item.family in _OPEN_FAMILIES)
            self.list.add(item, families.get(item.family))
        if is_flat and self.list.rows:
            self.list.setCurrentItem(next(iter(self.list.rows)))

    def _describe(self, row: QTreeWidgetItem | None) -> None:
        if row and (item := self.list.rows.get(row)):
            lines = "<br>".join(map(html.escape, item.about.split("; ")))
            self.about.setText(f"<b>{html.escape(item.name)}</b><br>{lines}")

    def _choose(self, row: QTreeWidgetItem | None) -> None:
        if row and (item := self.list.rows.get(row)):
            self.chosen.emit(item)


def pick(
    parent: QWidget, at: QPoint, items: Sequence[Item], prompt: str, take: Callable[[Item], object]
) -> Palette:
    """Pop up at a place on the screen, and take the item that is chosen, if any is."""
    box = Palette(parent.window(), is_flat=True)
    box.setWindowFlags(Qt.WindowType.Popup)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setFrameShape(QFrame.Shape.StyledPanel)
    box.search.setPlaceholderText(prompt)
    box.offer(items)
    box.chosen.connect(lambda item: (box.close(), take(item)))
    box.resize(540, 300)
    room = parent.window().geometry()
    box.move(min(at.x(), room.right() - box.width()), min(at.y(), room.bottom() - box.height()))
    box.show()
    box.search.setFocus()
    return box
