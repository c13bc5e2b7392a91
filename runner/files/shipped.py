"""Find the diagrams and cells that come with Cellwire, or a user's own file."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ... import diagrams
from ..errors import CellwireError, suggest
from .output import PathLike
from .unsaved import real_path, unsaved_text

DIAGRAMS = Path(diagrams.__file__).parent
CELLS = DIAGRAMS / "cells"
LEGACY = DIAGRAMS / "legacy"
SCHEMA = DIAGRAMS / "diagram.schema.json"
SUFFIXES = (".yaml", ".yml")
_TITLE = re.compile(r"^title:\s*[\"']?(.*?)[\"']?\s*$", re.MULTILINE)


def listed_diagrams() -> dict[str, Path]:
    """Methods by name, then parts as ``parts/NAME``."""
    files = [*sorted(DIAGRAMS.glob("*.yaml")), *sorted(DIAGRAMS.glob("parts/*.yaml"))]
    return {file.relative_to(DIAGRAMS).with_suffix("").as_posix(): file for file in files}


def shipped_diagrams() -> dict[str, Path]:
    """Those that are listed, and those of earlier releases: methods as ``legacy/NAME``, and their parts."""
    methods = {f"legacy/{file.stem}": file for file in sorted(LEGACY.glob("*.yaml"))}
    return (
        listed_diagrams()
        | methods
        | {f"parts/{file.stem}": file for file in sorted(LEGACY.glob("parts/*.yaml"))}
    )


def is_shipped(file: Path) -> bool:
    return real_path(file).is_relative_to(real_path(DIAGRAMS))


def legacy_of(file: Path | None) -> Path | None:
    """The diagram that had a shipped one's name in an earlier release, if that was another."""
    return LEGACY / file.name if file and file.parent == DIAGRAMS and (LEGACY / file.name).is_file() else None


def shipped_cells() -> dict[str, Path]:
    """Cells by name."""
    return {file.stem: file for file in sorted(CELLS.glob("*.yaml"))}


def title_in(file: Path) -> str:
    """For a list of many files, where parsing each as YAML would take longer than all the rest."""
    found = _TITLE.search(file.read_text(encoding="utf-8", errors="replace"))
    return found[1] if found else ""


def find_file(name: PathLike, kind: str, shipped: dict[str, Path], beside: Path | None = None) -> Path:
    """The file that a name stands for.

    A name with a suffix is a path. In a diagram, a bare name is first sought beside that diagram. On the
    command line a shipped name wins, so that a stray ``ekf.yaml`` does not change what ``ekf`` means.
    """
    text = os.fspath(name)
    if beside is None and isinstance(name, str) and text in shipped:
        return shipped[text]
    path = (beside or Path()) / Path(text).expanduser()
    for candidate in (path, *(Path(f"{path}{suffix}") for suffix in SUFFIXES)):
        # Unlike Path.is_file, isfile takes any text.
        if os.path.isfile(candidate) or unsaved_text(candidate) is not None:  # noqa: PTH113
            return candidate
    if text.lower() in shipped:
        return shipped[text.lower()]
    if Path(text).suffix.lower() in SUFFIXES:
        stem = Path(text).stem
        advice = f" For the shipped {kind}, write just '{stem}'." if stem in shipped else ""
        raise CellwireError(f"The {kind} file {path} does not exist.{advice}")
    raise CellwireError(f"There is no {kind} '{text}', shipped or as a file. {suggest(text, shipped)}")
