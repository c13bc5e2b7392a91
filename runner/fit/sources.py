"""Read a file that is given to the fit: a log, or a table of OCV points."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import Any

from ..datasets import find_run
from ..errors import CellwireError, suggest
from ..files.output import PathLike
from ..logs import Log, LogOptions, read_log, read_table
from ..logs.log import ROOM_TEMPERATURE
from .ocv_points import OcvPoints, ocv_points_in

_FACTS = {
    "temperature": "temperature",
    "start-soc": "start_soc",
    "sheet": "sheet",
    "sign": "sign",
}
_LARGEST_TABLE = 500_000


def split_facts(argument: PathLike) -> tuple[Path, dict[str, Any]]:
    """``cold.csv@temperature=0,start-soc=0.8`` as the file, and the options that are for it alone."""
    text = os.fspath(argument)
    path, at, stated = text.rpartition("@")
    if not at or os.path.exists(text) or not os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        return Path(text), {}
    facts: dict[str, Any] = {}
    for fact in stated.split(","):
        name, _, value = (part.strip() for part in fact.partition("="))
        key = _FACTS.get(name.replace("_", "-"))
        if key is None or not value:
            advice = suggest(name, _FACTS) if value else f"Write it as in {path}@temperature=0,start-soc=0.8."
            raise CellwireError(f"'{fact}' says nothing known about {path}. {advice}")
        try:
            facts[key] = float(value) if key in ("temperature", "start_soc") else value
        except ValueError:
            raise CellwireError(f"The {name} of {path} must be a number, not '{value}'.") from None
    return Path(path), facts


def read_source(
    argument: PathLike, capacity: float, options: LogOptions | None = None
) -> list[Log | OcvPoints]:
    """What a file holds. A public data set's run is known by name, and gets its chamber's temperature."""
    path, facts = split_facts(argument)
    options = dataclasses.replace(options or LogOptions(), **facts)
    if options.temperature is None and (run := find_run(path)):
        options = dataclasses.replace(options, temperature=run.ambient)
    if (table := _small_table(path, options)) is not None:
        temperature = ROOM_TEMPERATURE if options.temperature is None else options.temperature
        if points := ocv_points_in(table, temperature):
            return [*points]
    return [read_log(path, options, capacity=capacity)]


def _small_table(path: Path, options: LogOptions) -> Any:
    try:
        small = path.stat().st_size < _LARGEST_TABLE and not options.columns
        return read_table(path, options.sheet) if small else None
    except (OSError, CellwireError):
        return None  # Reading it as a log will say what is wrong.
