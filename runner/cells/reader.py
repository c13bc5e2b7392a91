"""Read a cell file."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from ...blocks.core.curves import as_curve
from ..errors import CellwireError, FileProblems, Place, Problem, warn
from ..files.output import PathLike
from ..files.shipped import CELLS, find_file, shipped_cells
from ..files.yaml_file import check_format, parse_value, place_of, plain, read_yaml
from .cell import Cell
from .checks import QUANTITIES, RECORDS, likely_misspelt, mistakes
from .values import FORMAT

_SECTIONS = {key.partition(".")[0] for key in (*QUANTITIES, *RECORDS) if "." in key}
_KNOWN = {*QUANTITIES, *RECORDS, *_SECTIONS}
_TABLE = "{soc: [0, 0.5, 1], values: [...]}"


def load_cell(cell: PathLike | Cell) -> Cell:
    """A shipped cell by name, or a cell file."""
    if isinstance(cell, Cell):
        return cell
    path = find_file(cell, "cell", shipped_cells())
    return _read_shipped(path, path.stat().st_mtime_ns) if path.parent == CELLS else _read(path)


@functools.lru_cache(maxsize=16)
def _read_shipped(path: Path, _modified: int) -> Cell:
    return _read(path)


def _read(path: Path) -> Cell:
    problems: list[Problem] = []
    data, start = read_yaml(path, problems), Place(str(path), 1)
    if not isinstance(data, dict) or not {"capacity", "ocv"} & {key.lower() for key in data}:
        raise CellwireError(f"{path} is not a cell file: it has no capacity.")
    check_format(data, "cell", start, FORMAT)
    values: dict[str, Any] = {}
    places: dict[str, Place] = {}
    unreadable = set()

    def gather(entries: dict[str, Any], prefix: str) -> None:
        for name, value in entries.items():
            key = (prefix + name).lower() if (prefix + name).lower() in _KNOWN else prefix + name
            place = place_of(entries, name, start)
            try:
                if key in places:
                    raise ValueError(f"it is given on line {places[key].line} too. Remove one")
                places[key] = place
                curve = _curve(key, value)
            except ValueError as error:
                problems.append(Problem(place, f"{key}: {error}."))
                unreadable.add(key)
                values[key] = None
                continue
            if isinstance(value, dict) and curve is None:
                gather(value, f"{key}.")
            elif isinstance(value, str) and key in QUANTITIES:
                values[key] = parse_value(value, str(place))
            else:
                values[key] = curve or plain(value)

    gather(data, "")
    problems += [
        Problem(places.get(key, start), f"{text}.") for key, text in mistakes(values) if key not in unreadable
    ]
    if problems:
        raise FileProblems(problems)
    for key, text in likely_misspelt(values):
        warn(f"{places[key]}: {text}")
    values.pop("release", None)  # The next file says who wrote that one.
    return Cell(str(values.pop("name", None) or path.stem), values, places, path)


def _curve(key: str, value: Any) -> Any:
    if isinstance(value, list) and key in QUANTITIES:
        raise ValueError(f"write a number, or a table with its axes, as in {_TABLE}")
    # A section may look like a curve: `curves` can hold `polynomial` alone.
    if not isinstance(value, dict) or key in _SECTIONS:
        return None
    curve = as_curve({name.lower() if key in QUANTITIES else name: item for name, item in value.items()})
    if curve is None and key in QUANTITIES:
        raise ValueError(f"a table has its numbers under 'values', as in {_TABLE}")
    return curve
