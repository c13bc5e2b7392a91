"""The files that the window works on: the diagram, its cell and its log."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Qt, Signal
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from ..cells import Cell, load_cell
from ..errors import CellwireError
from ..files.output import PathLike
from ..files.shipped import shipped_cells
from ..logs import LogOptions
from .asking import KINDS, ask, ask_for_files, ask_where
from .editor.catalogue import Item, catalogue
from .editor.palette import pick
from .editor.pane import EditPane
from .editor.workspace import Workspace
from .log_dialog import LogDialog
from .playback.feed import Feed
from .playback.log_choice import LogChoice, near
from .remembered import recalled, remember

_EMPTY = Item("diagram", "Empty sheet", "", "With the inputs current, voltage and temperature")
_OWN_FILE = Item("diagram", "Open a file…", "", "A diagram of your own")
_LONGEST_NAME = 24


class Documents(QObject):
    """Nothing is written unless the user asks for it.

    Attributes:
        is_a_copy: Whether the diagram was opened to be watched, so that the first save asks where.
        buttons: Those that choose the "cell" and the "log".
    """

    moved, opened, cell_changed, log_changed = Signal(), Signal(), Signal(), Signal()

    def __init__(
        self, window: QWidget, pane: EditPane, is_a_copy: bool, log_options: LogOptions | None
    ) -> None:
        super().__init__(window)
        self._window, self._pane, self._editing, self.is_a_copy = window, pane, pane.editing, is_a_copy
        self._is_asking, self._log_options = False, log_options
        cells, logs = QMenu(window), QMenu(window)
        for name in shipped_cells():
            cells.addAction(name, functools.partial(self.use_cell, name))
        cells.addSeparator()
        cells.addAction("A cell file…", self.ask_for_cell)
        logs.addAction("Another log…", self.ask_for_log)
        logs.addAction("How this log is read…", lambda: self.describe_log())
        self.buttons = {"cell": QToolButton(), "log": QToolButton()}
        cell, log = self.buttons.values()
        cell.clicked.connect(lambda: cells.popup(_below(cell)))
        log.clicked.connect(lambda: logs.popup(_below(log)) if pane.editing.setup.log else self.ask_for_log())
        for button in (cell, log):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def refresh(self) -> None:
        setup, analysis = self._editing.setup, self._editing.analysis
        own = None if analysis.stand_in else analysis.sheet.names.cell
        cell = setup.cell or own
        names = {
            "cell": cell.name if isinstance(cell, Cell) else Path(cell).name if cell else "none",
            "log": setup.data.name if setup.data is not None else setup.log.name if setup.log else "none",
        }
        for kind, name in names.items():
            shown = str(name) if len(str(name)) < _LONGEST_NAME else f"…{str(name)[2 - _LONGEST_NAME :]}"
            self.buttons[kind].setText(f"{kind.capitalize()}: {shown} ▾")
        self.buttons["log"].setEnabled(not isinstance(setup.data, Feed))
        if self._editing.conflicts and not self._is_asking:
            self._settle_conflicts()

    def save(self) -> bool:
        """Whether all is saved, which the user may have declined."""
        if self._editing.workspace.is_named and not self.is_a_copy:
            self._settle_conflicts()
            self._saved(self._editing.workspace.save())
        else:
            self.save_as()
        return not self._editing.workspace.unsaved_files

    def save_as(self) -> None:
        workspace, log = self._editing.workspace, self._editing.setup.log
        inputs: list[PathLike] = [file for file in self._editing.analysis.files if file != workspace.top]
        inputs += log.source.files if log else ()
        where = self._window, KINDS["diagram"], workspace.top
        ask_where(*where, lambda path: self._saved(workspace.save_as(path, inputs)))

    def may_leave(self) -> bool:
        """Whoever only watched a run is not asked about the traces that they added."""
        self._pane.inspector.commit()
        workspace = self._editing.workspace
        if not workspace.has_unsaved_work or (self.is_a_copy and workspace.differs_only_in_looks):
            return True
        names = ", ".join(file.name for file in workspace.unsaved_files)
        answer = self._ask(f"Save the changes to {names}?", "Save", "Discard", "Cancel")
        try:
            return answer == "Discard" or (answer == "Save" and self.save())
        except CellwireError as error:
            self._editing.player.problem = error
            return False

    def offer_start(self) -> None:
        def take(item: Item) -> None:
            if item is _OWN_FILE:
                self.ask_for_diagram()
            else:
                self.open(None if item is _EMPTY else item.name)

        shipped = [item for kind in ("methods", "parts") for item in self._pane.items if item.family == kind]
        if not self._window.testAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen):
            at, prompt = (
                self._pane.mapToGlobal(QPoint(130, 50)),
                "Start from an empty sheet, or from a copy of…",
            )
            pick(self._window, at, [_EMPTY, _OWN_FILE, *shipped], prompt, take)

    def ask_for_diagram(self) -> None:
        for name in ask_for_files(self._window, "diagram"):
            self.open(name)

    def ask_for_cell(self) -> None:
        for name in ask_for_files(self._window, "cell"):
            self.use_cell(str(near(name)))

    def ask_for_log(self) -> None:
        if isinstance(self._editing.setup.data, Feed):
            raise CellwireError("This window follows live samples. Open a log in another one.")
        for name in ask_for_files(self._window, "log"):
            self.describe_log(LogChoice.of(near(name), self._log_options))

    def describe_log(
        self, choice: LogChoice | None = None, take: Callable[[LogChoice], None] | None = None
    ) -> None:
        """Ask how a log is read, by default the present one, and then run on it or ``take`` it."""
        if choice := choice or self._editing.setup.log:
            analysis = self._editing.analysis
            cell = analysis.sheet.names.cell if not analysis.stand_in else None
            dialog = LogDialog(
                self._window, choice, cell.capacity if cell else None, list(analysis.sheet.inputs)
            )
            dialog.chosen.connect(take or self.use_log)
            dialog.open()

    def open(self, diagram: PathLike | None) -> None:
        def replace() -> None:
            workspace = Workspace(diagram)
            if self.may_leave():
                known = recalled(workspace.top) if workspace.is_named else {}
                is_live = isinstance(self._editing.setup.data, Feed)
                self.is_a_copy = False
                self._editing.open(workspace, **{k: v for k, v in known.items() if k != "log" or not is_live})
                self._follow_folder()
                self.opened.emit()

        self._pane.attempt(replace)

    def use_cell(self, cell: str) -> None:
        def use() -> None:
            load_cell(cell)
            self._editing.choose(cell=cell)
            self.remember()
            self.cell_changed.emit()

        self._pane.attempt(use)

    def use_log(self, log: LogChoice) -> None:
        self._editing.choose(log=log)
        self.remember()
        self.log_changed.emit()

    def remember(self) -> None:
        workspace, setup = self._editing.workspace, self._editing.setup
        if workspace.is_named and not self.is_a_copy:
            remember(workspace.top, setup.cell, setup.log)

    def _saved(self, files: list[Path]) -> None:
        message = (
            f"Wrote {', '.join(str(near(file)) for file in files)}." if files else "Nothing has changed."
        )
        flags = " The --set flags are not in the file." if self._editing.setup.settings else ""
        self._editing.player.message, self.is_a_copy = message + flags, False
        self._follow_folder()
        self._editing.update()

    def _follow_folder(self) -> None:
        self._pane.items = catalogue(self._editing.workspace.top)
        self.remember()
        self.moved.emit()

    def _ask(self, question: str, *answers: str) -> str:
        self._is_asking = True
        answer = ask(self._window, question, *answers)
        self._is_asking = False
        return answer

    def _settle_conflicts(self) -> None:
        workspace, self._editing.conflicts = self._editing.workspace, []
        for file in workspace.take_in():
            question = f"{file.name} has changed on disk, and here too.\nUndo brings back the one you leave."
            workspace.settle(file, self._ask(question, "Take the file's", "Keep mine") != "Keep mine")
        self._editing.update()


def _below(button: QWidget) -> QPoint:
    return button.mapToGlobal(button.rect().bottomLeft())
