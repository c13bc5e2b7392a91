"""Keep compiled diagrams in the cache, under a name that changes with all that decides their code."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
import sys
from pathlib import Path

from cellwire import blocks

from ...files.cache import Stored

MAX_BYTES = 500_000_000


class Entry(Stored):
    """The place of some code. Besides our own source, the ``repr`` of ``causes`` is all that decides it."""

    def __init__(self, *causes: object) -> None:
        described = repr((sys.version, _processor(), causes))
        super().__init__(_SOURCE + described.encode(errors="backslashreplace"), ".compiled", MAX_BYTES)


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
