"""Keep compiled diagrams on disk, where only their user can write.

An entry is named by a hash of all that decides its code, so it cannot be stale. It holds a checksum of
that name and of itself, so a damaged one is compiled again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import platform
import stat
import sys
from pathlib import Path

from cellwire import blocks

MAX_BYTES = 500_000_000
_SUFFIX = ".compiled"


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


class Entry:
    """The place of some code. Besides our own source, the ``repr`` of ``causes`` is all that decides it."""

    def __init__(self, *causes: object) -> None:
        described = repr((sys.version, _processor(), causes))
        self._name = hashlib.sha256(_SOURCE + described.encode(errors="backslashreplace")).hexdigest()
        folder = cache_folder()
        self._file = folder and folder / f"{self._name}{_SUFFIX}"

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
                scratch = self._file.with_name(f"{os.urandom(8).hex()}{_SUFFIX}")
                scratch.touch(mode=0o600)
                scratch.write_bytes(self._checksum(content) + content)
                scratch.replace(self._file)
                _trim(self._file.parent)

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + content).digest()


def _source_digest() -> bytes:
    here, digest = Path(__file__).parent, hashlib.sha256()
    for folder in (Path(blocks.__file__).parent, here, here.parents[1] / "codegen"):
        for file in sorted([*folder.rglob("*.py"), *folder.rglob("*.c")]):
            digest.update(file.read_bytes())
    return digest.digest()


# Read at import, so that it describes the code in memory even if the files are edited later.
_SOURCE = _source_digest()


@functools.cache
def _processor() -> list[str]:
    """Code is compiled for this very processor, and a home folder may be shared between machines."""
    try:
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
    except OSError:
        return [platform.machine(), platform.node(), os.environ.get("PROCESSOR_IDENTIFIER", "")]
    return [
        line for line in lines if line.lower().startswith(("model", "flags", "features", "cpu part", "isa"))
    ]


def _trim(folder: Path) -> None:
    kept = 0
    for status, file in sorted(
        ((f.stat(), f) for f in folder.glob(f"*{_SUFFIX}")), key=lambda e: -e[0].st_mtime
    ):
        kept += status.st_size
        if kept > MAX_BYTES:
            file.unlink()
