"""The one window: the palette, the sheet with its fields, the scopes, and a tab for each job."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QLabel, QMainWindow, QSplitter, QVBoxLayout, QWidget

from ..errors import CellwireError
from ..files.output import PathLike, check_output, whole_file
from ..graph.build import Built
from ..graph.syntax.sections import Scope
from ..logs import LogOptions
from ..plots.figure import describe_data
from ..plots.panels import Panel, Trace, scopes_of
from ..plots.selection import with_signal
from .asking import ask_where
from .banner import Banner
from .documents import Documents
from .editor.catalogue import Item
from .editor.editing import Editing
from .editor.palette import Palette
from .editor.pane import EditPane
from .jobs.forms import FORMS
from .jobs.tabs import Tabs
from .keys import KeysDialog
from .menus import Menus, add_edit_commands, add_run_commands
from .messages import Messages
from .panes import Panes
from .playback.feed import Feed
from .playback.saving import save_data, save_scopes
from .scopes.menu import scope_menu
from .scopes.runs import RunsTable
from .scopes.stack import ScopeStack
from .theme import STYLE_SHEET

_FRAME_MILLISECONDS, _PALETTE_WIDTH = 25, 172
_PICTURES = "The window (*.png);;The scopes as a figure (*.svg *.pdf)"
_TABLES = "Tables (*.csv *.parquet *.mat)"


class Window(QMainWindow):
    """It only reads the player's state, once a frame, and hands it work. So it never waits for a run.

    Args:
        is_watching: For ``run --scope``: the palette is hidden, and the diagram counts as an unsaved copy.
        log_options: What the dialog starts with for each log that is opened.
    """

    def __init__(
        self,
        editing: Editing,
        is_watching: bool = False,
        offers_start: bool = False,
        log_options: LogOptions | None = None,
    ) -> None:
        super().__init__()
        self.editing, self.player, self.session = editing, editing.player, editing.player.session
        self.setStyleSheet(STYLE_SHEET)
        self.blocks, self.diagram = Palette(), EditPane(editing)
        self.banner, self.scopes, self.runs = Banner(), ScopeStack(), RunsTable(editing.player)
        self.status, self.about = QLabel(), QLabel()
        self.documents = Documents(self, self.diagram, is_watching, log_options)
        self.menus, self.messages = Menus(self, self.diagram), Messages(self.diagram)
        self.commands = self.menus.commands
        self._asked_for: set[str] = set()
        self._lay_out()
        self._add_commands()
        self._connect()
        self.commands["Palette"].setChecked(not is_watching)
        self.blocks.setVisible(not is_watching)
        self.diagram.canvas.setFocus()
        self._follow_diagram()
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        if offers_start:
            QTimer.singleShot(0, self, self.documents.offer_start)

    @property
    def is_up_to_date(self) -> bool:
        """Whether the latest edit is checked and drawn, and its run has begun."""
        editing = self.editing
        is_followed = editing.is_checked and self.diagram.sheets.get("") is editing.analysis.sheet
        return is_followed and self.diagram.is_drawn and not self.player.is_busy

    @property
    def is_at_end(self) -> bool:
        """Whether, besides, the run will go no further by itself."""
        player = self.player
        return self.is_up_to_date and bool(player.problem or player.has_ended or not self.session.showing)

    def refresh(self) -> None:
        """Bring everything up to date with the run."""
        showing = self.session.showing
        result = showing.recording.result() if showing else None
        if showing:
            self.diagram.scopes, self.diagram.built = showing.scopes, showing.recording.built
        self.about.setText(
            describe_data(showing.recording.built, showing.recording.feed.name) if showing else ""
        )
        self._follow_diagram()
        self.panes.follow()
        self.tabs.refresh()
        excuse = self.messages.excuse()
        self.runs.refresh(showing, is_present=not excuse)
        self.scopes.refresh(showing, self.runs.pins)
        self.controls.refresh(result, self.scopes.cursor_time, excuse)
        lacking = self.diagram.read_out(None if excuse else result, self.scopes.row(result) if result else 0)
        if not self._asked_for.issuperset(lacking):
            self._asked_for.update(lacking)
            self.player.do(lambda: self.session.probe(lacking))
        self.commands["Clear ghost"].setVisible(bool(showing and showing.ghost))
        self.commands["Cursors"].setChecked(bool(self.scopes.cursors))
        self.commands["Statistics"].setChecked(self.scopes.shows_statistics)
        self.status.setText(self.diagram.tip or self.messages.news())
        self.banner.say(self.messages.errors(), self.messages.warnings())

    def save_picture(self, path: PathLike) -> None:
        """The window as PNG, or its scopes as an SVG or PDF figure. Either shows what is seen now."""
        if Path(path).suffix.lower() in (".svg", ".pdf"):
            seen = self.scopes.as_seen()
            self.player.do(lambda: save_scopes(*seen, path))
            return
        with whole_file(check_output(path, suffixes=(".png", ".svg", ".pdf"))) as scratch:
            if not self.grab().save(str(scratch), "PNG"):
                raise CellwireError(f"Cannot write {path}.")
        self.player.message = f"Wrote {path}."

    def save_data(self, path: PathLike) -> None:
        self.player.do(lambda: save_data(self.session.showing, path))

    def fit(self) -> None:
        self.scopes.fit()
        self.panes.forget()
        self.diagram.canvas.fit()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible() and not (self.tabs.may_end() and self.documents.may_leave()):
            event.ignore()
            return
        self._timer.stop()
        self.tabs.end()
        self.diagram.stop()

    def _follow_diagram(self) -> None:
        editing, workspace = self.editing, self.editing.workspace
        editing.poll()
        self.diagram.built = editing.analysis.built or self.diagram.built
        self.diagram.follow(editing.analysis.sheet, self.messages.marked())
        self.setWindowTitle(f"{workspace.top.name}[*] – Cellwire")
        self.setWindowModified(workspace.has_unsaved_work)
        self.commands["Undo"].setEnabled(workspace.can_undo and not self.tabs.currentIndex())
        self.commands["Redo"].setEnabled(workspace.can_redo and not self.tabs.currentIndex())
        self.commands["Smooth with hindsight"].setChecked(editing.setup.smooth)
        self.commands["Smooth with hindsight"].setVisible(not isinstance(editing.setup.data, Feed))
        self.documents.refresh()

    def _lay_out(self) -> None:
        right = QWidget()
        column = QVBoxLayout(right)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self.scopes, 1)
        column.addWidget(self.runs)
        self.panes, whole = Panes(self.diagram, right), QSplitter(handleWidth=1)
        whole.addWidget(self.blocks)
        whole.addWidget(self.panes)
        whole.setStretchFactor(1, 1)
        whole.setSizes([_PALETTE_WIDTH, 1000])
        self.tabs = Tabs(whole, self.editing, self.documents)
        self.setCentralWidget(self.tabs)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for label in (self.status, self.about):
            label.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setMinimumWidth(1)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.about)

    def _add_commands(self) -> None:
        menus, documents, scopes = self.menus, self.documents, self.scopes

        def ask(kinds: str, suffix: str, save: Callable[[Path], None]) -> None:
            ask_where(self, kinds, f"{self.diagram.sheets[''].name}{suffix}", save)

        menus.add("File", "New…", documents.offer_start, "Ctrl+N")
        menus.add("File", "Open…", documents.ask_for_diagram, "Ctrl+O")
        menus.add("File", "Open a log…", documents.ask_for_log, "Ctrl+L")
        menus.separate("File")
        menus.add("File", "Save", documents.save, "Ctrl+S", "Ctrl+K")
        menus.add("File", "Save as…", documents.save_as, "Ctrl+Shift+S")
        menus.add("File", "Save picture…", lambda: ask(_PICTURES, ".png", self.save_picture), "Ctrl+P")
        menus.add("File", "Save data…", lambda: ask(_TABLES, ".csv", self.save_data), "Ctrl+E")
        menus.separate("File")
        menus.add("File", "Close", self.close, "Ctrl+W", "Ctrl+Q")
        add_edit_commands(menus, self.diagram)
        self.controls = add_run_commands(menus, self.diagram, scopes)
        self.controls.addActions(
            [
                menus.add("View", "Clear ghost", lambda: self.player.do(self.session.clear_ghost), "G"),
                menus.add("Run", "Pin run", self._pin, "P"),
                menus.switch("View", "Cursors", lambda _: scopes.toggle_cursors(), "C"),
                menus.switch("View", "Statistics", lambda _: scopes.toggle_statistics(), "S"),
                menus.add("View", "Show all", self.fit, "F"),
            ]
        )
        self.controls.addSeparator()
        for button in documents.buttons.values():
            self.controls.addWidget(button)
        self.addToolBar(self.controls)
        menus.add("View", "Enlarge a scope, or show all", scopes.enlarge, "E")
        menus.add("View", "Leave the sub-diagram", self.diagram.go_up, "Backspace")
        menus.switch("View", "Palette", self.blocks.setVisible, "Ctrl+B")
        for title in FORMS:
            menus.add("Jobs", f"{title}…", functools.partial(self.tabs.open, title))
        menus.add("Help", "Keys and mouse", lambda: KeysDialog(self, menus.actions()).show(), "F1", "?")

    def _connect(self) -> None:
        self.blocks.offer(self.diagram.items)
        self.blocks.chosen.connect(self._add_from_palette)
        self.blocks.list.dragged.connect(self.diagram.carry)
        self.blocks.list.dropped.connect(self.diagram.drop)
        self.banner.link_followed.connect(self._follow_link)
        self.diagram.signal_wanted.connect(
            lambda name, scope: self._change_scopes(lambda built, old: with_signal(built, old, name, scope))
        )
        self.scopes.menu_wanted.connect(self._offer_for_scope)
        self.documents.moved.connect(lambda: self.blocks.offer(self.diagram.items))
        self.tabs.currentChanged.connect(self._follow_tab)
        self.documents.opened.connect(self._show_other_diagram)
        self.documents.log_changed.connect(self.scopes.forget_time)

    def _follow_tab(self, index: int) -> None:
        """A key such as Del must not act on a sheet that is out of sight."""
        for action in self.menus.actions("Edit", "Run", "View"):
            action.setEnabled(not index)

    def _pin(self) -> None:
        self.editing.project()  # An edit that is still being checked is run first.
        if excuse := self.messages.excuse():
            raise CellwireError(f"There is no run of this diagram to pin. {excuse}.")
        self.runs.pin()

    def _add_from_palette(self, item: Item) -> None:
        self.diagram.canvas.setFocus()
        self.diagram.add(item)

    def _show_other_diagram(self) -> None:
        self.editing.project()
        self.diagram.forget()
        self._follow_diagram()
        self.fit()

    def _change_scopes(self, change: Callable[[Built, Sequence[Scope]], list[Scope]]) -> None:
        """Scopes are part of the text. One that has none gets those that it showed."""

        def write() -> None:
            self.editing.project()
            if not (built := self.editing.analysis.built):
                raise CellwireError("The scopes can be changed once the diagram has no mistakes.")
            self.diagram.commands.show(change(built, scopes_of(built)))

        self.diagram.attempt(write)

    def _offer_for_scope(self, panel: Panel, trace: Trace | None, point: QPoint) -> None:
        if showing := self.session.showing:
            scope_menu(self.scopes, showing, panel, trace, self._change_scopes).popup(point)

    def _follow_link(self, target: str) -> None:
        kind, _, number = target.partition(":")
        if number:
            self.messages.follow(kind, int(number))
        elif kind == "reading":
            self.documents.describe_log()
        elif kind in self.documents.buttons:
            self.documents.buttons[kind].click()
        else:
            self.tabs.open(next(title for title, form in FORMS.items() if form.name == kind))
