"""The settings that a diagram takes from its data: the sizes of inputs, and how a pack is connected."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..logs import Log
from .build import Built

CELL_VOLTAGE = "cell_voltage"
_EXTREMES = ("min_cell_voltage", "max_cell_voltage")


def with_cell_voltage(columns: Mapping[str, Any]) -> Mapping[str, Any]:
    """Data with no voltage for each cell has the lowest and the highest as two cells, or else one cell."""
    if CELL_VOLTAGE in columns:
        return columns
    if all(name in columns for name in _EXTREMES):
        both = np.broadcast_arrays(*(np.asarray(columns[name], dtype=float) for name in _EXTREMES))
        return {**columns, CELL_VOLTAGE: np.stack(both, axis=-1)}
    return {**columns, CELL_VOLTAGE: columns["voltage"]} if "voltage" in columns else columns


def columns_of(table: Any) -> dict[str, Any]:
    """Those of a mapping or a data frame, with ``name[0]``, ``name[1]`` and so on as one vector."""
    columns = {name: table[name] for name in (table if isinstance(table, Mapping) else table.columns)}
    for name in [name[:-3] for name in columns if isinstance(name, str) and name.endswith("[0]")]:
        parts: list[Any] = []
        while (header := f"{name}[{len(parts)}]") in columns:
            parts.append(columns.pop(header))
        columns.setdefault(name, np.column_stack(parts))
    return columns


def settings_from(built: Built, data: Any, is_sample: bool = False) -> dict[str, Any]:
    """What the diagram leaves to a log, to a table of columns, or to one sample."""
    if isinstance(data, Log):
        columns, facts = data.signals(), {"series": data.series, "parallel": data.parallel}
    elif isinstance(data, Mapping) or (hasattr(data, "columns") and not isinstance(data, os.PathLike)):
        columns, facts = dict(data) if is_sample else columns_of(data), {}
    else:
        return {}
    settings, open_inputs = settings_for(built, facts), built.sheet.sections.open_inputs
    if CELL_VOLTAGE in open_inputs and CELL_VOLTAGE not in columns:
        if all(name in columns for name in _EXTREMES):
            warn(
                "The data has only the lowest and the highest cell voltage. They are taken as cells 0 and 1."
            )
        elif facts.get("series", 1) > 1:
            warn("The log has no voltages of single cells, so every cell is taken to be like the mean one.")
    for name, values in with_cell_voltage(columns).items():
        if name in open_inputs:
            shape = np.shape(values)[0 if is_sample else 1 :]
            settings[f"{name}.size"] = open_inputs[name].size or (shape[-1] if shape else 1)
    return settings


def settings_for(built: Built, facts: Mapping[str, int | None]) -> dict[str, Any]:
    """The parameters that are marked ``from_log``, for those of the facts that are known."""
    marked = {name: facts.get(item.from_log or "") for name, item in built.sheet.parameters.items()}
    return {name: value for name, value in marked.items() if value is not None}


def settings_for_pack(built: Built, series: int | None, parallel: int | None) -> dict[str, Any]:
    """The same as from a log of such a pack, with a voltage for each cell in series."""
    has_cells = series is not None and CELL_VOLTAGE in built.sheet.sections.open_inputs
    sizes = {f"{CELL_VOLTAGE}.size": series} if has_cells else {}
    return settings_for(built, {"series": series, "parallel": parallel}) | sizes
