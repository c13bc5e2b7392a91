"""The widgets of a job's form. Each has a text."""

from __future__ import annotations

import functools
from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from ...files.shipped import listed_diagrams
from ..asking import ask_for_files
from ..playback.log_choice import near
from .forms import Entry


class EntryEditor(QWidget):
    """``reading_wanted`` asks for the dialog of the log on the cursor's line."""

    reading_wanted = Signal()

    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self.entry, self._default, self._grid = entry, "", QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(3)
        self._grid.setColumnStretch(0, 1)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.field: QLineEdit | QPlainTextEdit | QCheckBox
        if entry.kind in ("logs", "diagrams"):
            self._add_list()
        elif entry.kind == "switch":
            self._grid.addWidget(field := QCheckBox())
            self.field = field
        else:
            self._add_line()

    def text(self) -> str:
        if isinstance(self.field, QCheckBox):
            return "on" * self.field.isChecked()
        return self.field.text() if isinstance(self.field, QLineEdit) else self.field.toPlainText()

    def set_text(self, text: str) -> None:
        if isinstance(self.field, QCheckBox):
            self.field.setChecked(bool(text))
        elif isinstance(self.field, QLineEdit):
            self.field.setText(text)
            self.field.setCursorPosition(0)
        else:
            self.field.setPlainText(text)

    def suggest(self, text: str) -> None:
        """A default follows the window's log and diagram until the user types another value."""
        if text != self._default and self.text() == self._default:
            self.set_text(text)
        self._default = text

    def line_at_cursor(self) -> str:
        if not isinstance(self.field, QPlainTextEdit):
            return self.text().strip()
        return self.field.textCursor().block().text().strip() or self.text().strip().rpartition("\n")[2]

    def replace_line(self, old: str, new: str) -> None:
        self.set_text("\n".join(new if line.strip() == old else line for line in self.text().splitlines()))

    def _add_line(self) -> None:
        entry, line = self.entry, QLineEdit()
        widget: QWidget = line
        if entry.choices:
            widget = box = QComboBox(editable=True, maxVisibleItems=20)
            box.setLineEdit(line)
            box.addItems(["", *entry.choices])
        line.setPlaceholderText(entry.hint)
        self.field = line
        self._grid.addWidget(widget, 0, 0)
        if entry.kind in ("file", "folder"):
            self._button("Choose…", 0, self._ask_where)
        elif entry.kind == "log":
            self._button("Choose…", 0, lambda: [*map(self.set_text, self._ask_for("log", False))])
            self._button("Reading…", 1, self.reading_wanted.emit)

    def _add_list(self) -> None:
        self.field = field = QPlainTextEdit(placeholderText=self.entry.hint, tabChangesFocus=True)
        field.setWordWrapMode(field.wordWrapMode().WrapAnywhere)
        field.setFixedHeight(88 if self.entry.default else 56)
        self._grid.addWidget(field, 0, 0, 3, 1)
        self._grid.setRowStretch(2, 1)
        kind = self.entry.kind.removesuffix("s")
        self._button("Add files…", 0, lambda: self._add(*self._ask_for(kind, True)))
        if kind == "log":
            button = self._button("Reading…", 1, self.reading_wanted.emit)
            button.setToolTip("See how the log on the cursor's line is read, and change that.")
            return
        menu = QMenu(self)
        for name in (name for name in listed_diagrams() if "/" not in name):
            menu.addAction(name, functools.partial(self._add, name))
        self._button("Shipped", 1, lambda: None).setMenu(menu)

    def _button(self, text: str, row: int, act: Callable[[], object]) -> QPushButton:
        button = QPushButton(text)
        button.setFixedWidth(86)
        button.clicked.connect(lambda: act())
        self._grid.addWidget(button, row, 1)
        return button

    def _add(self, *lines: str) -> None:
        """A file that is listed already keeps what is stated of it."""
        old = [line for line in self.text().splitlines() if line.strip()]
        new = [line for line in lines if not any(f"{other}@".startswith(f"{line}@") for other in old)]
        self.set_text("\n".join([*old, *new]))

    def _ask_for(self, kind: str, several: bool) -> list[str]:
        return [str(near(name)) for name in ask_for_files(self, kind, several)]

    def _ask_where(self) -> None:
        if self.entry.kind == "folder":
            name = QFileDialog.getExistingDirectory(self, self.entry.label)
        else:  # Whether to replace a file is asked when the job starts.
            unasked = QFileDialog.Option.DontConfirmOverwrite
            name = QFileDialog.getSaveFileName(self, self.entry.label, self.text(), options=unasked)[0]
        if name:
            self.set_text(str(near(name)))
