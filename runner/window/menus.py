"""The menu bar, and the commands that act on the sheet and on the run."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QToolButton

from .controls import Controls
from .editor.pane import EditPane
from .editor.workspace import Workspace
from .keys import keys_of
from .scopes.stack import ScopeStack

_MENUS = "File", "Edit", "Run", "Jobs", "View", "Help"


class Menus:
    """``commands`` has everything that the menus and keys can do, by its text."""

    def __init__(self, window: QMainWindow, pane: EditPane) -> None:
        self.commands: dict[str, QAction] = {}
        self._window, self._pane = window, pane
        self._menus = {name: window.menuBar().addMenu(name) for name in _MENUS}

    def add(self, menu: str, text: str, act: Callable[[], object], *keys: str) -> QAction:
        """What is being typed in a field is applied before the command acts."""

        def run() -> None:
            self._pane.inspector.commit()
            self._pane.attempt(act, clears=menu in ("File", "Edit"))

        action = self.commands[text] = QAction(text, self._window)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setToolTip(f"{text.rstrip('…')} ({keys_of(action)})" if keys else text)
        action.triggered.connect(lambda: run())
        self._menus[menu].addAction(action)
        return action

    def switch(self, menu: str, text: str, act: Callable[[bool], object], *keys: str) -> QAction:
        """A command that is on or off."""
        action = self.add(menu, text, lambda: act(self.commands[text].isChecked()), *keys)
        action.setCheckable(True)
        return action

    def separate(self, menu: str) -> None:
        self._menus[menu].addSeparator()

    def actions(self, *menus: str) -> list[QAction]:
        return [action for name in menus or _MENUS for action in self._menus[name].actions()]


def add_edit_commands(menus: Menus, pane: EditPane) -> None:
    editing, canvas = pane.editing, pane.canvas

    def add(text: str, act: Callable[[], object], *keys: str) -> QAction:
        return menus.add("Edit", text, act, *keys)

    def travel(step: Callable[[Workspace], None]) -> None:
        step(editing.workspace)
        editing.update()

    add("Undo", lambda: travel(Workspace.undo), "Ctrl+Z")
    add("Redo", lambda: travel(Workspace.redo), "Ctrl+Shift+Z", "Ctrl+Y")
    menus.separate("Edit")
    pane.box_actions = [
        add("Rename", pane.start_renaming, "F2"),
        add("Change type…", pane.pick_type, "T"),
        add("Add a variant…", lambda: pane.pick_type(as_variant=True), "V"),
        add("Bypass, or not", lambda: pane.commands.switch(canvas.keys, "bypass", True), "B"),
        add("Switch off, or on", lambda: pane.commands.switch(canvas.keys, "enabled", False), "O"),
        add("Duplicate", pane.duplicate, "Ctrl+D"),
        add("Make a sub-diagram", pane.group, "Ctrl+G"),
        add("Ungroup", pane.ungroup, "Ctrl+Shift+G"),
        add("Cut", pane.cut, "Ctrl+X"),
        add("Copy", pane.copy, "Ctrl+C"),
        add("Delete", pane.delete, "Del"),
    ]
    menus.separate("Edit")
    pane.sheet_actions = [
        add("Add a block…", pane.pick_item, "A"),
        add("Add a note", lambda: pane.start_note(len(pane.sheets[pane.path].sections.notes)), "N"),
        add("Paste", pane.paste, "Ctrl+V"),
        add("Select all", pane.select_all, "Ctrl+A"),
        add("Tidy", pane.tidy, "Ctrl+T"),
    ]
    add("Select nothing", pane.select_nothing, "Esc")
    menus.separate("Edit")
    menus.switch("Edit", "Change every use of a part", lambda is_on: setattr(editing, "everywhere", is_on))
    for text in ("Undo", "Redo", "Tidy", "Save"):
        button = QToolButton()
        button.setDefaultAction(menus.commands[text])
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        pane.header.addWidget(button)


def add_run_commands(menus: Menus, pane: EditPane, scopes: ScopeStack) -> Controls:
    """Gives the toolbar that has the first of them."""
    player = pane.editing.player

    def restart() -> None:
        scopes.zoom = None
        player.restart()

    def play_or_pause() -> None:
        if player.has_ended:
            restart()
        else:
            player.playing = not player.playing

    controls = Controls(
        player,
        menus.add("Run", "Play or pause", play_or_pause, "Space"),
        menus.add("Run", "Step one sample", player.step, "Right", "."),
        menus.add("Run", "Restart", restart, "R"),
    )
    menus.add("Run", "Faster", lambda: controls.change_speed(1), "+", "=")
    menus.add("Run", "Slower", lambda: controls.change_speed(-1), "-")
    menus.separate("Run")
    menus.switch("Run", "Smooth with hindsight", lambda is_on: pane.editing.choose(smooth=is_on))
    return controls
