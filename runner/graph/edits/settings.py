"""Write a value where the diagram has it, by the path that ``--set`` takes."""

from __future__ import annotations

import difflib
from typing import Any

from ...errors import CellwireError
from .document import Document, Keys


def set_value(document: Document, path: str, value: Any) -> Document:
    """Afterwards the diagram means what it did with ``--set PATH=VALUE``."""
    if keys := written_at(document, path):
        return _with_list(document, keys, value) if isinstance(value, list) else document.put(keys, value)
    if document.get("based_on"):
        return document.put(("set", path), value)
    block, _, rest = path.partition(".")
    if not rest:
        return document.put(("parameters", path), value)
    if block not in document.names("blocks"):
        raise CellwireError(f"The diagram has no block '{block}', so {path} has no place in its file.")
    document = with_long_form(document, block)
    head, _, inner = rest.partition(".")
    holder = document.get("blocks", block, head)
    is_inside = inner and isinstance(holder, dict) and not holder.keys() & {"blocks", "based_on"}
    return document.put(("blocks", block, *((head, inner) if is_inside else (rest,))), value)


def unset_value(document: Document, path: str) -> Document:
    """Leave a block's parameter to its default."""
    keys = written_at(document, path)
    if keys and keys[0] == "parameters":
        raise CellwireError(f"{path} is a parameter of the diagram, so it needs a value.")
    return document.drop(keys) if keys else document


def written_at(document: Document, path: str) -> Keys | None:
    """The keys of the value that this diagram gives the path, if it gives one."""
    block, _, rest = path.partition(".")
    head, _, inner = rest.partition(".")
    places: list[Keys] = [("set", path), ("blocks", block, rest), ("blocks", block, head, inner)]
    for keys in [*places, ("parameters", path, "value"), ("parameters", path)]:
        if isinstance(holder := document.get(*keys[:-1]), dict) and keys[-1] in holder:
            is_model_with_settings = keys[0] == "blocks" and document.get(*keys, "diagram")
            return (*keys, "diagram") if is_model_with_settings else keys
    return None


def with_long_form(document: Document, block: str) -> Document:
    """``name: gain`` as ``name: {type: gain}``, which has room for parameters."""
    written = document.get("blocks", block)
    return document.put(("blocks", block), {"type": written}) if isinstance(written, str) else document


def _with_list(document: Document, keys: Keys, items: list[Any]) -> Document:
    """A list with a line for each item, such as a formula, keeps its other lines and their comments."""
    entry = document.entry(*keys)
    if not (items and entry and entry.value.kind == "list" and entry.value.is_block):
        return document.put(keys, items)
    old = entry.value.data
    matcher = difflib.SequenceMatcher(None, [*map(repr, old)], [*map(repr, items)], autojunk=False)
    for kind, first, last, new_first, new_last in reversed(matcher.get_opcodes()):
        new = items[new_first:new_last]
        if first == len(old):
            document = document.append(keys, *new)
        elif first == last:
            document = document.replace_items(keys, {first: [*new, old[first]]})
        elif kind != "equal":
            document = document.replace_items(
                keys, {i: new if i == first else [] for i in range(first, last)}
            )
    return document
