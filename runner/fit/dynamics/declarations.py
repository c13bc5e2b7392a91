"""Read the free values that a model declares under ``fit:``, or that a user has guessed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import NOMINAL_POINT, Curve, Table, as_numbers
from cellwire.blocks.core.declarations import Parameter

from ...cells import Cell
from ...cells.grids import on_grid
from ...cells.values import DEFAULT, key_meant
from ...errors import CellwireError, FileProblems, Place, Problem, suggest
from ...files.yaml_file import place_of
from ...graph.syntax.diagram import Diagram
from ...graph.syntax.released import cell_section_of
from ...graph.syntax.report import Report
from ...graph.syntax.sections import FREE_VALUE_KEYS
from ...graph.wiring.values import Names
from ..data.survey import Survey
from .parameters import FreeValue, Prior

_SPREADS = ("level", "soc", "temperature", "both", "health")
_USUAL = {**NOMINAL_POINT, "health": 1.0}
"""Where a start is read along an axis that the fitted value does not have."""
_EXAMPLE = "r0: {start: 0.03, std: {level: 1, soc: 0.5}, max: 1}"


def declared(diagram: Diagram, first: Cell, survey: Survey) -> Iterator[FreeValue]:
    """In the section, ``$cell`` is the first estimate of the cell: its ``capacity``, ``ocv`` and ``r0``."""
    start = Place(str(diagram.path or diagram.name))
    section, names = diagram.data.get("fit") or {}, Names(first, Path(), Report())
    if not isinstance(section, Mapping):
        place = place_of(diagram.data, "fit", start)
        raise FileProblems([Problem(place, f"'fit' holds the cell's keys, as in '{_EXAMPLE}'.")])
    for key, entry in section.items():
        place = place_of(section, key, start)
        try:
            details = names.evaluate(entry, place).value
            details = details if isinstance(details, Mapping) else {"start": details}
            item = _free_value(_stored_as(key, diagram), details, survey)
            # A change with age shows only in a life.
            yield from [item] if "health" in item.axes or not item.prior.health else []
        except ValueError as error:
            raise FileProblems([Problem(place, f"fit.{key}: {str(error).rstrip('.')}.")]) from None


def guessed(guesses: Mapping[str, Any], diagram: Diagram, survey: Survey) -> Iterator[FreeValue]:
    for key, guess in guesses.items():
        try:
            start = Parameter(over=("soc", "temperature", "current")).convert(guess, key)
        except ValueError as error:
            raise CellwireError(f"The guess for {error}.") from None
        if isinstance(start, Curve) and not isinstance(start, Table):
            raise CellwireError(f"The guess for {key} must be a number or a table.")
        yield _free_value(_stored_as(key, diagram), {"start": start}, survey)


def _stored_as(key: str, diagram: Diagram) -> str:
    return key_meant(key.removeprefix("cell."), cell_section_of(diagram)).removeprefix(DEFAULT)


def _free_value(key: str, details: Mapping[str, Any], survey: Survey) -> FreeValue:
    for name in details:
        if name not in FREE_VALUE_KEYS:
            raise ValueError(f"there is no '{name}'. {suggest(name, FREE_VALUE_KEYS)}")
    if "start" not in details:
        raise ValueError(f"it needs a start, as in '{_EXAMPLE}'")
    first = Parameter(over=("*",)).convert(details["start"], "start")
    low, high = _number(details, "min", -math.inf), _number(details, "max", math.inf)
    if low >= high:
        raise ValueError("min must be below max")
    own = {name: np.array(points) for name, points in getattr(first, "axes", {}).items()}
    spreads = _spreads(details["std"]) if "std" in details else None
    axes = own if spreads is None else _axes(spreads, own, details, survey)
    fixed = {name: [_USUAL.get(name, 0.0)] for name in own if name not in axes}
    start = np.clip(on_grid(first, axes | fixed), low, high).reshape(
        [len(points) for points in axes.values()]
    )
    least_slope = _number(details, "min_slope", 0.0) if "min_slope" in details else None
    if least_slope is not None and "soc" not in axes:
        raise ValueError("min_slope is for a table over SOC. Give a std for soc")
    positive = bool((start > 0).all()) and least_slope is None and not -math.inf < low < 0
    if spreads is None:
        # A positive guess may be wrong by a factor of 100. Any other may change sign.
        size = 2.0 if positive else 3 * float(np.abs(start).max() or 1.0)
        spreads = {"level": size, "soc": size / 2, "temperature": size / 2, "both": size / 4}
    if least_slope is not None:
        # An OCV has narrow steps, and is stretched where the cell holds more or less.
        spreads |= {"detail": spreads.get("soc", 0.0) / 10, "capacity": 0.02, "soc_reach": 0.2}
    usual = as_numbers(details.get("usual", [1, 2]), "usual")
    if usual.shape != (2,) or usual[0] >= usual[1]:
        raise ValueError("usual is the lowest and the highest value, as in [0.5, 15]")
    cap = (float(usual[0]), float(usual[1])) if "usual" in details else None
    return FreeValue(key, start, Prior(**spreads), axes, positive, low, high, least_slope, cap)


def _spreads(written: Any) -> dict[str, float]:
    spreads = written if isinstance(written, Mapping) else {"level": written}
    for name in spreads:
        if name not in _SPREADS:
            raise ValueError(f"std has no '{name}'. {suggest(name, _SPREADS)}")
    found = {name: float(Parameter(above=0).convert(size, "std")) for name, size in spreads.items()}
    if not found:
        raise ValueError(f"std is empty. Write it as in '{_EXAMPLE}'")
    return {"level": 0.0, **found}


def _axes(
    spreads: Mapping[str, float], own: Mapping[str, Any], details: Mapping[str, Any], survey: Survey
) -> dict[str, Any]:
    """A value is a table over what it has a spread for, where the logs vary in that."""
    soc = own.get("soc", survey.soc)
    if "soc" in details:
        soc = np.array(Table(np.zeros(np.shape(details["soc"])), soc=details["soc"]).axes["soc"])
    points = {"soc": soc, "temperature": survey.temperatures, "health": survey.health}
    return {name: values for name, values in points.items() if name in spreads and len(values)}


def _number(details: Mapping[str, Any], name: str, default: float) -> float:
    return float(Parameter().convert(details[name], name)) if name in details else default
