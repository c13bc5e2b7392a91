"""The widgets in which a field is typed."""

from __future__ import annotations

import functools
from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QTextEdit,
    QToolButton,
    QWidget,
)

from ...drawing.style import MUTED
from ...drawing.text import shortened
from ..theme import ACCENT, CHANGED, MISTAKE, MISTAKE_TINT, fixed_font, font, new_menu
from .fields import Field

_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter
_HINT = "Enter applies it, and Shift+Enter starts a new line."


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
        self.setMinimumWidth(84 if field.row else 96)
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

    @property
    def is_being_typed(self) -> bool:
        return self.hasFocus() and self.lineEdit().isModified()

    def show_field(self, field: Field) -> None:
        self.field, self._sent = field, field.text
        if self.text() != field.text or not self.hasFocus():
            self.lineEdit().setText(field.text)
            self.lineEdit().setCursorPosition(0)
        self.lineEdit().setPlaceholderText(field.placeholder)
        self.setToolTip(
            field.mistake or "\n".join(filter(None, [field.doc, field.placeholder if field.row else ""]))
        )
        # A palette would not do: under the window's style sheet, Qt keeps the first one that it is given.
        ground = MISTAKE_TINT if field.mistake else CHANGED if field.is_changed else "white"
        self.lineEdit().setStyleSheet(f"background: {ground};" + f"color: {MISTAKE}" * bool(field.mistake))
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


class TextEditor(QPlainTextEdit):
    """For a formula or a note. It grows with its text, and marks a mistake where that is.

    Attributes:
        extras: Its mistake in words, to stand under it.
    """

    entered = Signal(object, str)

    def __init__(self, field: Field) -> None:
        super().__init__(tabChangesFocus=True)
        self.setAccessibleName(field.path)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if not field.role:
            self.setFont(fixed_font())
        self.extras = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.extras.setFont(font(11))
        self.textChanged.connect(self._fit_height)
        self.show_field(field)

    @property
    def is_being_typed(self) -> bool:
        return self.hasFocus() and self.document().isModified()

    def text(self) -> str:
        return self.toPlainText()

    def show_field(self, field: Field) -> None:
        self.field, self._sent = field, field.text
        if self.text() != field.text:
            self.setPlainText(field.text)
        self.setPlaceholderText(field.placeholder)
        self.setToolTip(f"{field.doc} {_HINT}")
        self.setStyleSheet(f"QPlainTextEdit {{ background: {CHANGED if field.is_changed else 'white'}; }}")
        self.extras.setText(field.mistake or ("" if field.role else _HINT))
        self.extras.setStyleSheet(f"color: {MISTAKE if field.mistake else MUTED}")
        self.setExtraSelections([self._marked(*span)] if (span := field.mistake_at) else [])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.show_field(self.field)
            self.clearFocus()
        elif event.key() not in _ENTER:
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.insertPlainText("\n")
        else:
            self.clearFocus()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        is_left = event.reason() not in (
            Qt.FocusReason.PopupFocusReason,
            Qt.FocusReason.ActiveWindowFocusReason,
        )
        if is_left and (text := self.text().strip()) != self._sent:
            self._sent = text
            self.entered.emit(self.field, text)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fit_height(self) -> None:
        blocks = (self.document().findBlockByNumber(number) for number in range(self.blockCount()))
        height = sum(self.blockBoundingRect(block).height() for block in blocks)
        self.setFixedHeight(round(max(height, self.fontMetrics().height() + 4)) + 10)

    def _marked(self, start: int, end: int) -> QTextEdit.ExtraSelection:
        mark, cursor, look = QTextEdit.ExtraSelection(), self.textCursor(), QTextCharFormat()
        cursor.setPosition(min(start, len(self.text())))
        cursor.setPosition(min(end, len(self.text())), QTextCursor.MoveMode.KeepAnchor)
        look.setBackground(QColor(MISTAKE))
        look.setForeground(QColor("white"))
        mark.cursor, mark.format = cursor, look
        return mark
