"""The files that are being edited: their texts, their history, and what is on disk. No Qt."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ...errors import CellwireError
from ...files.output import PathLike, check_output, whole_file
from ...files.releases import RELEASE
from ...files.shipped import SUFFIXES, find_file, is_shipped, shipped_diagrams
from ...files.text import decode, encode_like
from ...files.unsaved import real_path, unsaved
from ...files.yaml_file import MAX_BYTES, parse_yaml
from ...graph.edits.document import Document
from ...graph.edits.layout import without_layout
from ...graph.edits.paths import copy_weights, relocated
from ...graph.edits.project import copy_name
from ...graph.edits.writing import as_yaml
from ...graph.syntax.diagram import Diagram, read_diagram
from .saving_as import copies, references

EMPTY_SHEET = f"""\
format: 1
release: {RELEASE}
parameters:
  soc0: {{value: 0.5, doc: The first guess}}
inputs: [current, voltage, temperature]
blocks:
wires:
outputs:
"""
Texts = Mapping[Path, str]


class Workspace:
    """A shipped diagram is opened as a copy. With no diagram, or one that does not exist, the sheet is empty.

    Attributes:
        texts: Of the top diagram and of each file below it that was touched. It is replaced, never changed.
        is_named: False until the user has said where the top diagram belongs.
        is_made_by_program: Whether it was opened as a ``Diagram`` that no file holds.
    """

    def __init__(self, diagram: PathLike | Diagram | None = None) -> None:
        self._origin: PathLike | Diagram | None = None
        made = None
        if isinstance(diagram, Diagram):
            self._origin, is_as_written = diagram, diagram.path and _is_as_written(diagram, diagram.path)
            made = None if is_as_written else _text_of(diagram)
            diagram = diagram.path or Path(re.sub(r"\W+", "_", diagram.name.lower()))
        is_new = diagram is None or (
            Path(diagram).suffix.lower() in SUFFIXES and not os.path.lexists(diagram)
        )
        file = Path(diagram or "diagram")
        file = file if is_new or made else find_file(diagram or "", "diagram", shipped_diagrams())
        self.is_made_by_program = made is not None
        self.is_named = diagram is not None and not (made or is_shipped(file))
        if is_new and self.is_named:
            check_output(file)
        folder = Path() if is_shipped(file) else file.parent
        self.top = real_path(file if self.is_named else copy_name(file, folder))
        self._origin = None if self.is_named else self._origin or diagram
        content = made.encode() if made else EMPTY_SHEET.encode() if is_new else _content(file)
        if content is None:
            raise CellwireError(f"Cannot read {file}.")
        self._refuse_cell(file, text := decode(content))
        self.texts: Texts = {self.top: text}
        self._on_disk: dict[Path, bytes] = {self.top: content} if self.is_named and not is_new else {}
        self._first = text
        self._undone: list[Texts] = []
        self._done: list[Texts] = []

    @property
    def subject(self) -> PathLike | Diagram:
        """What to run. Until a copy is touched that is its original, whose weights go by its own name."""
        is_untouched = not self.is_named and self.texts == {self.top: self._first}
        return self._origin if self._origin and is_untouched else self.top

    @property
    def differs_only_in_looks(self) -> bool:
        """Whether all that is unsaved is places and scopes."""
        try:
            now, before = (
                Document(without_layout(text)).drop(("scopes",)).text
                for text in (self.texts[self.top], self.original_text(self.top))
            )
            return now == before and set(self.unsaved_files) <= {self.top}
        except CellwireError:
            return False

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    @property
    def unsaved_files(self) -> list[Path]:
        return [file for file, text in self.texts.items() if text != self.saved_text(file)]

    @property
    def has_unsaved_work(self) -> bool:
        """An untouched copy or empty sheet is no loss."""
        is_untouched = self.texts == {self.top: self._first} and not self._on_disk and self._first != ""
        return bool(self.unsaved_files) and not (is_untouched and not self._done)

    def saved_text(self, file: Path) -> str | None:
        return decode(self._on_disk[file]) if file in self._on_disk else None

    def original_text(self, file: Path) -> str:
        """As it was last saved, or as it was opened if it never was."""
        never_saved = self._first if file == self.top else self.read(file)
        return never_saved if (saved := self.saved_text(file)) is None else saved

    def read(self, file: Path) -> str:
        if file in self.texts:
            return self.texts[file]
        if (content := _content(file)) is None:
            raise CellwireError(f"Cannot read {file}.")
        return decode(content)

    def change(self, changed: Texts, continues: bool = False) -> None:
        """One step to undo, or if it ``continues`` the last, part of that."""
        for file in (file for file in changed if file not in self.texts):
            if (content := _content(file)) is not None:
                self._on_disk[file], before = content, {file: decode(content)}
                self.texts, self._done = (
                    {**self.texts, **before},
                    [{**texts, **before} for texts in self._done],
                )
        if not continues:
            self._done.append(self.texts)
        self.texts, self._undone = {**self.texts, **changed}, []

    def undo(self) -> None:
        if self._done:
            self._undone.append(self.texts)
            self.texts = self._done.pop()

    def take_back(self) -> None:
        """Undo a step for good."""
        self.texts = self._done.pop()

    def redo(self) -> None:
        if self._undone:
            self._done.append(self.texts)
            self.texts = self._undone.pop()

    def take_in(self) -> list[Path]:
        """Take in what others have written to files with no unsaved work. Gives those that both changed."""
        conflicts = []
        for file, text in self.texts.items():
            if (content := _content(file)) is None:
                self._on_disk.pop(file, None)
            elif content != self._on_disk.get(file) and (self.is_named or file != self.top):
                if text in (self.saved_text(file), decode(content)):
                    self.settle(file, take_theirs=True)
                else:
                    conflicts.append(file)
        return conflicts

    def settle(self, file: Path, take_theirs: bool) -> None:
        """Either way, the other text is one undo away."""
        if (content := _content(file)) is not None:
            self._on_disk[file], mine, theirs = content, self.texts[file], decode(content)
            for text in ([theirs] if take_theirs else [theirs, mine]) if mine != theirs else []:
                self.change({file: text})

    def save(self) -> list[Path]:
        """Write each file that has changed, the top one last, as it names the others."""
        if conflicts := self.take_in():
            raise CellwireError(f"{conflicts[0]} has changed on disk, so nothing was saved.")
        files = sorted(self.unsaved_files, key=lambda file: file == self.top)
        for file in files:
            self._on_disk[file] = _write(file, self.texts[file], self._on_disk.get(file, b""))
        return files

    def save_as(self, path: PathLike, inputs: Collection[PathLike | None] = ()) -> list[Path]:
        """Go on with a copy of the top diagram and of each file that was touched. The originals stay."""
        top = real_path(
            check_output(path, [*inputs, *(file for file in self.texts if file != self.top)], SUFFIXES)
        )
        if is_shipped(top):
            raise CellwireError(f"{top} is among the shipped diagrams. Choose another folder.")
        if top == self.top and self.is_named:
            return self.save()
        steps = [*self._done, self.texts, *self._undone]
        touched = dict.fromkeys(file for texts in steps for file in texts)
        with unsaved(self.texts):
            named = references(self.top, self.read)
        if top != self.top and top in named:
            raise CellwireError(f"{top} is a part of this diagram. Choose another name.")
        moved = copies(self.top, top, touched, named)
        untouched = {file: self.read(file) for file in moved if file not in self.texts and file.is_file()}

        def carried(texts: Texts) -> Texts:
            texts = {**untouched, **texts}
            with unsaved({**texts, **{moved[file]: text for file, text in texts.items()}}):
                return {
                    moved[file]: relocated(text, file, moved[file], moved) for file, text in texts.items()
                }

        used = [Path(file) for file in inputs if file and real_path(Path(file)) not in named]
        copy_weights(self.top, top, moved, used)
        # What the diagram no longer uses stays in the history only.
        kept = {moved[file]: file for file in moved if file in named}
        texts = {file: text for file, text in carried(self.texts).items() if file in kept}
        written = sorted(texts, key=lambda file: file == top)
        on_disk = {file: _write(file, texts[file], _content(kept[file]) or b"") for file in written}
        self._done, self._undone = list(map(carried, self._done)), list(map(carried, self._undone))
        self.top, self.is_named, self.texts, self._on_disk = top, True, texts, on_disk
        return written

    @staticmethod
    def _refuse_cell(file: Path, text: str) -> None:
        try:
            data = parse_yaml(text, "", []) if "capacity" in text and "blocks" not in text else None
        except CellwireError:
            return
        if isinstance(data, dict) and "capacity" in data:
            raise CellwireError(f"{file} is a cell file. Give it with --cell.")


def _is_as_written(diagram: Diagram, file: Path) -> bool:
    return file.is_file() and read_diagram(file).to_data() == diagram.to_data()


def _text_of(diagram: Diagram) -> str:
    """For one that a program has made or changed: a line for each block, wire and so on."""
    lines = []
    for section, data in diagram.to_data().items():
        if isinstance(data, dict):
            lines += [f"{section}:", *(f"  {as_yaml(key)}: {as_yaml(item)}" for key, item in data.items())]
        elif isinstance(data, list):
            lines += [f"{section}:", *(f"  - {as_yaml(item)}" for item in data)]
        else:
            lines.append(f"{section}: {as_yaml(data)}")
    return "\n".join([*lines, ""])


def _write(file: Path, text: str, before: bytes) -> bytes:
    """In the encoding and with the line ends of what was there before."""
    content = before if text == decode(before) else encode_like(text, before)
    with whole_file(file) as scratch:
        scratch.write_bytes(content)
    return content


def _content(file: Path) -> bytes | None:
    try:
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError:
        return None
    return content if len(content) <= MAX_BYTES else None
