"""The selected block's parameters, to change, and its signals, to show."""

from __future__ import annotations

import functools
import html
import math
from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPalette, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...drawing.style import INK, MUTED
from ...drawing.text import shortened
from ..theme import ACCENT, CHANGED, MISTAKE, PANEL, font, new_menu
from .fields import Field

_ROOM_BESIDE_A_LABEL = 250


class FieldEditor(QAbstractSpinBox):
    """Takes any text that ``--set`` does. Enter applies it; the arrows and the wheel nudge it.

    Attributes:
        extras: Its note and its buttons, to stand beside it.
    """

    entered = Signal(object, str)
    reset_wanted = Signal(object)
    table_wanted = Signal(object)

    def __init__(self, field: Field) -> None:
        super().__init__()
        self.setAccessibleName(field.path)
        self.setEnabled(not field.is_wired)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(96)
        self.setButtonSymbols(
            self.ButtonSymbols.UpDownArrows if field.has_arrows else self.ButtonSymbols.NoButtons
        )
        self.extras, self.note = QWidget(), QLabel(textFormat=Qt.TextFormat.PlainText)
        self.note.setStyleSheet(f"color: {MUTED}")
        self.note.setFont(font(11))
        row = QHBoxLayout(self.extras)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        self.choose_button = self._button(row, "▾", "Choose", self._offer_choices)
        self.reset_button = self._button(
            row, "↺", "Back to the file's value", lambda: self.reset_wanted.emit(self.field)
        )
        self.table_button = self._button(
            row, "curve", "Show the table", lambda: self.table_wanted.emit(self.field)
        )
        row.addWidget(self.note, 1)
        self.show_field(field)
        self.editingFinished.connect(self._send)

    def show_field(self, field: Field) -> None:
        self.field, self._sent = field, field.text
        if self.text() != field.text or not self.hasFocus():
            self.lineEdit().setText(field.text)
            self.lineEdit().setCursorPosition(0)
        self.lineEdit().setPlaceholderText(field.placeholder)
        self.setToolTip(field.mistake or field.doc)
        colours = self.palette()
        colours.setColor(
            QPalette.ColorRole.Base,
            QColor("#FDECE7" if field.mistake else CHANGED if field.is_changed else "white"),
        )
        colours.setColor(QPalette.ColorRole.Text, QColor(MISTAKE if field.mistake else INK))
        self.setPalette(colours)
        self.note.setText(shortened(field.note, 26))
        self.note.setToolTip(field.note)
        self.choose_button.setVisible(bool(field.choices))
        self.reset_button.setVisible(field.is_changed)
        self.table_button.setVisible(field.table is not None)

    def stepBy(self, steps: int) -> None:
        if self.field.has_arrows:
            self._enter(self.field.nudged(self.text(), steps))

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabledFlag:
        return self.StepEnabledFlag.StepUpEnabled | self.StepEnabledFlag.StepDownEnabled

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past a field must not change the run."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Only a click on an arrow comes here. After it, keys are the window's again."""
        super().mouseReleaseEvent(event)
        if self.field.has_arrows and not self.lineEdit().geometry().contains(event.position().toPoint()):
            self.clearFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.show_field(self.field)
        super().keyPressEvent(event)
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            self.clearFocus()

    def _button(self, row: QHBoxLayout, text: str, tip: str, act: Callable[[], object]) -> QToolButton:
        button = QToolButton()
        button.setText(text)
        button.setToolTip(tip)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setStyleSheet(f"color: {ACCENT}; padding: 1px 3px")
        button.clicked.connect(lambda: act())
        row.addWidget(button)
        return button

    def _offer_choices(self) -> None:
        menu = new_menu(self)
        for choice in self.field.choices:
            menu.addAction(choice, functools.partial(self._enter, choice))
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _enter(self, text: str) -> None:
        self.lineEdit().setText(text)
        self._send()

    def _send(self) -> None:
        if (text := self.text().strip()) != self._sent:
            self._sent = text
            self.entered.emit(self.field, text)


class Inspector(QScrollArea):
    """``link_followed`` gives what a link in the heading leads to."""

    edited = Signal(object, str)
    reset_wanted = Signal(object)
    table_wanted = Signal(object)
    link_followed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setMinimumSize(300, 110)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.editors: dict[str, FieldEditor] = {}
        self.heading = QLabel()
        self._outline: object = None
        self._subject: tuple[str, Sequence[Field]] = "", ()

    def show_fields(self, heading: str, fields: Sequence[Field]) -> None:
        """What is being typed is left alone."""
        self._subject = heading, fields
        longest = max((self.fontMetrics().horizontalAdvance(field.label) for field in fields), default=0)
        across = 2 if len(fields) > 4 and self.width() > 2 * (longest + _ROOM_BESIDE_A_LABEL) else 1
        outline = across, [(field.path, field.is_wired, field.has_arrows) for field in fields]
        if outline != self._outline:
            self._outline = outline
            self._rebuild(fields, across)
        self.heading.setText(heading)
        for field in fields:
            editor = self.editors[field.path]
            if not (editor.hasFocus() and editor.lineEdit().isModified()):
                editor.show_field(field)

    def commit(self) -> None:
        """Apply what is being typed. A toolbar's buttons take no focus, so a click on one would not."""
        for editor in list(self.editors.values()):
            if editor.hasFocus():
                editor.clearFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.show_fields(*self._subject)

    def _rebuild(self, fields: Sequence[Field], across: int) -> None:
        holder, grid = QWidget(), QGridLayout()
        holder.setObjectName("inspector")
        holder.setStyleSheet(f"#inspector {{ background: {PANEL}; }}")
        self.heading = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.heading.linkActivated.connect(self.link_followed)
        column = QVBoxLayout(holder)
        column.setContentsMargins(12, 8, 8, 8)
        column.addWidget(self.heading)
        column.addLayout(grid)
        column.addStretch()
        grid.setVerticalSpacing(3)
        for side in range(across):
            grid.setColumnStretch(3 * side + 1, 2)
            grid.setColumnStretch(3 * side + 2, 1 if across == 1 else 0)
        self.editors = {field.path: FieldEditor(field) for field in fields}
        for number, editor in enumerate(self.editors.values()):
            editor.entered.connect(self.edited)
            editor.reset_wanted.connect(self.reset_wanted)
            editor.table_wanted.connect(self.table_wanted)
            side, row = divmod(number, math.ceil(len(fields) / across))
            label = QLabel(editor.field.label)
            label.setToolTip(editor.field.doc)
            for offset, widget in enumerate([label, editor, editor.extras]):
                grid.addWidget(widget, row, 3 * side + offset)
        if earlier := self.takeWidget():
            earlier.deleteLater()
        self.setWidget(holder)
        holder.show()


def link(target: str, text: str) -> str:
    return f'<a href="{target}" style="color: {ACCENT}; text-decoration: none">{html.escape(text)}</a>'


def muted(text: str) -> str:
    return f'<span style="color: {MUTED}">{text}</span>'
