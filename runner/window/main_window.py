"""The window: a diagram beside its scopes."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QLabel, QMainWindow, QMenu, QSplitter, QVBoxLayout, QWidget

from ..errors import CellwireError
from ..files.output import PathLike, check_output, whole_file
from ..files.shipped import DIAGRAMS
from ..files.yaml_file import parse_value
from ..graph.build import REFERENCE
from ..plots.figure import describe_data
from ..plots.panels import Panel, Trace
from ..plots.selection import with_signal, without_signal
from .controls import Controls, add_keys
from .diagram.pane import DiagramPane
from .playback.player import Player
from .playback.saving import save_data, save_scopes
from .playback.session import as_flags
from .scopes.stack import ScopeStack
from .theme import STYLE_SHEET

_FRAME_MILLISECONDS = 25
_MOST_PROBLEM_LINES = 8
_DIAGRAM_SHARE, _INSPECTOR_WIDTH, _INSPECTOR_HEIGHT = 0.44, 340, 230
_BROKEN = "<b>The edit has a mistake. This is the last good diagram.</b>"
_BANNER = "background: {}; color: {}; padding: 8px 12px; border-bottom: 1px solid {};"
_ERROR, _WARNING = (
    _BANNER.format("#FDECE7", "#7A2400", "#E8B4A0"),
    _BANNER.format("#FFF6DD", "#5C4400", "#E6D08F"),
)


class Window(QMainWindow):
    """It only reads the player's state, once a frame, and hands it jobs. So it never waits for a run."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self.player, self.session = player, player.session
        self.setStyleSheet(STYLE_SHEET)
        self.controls, self.diagram, self.scopes = (
            Controls(player),
            DiagramPane(self.session.built),
            ScopeStack(),
        )
        self.banner, self.status, self.about = QLabel(wordWrap=True), QLabel(), QLabel()
        self._status_tip, self._is_arranged, self._problem_seen = "", False, player.problem
        self._lay_out()
        self._connect()
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        """Bring everything up to date with the run."""
        showing, built = self.session.showing, self.session.built
        if not self.player.is_busy:
            self.diagram.follow(built)
        elif not showing:
            self.diagram.follow(self.session.first_built)
        if self.player.problem is not self._problem_seen:
            self._problem_seen = self.player.problem
            self.diagram.select(self.diagram.canvas.selected)
        if not self._is_arranged and self.diagram.canvas.page:
            self._arrange_panes()
        if showing:
            self.diagram.scopes = showing.scopes
            self.scopes.refresh(showing)
            source = showing.recording.feed.source
            self.about.setText(describe_data(built, source and Path(source).name))
        self.controls.refresh(showing.recording.result() if showing else None, self.scopes.cursor_time)
        self._ghost_button.setVisible(bool(showing and showing.ghost))
        self.setWindowTitle(f"{built.name} – Cellwire")
        self.status.setText(self._status_tip or self._news())
        self._show_problems()

    def save_picture(self, path: PathLike) -> None:
        """The window as PNG, or its scopes as an SVG or PDF figure."""
        if Path(path).suffix.lower() in (".svg", ".pdf"):
            self.player.do(lambda: save_scopes(self.session, path))
            return
        with whole_file(check_output(path, suffixes=(".png", ".svg", ".pdf"))) as scratch:
            if not self.grab().save(str(scratch), "PNG"):
                raise CellwireError(f"Cannot write {path}.")
        self.player.message = f"Wrote {path}."

    def save_data(self, path: PathLike) -> None:
        self.player.do(lambda: save_data(self.session, path))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.diagram.stop()

    def _lay_out(self) -> None:
        self.addToolBar(self.controls)
        self._panes = QSplitter(handleWidth=1)
        self._panes.addWidget(self.diagram)
        self._panes.addWidget(self.scopes)
        self._share_panes()
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self._panes, 1)
        self.setCentralWidget(middle)
        self.banner.hide()
        for label in (self.banner, self.status):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for label in (self.status, self.about):
            label.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setMinimumWidth(1)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.about)
        self.scopes.setFocus()

    def _connect(self) -> None:
        controls = self.controls
        self._ghost_button = controls.button(
            "Clear ghost", lambda: self.player.do(self.session.clear_ghost), "G"
        )
        controls.button("Fit", self._fit, "F")
        controls.addSeparator()
        pictures = "The window (*.png);;The scopes as a figure (*.svg *.pdf)"
        controls.button(
            "Save picture", lambda: self._ask_where(pictures, ".png", self.save_picture), "Ctrl+P"
        )
        tables = "Tables (*.csv *.parquet)"
        controls.button("Save data", lambda: self._ask_where(tables, ".csv", self.save_data), "Ctrl+S")
        controls.add_speed_keys(self)
        add_keys(self, self.diagram.go_up, "Backspace")
        add_keys(self, self.close, "Ctrl+W", "Ctrl+Q")
        self.diagram.signal_wanted.connect(self._add_signal)
        self.diagram.pointed_at.connect(lambda text: setattr(self, "_status_tip", text))
        self.diagram.inspector.edited.connect(self._edit)
        self.scopes.menu_wanted.connect(self._scope_menu)

    def _arrange_panes(self) -> None:
        """The diagram goes beside the scopes, unless it is small there and would be larger above them."""
        assert self.diagram.canvas.page
        self._is_arranged = True
        sheet = self.diagram.canvas.page.views[0]
        width, height = self._panes.width(), self._panes.height()
        beside = min(_DIAGRAM_SHARE * width / sheet.width, (height - _INSPECTOR_HEIGHT) / sheet.height)
        above = min((width - _INSPECTOR_WIDTH) / sheet.width, (_DIAGRAM_SHARE * height - 50) / sheet.height)
        if beside < 0.75 and above > 1.15 * beside:
            self._panes.setOrientation(Qt.Orientation.Vertical)
            self.diagram.setOrientation(Qt.Orientation.Horizontal)
            self._share_panes()
            self.diagram.setSizes([width - _INSPECTOR_WIDTH, _INSPECTOR_WIDTH])
        else:
            self.diagram.setSizes([height - _INSPECTOR_HEIGHT, _INSPECTOR_HEIGHT])

    def _share_panes(self) -> None:
        self._panes.setSizes([round(10_000 * share) for share in (_DIAGRAM_SHARE, 1 - _DIAGRAM_SHARE)])

    def _fit(self) -> None:
        self.scopes.fit()
        self.diagram.canvas.fit()

    def _add_signal(self, name: str, scope: int | None) -> None:
        self._status_tip = ""
        self.player.do(
            lambda: self.session.rearrange(lambda built, old: with_signal(built, old, name, scope))
        )

    def _edit(self, path: str, text: str) -> None:
        self.player.do(lambda: self.session.set(path, parse_value(text, path)))

    def _scope_menu(self, panel: Panel, trace: Trace | None, point: QPoint) -> None:
        def remove(name: str | None) -> None:
            self.player.do(
                lambda: self.session.rearrange(lambda _, old: without_signal(old, panel.scope, name))
            )

        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if trace and trace.signal != REFERENCE:
            menu.addAction(f"Remove {trace.signal}", lambda: remove(trace.signal))
        if not panel.is_error:
            menu.addAction(f"Remove the scope '{panel.title}'", lambda: remove(None))
        menu.addAction("Show the whole run", self.scopes.fit)
        menu.popup(point)

    def _ask_where(self, kinds: str, suffix: str, save: Callable[[PathLike], None]) -> None:
        name = QFileDialog.getSaveFileName(self, "Save", f"{self.session.built.name}{suffix}", kinds)[0]
        try:
            if name:
                save(name if Path(name).suffix else f"{name}{suffix}")
        except CellwireError as error:
            self.player.problem = error

    def _news(self) -> str:
        file = next(iter(self.session.built.files), None)
        edits = self.session.edits and f"Changed here: {as_flags(self.session.edits)}"
        news = "   ".join(part for part in (self.player.message, edits) if part)
        if news or file is None:
            return news
        if file.is_relative_to(DIAGRAMS):
            return f"Copy {file.stem} with 'cellwire new', and your copy runs again whenever you save it."
        return f"Save {file.name} in any editor to run it again."

    def _show_problems(self) -> None:
        recording = self.session.showing.recording if self.session.showing else None
        errors = [
            self.player.problem,
            *((recording.fault, recording.feed.failure) if recording is not None else ()),
        ]
        parts = [_as_html(error) for error in errors if error]
        if self.player.broken:
            parts.insert(
                0,
                f"{_BROKEN}<br>{_as_html(self.player.broken)}",
            )
        style = _ERROR if parts else _WARNING
        parts += [
            html.escape(f"{message}.") for message in (recording.warnings if recording is not None else ())
        ]
        text = parts and f"<p>{'<br>'.join(parts)}</p>"
        if (text or "") != self.banner.text():
            self.banner.setText(text or "")
            self.banner.setStyleSheet(style)
            self.banner.setVisible(bool(text))


def _as_html(error: Exception) -> str:
    lines = (str(error) if isinstance(error, CellwireError) else repr(error)).splitlines()
    more = [f"and {len(lines) - _MOST_PROBLEM_LINES} more"] if len(lines) > _MOST_PROBLEM_LINES else []
    return "<br>".join(map(html.escape, [*lines[:_MOST_PROBLEM_LINES], *more]))
