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
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from ... import blocks
from ...blocks.core.backend import has_whole_loops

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


def cached(description: str, trees: tuple[Any, Any], compile_it: Callable[[], Any]) -> Any:
    """The compiled function, from disk if it is there. ``trees`` structure its arguments and results."""
    folder = cache_folder()
    # What JAX's own cache has loaded cannot be stored a second time.
    if folder is None or jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        return compile_it()
    name = hashlib.sha256(_circumstances() + description.encode()).hexdigest()
    entry = folder / f"{name}{_SUFFIX}"
    # Whatever goes wrong with the cache, compiling again puts right.
    with contextlib.suppress(Exception):
        content = entry.read_bytes()
        if content[:32] == _checksum(name, content[32:]):
            entry.touch()
            return serialize_executable.deserialize_and_load(content[32:], *trees)
    compiled = compile_it()
    if not has_whole_loops(compiled):  # It is many times slower than its name would promise.
        return compiled
    with contextlib.suppress(Exception):
        content = serialize_executable.serialize(compiled)[0]
        scratch = entry.with_name(f"{os.urandom(8).hex()}{_SUFFIX}")
        scratch.touch(mode=0o600)
        scratch.write_bytes(_checksum(name, content) + content)
        scratch.replace(entry)
        _trim(folder)
    return compiled


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _source_digest() -> bytes:
    digest = hashlib.sha256()
    for file in [*sorted(Path(blocks.__file__).parent.rglob("*.py")), Path(__file__).with_name("kernel.py")]:
        digest.update(file.read_bytes())
    return digest.digest()


# Read at import, so that it describes the code in memory even if the files are edited later.
_SOURCE = _source_digest()


def _circumstances() -> bytes:
    versions = sys.version, jax.__version__, jaxlib.version.__version__, np.__version__
    settings = sorted((name, repr(value)) for name, value in jax.config.values.items())
    return _SOURCE + repr((versions, _processor(), os.environ.get("XLA_FLAGS"), settings)).encode()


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
