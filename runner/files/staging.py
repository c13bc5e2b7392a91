"""Hold back the files of a command that the window runs, until that command has succeeded.

The command checks and names its outputs as always. So cancelling it at any moment changes none of them.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

STAGE = "CELLWIRE_STAGE"
"""The environment variable that names the folder in which the files wait."""
PROGRESS = "\x1f"
"""Starts a line on which such a command says how far it is, with tabs between done, total and label."""


def is_staged() -> bool:
    return bool(os.environ.get(STAGE))


def staged(target: Path) -> Path:
    """Where a file is to be written. The command's temporary files lie in the stage already."""
    if not is_staged() or target.is_relative_to(stage := Path(os.environ[STAGE]).resolve()):
        return target
    key = hashlib.sha256(os.fsencode(target)).hexdigest()[:16]
    (stage / key).mkdir(exist_ok=True)
    (stage / f"{key}.target").write_bytes(os.fsencode(target))
    return stage / key / target.name


def waiting_in(stage: Path) -> Iterator[tuple[Path, Path]]:
    """Each finished file, and where it belongs."""
    for note in stage.glob("*.target"):
        target = Path(os.fsdecode(note.read_bytes()))
        if (file := stage / note.stem / target.name).is_file():
            yield file, target
