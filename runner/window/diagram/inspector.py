"""The selected block's parameters, to change, and its signals, to show."""

from __future__ import annotations

import html
import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QAbstractSpinBox, QGridLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...drawing.sketch import sole_block
from ...drawing.style import MUTED
from ...graph.build import Built
from ...graph.wiring.sheet import Node, Sheet, joined
from ..theme import ACCENT, PANEL
from .fields import Field, node_fields, sheet_fields

_ROOM_BESIDE_A_LABEL = 160


class FieldEditor(QAbstractSpinBox):
    """Takes any text that ``--set`` does. Enter applies it; the arrows and the wheel nudge it."""

    entered = Signal(str, str)

    def __init__(self, field: Field) -> None:
        super().__init__()
        self.field, self._sent = field, field.text
        self.setAccessibleName(field.path)
        self.setToolTip(f"{field.doc}\n--set {field.path}=…".strip())
        self.setEnabled(not field.is_wired)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(100)
        self.lineEdit().setPlaceholderText(field.placeholder)
        self.show_field(field)
        self.editingFinished.connect(self._send)

    def show_field(self, field: Field) -> None:
        self.field, self._sent = field, field.text
        self.lineEdit().setText(field.text)
        self.lineEdit().setCursorPosition(0)

    def stepBy(self, steps: int) -> None:
        self.lineEdit().setText(self.field.nudged(self.text(), steps))
        self._send()

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabledFlag:
        return self.StepEnabledFlag.StepUpEnabled | self.StepEnabledFlag.StepDownEnabled

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a field must not change the run."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.show_field(self.field)
        super().keyPressEvent(event)
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            self.clearFocus()

    def _send(self) -> None:
        if (text := self.text().strip()) and text != self._sent:
            self._sent = text
            self.entered.emit(self.field.path, text)


class Inspector(QScrollArea):
    edited = Signal(str, str)
    signal_wanted = Signal(str)
    sheet_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setMinimumSize(300, 110)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.editors: dict[str, FieldEditor] = {}
        self._outline: object = None
        self._subject: tuple[Built, Sheet, Node | None] | None = None

    def show_parameters(self, built: Built, sheet: Sheet, node: Node | None) -> None:
        """Those of a node, or with none the sheet's own. What is being typed is left alone."""
        fields = list(node_fields(sheet, node) if node else sheet_fields(sheet))
        heading = f"{_heading(sheet, node)}<br>{_offers(built, sheet, node)}"
        self._subject = built, sheet, node
        longest = max((self.fontMetrics().horizontalAdvance(field.label) for field in fields), default=0)
        across = 2 if len(fields) > 4 and self.width() > 2 * (longest + _ROOM_BESIDE_A_LABEL) else 1
        outline = heading, across, [(field.path, field.is_wired, field.unit) for field in fields]
        if outline != self._outline:
            self._outline = outline
            self._rebuild(heading, fields, across)
        for field in fields:
            editor = self.editors[field.path]
            if not (editor.hasFocus() and editor.lineEdit().isModified()):
                editor.show_field(field)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._subject:
            self.show_parameters(*self._subject)

    def _rebuild(self, heading: str, fields: list[Field], across: int) -> None:
        holder, grid = QWidget(), QGridLayout()
        holder.setObjectName("inspector")
        holder.setStyleSheet(f"#inspector {{ background: {PANEL}; }}")
        column = QVBoxLayout(holder)
        column.setContentsMargins(12, 10, 12, 10)
        column.addWidget(self._label(heading))
        column.addLayout(grid)
        column.addStretch()
        grid.setVerticalSpacing(4)
        for side in range(across):
            grid.setColumnStretch(3 * side + 1, 2)
            grid.setColumnMinimumWidth(3 * side + 2, 22)
            grid.setColumnStretch(3 * side + 2, 1 if across == 1 else 0)
        self.editors = {field.path: FieldEditor(field) for field in fields}
        for number, (field, editor) in enumerate(zip(fields, self.editors.values(), strict=True)):
            editor.entered.connect(self.edited)
            side, row = divmod(number, math.ceil(len(fields) / across))
            label = QLabel(field.label)
            label.setToolTip(field.doc)
            grid.addWidget(label, row, 3 * side)
            grid.addWidget(editor, row, 3 * side + 1)
            grid.addWidget(QLabel(field.unit), row, 3 * side + 2)
        if earlier := self.takeWidget():
            earlier.deleteLater()
        self.setWidget(holder)
        holder.show()

    def _label(self, text: str) -> QLabel:
        label = QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.RichText)
        label.linkActivated.connect(self._follow)
        return label

    def _follow(self, link: str) -> None:
        kind, _, name = link.partition(":")
        (self.sheet_wanted if kind == "open" else self.signal_wanted).emit(name)


def link(target: str, text: str) -> str:
    return f'<a href="{target}" style="color: {ACCENT}; text-decoration: none">{html.escape(text)}</a>'


def _muted(text: str) -> str:
    return f'<span style="color: {MUTED}">{text}</span>'


def _heading(sheet: Sheet, node: Node | None) -> str:
    if node is None:
        return f"<b>{html.escape(sheet.path or sheet.name)}</b> &nbsp;{_muted('parameters')}"
    about = node.inner.title if node.inner else (node.block_type.__doc__ or "").strip().partition("\n\n")[0]
    inner = [inner for inner in (node.inner, *sole_block(node).models.values()) if inner]
    links = "".join(f" &nbsp; {link(f'open:{each.path}', f'open {each.name}')}" for each in inner)
    about = "; &nbsp;".join(html.escape(line.strip()) for line in about.splitlines())
    return f"<b>{joined(sheet.path, node.name)}</b> &nbsp;{links}<br>{_muted(about)}"


def _offers(built: Built, sheet: Sheet, node: Node | None) -> str:
    if node is None:
        return _muted("Click a block for its own, or a wire to plot it. Double-click to open a block.")
    path = joined(sheet.path, node.name)
    while node.inner and node.is_dissolved and sole_block(node) is not node:
        (node,) = node.inner.nodes.values()
        path = joined(path, node.name)
    ports = [port for port in node.output_names() or () if f"{path}.{port}" in built.signals]
    shown = [port for port in ports if not (port.endswith("_std") and port.removesuffix("_std") in ports)]
    return _muted("Plot: ") + ", ".join(link(f"plot:{path}.{port}", port) for port in shown) if shown else ""
