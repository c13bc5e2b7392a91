"""Edits that may reach across files: into a sub-diagram or a model, and out to what holds it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import CellwireError
from ...files.shipped import is_shipped
from ...files.unsaved import real_path
from ..assembly.assemble import INHERITED
from ..assembly.limits import MAX_NESTING
from ..wiring.sheet import Node, Sheet
from .buses import in_full, ready_for, without_lost_members
from .document import Document, Keys
from .paths import path_from
from .renaming import Renaming, follow
from .settings import set_value, unset_value, written_at

_BASED_ON = "based_on"


@dataclass(eq=False)
class Home:
    """Where a sheet is written, or one of the files that are based on it.

    Attributes:
        file: None if it is written in line.
        holder, node, key: What names it: a node's ``diagram`` or model, or with no node a ``based_on``.
    """

    sheet: Sheet
    file: Path | None
    holder: Home | None
    node: Node | None
    key: str

    def levels(self, path: str) -> Iterator[tuple[Home, str]]:
        """A setting's path here, and then in the terms of each holder."""
        yield self, path
        if self.holder:
            parts = [self.node.name, *([] if self.key == "diagram" else [self.key])] if self.node else []
            yield from self.holder.levels(".".join([*parts, path]))


class Project:
    """One edit in the making. It belongs to the block that it is made in.

    So a file that other blocks use too is not changed, and nor is a shipped one: the block gets a copy.

    Args:
        sheet: The top one, as these texts give it.
        read: Gives a file's present text.
        everywhere: Whether the edit is for every block that uses the same sheet instead.

    Attributes:
        changed: The new texts, by file.
    """

    def __init__(
        self,
        top: Path,
        sheet: Sheet,
        read: Callable[[Path], str],
        taken: Collection[Path],
        everywhere: bool = False,
    ) -> None:
        self.changed: dict[Path, str] = {}
        self._top, self._read, self._taken = top, read, taken
        self._everywhere = everywhere
        self._homes: dict[str, Home] = {}
        self._all: list[Home] = []
        self._add(sheet, None, None, "")
        # The sheet may be that of an untouched copy's original, or of a file that could not be read.
        self._all[0].file = top

    def sheet(self, path: str) -> Sheet:
        return self._home(path).sheet

    def document(self, path: str, section: str = "") -> Document:
        """That of the sheet at a path, to read. Its looks may be those of a file that is based on it."""
        home = self._home(path, section)
        return self._document(home) if section else in_full(self._document(home), home.sheet)

    def file(self, path: str) -> Path:
        """That in which the sheet at a path is written."""
        return self._place(self._home(path))[0]

    def edit(self, path: str, change: Callable[[Document], Document], section: str = "") -> None:
        """With a section, the change sees buses as they are written. Without, it sees each member."""
        # Places change no result, so they are not worth a copy of the user's own file.
        home = self._home(path, section)
        self._edit(home, change if section else _minding_buses(home, change), may_share=section == "layout")

    def rename(self, path: str, change: Callable[[Document], tuple[Document, Renaming]]) -> None:
        """Make an edit that moves names, and follow them wherever this sheet is used."""
        home = self._home(path)
        document = self._document(home)
        renaming = change(in_full(document, home.sheet))[1]
        # A block's new name changes no name on a bus, but a port's does, and so does a new group.
        is_of_block = renaming.kind == "block" and "." not in "".join(
            [*renaming.paths, *renaming.paths.values()]
        )
        if not is_of_block:
            document = ready_for(document, home.sheet, lambda each: change(each)[0])
        document = change(document)[0]
        self._edit(home, lambda _: document)
        done = set()
        for user in self._users(home):
            seen, trail = renaming, ""
            while user.holder:
                seen = seen.seen_from(user.node, user.key) if user.node else seen
                trail += f"{user.node and user.node.name}.{user.key} "
                user = user.holder
                if (step := (self._place(user), trail)) not in done:
                    done.add(step)
                    self._edit(user, _minding_buses(user, functools.partial(follow, renaming=seen)))

    def set(self, path: str, setting: str, value: Any) -> None:
        """Give a sheet's setting a value, or with None its default, in the place that decides it."""
        home, name = self._deciding(self._home(path), setting, "$" in str(value).replace("$cell.", ""))
        if value is None and not written_at(self._document(home), name):
            home, name = self._home(path), setting
        self._edit(home, lambda d: unset_value(d, name) if value is None else set_value(d, name, value))

    def written(self, path: str, setting: str) -> Any:
        """What the files give a sheet's setting, or None."""
        values = [self._written_in(*level) for level in self._home(path).levels(setting)]
        return next((value for value in reversed(values) if value is not None), None)

    def _deciding(self, home: Home, setting: str, uses_names: bool = True) -> tuple[Home, str]:
        """The outermost that sets it, or else the innermost that can be changed without a copy."""
        levels = list(home.levels(setting))
        setting_it = (i for i, (each, name) in enumerate(levels) if written_at(self._document(each), name))
        first = max(setting_it, default=0)
        if setting in INHERITED and home.sheet.path:
            return levels[
                max(first, next(i for i, (each, _) in enumerate(levels) if each.sheet is not home.sheet))
            ]
        # A file that is based on a sheet knows that sheet's $names. Any other holder has its own.
        fit = (
            level for level in levels[first:] if not uses_names or level[0].sheet is levels[first][0].sheet
        )
        if self._everywhere and len(self._users(levels[first][0])) > 1:
            return levels[first]
        return next((level for level in fit if not self._needs_copy(level[0])), levels[first])

    def _add(self, sheet: Sheet, holder: Home | None, node: Node | None, key: str) -> None:
        for file in [*sheet.layers, sheet.file]:
            holder, node, key = Home(sheet, file and real_path(file), holder, node, key), None, _BASED_ON
            self._all.append(holder)
        assert holder
        self._homes[sheet.path] = holder
        for each in sheet.nodes.values():
            for name, inner in {**each.models, **({"diagram": each.inner} if each.inner else {})}.items():
                self._add(inner, holder, each, name)

    def _home(self, path: str, section: str = "") -> Home:
        if path not in self._homes:
            raise CellwireError(f"The diagram no longer has {path}.")
        home = self._homes[path]
        while section in ("scopes", "layout", "notes") and home.key == _BASED_ON and home.holder:
            home = home.holder
        return home

    def _place(self, home: Home) -> tuple[Path, Keys]:
        if home.file:
            return home.file, ()
        holder, name = self._naming(home)
        document = self._document(holder)
        keys = written_at(document, name) or ()
        if not (keys and (entry := document.entry(*keys)) and entry.value.kind == "mapping"):
            raise CellwireError(f"{home.sheet.path} is written in a way that only a text editor can change.")
        return self._place(holder)[0], (*document.root, *keys)

    def _naming(self, home: Home, depth: int = MAX_NESTING) -> tuple[Home, str]:
        assert home.holder and home.node, "the top sheet and what another is based on have files"
        holder, name = home.holder, f"{home.node.name}.{home.key}"
        for step in range(depth + 1):  # It may be named through a parameter, as in model: $model.
            levels = [(each, path, self._written_in(each, path)) for each, path in holder.levels(name)]
            holder, name, value = next((level for level in levels[::-1] if level[2] is not None), levels[0])
            if step == depth or not (isinstance(value, str) and value.startswith("$")):
                break
            holder, name = self._homes[holder.sheet.path], value[1:]
        return holder, name

    def _written_in(self, home: Home, path: str) -> Any:
        keys = written_at(document := self._document(home), path)
        return document.get(*keys) if keys else None

    def _document(self, home: Home) -> Document:
        file, root = self._place(home)
        return Document(self.changed[file] if file in self.changed else self._read(file), root)

    def _users(self, home: Home) -> list[Home]:
        """Every use of the same text, this one included."""
        if home.file:
            return [each for each in self._all if each.file == home.file]
        alike = (each for each in self._all if not each.file and each.sheet.name == home.sheet.name)
        return [each for each in alike if self._is_at(each, self._place(home))]

    def _is_at(self, home: Home, place: tuple[Path, Keys]) -> bool:
        try:
            return self._place(home) == place
        except CellwireError:
            return False

    def _needs_copy(self, home: Home, may_share: bool = False) -> bool:
        is_shared = not (may_share or self._everywhere) and len(self._users(home)) > 1
        return is_shared or is_shipped(self._place(home)[0])

    def _edit(self, home: Home, change: Callable[[Document], Document], may_share: bool = False) -> None:
        before = self._document(home)
        if (after := change(before)).text != before.text:
            if self._needs_copy(home, may_share):
                self._make_own(home)
            self.changed[self._place(home)[0]] = after.text

    def _make_own(self, home: Home) -> None:
        if not self._needs_copy(home):
            return
        if home.file is None:
            self._make_own(self._naming(home)[0])
            if self._needs_copy(home):
                raise CellwireError(
                    f"{home.sheet.path} is written once for several blocks. Give it a file of its own, "
                    "or choose 'Change every use of a part' in the Edit menu."
                )
            return
        # Beside the user's own file, the paths in the copy still hold.
        folder = self._top.parent if is_shipped(home.file) else home.file.parent
        copy, everyone = copy_name(home.file, folder, {*self._taken, *self.changed}), self._users(home)
        users = everyone if self._everywhere else [home]
        others = [self._naming(each) for each in everyone if each.node and each not in users]
        self.changed[copy] = self._document(home).text
        for user in users:
            user.file = copy
        for user in users:
            assert user.holder, "the top diagram is the user's own"
            holder, name = self._naming(user) if user.node else (user.holder, _BASED_ON)
            if (holder, name) in others:  # One parameter names the file for several blocks.
                holder, name = self._naming(user, depth=0)
            self._make_own(holder)
            written, document = path_from(self._place(holder)[0], copy), self._document(holder)
            named = set_value(document, name, written) if user.node else document.put((name,), written)
            self.changed[self._place(holder)[0]] = named.text


def _minding_buses(home: Home, change: Callable[[Document], Document]) -> Callable[[Document], Document]:
    return lambda document: without_lost_members(change(ready_for(document, home.sheet, change)))


def copy_name(original: Path, folder: Path, taken: Collection[Path] = ()) -> Path:
    return unused_name(folder, f"my_{original.stem.removeprefix('my_')}", taken)


def unused_name(folder: Path, stem: str, taken: Collection[Path]) -> Path:
    """A name for a diagram that no file has."""
    names = (folder / f"{stem}{f'_{number}' * (number > 1)}.yaml" for number in range(1, 10**6))
    return next(name for name in names if not (name in taken or os.path.lexists(name)))
