"""The list of keys and gestures."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QHBoxLayout, QTextBrowser, QWidget

_ON_THE_SHEET = {
    "drag from a port": "draw a wire; let go over nothing for a new block",
    "drag from …": "choose a further output, or wire them all as a bus",
    "drag from a wire": "branch it",
    "drag an arrowhead": "move that end",
    "Shift+drag an output": "move its wires to another output",
    "drag a block": "move it; a new one can be dropped on a wire",
    "drag the sheet": "select what is in the box",
    "Shift+click": "add to the selection",
    "double-click": "add a block, plot a wire, or open a model",
    "wheel": "zoom",
    "Ctrl+drag, middle button": "move the view",
}
_IN_SCOPES = {
    "point": "read all traces at that time",
    "click": "place a cursor; on a name, hide the trace",
    "drag": "move in time, or move a cursor",
    "Shift+drag": "zoom to a box",
    "wheel": "zoom in time",
    "Ctrl+wheel": "zoom vertically",
    "double-click": "fit; on a title, enlarge the scope",
    "right-click": "limits, an XY scope, or remove",
}


def keys_of(action: QAction) -> str:
    return ", ".join(key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts())


class KeysDialog(QDialog):
    """Made from the window's own actions, so that it cannot be out of date."""

    def __init__(self, parent: QWidget, actions: Sequence[QAction]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        keys = {keys_of(action): action.text().rstrip("…") for action in actions if action.shortcuts()}
        gestures = {"On the sheet": _ON_THE_SHEET, "In the scopes": _IN_SCOPES}
        row = QHBoxLayout(self)
        for share, tables in ((2, {"Keys": keys}), (3, gestures)):
            page = QTextBrowser()
            page.setFrameShape(QTextBrowser.Shape.NoFrame)
            page.setHtml("".join(_table(title, rows) for title, rows in tables.items()))
            row.addWidget(page, share)
        self.resize(820, 640)


def _table(title: str, rows: Mapping[str, str]) -> str:
    cells = (
        f"<tr><td><nobr><b>{html.escape(key)}</b></nobr>&nbsp;&nbsp;</td><td>{html.escape(text)}</td></tr>"
        for key, text in rows.items()
    )
    return f"<h3>{title}</h3><table cellspacing=3>{''.join(cells)}</table>"
