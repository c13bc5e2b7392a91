"""Read a cell file."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...blocks.core.curves import as_curve, nominal
from ..errors import CellwireError, FileProblems, Place, Problem
from ..files.output import PathLike
from ..files.shipped import find_file, shipped_cells
from ..files.yaml_file import check_format, place_of, read_yaml
from ..logs import Log


@dataclass(frozen=True)
class Cell:
    """A cell's data. A diagram reads ``values["a.b"]`` as ``$cell.a.b``."""

    name: str
    values: Mapping[str, Any]
    places: Mapping[str, Place] = field(default_factory=dict)
    path: Path | None = None

    @property
    def capacity(self) -> float:
        """The rated capacity in Ah."""
        return float(nominal(self.values["capacity"]))

    def replace(self, changes: Mapping[str, Any]) -> Cell:
        """A copy with other values, which may be traced."""
        return dataclasses.replace(self, values={**self.values, **changes})

    def range_warnings(self, log: Log) -> list[str]:
        """How a log leaves the conditions in which the cell was fitted."""
        return []


def load_cell(cell: PathLike | Cell) -> Cell:
    """A shipped cell by name, or a cell file."""
    if isinstance(cell, Cell):
        return cell
    path = find_file(cell, "cell", shipped_cells())
    data, start = read_yaml(path), Place(str(path), 1)
    if not isinstance(data, dict) or "capacity" not in data:
        raise CellwireError(f"{path} is not a cell file: it has no capacity.")
    check_format(data, "cell", start)
    values, places, problems = {}, {}, []

    def gather(entries: dict[str, Any], prefix: str) -> None:
        for key, value in entries.items():
            places[prefix + key] = place = place_of(entries, key, start)
            try:
                curve = as_curve(value) if isinstance(value, dict) else None
            except ValueError as error:
                problems.append(Problem(place, f"{key}: {error}."))
                continue
            if isinstance(value, dict) and curve is None:
                gather(value, f"{prefix}{key}.")
            else:
                values[prefix + key] = curve or value

    gather(data, "")
    if problems:
        raise FileProblems(problems)
    return Cell(str(data.get("name", path.stem)), values, places, path)
