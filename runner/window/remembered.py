"""What the window remembers for this user: the last folders, and each diagram's cell and log. No Qt."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import CellwireError
from ..files.output import PathLike, whole_file
from ..files.shipped import shipped_cells
from ..logs import LogOptions
from ..logs.sources import LogSource
from .playback.log_choice import LogChoice

_MOST_DIAGRAMS = 200


def settings_file() -> Path:
    if chosen := os.environ.get("CELLWIRE_SETTINGS"):
        return Path(chosen)
    system = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return Path(system or os.path.expanduser("~/.config"), "cellwire", "window.json")  # noqa: PTH111


def last_folder(kind: str) -> str:
    """Where a file of this kind was last chosen, or nothing."""
    folder = _section("folders").get(kind)
    return folder if isinstance(folder, str) and os.path.isdir(folder) else ""  # noqa: PTH112


def remember_folder(kind: str, file: PathLike) -> None:
    _put("folders", kind, str(Path(file).absolute().parent))


def remember(diagram: Path, cell: object, log: LogChoice | None) -> None:
    """Paths are kept in full, since the next window may start in another folder."""
    entry: dict[str, Any] = {}
    if isinstance(cell, str | os.PathLike):
        entry["cell"] = _in_full(cell, is_name=cell in shipped_cells())
    if log and not log.source.joined:
        options = log.stated()
        for key in options.keys() & {"dbc", "format"}:
            options[key] = _in_full(options[key], is_name=not os.path.isfile(str(options[key])))  # noqa: PTH113
        entry |= {"log": _in_full(log.source.path), "options": options}
    if entry:
        _put("diagrams", str(diagram), entry)


def recalled(diagram: Path) -> dict[str, Any]:
    """The ``cell`` and the ``log`` that it last ran with, as far as they still exist."""
    entry, found = _section("diagrams").get(str(diagram), {}), dict[str, Any]()
    # The file may have been edited by hand.
    with suppress(CellwireError, AttributeError, LookupError, OSError, TypeError, ValueError):
        if (cell := entry.get("cell")) and (cell in shipped_cells() or Path(cell).is_file()):
            found["cell"] = cell
        if (log := entry.get("log")) and Path(log).is_file():
            options: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in entry["options"].items()}
            found["log"] = LogChoice(LogSource(Path(log)), LogOptions(**options))
    return found


def _in_full(path: Any, is_name: bool = False) -> str:
    return str(path if is_name else Path(path).absolute())


def _read() -> dict[str, Any]:
    try:
        data = json.loads(settings_file().read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def _section(name: str) -> dict[str, Any]:
    return section if isinstance(section := _read().get(name), dict) else {}


def _put(name: str, key: str, value: Any) -> None:
    """The file is read again first, as another window may have written it. Failing loses no work."""
    section = _section(name)
    if section.get(key) != value:
        section.pop(key, None)
        latest = dict([*section.items(), (key, value)][-_MOST_DIAGRAMS:])
        text = json.dumps({**_read(), "format": 1, name: latest}, indent=1)
        with suppress(CellwireError, OSError):
            settings_file().parent.mkdir(parents=True, exist_ok=True)
            with whole_file(settings_file()) as scratch:
                scratch.write_text(text, encoding="utf-8")
