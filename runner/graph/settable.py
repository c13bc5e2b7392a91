"""The numbers and tables of a checked diagram that a setting can change, with their units and bounds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...blocks.core.block import Block
from ...blocks.core.declarations import NamedNumbers, Parameter
from ...blocks.filters.model_filter import ModelFilter
from ...blocks.systems.containers import unwrapped
from ..cells.checks import declaration_of
from ..cells.values import CIRCUIT
from .assembly.no_effect import circuit_keys
from .build import Built
from .wiring.sheet import joined, sheets_in
from .wiring.values import is_numeric


class Settable(NamedTuple):
    value: Any
    declared: Parameter


def settable_values(built: Built) -> dict[str, Settable]:
    """By the name that ``--set`` takes: the parameters of each sheet and block, and the cell's values."""
    found: dict[str, Settable] = {}
    for sheet in sheets_in(built.sheet):
        found |= {
            joined(sheet.path, name): Settable(p.value, p.declared) for name, p in sheet.parameters.items()
        }
        for node in sheet.nodes.values():
            wired = {wire.target.port for wire in sheet.wires if wire.target.node == node.name}
            for key, item in _of_block(unwrapped(node.block)) if node.block else ():
                found |= {} if key in wired else {f"{joined(sheet.path, node.name)}.{key}": item}
    values, of_circuit = built.cell.values if built.cell else {}, circuit_keys(built.sheet)
    for key in (key for key in values if key != "format"):
        value = values[CIRCUIT + key if key in of_circuit else key]
        found.setdefault(f"cell.{key}", Settable(value, declaration_of(key)))
    return {name: item for name, item in found.items() if item.value is not None and is_numeric(item.value)}


def _of_block(block: Block) -> Iterator[tuple[str, Settable]]:
    for key, declared in block.declared(Parameter).items():
        yield key, Settable(getattr(block, key), declared)
    for key in block.declared(NamedNumbers):
        figures: Mapping[str, Any] = getattr(block, key)
        if isinstance(block, ModelFilter) and key in ("process_noise", "initial_std"):
            figures = _by_state(block, figures, "noise" if key == "process_noise" else "std")
        for state, figure in figures.items():
            yield f"{key}.{state}", Settable(figure, Parameter(low=0))


def _by_state(block: ModelFilter, given: Mapping[str, Any], default: str) -> dict[str, Any]:
    """The figure that holds for each state, whether by its name, by a pattern or by default."""
    spread = block.space.spread(given, default)
    return {
        item.name: (spread[item.span] * (item.start if item.in_log_space else 1.0)).reshape(item.shape)
        for item in block.space.elements
    }
