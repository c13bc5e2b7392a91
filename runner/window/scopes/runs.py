"""The table of pinned runs, under the scopes."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...engine.result import Result
from ...errors import CellwireError
from ..playback.differences import differences
from ..playback.pins import Pin, has_same_samples, scores_of
from ..playback.player import Player
from ..playback.session import Showing
from ..theme import BORDER, font, new_menu

_HEADINGS = {
    "Run": "Tick a run to draw it. Double-click its name to change that, and right-click to unpin it.",
    "Output": "The estimate that is scored.",
    "RMSE": "In points, over the whole run.",
    "Max": "The largest error, in points.",
    "In ±3σ": "The share of the samples whose error is within the estimate's own band.",
    "From it to the present run": "What was changed since.",
}
_MOST_SHARE, _LONGEST_TEXT = 0.28, 150
_FLAGS = Qt.ItemFlag


class RunsTable(QTableWidget):
    """It is hidden while nothing is pinned. ``pins`` is replaced whenever one of them changes."""

    def __init__(self, player: Player) -> None:
        super().__init__(0, len(_HEADINGS))
        self.pins: tuple[Pin, ...] = ()
        self._player, self._pin_at = player, dict[int, Pin]()
        self._shown: Any = None
        for column, (heading, tip) in enumerate(_HEADINGS.items()):
            self.setHorizontalHeaderItem(column, item := QTableWidgetItem(heading))
            item.setToolTip(tip)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(len(_HEADINGS) - 1, QHeaderView.ResizeMode.Stretch)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(18)
        self.setFont(font(11))
        self.setShowGrid(False)
        self.setStyleSheet(f"QTableWidget {{ border: none; border-top: 1px solid {BORDER}; }}")
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._offer_choices)
        self.itemChanged.connect(self._take)
        self.hide()

    def pin(self) -> None:
        """Keep the present run. One on a stored log is first run to its end, so that scores compare."""

        def keep() -> str:
            if showing := self._player.session.showing:
                recording = showing.recording
                if any(pin.showing.recording is recording for pin in self.pins) and recording.ending:
                    return "This run is pinned already."
                if not (recording.ending or recording.feed.is_live):
                    recording.advance(len(recording.feed))
                if result := recording.result():
                    names = (f"run {number}" for number in itertools.count(len(self.pins) + 1))
                    name = next(name for name in names if all(pin.name != name for pin in self.pins))
                    self.pins = (*self.pins, Pin(name, dataclasses.replace(showing, ghost=None), result))
                    return f"Pinned as '{name}'. Double-click the name to change it."
            raise CellwireError("No sample has run yet, so there is nothing to pin.")

        self._player.do(keep)

    def refresh(self, showing: Showing | None, is_present: bool) -> None:
        """``is_present`` says that the run is one of the diagram as it is now."""
        recording = showing.recording if showing else None
        shown = self.pins, recording, recording is not None and recording.ending, is_present
        if shown != self._shown and self.state() != self.State.EditingState:
            self._shown = shown
            self._fill(showing, is_present)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fill(self, showing: Showing | None, is_present: bool) -> None:
        self.blockSignals(True)
        self.clearSpans()
        self.setRowCount(0)
        self._pin_at = {}
        for pin in self.pins:
            self._pin_at[row := self.rowCount()] = pin
            name = self._add_rows(pin.name, pin.showing, pin.result, _remarks(pin, showing), row)
            name.setFlags(name.flags() | _FLAGS.ItemIsEditable | _FLAGS.ItemIsUserCheckable)
            name.setCheckState(Qt.CheckState.Checked if pin.is_shown else Qt.CheckState.Unchecked)
        if showing and self.pins and all(pin.showing.recording is not showing.recording for pin in self.pins):
            result = showing.recording.result() if showing.recording.ending else None
            remarks = [] if result else ["It is scored at its end."]
            name = self._add_rows(
                "present" if is_present else "last run", showing, result, remarks, self.rowCount()
            )
            name.setFont(font(11, bold=True))
        self.blockSignals(False)
        self.setVisible(bool(self.pins))
        self._fit_height()

    def _add_rows(
        self, name: str, showing: Showing, result: Result | None, remarks: list[str], first: int
    ) -> QTableWidgetItem:
        rows = [
            [s.signal, f"{s.errors.rmse:.2f}", f"{s.errors.maximum:.2f}", _percent(s.coverage)]
            for s in (scores_of(showing, result) if result else ())
            if s.errors.samples
        ] or [["no reference" if result and result.reference is None else "", "", "", ""]]
        if result and showing.recording.fault:
            remarks = [f"it failed at {result.time[-1]:,.0f} s", *remarks]
        text = "; ".join(remarks)
        text = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}… (point here for all)"
        self.setRowCount(first + len(rows))
        for row, cells in enumerate(rows, first):
            for column, cell in enumerate([name, *cells, text] if row == first else ["", *cells, ""]):
                self.setItem(row, column, item := QTableWidgetItem(cell))
                item.setFlags(_FLAGS.ItemIsEnabled)
                item.setToolTip("\n".join(remarks))
        named = self.item(first, 0)
        assert named
        return named

    def _fit_height(self) -> None:
        self.resizeRowsToContents()
        wanted = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length() + 4
        self.setFixedHeight(min(wanted, round(_MOST_SHARE * self.window().height())))

    def _take(self, item: QTableWidgetItem) -> None:
        if old := self._pin_at.get(item.row()):
            is_free = item.text().strip() and all(pin.name != item.text().strip() for pin in self.pins)
            name = item.text().strip() if is_free else old.name
            new = Pin(name, old.showing, old.result, item.checkState() == Qt.CheckState.Checked)
            self.pins = tuple(new if pin is old else pin for pin in self.pins)

    def _offer_choices(self, point: QPoint) -> None:
        def keep(pins: tuple[Pin, ...]) -> None:
            self.pins = pins

        menu, row = new_menu(self), self.rowAt(point.y())
        if (pin := self._pin_at.get(row)) and (item := self.item(row, 0)):
            menu.addAction("Rename", lambda: self.editItem(item))
            menu.addAction(f"Unpin '{pin.name}'", lambda: keep(tuple(p for p in self.pins if p is not pin)))
        menu.addAction("Unpin all", lambda: keep(()))
        menu.popup(self.viewport().mapToGlobal(point))


def _remarks(pin: Pin, showing: Showing | None) -> list[str]:
    found = [f"up to {pin.result.time[-1]:,.0f} s"] if pin.showing.recording.feed.is_live else []
    if showing is None:
        return found
    if pin.showing.recording is showing.recording:
        return [*found, "this is the present run"]
    found += [] if has_same_samples(pin, showing) else ["not drawn, as it has other samples"]
    return found + (differences(pin.showing, showing) or ["nothing differs"])


def _percent(share: float | None) -> str:
    """Rounded down, so that 100% means all."""
    return "" if share is None else f"{int(100 * share + 1e-9)}%"
