"""The window of ``run --scope``. What is changed in it stays in it, until the user saves it to the file."""

from __future__ import annotations

from pathlib import Path

from ..files.yaml_file import parse_value
from ..graph.edits.project import copy_name
from .banner import lines_of
from .diagram.fields import Field
from .diagram.pane import DiagramPane
from .frame import Frame, ScopeChange
from .keys import IN_SCOPES
from .playback.player import Player
from .playback.saving import own_file, save_changes
from .playback.session import as_flags

_BROKEN = "<b>The edit has a mistake. This is the last good diagram.</b>"
_IN_DIAGRAM = {
    "point": "read a wire's value",
    "click": "plot a wire, or show a block's parameters",
    "right-click": "choose a wire's scope",
    "double-click": "open a sub-diagram or a model",
    "wheel, drag": "zoom, move",
}


class Window(Frame):
    gestures = {"In the diagram": _IN_DIAGRAM, "In the scopes": IN_SCOPES}  # noqa: RUF012

    def __init__(self, player: Player) -> None:
        super().__init__(player, DiagramPane(), ["File"])
        self._built = self.session.built
        self._seen: object = None
        self._file = own_file(self.session)
        reset = self.command("File", "Reset values", lambda: self.player.do(self.session.reset))
        self.controls.addActions(
            [reset, self.command("File", "Save changes to the file", self._keep, "Ctrl+K")]
        )
        self.separate("File")
        self.add_saving_commands("Ctrl+S", "Ctrl+E")
        self.diagram.inspector.edited.connect(self._edit)
        self.diagram.inspector.reset_wanted.connect(lambda field: self._edit(field, ""))
        for action in (reset, self.commands["Save changes to the file"]):
            action.setVisible(False)
        self.follow_diagram()

    def follow_diagram(self) -> None:
        session = self.session
        if not self.player.is_busy:
            self._built = session.built
        self.diagram.built, self.diagram.changed = self._built, session.edits
        self.diagram.follow(self._built.sheet, self.faults())
        if not self.player.is_busy and (seen := (self.player.jobs_done, self._built.name)) != self._seen:
            self._seen = seen
            self.diagram.inspect()  # A value that was refused gives way to the one in force.
            self._file = own_file(session)
            self.setWindowTitle(f"{self._built.name} – Cellwire")
            self.commands["Reset values"].setVisible(bool(session.edits))
            self.commands["Save changes to the file"].setVisible(session.has_changes)

    def change_scopes(self, change: ScopeChange) -> None:
        self.player.do(lambda: self.session.rearrange(change))

    def news(self) -> str:
        edits = self.session.edits and f"Changed here: {as_flags(self.session.edits)}"
        if news := "   ".join(part for part in (self.player.message, edits) if part):
            return news
        if self._file:
            return f"Save {self._file.name} in any editor to run it again. F1 lists the keys."
        return "'cellwire edit' opens a copy to rewire. F1 lists the keys."

    def errors(self) -> list[str]:
        broken = lines_of(self.player.broken)
        return [*([_BROKEN] if broken else []), *broken, *super().errors()]

    def _edit(self, field: Field, text: str) -> None:
        if text:
            self.player.do(lambda: self.session.set(field.path, parse_value(text, field.path)))
        else:
            self.player.do(lambda: self.session.reset(field.path) if field.path in self.session.edits else "")

    def _keep(self) -> None:
        def save(path: Path) -> None:
            self.player.do(lambda: save_changes(self.session, path))

        if self._file:
            save(self._file)
        else:
            self.ask_where(
                "Diagrams (*.yaml)", copy_name(Path(self._built.name.replace("/", " ")), Path()), save
            )
