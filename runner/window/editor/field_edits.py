"""What typing in a field does, and how a field stands to the saved file. No Qt."""

from __future__ import annotations

import dataclasses
from typing import Any

from ...errors import CellwireError
from ...graph.edits.blocks import describe_input
from ...graph.edits.buses import name_member
from ...graph.edits.writing import typed
from ...graph.syntax.sections import name_complaint
from ...graph.wiring.sheet import joined
from ..diagram.fields import Field
from .commands import SheetCommands
from .editing import Editing
from .fields import as_text


class FieldEdits:
    """For the fields of the sheet at ``path``."""

    def __init__(self, editing: Editing, path: str) -> None:
        self._editing, self._path, self._commands = editing, path, SheetCommands(editing, path)

    def marked(self, fields: list[Field]) -> list[Field]:
        """With their mistakes, and whether they differ from what was saved."""
        about = [(p.target, p.message) for p in self._editing.analysis.problems if p.target]
        mistakes = [(joined(at.sheet, at.name), text) for at, text in about if at.kind == "parameter"]
        followed = self._editing.player.session.followed.keys() - self._editing.setup.settings.keys()
        return [
            dataclasses.replace(
                field,
                mistake=next((text for path, text in mistakes if _is_about(field, path, text)), ""),
                is_changed=self._saved(field) is not None,
                note="the log decides it" if field.path in followed else field.note,
            )
            for field in fields
        ]

    def _saved(self, field: Field) -> str | None:
        """What the saved files have for a parameter that has been changed since."""
        if (
            field.role
            or field.is_wired
            or not (self._editing.is_checked and self._editing.workspace.has_unsaved_work)
        ):
            return None
        setting = field.path.removeprefix(f"{self._path}.")
        try:
            saved = self._editing.project(self._editing.workspace.original_text)
            document, head = saved.document(self._path), setting.partition(".")[0]
            is_known = head in (*document.names("blocks"), *document.names("parameters"))
            before, now = (each.written(self._path, setting) for each in (saved, self._editing.project()))
            if field.is_long and isinstance(before, list) and before != now:
                return "\n".join(map(str, before))
            return as_text(before) if is_known and before != now else None
        except CellwireError:
            return None

    def reset(self, field: Field) -> None:
        if (text := self._saved(field)) is not None:
            self.enter(field, text)

    def enter(self, field: Field, text: str) -> tuple[str, str] | None:
        """Gives a box's old and new key, if it was renamed."""
        owner = field.path.partition(":")[0]
        name = "" if owner == self._path else owner.removeprefix(f"{self._path}.")
        is_value = text and field.role in ("", "time") and not field.is_long
        value = typed(text, field.label) if is_value else None
        if field.role == "name":
            return name, self._commands.rename(name, text)
        if field.role in ("title", "time"):
            keys = ("title",) if field.role == "title" else ("time", field.label)
            self._commands.edit(lambda d: d.put(keys, value or text) if text else d.drop(keys))
        elif field.role == "input":
            detail = None if not text else text if field.label == "unit" else typed(text, field.label)
            self._commands.edit(lambda d: describe_input(d, name, field.label, detail))
        elif field.role == "note":
            self._commands.replace_note(field.text or None, " ".join(text.split()))
        elif field.role == "member":
            if text and (complaint := name_complaint(text, "buses")):
                raise CellwireError(f"{complaint}.")
            number = int(field.path.partition(":")[2])
            self._commands.edit(lambda d: name_member(d, name, number, text or None), "buses")
        elif field.is_long:
            lines = [line.strip() for line in text.splitlines() if line.strip()]
            self._commands.set(name, lines if len(lines) > 1 else "".join(lines) or None)
        elif field.row:
            self._set_in_table(name.removesuffix(f".{field.row[0][1]}"), field.row[0][1], value)
        elif field.role == "new":
            key, _, written = (part.strip() for part in text.partition("="))
            if not (key and written):
                raise CellwireError("Write a name, = and a value, as in 'gain = 2'.")
            if name:
                self._commands.set(f"{name}.{key}", typed(written, key))
            elif complaint := name_complaint(key, "parameters"):
                raise CellwireError(f"{complaint}.")
            else:
                self._commands.edit(lambda d: d.put(("parameters", key), typed(written, key)))
        else:
            self._commands.set(name, value)
        return None

    def _set_in_table(self, option: str, state: str, value: Any) -> None:
        """The first figure starts the option's mapping, and the last takes it along."""
        written = self._editing.project().written(self._path, option)
        if (
            written is None
            and value is not None
            and not self._editing.project().written(self._path, f"{option}.{state}")
        ):
            self._commands.set(option, {state: value})
        elif value is None and isinstance(written, dict) and [*written] == [state]:
            self._commands.set(option, None)
        else:
            self._commands.set(f"{option}.{state}", value)


def _is_about(field: Field, path: str, message: str) -> bool:
    """A table's option has one mistake for all its cells, and a formula has one for each of its $names."""
    if field.row:
        state = field.row[0][1]
        return field.path == path or (field.path == f"{path}.{state}" and state in message)
    return field.path == path or (field.is_long and path.startswith(f"{field.path.rpartition('.')[0]}.$"))
