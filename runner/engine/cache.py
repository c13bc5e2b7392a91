"""Keep compiled diagrams on disk, where only their user can write.

JAX names an entry by a hash of the traced program, its own version and the processor, so an entry cannot be
stale; and entries are compressed with a checksum, so a damaged one is refused and compiled again.
"""

from __future__ import annotations

import functools
import os
import stat
import sys
import warnings
from pathlib import Path

import jax

MAX_BYTES = 500_000_000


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
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def use_disk_cache() -> None:
    """Point JAX at the folder, unless the user has chosen a cache for JAX themselves."""
    if jax.config.jax_compilation_cache_dir or (folder := cache_folder()) is None:  # type: ignore[attr-defined]
        return
    _trim(folder)
    settings = {
        "jax_compilation_cache_dir": str(folder),
        "jax_persistent_cache_min_compile_time_secs": 0.1,
        "jax_persistent_cache_min_entry_size_bytes": -1,
        "jax_persistent_cache_enable_xla_caches": "none",
    }
    for name, value in settings.items():
        jax.config.update(name, value)  # type: ignore[no-untyped-call]
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def _trim(folder: Path) -> None:
    try:
        entries = sorted(
            ((file.stat(), file) for file in folder.glob("jit_*-cache")), key=lambda e: -e[0].st_mtime
        )
        kept = 0
        for status, file in entries:
            kept += status.st_size
            if kept > MAX_BYTES:
                file.unlink()
    except OSError:
        pass  # Another process is trimming too.
