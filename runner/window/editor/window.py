"""The editor's window: its files, its cell and log, its menus, and its list of mistakes."""

from __future__ import annotations

import functools
import html
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent
from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox, QSplitter, QToolButton

from ...cells import load_cell
from ...errors import CellwireError, Code, Problem, counted
from ...files.output import PathLike
from ...files.shipped import shipped_cells
from ...graph.syntax.sections import OUTPUT_KEY
from ...plots.panels import scopes_of
from ..banner import lines_of
from ..diagram.inspector import link
from ..diagram.marks import wire_of
from ..frame import Frame, ScopeChange
from ..keys import IN_SCOPES
from .catalogue import Item, catalogue
from .editing import Editing
from .palette import Palette, pick
from .pane import EditPane
from .workspace import Workspace

_PALETTE_WIDTH = 172
_EARLIER_RUN = "<b>The scopes show an earlier run.</b>"
_DIAGRAMS = "Diagrams (*.yaml *.yml)"
_EMPTY = Item("diagram", "Empty sheet", "", "With the inputs current, voltage and temperature")
_OWN_FILE = Item("diagram", "Open a file…", "", "A diagram of your own")
_ON_THE_SHEET = {
    "drag from a port": "draw a wire; let go over nothing for a new block",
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


class EditorWindow(Frame):
    gestures = {"On the sheet": _ON_THE_SHEET, "In the scopes": IN_SCOPES}  # noqa: RUF012
    least_diagram_share, most_inspector_share = 0.55, 0.33
    diagram: EditPane

    def __init__(self, editing: Editing, offers_start: bool = False) -> None:
        super().__init__(editing.player, EditPane(editing), ["File", "Edit"])
        self.editing, self.blocks = editing, Palette()
        self._is_asking = False
        self.blocks.offer(self.diagram.items)
        self.blocks.chosen.connect(self._add_from_palette)
        self.blocks.list.dragged.connect(self.diagram.carry)
        self.blocks.list.dropped.connect(self.diagram.drop)
        self.banner.link_followed.connect(self._follow_link)
        self.takeCentralWidget()
        whole = QSplitter(handleWidth=1)
        whole.addWidget(self.blocks)
        whole.addWidget(self.panes)
        whole.setStretchFactor(1, 1)
        whole.setSizes([_PALETTE_WIDTH, 1000])
        self.setCentralWidget(whole)
        self._add_file_commands()
        self._add_edit_commands()
        self.diagram.canvas.setFocus()
        self.follow_diagram()
        if offers_start:
            QTimer.singleShot(0, self, self._offer_start)

    @property
    def is_at_end(self) -> bool:
        is_followed = self.editing.is_checked and self.diagram.sheets.get("") is self.editing.analysis.sheet
        return is_followed and super().is_at_end

    def follow_diagram(self) -> None:
        editing, workspace = self.editing, self.editing.workspace
        editing.poll()
        analysis = editing.analysis
        self.diagram.built = analysis.built or self.diagram.built
        self.diagram.follow(analysis.sheet, analysis.problems or (() if self.excuse() else self.faults()))
        self.setWindowTitle(f"{workspace.top.name}[*] – Cellwire")
        self.setWindowModified(workspace.has_unsaved_work)
        self.commands["Undo"].setEnabled(workspace.can_undo)
        self.commands["Redo"].setEnabled(workspace.can_redo)
        cell = editing.cell or (
            analysis.built and not analysis.stand_in and analysis.built.cell and analysis.built.cell.name
        )
        for name, chosen in (("Cell", cell), ("Log", editing.log)):
            shown = Path(chosen).name if chosen else "none"
            self._choosers[name].setText(f"{name}: {shown if len(shown) < 24 else '…' + shown[-22:]} ▾")
        if editing.conflicts and not self._is_asking:
            self._settle_conflicts()

    def change_scopes(self, change: ScopeChange) -> None:
        """Scopes are part of the file here. One that has none gets those that it showed."""

        def write() -> None:
            self.editing.project()
            if not (built := self.editing.analysis.built):
                raise CellwireError("The scopes can be changed once the diagram has no mistakes.")
            self.diagram.commands.show(change(built, scopes_of(built)))

        self.diagram.attempt(write)

    def excuse(self) -> str:
        editing, problems = self.editing, self.editing.analysis.problems
        if problems:
            reason = counted(len(problems), "mistake") if editing.analysis.sheet.nodes else "no blocks yet"
        elif editing.lacks:
            reason = f"no {editing.lacks}"
        elif editing.failure and not self.player.is_busy:
            reason = "failed"
        else:
            return ""
        return f"Not run: {reason}"

    def news(self) -> str:
        files = self.editing.workspace.unsaved_files if self.editing.workspace.has_unsaved_work else []
        unsaved = f"Not saved: {', '.join(file.name for file in files)}" if files else "F1 lists the keys."
        return self.player.message or unsaved

    def errors(self) -> list[str]:
        analysis = self.editing.analysis
        is_blank = analysis.sheet.file and not (analysis.sheet.nodes or len(analysis.problems) > 1)
        mistakes = [] if is_blank else [self._described(*each) for each in enumerate(analysis.problems)]
        failure = None if analysis.problems or self.editing.lacks else self.editing.failure
        lines = [*lines_of(self.diagram.complaint), *super().errors(), *mistakes, *lines_of(failure)]
        return [_EARLIER_RUN, *lines] if self.excuse() and self.session.showing else lines

    def warnings(self) -> list[str]:
        if not (lacks := self.editing.lacks) or not self.editing.analysis.sheet.nodes:
            return [] if self.excuse() else super().warnings()
        return [f"The diagram needs a {lacks} to run. {link(f'{lacks}:', f'Choose a {lacks}')}"]

    def save(self) -> bool:
        """Whether all is saved, which the user may have declined."""
        if self.editing.workspace.is_named:
            self._settle_conflicts()
            self._saved(self.editing.workspace.save())
        else:
            self.save_as()
        return not self.editing.workspace.unsaved_files

    def save_as(self) -> None:
        workspace, inputs = self.editing.workspace, [self.editing.cell, self.editing.log]
        inputs += [file for file in self.editing.analysis.files if file != workspace.top]
        self.ask_where(_DIAGRAMS, workspace.top, lambda path: self._saved(workspace.save_as(path, inputs)))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible() and not self._may_leave():
            event.ignore()
        else:
            super().closeEvent(event)

    def _add_file_commands(self) -> None:
        self.command("File", "New…", self._offer_start, "Ctrl+N")
        self.command("File", "Open…", self._ask_for_diagram, "Ctrl+O")
        self.command("File", "Save", self.save, "Ctrl+S")
        self.command("File", "Save as…", self.save_as, "Ctrl+Shift+S")
        self.separate("File")
        self.add_saving_commands("Ctrl+E")
        cells = QMenu(self)
        for name in shipped_cells():
            cells.addAction(name, functools.partial(self._use_cell, name))
        cells.addSeparator()
        cells.addAction("A cell file…", lambda: self._ask_for("Cells (*.yaml *.yml)", self._use_cell))
        self._choosers = {name: QToolButton() for name in ("Cell", "Log")}
        cell, log = self._choosers.values()
        cell.clicked.connect(lambda: cells.popup(cell.mapToGlobal(cell.rect().bottomLeft())))
        log.clicked.connect(lambda: self._ask_for("Logs (*)", self._use_log))
        for button in (cell, log):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.controls.addWidget(button)

    def _add_edit_commands(self) -> None:
        pane, canvas = self.diagram, self.diagram.canvas

        def add(text: str, act: Callable[[], object], *keys: str) -> QAction:
            return self.command("Edit", text, lambda: pane.attempt(act), *keys)

        add("Undo", lambda: self._travel(Workspace.undo), "Ctrl+Z")
        add("Redo", lambda: self._travel(Workspace.redo), "Ctrl+Shift+Z", "Ctrl+Y")
        self.separate("Edit")
        pane.box_actions = [
            add("Rename", pane.start_renaming, "F2"),
            add("Change type…", pane.pick_type, "T"),
            add(
                "Duplicate",
                pane.duplicate,
                "Ctrl+D",
            ),
            add("Make a sub-diagram", lambda: canvas.select([pane.commands.group(canvas.keys)]), "Ctrl+G"),
            add("Cut", pane.cut, "Ctrl+X"),
            add("Copy", pane.copy, "Ctrl+C"),
            add("Delete", pane.delete, "Del"),
        ]
        self.separate("Edit")
        pane.sheet_actions = [
            add("Add a block…", pane.pick_item, "A"),
            add("Paste", pane.paste, "Ctrl+V"),
            add("Select all", pane.select_all, "Ctrl+A"),
            add("Tidy", pane.tidy, "Ctrl+T"),
        ]
        add("Select nothing", pane.select_nothing, "Esc")
        self.separate("Edit")
        everywhere = add("Change every use of a part", lambda: None)
        everywhere.setCheckable(True)
        everywhere.toggled.connect(lambda is_on: setattr(self.editing, "everywhere", is_on))
        for text in ("Undo", "Redo", "Tidy", "Save"):
            button = QToolButton()
            button.setDefaultAction(self.commands[text])
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            pane.header.addWidget(button)

    def _travel(self, step: Callable[[Workspace], None]) -> None:
        step(self.editing.workspace)
        self.editing.update()

    def _add_from_palette(self, item: Item) -> None:
        self.diagram.canvas.setFocus()
        self.diagram.add(item)

    def _saved(self, files: list[Path]) -> None:
        self.player.message = f"Wrote {', '.join(map(str, files))}." if files else "Nothing has changed."
        self._follow_folder()

    def _follow_folder(self) -> None:
        self.diagram.items = catalogue(self.editing.workspace.top)
        self.blocks.offer(self.diagram.items)
        self.editing.update()

    def _offer_start(self) -> None:
        def take(item: Item) -> None:
            if item is _OWN_FILE:
                self._ask_for_diagram()
            else:
                self._open(None if item is _EMPTY else item.name)

        shipped = [
            item for family in ("methods", "parts") for item in self.diagram.items if item.family == family
        ]
        if not self.testAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen):
            at = self.diagram.mapToGlobal(QPoint(130, 50))
            pick(
                self, at, [_EMPTY, _OWN_FILE, *shipped], "Start from an empty sheet, or from a copy of…", take
            )

    def _ask_for_diagram(self) -> None:
        self._ask_for(_DIAGRAMS, self._open)

    def _ask_for(self, kinds: str, take: Callable[[str], None]) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open", "", kinds)[0]:
            take(name)

    def _open(self, diagram: PathLike | None) -> None:
        def replace() -> None:
            if self._may_leave():
                self.editing.open(Workspace(diagram))
                self._follow_folder()
                self.editing.project()
                self.diagram.path, self.diagram.built, self.diagram.canvas.page = "", None, None
                self.diagram.canvas.select()
                self.follow_diagram()
                self.fit()

        self.diagram.attempt(replace)

    def _use_cell(self, cell: str) -> None:
        def use() -> None:
            load_cell(cell)
            self.editing.cell = cell
            self.editing.update()

        self.diagram.attempt(use)

    def _use_log(self, log: str) -> None:
        self.editing.log, self.scopes.cursors = log, []
        self.scopes.fit()
        self.editing.update()

    def _ask(self, question: str, *answers: str) -> str:
        """The last answer is the one that Escape gives."""
        box = QMessageBox(QMessageBox.Icon.Question, "Cellwire", question, parent=self)
        buttons = [box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers]
        box.setDefaultButton(buttons[0])
        box.setEscapeButton(buttons[-1])
        self._is_asking = True
        box.exec()
        self._is_asking = False
        box.deleteLater()
        return next(
            (a for a, button in zip(answers, buttons, strict=True) if button is box.clickedButton()),
            answers[-1],
        )

    def _may_leave(self) -> bool:
        self.diagram.inspector.commit()
        workspace = self.editing.workspace
        if not workspace.has_unsaved_work:
            return True
        names = ", ".join(file.name for file in workspace.unsaved_files)
        answer = self._ask(f"Save the changes to {names}?", "Save", "Discard", "Cancel")
        try:
            return answer == "Discard" or (answer == "Save" and self.save())
        except CellwireError as error:
            self.player.problem = error
            return False

    def _settle_conflicts(self) -> None:
        workspace, self.editing.conflicts = self.editing.workspace, []
        for file in workspace.take_in():
            question = f"{file.name} has changed on disk, and here too.\nUndo brings back the one you leave."
            workspace.settle(file, self._ask(question, "Take the file's", "Keep mine") != "Keep mine")
        self.editing.update()

    def _described(self, number: int, problem: Problem) -> str:
        """As ``check`` says it, with links that go there and that mend it."""
        where = f"{Path(problem.place.source).name}:{problem.place.line}"
        message = "; ".join(line.strip() for line in problem.message.splitlines()).replace(":; ", ": ")
        text = f"{link(f'show:{number}', where)} {html.escape(message)}"
        if problem.target and problem.target.kind == "wire":
            text += f" &nbsp;<b>{link(f'delay:{number}', 'Insert the delay')}</b>" * (
                problem.code == Code.LOOP
            )
            text += f" &nbsp;{link(f'remove:{number}', 'Remove the wire')}"
        return text

    def _follow_link(self, target: str) -> None:
        kind, _, number = target.partition(":")
        pane, problems = self.diagram, self.editing.analysis.problems
        if not number:
            self._choosers[kind.capitalize()].click()
        elif int(number) < len(problems) and (about := problems[int(number)].target):
            pane.open(about.sheet)
            wire = wire_of(about, pane.sheets[pane.path])
            if wire and kind == "delay":
                pane.add_delay(wire.written)
            elif wire and kind == "remove":
                pane.attempt(lambda: pane.commands.delete((), [wire.written]))
            elif wire:
                pane.canvas.select((), [wire.written])
            else:
                name, _, port = about.name.partition(".")
                pane.canvas.select([OUTPUT_KEY + name if about.kind == "port" and not port else name])
