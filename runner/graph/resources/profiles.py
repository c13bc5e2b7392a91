"""Load current profiles and speed schedules for source blocks."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import as_numbers

from ...errors import CellwireError
from ...files.text import decode
from .site import Site

_METRES_PER_SECOND = {"km/h": 1 / 3.6, "mph": 0.44704, "m/s": 1.0}
_SPELLINGS = {"km/h": r"km\s*[/_]?\s*h|kph", "mph": r"mph", "m/s": r"m\s*/\s*s(?![\^²2/])|mps"}


def load_profile(site: Site) -> dict[str, Any] | None:
    """A log's current as segments: when each ends, its level, and the charge by then."""
    from ...logs import LogOptions, read_log

    block: Any = site.block
    if (block.waveform == "file") != (site.written is not None):
        raise CellwireError("'file:' and 'waveform: file' go together")
    if site.written is None:
        return None
    try:
        log = read_log(_file(site), LogOptions(sign=block.sign), need_voltage=False)
    except CellwireError as error:
        raise CellwireError(str(error).replace("--sign ", "sign: ")) from error
    lasting = np.flatnonzero(np.diff(log.time) > 0) + 1
    if not lasting.size:
        raise CellwireError(f"{site.written} needs at least two different times")
    ends, levels = log.time[lasting], log.current[lasting]
    return {"ends": ends, "levels": levels, "charges": np.cumsum(np.diff(ends, prepend=0.0) * levels)}


def load_speeds(site: Site) -> dict[str, Any]:
    """A schedule's corner points, in seconds from 0 and in m/s."""
    unit = getattr(site.block, "speed_unit")  # noqa: B009 (a Site may hold any kind of block)
    if isinstance(site.written, Mapping):
        if set(site.written) != {"time", "speed"}:
            raise CellwireError("a schedule is a file, or {time: [...], speed: [...]}")
        time, speed = (np.atleast_1d(as_numbers(site.written[key], key)) for key in ("time", "speed"))
    else:
        time, speed, stated = _read_schedule(_file(site))
        unit = unit or stated
    if unit is None:
        raise CellwireError("the schedule does not say its unit. Add speed_unit: km/h, mph or m/s")
    if time.shape != speed.shape or time.size < 2 or not ((np.diff(time) > 0).all() and (speed >= 0).all()):
        raise CellwireError("a schedule needs two or more rising times, each with a speed of 0 or more")
    return {"time": time - time[0], "speed": speed * _METRES_PER_SECOND[unit]}


def _read_schedule(path: Path) -> tuple[Any, Any, str | None]:
    from ...logs import read_table

    table = read_table(path)
    with path.open("rb") as file:
        heading = " ".join([*table.names, decode(file.read(1000))]).lower()
    units = [unit for unit, pattern in _SPELLINGS.items() if re.search(pattern, heading)]
    unit = units[0] if len(units) == 1 else None
    if len(table.columns) == 2:
        return table.columns[0], table.columns[1], unit
    start, end, duration = (
        next((table[name] for name in table.names if word in name.lower()), None)
        for word in ("start", "end", "duration")
    )
    if start is None or end is None or duration is None:
        raise CellwireError(f"{path} must have two columns, time and speed; or start, end and duration")
    return np.cumsum([0.0, *duration]), np.array([start[0], *end]), unit


def _file(site: Site) -> Path:
    path = site.folder / Path(str(site.written)).expanduser()
    site.files.append(path)
    return path
