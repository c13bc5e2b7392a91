"""Find, load and save the files of log formats."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ...errors import CellwireError, FileProblems, Place, Problem
from ...files.output import PathLike
from ...files.releases import RELEASE
from ...files.shipped import SUFFIXES, find_file
from ...files.yaml_file import check_format, place_of, read_yaml, write_yaml
from ..notation.log_format import Candidate, LogFormat
from .checks import checked

_SHIPPED = Path(__file__).parent
#: On a cluster's worker, the folder that holds a copy of the user's formats.
SENT_FORMATS: ContextVar[Path | None] = ContextVar("sent_formats", default=None)


def users_folder() -> Path:
    """Where the formats lie that are recognised by themselves. It need not exist."""
    if chosen := SENT_FORMATS.get() or os.environ.get("CELLWIRE_FORMATS"):
        return Path(chosen)
    system = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return Path(system or os.path.expanduser("~/.config"), "cellwire", "formats")  # noqa: PTH111 (never raises)


def users_files() -> dict[str, Path]:
    return _files_in(users_folder())


def format_files() -> dict[str, Path]:
    """The formats by name. One of the user's replaces a shipped one of the same name."""
    return _shipped_files() | users_files()


def candidates(stated: LogFormat | PathLike | None) -> list[Candidate]:
    """The formats that a log may have: the stated one alone, which any file then meets, or all known."""
    if stated == "none":
        return []
    if stated is not None:
        format = (
            _checked(vars(stated), "the format") if isinstance(stated, LogFormat) else load_log_format(stated)
        )
        return [Candidate(dataclasses.replace(format, recognise=[{}]), is_users=True)]
    users = users_files()
    return [
        *(Candidate(_loaded(file), str(file), is_users=True) for file in users.values()),
        *(_shipped(name) for name in _shipped_files() if name not in users),
    ]


def load_log_format(name: PathLike) -> LogFormat:
    """The format of this name, shipped or in the user's folder of formats, or the one in this file."""
    return _loaded(find_file(name, "log format", format_files()))


def file_for(name: PathLike) -> Path:
    """Where a format is saved: a bare name is one in the user's folder."""
    path = Path(name)
    if path.suffix.lower() in SUFFIXES:
        return path
    if path.suffix or len(path.parts) != 1 or path.name == "none":
        raise CellwireError(f"Cannot save a format as '{name}'. Give a name such as my-bms, or a .yaml file.")
    return users_folder() / f"{path}.yaml"


def save_log_format(format: LogFormat, name: PathLike) -> Path:
    """Write a format to a ``.yaml`` file, or under a bare name to the user's folder, and give its path."""
    path, default = file_for(name), vars(LogFormat())
    data = vars(_checked(vars(format) | {"title": format.title or path.stem}, "the format"))
    if path.parent == users_folder():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CellwireError(f"Cannot make the folder {path.parent}: {error.strerror}.") from error
    stated = {key: value for key, value in data.items() if value != default[key] and value != []}
    write_yaml(path, {"format": 1, "release": RELEASE} | stated, "A log format for Cellwire.")
    return path


def _files_in(folder: Path) -> dict[str, Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError:
        return {}
    return {file.stem: file for file in files if file.suffix.lower() in SUFFIXES and file.name[0] != "."}


@cache
def _shipped_files() -> dict[str, Path]:
    return _files_in(_SHIPPED)


@cache
def _shipped(name: str) -> Candidate:
    return Candidate(_loaded(_shipped_files()[name]), name)


def _loaded(file: Path) -> LogFormat:
    try:
        status = file.stat()
    except OSError as error:
        raise CellwireError(f"Cannot read {file}: {error.strerror}.") from error
    return _read(file, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=256)
def _read(file: Path, _version: object) -> LogFormat:
    data = read_yaml(file)
    if not isinstance(data, dict):
        raise FileProblems(
            [Problem(Place(str(file)), "a log format has keys such as 'columns' and 'units'.")]
        )
    check_format(data, "log format", Place(str(file)))
    format = _checked(data, str(file))
    return dataclasses.replace(format, title=format.title or file.stem)


def _checked(data: Mapping[str, Any], source: str) -> LogFormat:
    entries = list(checked({key: value for key, value in data.items() if key not in ("format", "release")}))
    if problems := [Problem(place_of(data, key, Place(source)), text) for key, _, text in entries if text]:
        raise FileProblems(problems)
    return LogFormat(**{key: value for key, value, _ in entries})
