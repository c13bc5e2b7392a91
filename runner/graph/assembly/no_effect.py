"""Find values that a diagram accepts, but that can change nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cellwire.blocks.core.containers import unwrapped
from cellwire.blocks.core.declarations import Option, Resource

from ..syntax.based_on import Change
from ..wiring.sheet import Node, Sheet, joined, sheets_in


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
    for sheet in sheets:
        for node in sheet.nodes.values():
            yield from _lacking(node, joined(sheet.path, node.name), wired)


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
