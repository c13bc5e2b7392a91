"""What both windows have: a diagram beside its scopes, the toolbar, the menus and the status line."""

from __future__ import annotations

import functools
import html
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QLabel, QMainWindow, QSplitter, QVBoxLayout, QWidget

from ..engine.faults import RunFault
from ..errors import CellwireError, Code, Problem
from ..files.output import PathLike, check_output, whole_file
from ..graph.build import REFERENCE, Built
from ..graph.syntax.sections import Scope
from ..plots.figure import describe_data
from ..plots.panels import Panel, Trace
from ..plots.selection import with_signal, with_xy_scope, without_signal
from .banner import Banner, lines_of
from .controls import Controls
from .diagram.pane import DiagramPane
from .keys import Gestures, KeysDialog, keys_of
from .playback.player import Player
from .playback.saving import save_data, save_scopes
from .scopes.stack import ScopeStack
from .theme import STYLE_SHEET, new_menu

ScopeChange = Callable[[Built, Sequence[Scope]], list[Scope]]
_FRAME_MILLISECONDS = 25
_GOOD_SCALE, _WIDEST_DIAGRAM, _HIGHEST_DIAGRAM = 1.15, 0.58, 0.46
_INSPECTOR_WIDTH, _INSPECTOR_HEIGHT, _TRAIL_HEIGHT, _SCOPE_HEIGHT = 340, 215, 50, 72


class Frame(QMainWindow):
    """It only reads the player's state, once a frame, and hands it jobs. So it never waits for a run.

    Attributes:
        commands: Everything that the menus and keys can do, by its text.
    """

    gestures: Gestures = {}  # noqa: RUF012
    least_diagram_share, most_inspector_share = 0.44, 0.45

    def __init__(self, player: Player, diagram: DiagramPane, menus: Sequence[str]) -> None:
        super().__init__()
        self.player, self.session = player, player.session
        self.setStyleSheet(STYLE_SHEET)
        self.diagram, self.scopes, self.banner = diagram, ScopeStack(), Banner()
        self.status, self.about = QLabel(), QLabel()
        self.commands: dict[str, QAction] = {}
        self._menus = {name: self.menuBar().addMenu(name) for name in (*menus, "Run", "View", "Help")}
        self._arranged_for: str | None = None
        self._is_arranged_by_hand = False
        self._asked_for: set[str] = set()
        self._fault: tuple[object, tuple[Problem, ...]] = None, ()
        self._add_commands()
        self._lay_out()
        self.diagram.signal_wanted.connect(self._add_signal)
        self.scopes.menu_wanted.connect(self._scope_menu)
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    @property
    def is_at_end(self) -> bool:
        """Whether the run will go no further by itself, and the diagram is drawn."""
        player = self.player
        has_ended = player.problem or player.has_ended or not self.session.showing
        return bool(has_ended) and not player.is_busy and self.diagram.is_drawn

    def refresh(self) -> None:
        """Bring everything up to date with the run."""
        showing = self.session.showing
        result = showing.recording.result() if showing else None
        if showing:
            self.diagram.scopes, self.diagram.built = showing.scopes, showing.recording.built
            source = showing.recording.feed.source
            self.about.setText(describe_data(showing.recording.built, source and Path(source).name))
        self.follow_diagram()
        page = self.diagram.canvas.page
        if page and page.views[0].sheet.path != self._arranged_for and not self._is_arranged_by_hand:
            self._arranged_for = page.views[0].sheet.path
            self._arrange_panes()
        self.scopes.refresh(showing)
        self.controls.refresh(result, self.scopes.cursor_time, self.excuse())
        lacking = self.diagram.read_out(
            None if self.excuse() else result, self.scopes.row(result) if result else 0
        )
        if not self._asked_for.issuperset(lacking):
            self._asked_for.update(lacking)
            self.player.do(lambda: self.session.probe(lacking))
        self.commands["Clear ghost"].setVisible(bool(showing and showing.ghost))
        self.commands["Cursors"].setChecked(bool(self.scopes.cursors))
        self.commands["Statistics"].setChecked(self.scopes.shows_statistics)
        self.status.setText(self.diagram.tip or self.news())
        self.banner.say(self.errors(), self.warnings())

    def follow_diagram(self) -> None:
        raise NotImplementedError

    def change_scopes(self, change: ScopeChange) -> None:
        raise NotImplementedError

    def news(self) -> str:
        return self.player.message

    def excuse(self) -> str:
        """Why the scopes do not show the diagram as it is now, if they do not."""
        return ""

    def errors(self) -> list[str]:
        """Lines of HTML."""
        recording = self.session.showing.recording if self.session.showing and not self.excuse() else None
        errors = [
            self.player.problem,
            *((recording.fault, recording.feed.failure) if recording is not None else ()),
        ]
        return [line for error in errors for line in lines_of(error)]

    def warnings(self) -> list[str]:
        """Lines of HTML."""
        recording = self.session.showing.recording if self.session.showing else None
        of_run = (
            []
            if recording is None
            else [*recording.feed.warnings, *(f"{text}." for text in recording.warnings)]
        )
        return [html.escape(text) for text in (*self.session.warnings, *of_run)]

    def faults(self) -> tuple[Problem, ...]:
        """The block that gave a NaN, as a problem to mark."""
        recording = self.session.showing.recording if self.session.showing else None
        fault = recording.fault if recording is not None else None
        if fault is not self._fault[0]:
            self._fault = fault, ()
            if recording is not None and isinstance(fault, RunFault) and fault.block:
                place, target = recording.built.node(fault.block).place, recording.built.target(fault.block)
                self._fault = (
                    fault,
                    (Problem(place, str(fault).removeprefix(f"{place}: "), Code.BAD_BLOCK, target),),
                )
        return self._fault[1]

    def command(self, menu: str, text: str, act: Callable[[], object], *keys: str) -> QAction:
        """Add to a menu. What is being typed in a field is applied before the command acts."""

        def run() -> None:
            self.diagram.inspector.commit()
            try:
                act()
            except CellwireError as error:
                self.player.problem = error

        action = self.commands[text] = QAction(text, self)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setToolTip(f"{text.rstrip('…')} ({keys_of(action)})" if keys else text)
        action.triggered.connect(lambda: run())
        self._menus[menu].addAction(action)
        return action

    def separate(self, menu: str) -> None:
        self._menus[menu].addSeparator()

    def add_saving_commands(self, *keys_for_data: str) -> None:
        pictures, tables = (
            "The window (*.png);;The scopes as a figure (*.svg *.pdf)",
            "Tables (*.csv *.parquet *.mat)",
        )

        def name(suffix: str) -> str:
            return f"{self.diagram.sheets[''].name}{suffix}"

        self.command(
            "File",
            "Save picture…",
            lambda: self.ask_where(pictures, name(".png"), self.save_picture),
            "Ctrl+P",
        )
        self.command(
            "File", "Save data…", lambda: self.ask_where(tables, name(".csv"), self.save_data), *keys_for_data
        )
        self.separate("File")
        self.command("File", "Close", self.close, "Ctrl+W", "Ctrl+Q")

    def ask_where(self, kinds: str, suggestion: PathLike, save: Callable[[Path], object]) -> None:
        if name := QFileDialog.getSaveFileName(self, "Save", str(suggestion), kinds)[0]:
            save(Path(name if Path(name).suffix else f"{name}{Path(suggestion).suffix}"))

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

    def fit(self) -> None:
        self.scopes.fit()
        self._arranged_for, self._is_arranged_by_hand = None, False
        self.diagram.canvas.fit()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.diagram.stop()

    def _add_commands(self) -> None:
        command, scopes = self.command, self.scopes
        play = command("Run", "Play or pause", self._play_or_pause, "Space")
        step = command("Run", "Step one sample", self.player.step, "Right", ".")
        self.controls = Controls(self.player, play, step, command("Run", "Restart", self._restart, "R"))
        command("Run", "Faster", lambda: self.controls.change_speed(1), "+", "=")
        command("Run", "Slower", lambda: self.controls.change_speed(-1), "-")
        buttons = [
            command("View", "Clear ghost", lambda: self.player.do(self.session.clear_ghost), "G"),
            command("View", "Cursors", scopes.toggle_cursors, "C"),
            command("View", "Statistics", scopes.toggle_statistics, "S"),
            command("View", "Fit", self.fit, "F"),
        ]
        for action in buttons[1:3]:
            action.setCheckable(True)
        self.controls.addActions(buttons)
        self.controls.addSeparator()
        command("View", "Enlarge a scope, or show all", scopes.enlarge, "E")
        command("View", "Leave the sub-diagram", self.diagram.go_up, "Backspace")
        command("Help", "Keys and mouse", self._list_keys, "F1", "?")

    def _lay_out(self) -> None:
        self.addToolBar(self.controls)
        right = QWidget()
        column = QVBoxLayout(right)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self.scopes, 1)
        self.panes = QSplitter(handleWidth=1)
        self.panes.addWidget(self.diagram)
        self.panes.addWidget(right)
        for splitter in (self.panes, self.diagram):
            splitter.splitterMoved.connect(lambda: setattr(self, "_is_arranged_by_hand", True))
        self.setCentralWidget(self.panes)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for label in (self.status, self.about):
            label.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setMinimumWidth(1)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.about)
        self.scopes.setFocus()

    def _arrange_panes(self) -> None:
        """The diagram gets the room that its print needs: beside the scopes, or above them if it is long."""
        assert self.diagram.canvas.page
        sheet, width, height = self.diagram.canvas.page.views[0], self.panes.width(), self.panes.height()
        across, down = sheet.width + 24, sheet.height + 24
        share = min(max(_GOOD_SCALE * across / width, self.least_diagram_share), _WIDEST_DIAGRAM)
        beside = min(share * width / across, (height - _INSPECTOR_HEIGHT) / down)
        above = min(
            (width - _INSPECTOR_WIDTH) / across, (_HIGHEST_DIAGRAM * height - _TRAIL_HEIGHT / 2) / down
        )
        scopes = len(self.diagram.sheets[""].sections.scopes) + 1
        is_above = (
            beside < 0.95
            and above > 1.1 * beside
            and (1 - _HIGHEST_DIAGRAM) * height > _SCOPE_HEIGHT * scopes
        )
        vertical, horizontal = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        self.panes.setOrientation(vertical if is_above else horizontal)
        self.diagram.setOrientation(horizontal if is_above else vertical)
        if is_above:
            share = max(min(above, _GOOD_SCALE) * down + _TRAIL_HEIGHT / 2, _INSPECTOR_HEIGHT) / height
            self.diagram.setSizes([width - _INSPECTOR_WIDTH, _INSPECTOR_WIDTH])
        else:
            spare = height - round(beside * down) - _TRAIL_HEIGHT if beside < _GOOD_SCALE else 0
            lower = min(
                max(spare, _INSPECTOR_HEIGHT, round(0.3 * height)), round(self.most_inspector_share * height)
            )
            self.diagram.setSizes([height - lower, lower])
        self.panes.setSizes([round(10_000 * part) for part in (share, 1 - share)])

    def _restart(self) -> None:
        self.scopes.zoom = None
        self.player.restart()

    def _play_or_pause(self) -> None:
        if self.player.has_ended:
            self._restart()
        else:
            self.player.playing = not self.player.playing

    def _list_keys(self) -> None:
        actions = [action for menu in self._menus.values() for action in menu.actions()]
        KeysDialog(self, actions, self.gestures).show()

    def _add_signal(self, name: str, scope: int | None) -> None:
        self.change_scopes(lambda built, old: with_signal(built, old, name, scope))

    def _scope_menu(self, panel: Panel, trace: Trace | None, point: QPoint) -> None:
        def remove(name: str | None) -> None:
            self.change_scopes(lambda _, old: without_signal(old, panel.scope, name))

        def plot_against(name: str) -> None:
            self.change_scopes(lambda _, old: with_xy_scope(old, panel.scope, name))

        menu = new_menu(self)
        menu.addAction(
            "Show all scopes" if self.scopes.enlarged else "Enlarge", lambda: self.scopes.enlarge(panel)
        )
        menu.addAction("Limits…", lambda: self.scopes.ask_for_limits(panel))
        menu.addAction("Show the whole run", self.scopes.fit)
        if not (panel.is_error or panel.against) and (showing := self.session.showing):
            traces = [
                t for each in showing.panels for t in each.traces if t.element is None and not t.summary
            ]
            against = menu.addMenu("Plot against")
            for name in dict.fromkeys(t.signal for t in traces if t not in panel.traces):
                against.addAction(name, functools.partial(plot_against, name))
            against.setEnabled(not against.isEmpty())
        menu.addSeparator()
        if trace and trace.signal != REFERENCE:
            menu.addAction(f"Remove {trace.signal}", lambda: remove(trace.signal))
        if not panel.is_error:
            menu.addAction(f"Remove the scope '{panel.title}'", lambda: remove(None))
        menu.popup(point)
