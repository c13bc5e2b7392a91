"""Which files a diagram takes with it when it is saved under another name, and what they are called."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from pathlib import Path

from ...files.shipped import SUFFIXES, is_shipped
from ...graph.edits.paths import named_files
from ...graph.edits.project import unused_name


def references(top: Path, read: Callable[[Path], str]) -> dict[Path, list[Path]]:
    """The user's own files that the top diagram reaches, each with those that it names."""
    named, waiting = dict[Path, list[Path]](), [top]
    while waiting:
        if (file := waiting.pop()) not in named:
            found = named_files(read(file), file) if file == top or file.suffix.lower() in SUFFIXES else []
            named[file] = [each for each in found if not is_shipped(each)]
            waiting += named[file]
    return named


def copies(
    old: Path, new: Path, touched: Collection[Path], named: dict[Path, list[Path]]
) -> dict[Path, Path]:
    """A new file for each that was touched, and for each that leads to one, since it must name the copy."""
    files = list(touched)
    while leading := [file for file in named if file not in files and set(named[file]) & set(files)]:
        files += leading
    moved = {old: new}
    for file in (file for file in files if file != old):
        stem = f"{new.stem}_{file.stem.removeprefix(f'{old.stem}_')}" if os.path.lexists(file) else file.stem
        moved[file] = unused_name(new.parent, stem, {*moved.values(), *files} - {file})
    return moved
