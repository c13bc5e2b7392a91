"""The selected block's parameters, to change, and its signals, to show."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...drawing.style import MUTED
from ..theme import ACCENT, PANEL
from .field_editors import FieldEditor, TextEditor
from .fields import Field

_ROOM_BESIDE_A_LABEL, _WIDEST_LABEL = 250, 130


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
        self.editors: dict[str, FieldEditor | TextEditor] = {}
        self.heading = QLabel()
        self._outline: object = None
        self._subject: tuple[str, Sequence[Field]] = "", ()

    def show_fields(self, heading: str, fields: Sequence[Field]) -> None:
        """What is being typed is left alone."""
        self._subject = heading, fields
        longest = max((self.fontMetrics().horizontalAdvance(f.label) for f in fields if not f.row), default=0)
        across = 2 if len(fields) > 4 and self.width() > 2 * (longest + _ROOM_BESIDE_A_LABEL) else 1
        outline = across, [(field.path, field.is_wired, field.has_arrows) for field in fields]
        if outline != self._outline:
            self._outline = outline
            self._rebuild(fields, across, min(longest, _WIDEST_LABEL))
        self.heading.setText(heading)
        for field in fields:
            editor = self.editors[field.path]
            if not editor.is_being_typed:
                editor.show_field(field)

    def start_typing(self, path: str) -> None:
        if editor := self.editors.get(path):
            self.ensureWidgetVisible(editor)
            editor.setFocus()
            editor.selectAll()

    def commit(self) -> None:
        """Apply what is being typed. A toolbar's buttons take no focus, so a click on one would not."""
        for editor in list(self.editors.values()):
            if editor.hasFocus():
                editor.clearFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.show_fields(*self._subject)

    def _rebuild(self, fields: Sequence[Field], across: int, label_width: int) -> None:
        holder = QWidget()
        holder.setObjectName("inspector")
        holder.setStyleSheet(f"#inspector {{ background: {PANEL}; }}")
        self.heading = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.heading.linkActivated.connect(self.link_followed)
        column = QVBoxLayout(holder)
        column.setContentsMargins(12, 8, 8, 8)
        column.addWidget(self.heading)
        self.editors = {}
        runs = itertools.groupby(fields, lambda field: (field.is_rare, field.is_long, bool(field.row)))
        for (is_rare, is_long, is_table), run in runs:
            if is_rare and not any(editor.field.is_rare for editor in self.editors.values()):
                column.addWidget(QLabel(muted("Less often used")))
            column.addLayout(grid := QGridLayout())
            grid.setVerticalSpacing(3)
            grid.setColumnMinimumWidth(0, label_width)
            if is_table:
                self._add_table(grid, [*run])
            elif is_long:
                self._add_texts(grid, [*run])
            else:
                self._add_values(grid, [*run], across)
        column.addStretch()
        if earlier := self.takeWidget():
            earlier.deleteLater()
        self.setWidget(holder)
        holder.show()

    def _add_values(self, grid: QGridLayout, fields: Sequence[Field], across: int) -> None:
        for side in range(across):
            grid.setColumnStretch(3 * side + 1, 2)
            grid.setColumnStretch(3 * side + 2, 1 if across == 1 else 0)
        for number, field in enumerate(fields):
            (side, row), editor = divmod(number, math.ceil(len(fields) / across)), self._editor_for(field)
            (label := _label_of(field)).setIndent(10 * side)
            for offset, widget in enumerate([label, editor, editor.extras]):
                grid.addWidget(widget, row, 3 * side + offset)

    def _add_texts(self, grid: QGridLayout, fields: Sequence[Field]) -> None:
        for number, field in enumerate(fields):
            editor = self._editor_for(field)
            grid.addWidget(_label_of(field), 2 * number, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(editor, 2 * number, 1)
            if not field.role:
                grid.addWidget(editor.extras, 2 * number + 1, 1)

    def _add_table(self, grid: QGridLayout, fields: Sequence[Field]) -> None:
        for row, (start, cells) in enumerate(itertools.groupby(fields, lambda field: field.row), 1):
            for column, (heading, text) in enumerate(start):
                grid.addWidget(QLabel(text), row, column)
                if row == 1:
                    grid.addWidget(QLabel(f"<b>{heading}</b>"), 0, column)
            for number, field in enumerate(cells):
                column, editor = len(start) + 2 * number, self._editor_for(field)
                grid.addWidget(editor, row, column)
                grid.addWidget(editor.extras, row, column + 1)
                grid.setColumnStretch(column, 1)
                if row == 1:
                    grid.addWidget(QLabel(f"<b>{field.label}</b>", wordWrap=True), 0, column, 1, 2)

    def _editor_for(self, field: Field) -> FieldEditor | TextEditor:
        editor = self.editors[field.path] = TextEditor(field) if field.is_long else FieldEditor(field)
        editor.entered.connect(self.edited)
        if isinstance(editor, FieldEditor):
            editor.reset_wanted.connect(self.reset_wanted)
            editor.table_wanted.connect(self.table_wanted)
        return editor


def _label_of(field: Field) -> QLabel:
    label = QLabel(field.label)
    label.setToolTip(field.doc)
    return label


def link(target: str, text: str) -> str:
    return f'<a href="{target}" style="color: {ACCENT}; text-decoration: none">{html.escape(text)}</a>'


def muted(text: str) -> str:
    return f'<span style="color: {MUTED}">{text}</span>'
