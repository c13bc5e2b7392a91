"""Notice when files are saved."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

Stamp = tuple[int, int, int] | None


class Watcher:
    """It looks at names, not open files, so it follows editors that save by replacing the file."""

    def __init__(self) -> None:
        self._known: dict[Path, Stamp] = {}
        self._latest: dict[Path, Stamp] = {}

    def add(self, files: Iterable[Path]) -> None:
        self._known |= {file: stamp_of(file) for file in files if file not in self._known}

    def forget(self, file: Path) -> None:
        """For a file that is about to be written here. It is watched again once it is added."""
        self._known.pop(file, None)

    def saved(self) -> list[Path]:
        """The files that have changed, once they look the same at two calls in a row."""
        before, self._latest = self._latest, {file: stamp_of(file) for file in self._known}
        if before != self._latest:
            return []
        changed = [file for file, stamp in self._latest.items() if stamp != self._known[file]]
        self._known = dict(self._latest)
        return changed


def stamp_of(file: Path) -> Stamp:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
