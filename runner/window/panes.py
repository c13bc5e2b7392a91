"""Share the window between the sheet, its fields and the scopes."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from .diagram.pane import DiagramPane

_GOOD_SCALE, _HIGHEST_DIAGRAM = 1.15, 0.5
_NARROWEST_DIAGRAM, _WIDEST_DIAGRAM, _HIGHEST_INSPECTOR = 0.5, 0.62, 0.5
_SCOPES_WIDTH = 470
_INSPECTOR_WIDTH, _INSPECTOR_HEIGHT, _TRAIL_HEIGHT, _SCOPE_HEIGHT = 400, 230, 50, 124


class Panes(QSplitter):
    """They are arranged for each sheet that is opened, until the user moves a handle."""

    def __init__(self, diagram: DiagramPane, scopes: QWidget) -> None:
        super().__init__(handleWidth=1)
        self._diagram = diagram
        self._arranged_for: str | None = None
        self._is_arranged_by_hand = False
        self.addWidget(diagram)
        self.addWidget(scopes)
        for splitter in (self, diagram):
            splitter.splitterMoved.connect(lambda: setattr(self, "_is_arranged_by_hand", True))

    def follow(self) -> None:
        page = self._diagram.canvas.page
        if page and page.views[0].sheet.path != self._arranged_for and not self._is_arranged_by_hand:
            self._arranged_for = page.views[0].sheet.path
            self._arrange(page.views[0].width + 24, page.views[0].height + 24)

    def forget(self) -> None:
        self._arranged_for, self._is_arranged_by_hand = None, False

    def _arrange(self, across: float, down: float) -> None:
        """The diagram gets the room that its print needs: beside the scopes, or above them if it is long."""
        width, height, diagram = self.width(), self.height(), self._diagram
        widest = max(min(_WIDEST_DIAGRAM, 1 - _SCOPES_WIDTH / width), _NARROWEST_DIAGRAM)
        share = min(max(_GOOD_SCALE * across / width, _NARROWEST_DIAGRAM), widest)
        beside = min(share * width / across, (height - _INSPECTOR_HEIGHT) / down)
        above = min(
            (width - _INSPECTOR_WIDTH) / across, (_HIGHEST_DIAGRAM * height - _TRAIL_HEIGHT / 2) / down
        )
        scopes = len(diagram.sheets[""].sections.scopes) + 1
        has_room = (1 - _HIGHEST_DIAGRAM) * height > _SCOPE_HEIGHT * scopes
        is_above = beside < (0.95 if has_room else 0.66) and above > 1.15 * beside
        vertical, horizontal = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        self.setOrientation(vertical if is_above else horizontal)
        diagram.setOrientation(horizontal if is_above else vertical)
        if is_above:
            needed = min(above, _GOOD_SCALE) * down + _TRAIL_HEIGHT / 2
            share = max(needed, 1.2 * _INSPECTOR_HEIGHT) / height
            diagram.setSizes([width - _INSPECTOR_WIDTH, _INSPECTOR_WIDTH])
        else:
            # An empty sheet needs its room for what is to come.
            spare = height - max(round(min(beside, _GOOD_SCALE) * down) + _TRAIL_HEIGHT, round(0.55 * height))
            lower = min(max(spare, _INSPECTOR_HEIGHT), round(_HIGHEST_INSPECTOR * height))
            diagram.setSizes([height - lower, lower])
        self.setSizes([round(10_000 * part) for part in (share, 1 - share)])
