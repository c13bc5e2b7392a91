"""The values that firmware takes at run time, with their defaults for each cell."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.core.curves import Curve, OpenTable, Polynomial, Table
from ...blocks.core.declarations import Parameter
from ...blocks.networks.network import Network
from ...blocks.systems.containers import walk
from ..cells import Cell
from ..cells.grids import on_grid
from ..cells.values import CIRCUIT, CellValues, key_meant
from ..errors import CellwireError, suggest, warn
from ..graph.assembly.no_effect import circuit_keys
from ..graph.build import Built
from ..graph.settable import settable_values

CELL = "cell"
_RANGE, _UNLIMITED = "cell.trusted.", (-1e30, 1e30)
_AXIS_UNITS = {"soc": "1", "temperature": "°C", "current": "A"}
_POLYNOMIAL_POINTS = np.linspace(0, 1, 101)


@dataclass(frozen=True, eq=False)
class Tunable:
    """One array in the calibration: a setting's numbers, or the points of one of its axes.

    Attributes:
        values: For each cell, all of one shape.
        is_asked: Whether it was named itself, and did not only come with the cell.
    """

    setting: str
    declared: Parameter
    values: Sequence[Any]
    axis: str | None = None
    is_polynomial: bool = False
    is_asked: bool = False

    @property
    def name(self) -> str:
        return f"{self.setting}.{self.axis}" if self.axis else self.setting


def find_tunables(names: Sequence[str], builds: Sequence[Built]) -> list[Tunable]:
    """``builds`` is the diagram on each cell. ``cell`` offers all of a cell's values, read or not."""
    built, offers = builds[0], [settable_values(one) for one in builds]
    if len(builds) > 1 and CELL not in names:
        raise CellwireError("Code can serve another cell only if the cell is tunable. Add --tunable cell.")
    if len(builds) > 1 and any(isinstance(block, Network) for _, block in walk(built.system)):
        raise CellwireError(
            f"{built.name} has a network, whose weights suit one cell. Export each by itself."
        )
    for name in names:
        if name == "soc0":
            raise CellwireError("soc0 is an argument of init already, so leave it out of --tunable.")
        is_limit = name in (f"{CELL}.max_discharge_current", f"{CELL}.max_charge_current")
        if is_limit and built.cell and name.removeprefix(f"{CELL}.") not in built.cell.written:
            warn(f"As a tunable, {name} is stated: one number for all temperatures, in place of the logs'.")
        if name not in offers[0] and not (name == CELL and built.cell):
            raise CellwireError(
                f"{built.name} has no number '{name}' to make tunable. {suggest(name, offers[0])}"
            )
    under_plain_name = {CIRCUIT + key for key in circuit_keys(built.sheet)}
    keys = [key for key in built.cell.values if key != "format"] if built.cell and CELL in names else ()
    of_cell = [f"{CELL}.{key}" for key in keys if key not in under_plain_name]
    found = [
        dataclasses.replace(tunable, is_asked=name in names)
        for name in dict.fromkeys([*(name for name in names if name != CELL), *of_cell])
        if all(name in offer for offer in offers)
        for tunable in _arrays(name, offers[0][name].declared, [offer[name].value for offer in offers])
    ]
    for name, unit in _AXIS_UNITS.items() if of_cell else ():
        ends = [np.array(one.cell.trusted_ranges().get(name, _UNLIMITED)) for one in builds if one.cell]
        found.append(Tunable(_RANGE + name, Parameter(unit), ends))
    return found


def applied(
    tunables: Sequence[Tunable], arrays: Sequence[Any], cell: Cell | None
) -> tuple[Cell | None, dict[str, Any], dict[str, Any]]:
    """With these arrays for the tunables: the cell, each setting's value, and the trusted ranges."""
    values, axes = dict[str, Any](), dict[str, Any]()
    for tunable, array in zip(tunables, arrays, strict=True):
        if tunable.axis:
            axes[tunable.axis] = array
        else:
            is_number = not axes and not tunable.is_polynomial
            values[tunable.setting] = (
                array if is_number else OpenTable(array, axes) if axes else Polynomial(array)
            )
            axes = {}
    ranges = {key.removeprefix(_RANGE): values.pop(key) for key in list(values) if key.startswith(_RANGE)}
    if cell is None:
        return None, values, {}
    own = {key: values[name] for key in cell.values if (name := f"{CELL}.{key}") in values}
    own = {key_meant(key, CIRCUIT): value for key, value in own.items()} | own
    changed = dataclasses.replace(cell, values=CellValues({**cell.written, **own})) if own else cell
    return changed, values, ranges or cell.trusted_ranges()


def _arrays(name: str, declared: Parameter, values: Sequence[Any]) -> Iterator[Tunable]:
    """A value's axes, and then its numbers, in one form that holds it for every cell."""
    curves = [value for value in values if isinstance(value, Curve)]
    if not curves:
        if len({np.shape(value) for value in values}) == 1:
            yield Tunable(name, declared, [np.asarray(value, dtype=float) for value in values])
    elif all(isinstance(value, Polynomial) for value in values):
        longest = max(len(value.coefficients) for value in values)
        padded = [np.pad(value.coefficients, (0, longest - len(value.coefficients))) for value in values]
        yield Tunable(name, Parameter(declared.unit), padded, is_polynomial=True)
    else:
        points = [_points(value) for value in values]
        names = dict.fromkeys(axis for one in points for axis in one)
        sizes = {axis: max(2, *(len(one.get(axis, ())) for one in points)) for axis in names}
        grids = [
            {axis: _refined(one.get(axis, [0.0]), size) for axis, size in sizes.items()} for one in points
        ]
        for axis in names:
            yield Tunable(name, Parameter(_AXIS_UNITS.get(axis)), [grid[axis] for grid in grids], axis)
        yield Tunable(
            name, declared, [on_grid(value, grid) for value, grid in zip(values, grids, strict=True)]
        )


def _points(value: Any) -> Mapping[str, Any]:
    return (
        value.axes
        if isinstance(value, Table)
        else {"soc": _POLYNOMIAL_POINTS}
        if isinstance(value, Curve)
        else {}
    )


def _refined(given: Sequence[float], size: int) -> Any:
    """So many points. New ones lie midway between others, so the table stays the same function."""
    points = np.array(given if len(given) > 1 else [given[0], given[0] + 1.0])
    while len(points) < size:
        widest = int(np.diff(points).argmax())
        points = np.insert(points, widest + 1, points[widest : widest + 2].mean())
    return points
