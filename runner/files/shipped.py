"""Find the diagrams and cells that come with Cellwire, or a user's own file."""

from __future__ import annotations

import functools
import os
import re
from pathlib import Path

from ... import diagrams
from ..errors import CellwireError, suggest
from .output import PathLike
from .releases import EARLIER, RELEASE, oldest
from .unsaved import real_path, unsaved_text

DIAGRAMS = Path(diagrams.__file__).parent
CELLS = DIAGRAMS / "cells"
RELEASES = DIAGRAMS / "releases"
SCHEMA = DIAGRAMS / "diagram.schema.json"
SUFFIXES = (".yaml", ".yml")
_TITLE = re.compile(r"^title:\s*[\"']?(.*?)[\"']?\s*$", re.MULTILINE)


def listed_diagrams() -> dict[str, Path]:
    """Today's methods by name, then its parts as ``parts/NAME``."""
    return _diagrams_in(DIAGRAMS)


@functools.cache
def diagrams_of(release: str) -> dict[str, Path]:
    """What each name means in a release. A folder holds only the diagrams that the next release changed."""
    found = listed_diagrams()
    for earlier in EARLIER:
        is_in_force = oldest(release, earlier) == release
        frozen = _diagrams_in(RELEASES / earlier)
        found = found | frozen if is_in_force else frozen | found
    return found


@functools.cache
def shipped_diagrams() -> dict[str, Path]:
    """Under every name: the plain one, ``releases/0.2.0/NAME``, and ``legacy/NAME`` for those of 0.1.0."""
    frozen = {f"releases/{one}/{name}": file for one in EARLIER for name, file in diagrams_of(one).items()}
    legacy = {f"legacy/{file.stem}": file for file in sorted((RELEASES / EARLIER[-1]).glob("*.yaml"))}
    return diagrams_of(RELEASE) | legacy | frozen


def _diagrams_in(folder: Path) -> dict[str, Path]:
    files = [*sorted(folder.glob("*.yaml")), *sorted(folder.glob("parts/*.yaml"))]
    return {file.relative_to(folder).with_suffix("").as_posix(): file for file in files}


def is_shipped(file: Path) -> bool:
    return real_path(file).is_relative_to(real_path(DIAGRAMS))


def as_released(file: Path, release: str) -> Path:
    """The file that stands in a release where this one stands today. Any other file stands for itself."""
    if DIAGRAMS not in (file.parent, file.parent.parent):
        return file
    return diagrams_of(release).get(file.relative_to(DIAGRAMS).with_suffix("").as_posix(), file)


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
    if beside and beside.is_relative_to(DIAGRAMS) and text in shipped:
        return shipped[text]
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
    known = [name for name, file in shipped.items() if "releases/" in text or RELEASES not in file.parents]
    known = [name for name in known if name.startswith("releases/") == text.startswith("releases/")]
    raise CellwireError(f"There is no {kind} '{text}', shipped or as a file. {suggest(text, known)}")


def name_from(target: Path, file: Path, shipped: dict[str, Path]) -> str:
    """How the file ``target`` names another: by its shipped name, unless a file beside it would hide that."""
    for name in (name for name, path in shipped.items() if path == file):
        if find_file(name, "file", shipped, target.parent).resolve() in (file.resolve(), target):
            return name
    try:
        relative = Path(os.path.relpath(file.resolve(), target.parent))
    except ValueError:  # It is on another drive.
        return file.resolve().as_posix()
    is_far = relative.parts.count("..") == len(target.parent.parts) - 1 > 0
    return (file.resolve() if is_far else relative).as_posix()
