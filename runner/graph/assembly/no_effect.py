"""Find values that a diagram accepts, but that can change nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cellwire.blocks.core.declarations import Option, Resource
from cellwire.blocks.systems.containers import unwrapped

from ...cells.fallbacks import CIRCUIT_KEYS, OTHER_FORM
from ...cells.values import CIRCUIT, DEFAULT, copies_of, sources_of
from ...errors import listing
from ..syntax.based_on import Change
from ..wiring.sheet import Node, Sheet, joined, sheets_in

_READ_WITH_LOGS = ("capacity", "cut_off_voltage", "usable_capacity", "valid.")


def without_effect(top: Sheet, changes: Mapping[str, Change]) -> Iterator[str]:
    """A warning for each. ``changes`` are those from ``--set`` and from ``set:``."""
    sheets = list(sheets_in(top))
    wired = {
        joined(sheet.path, str(wire.target)) for sheet in sheets for wire in sheet.wires if wire.target.node
    }
    unused = {
        joined(sheet.path, name)
        for sheet in sheets
        for name in sheet.parameters
        if not sheet.names.is_used(name)
    }
    for key, change in changes.items():
        if key in unused:
            yield f"{change.place}: {key} has no effect, because no block uses it."
        elif key in wired:
            yield f"{change.place}: {key} has no effect, because a wire drives it."
        elif key.startswith("cell.") and "cell" not in top.nodes and not has_effect(key[5:], top):
            ending = key.rpartition(".")[2]
            others = sorted(f"cell.{name}" for name in cell_keys_named(top) if name.endswith(ending))
            instead = f" It reads {listing(others)}." if others else ""
            yield f"{change.place}: {key} has no effect, because the diagram does not read it.{instead}"
    for sheet in sheets:
        for node in sheet.nodes.values():
            yield from _lacking(node, joined(sheet.path, node.name), wired)


def cell_keys_named(top: Sheet) -> set[str]:
    """The cell's values that the diagram names, with both forms of each RC pair."""
    named = {key for sheet in sheets_in(top) for key in sheet.names.cell_keys}
    named |= {OTHER_FORM[key] for key in named if key in OTHER_FORM}
    return named | {key for key in CIRCUIT_KEYS if CIRCUIT + key in named}


def circuit_keys(top: Sheet) -> set[str]:
    """The plain keys of which the diagram reads the two-RC circuit's value, and not the default model's."""
    named = cell_keys_named(top)
    return {key for key in CIRCUIT_KEYS if key in named and DEFAULT + key not in named}


def has_effect(key: str, top: Sheet) -> bool:
    """Whether a change of this value of the cell reaches the diagram, or the way that its logs are read."""
    cell = top.names.cell
    if cell is None or key not in cell.values or key.startswith(_READ_WITH_LOGS):
        return True
    named = {key for sheet in sheets_in(top) for key in sheet.names.cell_keys}
    sources = sources_of(named, cell.replace({key: cell.values[key]}).written)
    return not sources.isdisjoint([key, *copies_of(key, cell.written)])


def _lacking(node: Node, path: str, wired: set[str]) -> Iterator[str]:
    """The block's options that are given without the one that they need."""
    if node.block is None:
        return
    block = unwrapped(node.block)
    options = block.declared(Option)

    def is_given(key: str) -> bool:
        if key not in node.given:
            return f"{path}.{key}" in wired
        value = getattr(block, key)
        return isinstance(options[key], Resource) or not (
            value is None or (isinstance(value, tuple) and not value)
        )

    for key, option in options.items():
        if option.needs and is_given(key) and not is_given(option.needs):
            place = node.given[key].place if key in node.given else node.place
            yield f"{place}: {path}.{key} has no effect without {option.needs}."
