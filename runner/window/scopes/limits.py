"""Ask for a scope's limits."""

from __future__ import annotations

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QLineEdit, QWidget

from .view import Range


class LimitsDialog(QDialog):
    """``chosen`` gives the vertical and the horizontal range. One that was left as it is, is None."""

    chosen = Signal(object, object)

    def __init__(self, parent: QWidget, names: tuple[str, str], ranges: tuple[Range, Range]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        grid, self._complaint = QGridLayout(self), QLabel()
        self.fields = [[QLineEdit(f"{end:.6g}") for end in span] for span in ranges]
        for row, (name, (low, high)) in enumerate(zip(names, self.fields, strict=True)):
            for column, widget in enumerate([QLabel(name), low, QLabel("to"), high]):
                grid.addWidget(widget, row, column)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self._take)
        buttons.rejected.connect(self.reject)
        grid.addWidget(self._complaint, 2, 0, 1, 4)
        grid.addWidget(buttons, 3, 0, 1, 4)

    def _take(self) -> None:
        ranges: list[Range | None] = []
        for pair in self.fields:
            try:
                low, high = (float(field.text().replace("−", "-")) for field in pair)
            except ValueError:
                low = high = math.nan
            if not -math.inf < low < high < math.inf:
                self._complaint.setText("Each range needs two numbers, the lower one first.")
                return
            ranges.append((low, high) if any(field.isModified() for field in pair) else None)
        self.chosen.emit(*ranges)
        self.accept()
