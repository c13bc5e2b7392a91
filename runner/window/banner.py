"""Mistakes and warnings, above the scopes."""

from __future__ import annotations

import html
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QScrollArea

from ..errors import CellwireError

_MOST_LINES, _MOST_SHARE = 40, 0.22
_STYLE = "background: {}; color: {}; padding: 6px 10px;"
_ERROR, _WARNING = _STYLE.format("#FDECE7", "#7A2400"), _STYLE.format("#FFF6DD", "#5C4400")


class Banner(QScrollArea):
    """It is hidden while there is nothing to say, and scrolls when there is much."""

    link_followed = Signal(str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.label = QLabel(
            wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignTop
        )
        flags = Qt.TextInteractionFlag
        self.label.setTextInteractionFlags(flags.TextSelectableByMouse | flags.LinksAccessibleByMouse)
        self.label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.label.setMinimumWidth(1)
        self.label.linkActivated.connect(self.link_followed)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(self.label)
        self.hide()

    def text(self) -> str:
        return self.label.text()

    def say(self, errors: Sequence[str], warnings: Sequence[str]) -> None:
        """Both are HTML."""
        lines = [*errors, *warnings]
        more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
        if (text := "<br>".join([*lines[:_MOST_LINES], *more])) != self.text():
            self.label.setText(text)
            self.label.setStyleSheet(_ERROR if errors else _WARNING)
            self.setVisible(bool(text))
            self._fit_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fit_height(self) -> None:
        self.setFixedHeight(
            min(max(self.label.heightForWidth(self.width()), 0), round(_MOST_SHARE * self.window().height()))
        )


def lines_of(error: Exception | None) -> list[str]:
    """As HTML."""
    text = "" if error is None else str(error) if isinstance(error, CellwireError) else repr(error)
    return [html.escape(line) for line in text.splitlines()]
