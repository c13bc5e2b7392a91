"""Keep what takes long to make on disk, where only its user can write.

An entry is named by a hash of all that decides its content, so it cannot be stale. It holds a checksum of
that name and of itself, so a damaged one is made again.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import stat
import sys
from pathlib import Path


def cache_folder() -> Path | None:
    """The folder, made if need be. None if caching is off, or others could write there."""
    chosen = os.environ.get("CELLWIRE_CACHE")
    if chosen is not None and chosen.lower() in ("", "0", "off"):
        return None
    try:
        system = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        folder = Path(chosen) if chosen else Path(system or Path.home() / ".cache") / "cellwire"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    # Entries are machine code, so a folder that someone else can write would let them run theirs.
    if sys.platform != "win32" and (
        status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    ):
        return None
    return folder


class Stored:
    """One entry, named by the hash of ``causes``. The files of one suffix take up to ``most_bytes``."""

    def __init__(self, causes: bytes, suffix: str, most_bytes: int) -> None:
        self._name, self._most_bytes = hashlib.sha256(causes).hexdigest(), most_bytes
        folder = cache_folder()
        self._file = folder and folder / f"{self._name}{suffix}"

    def read(self) -> bytes | None:
        """What was written, if it is there and whole."""
        with contextlib.suppress(OSError):
            if self._file and (content := self._file.read_bytes())[:32] == self._checksum(content[32:]):
                self._file.touch()
                return content[32:]
        return None

    def write(self, content: bytes) -> None:
        """In one move, so that no other process sees a part. A cache that fails only costs time."""
        if self._file:
            with contextlib.suppress(OSError):
                scratch = self._file.with_name(f"{os.urandom(8).hex()}{self._file.suffix}")
                scratch.touch(mode=0o600)
                scratch.write_bytes(self._checksum(content) + content)
                scratch.replace(self._file)
                _trim(self._file.parent, self._file.suffix, self._most_bytes)

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + content).digest()


def _trim(folder: Path, suffix: str, most_bytes: int) -> None:
    kept = 0
    for status, file in sorted(
        ((f.stat(), f) for f in folder.glob(f"*{suffix}")), key=lambda e: -e[0].st_mtime
    ):
        kept += status.st_size
        if kept > most_bytes:
            file.unlink()
