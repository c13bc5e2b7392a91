"""Add, remove and change the boxes of a sheet: its blocks, inputs and outputs."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping
from typing import Any

from cellwire.blocks.core.block import Block
from cellwire.blocks.core.declarations import Option

from ...errors import CellwireError
from ..syntax.sections import OUTPUT_KEY, name_complaint
from ..wiring.sheet import NODE_KEYS
from .document import Document, Keys
from .scopes import without_signals
from .settings import with_long_form
from .wires import keys_of_output, rewire


def box_keys(document: Document) -> list[str]:
    """Inputs, blocks and buses by their names, and outputs as ``output-NAME``."""
    outputs = [*document.names("outputs"), *(["reference"] if document.get("reference") else [])]
    named = [name for section in ("inputs", "blocks", "buses") for name in document.names(section)]
    return [*named, *(OUTPUT_KEY + name for name in outputs)]


def free_name(wanted: str, taken: Collection[str]) -> str:
    """The name itself, or with the first number that makes it new. ``ekf_soc`` gives ``ekf2_soc``."""
    stem, ending = re.fullmatch(r"(.*?)\d*(_soc)?", wanted).groups("")  # type: ignore[union-attr]
    numbered = (f"{stem}{number}{ending}" for number in itertools.count(2))
    return next(name for name in itertools.chain([wanted], numbered) if name not in taken)


def check_new_key(document: Document, key: str, section: str) -> None:
    name = key.removeprefix(OUTPUT_KEY)
    if complaint := name_complaint(name, section):
        raise CellwireError(f"{complaint}.")
    if key in box_keys(document):
        raise CellwireError(f"The name '{name}' is taken on this sheet.")


def add_block(document: Document, name: str, entry: Any) -> Document:
    check_new_key(document, name, "blocks")
    return document.put(("blocks", name), entry)


def add_input(document: Document, name: str, details: Any = None) -> Document:
    check_new_key(document, name, "inputs")
    if details is not None or isinstance(document.get("inputs"), dict):
        return _with_named_inputs(document).put(("inputs", name), details)
    return document.append(("inputs",), name) if document.get("inputs") else document.put(("inputs",), [name])


def describe_input(document: Document, name: str, key: str, value: Any) -> Document:
    """Set an input's unit, size or default, or with None take that out."""
    document = _with_named_inputs(document)
    if not isinstance(written := document.get("inputs", name), dict):
        if key == "unit":
            return document.put(("inputs", name), value)
        document = document.put(("inputs", name), {} if written is None else {"unit": written})
    keys = ("inputs", name, key)
    return document.drop(keys) if value is None else document.put(keys, value)


def add_output(document: Document, name: str, source: str | None = None) -> Document:
    check_new_key(document, OUTPUT_KEY + name, "outputs")
    return document.put(("outputs", name), source)


def keys_of_box(document: Document, key: str) -> Keys:
    if key.startswith(OUTPUT_KEY):
        return keys_of_output(key.removeprefix(OUTPUT_KEY))
    inputs = document.get("inputs")
    if key not in document.names("inputs"):
        return "buses" if key in document.names("buses") else "blocks", key
    return "inputs", inputs.index(key) if isinstance(inputs, list) else key


def box_of(end: str) -> str:
    """The key of the box at which a wire ends."""
    return end.partition(".")[0]


def remove(document: Document, keys: Collection[str]) -> Document:
    """Take out boxes, with their wires, their traces in the scopes and their places."""
    document = rewire(document, lambda link: [] if any(box_of(end) in keys for end in link) else [link])
    document = document.drop(
        *(keys_of_box(document, key) for key in keys), *(("layout", key) for key in keys)
    )
    left = box_keys(document)

    def is_gone(name: str) -> bool:
        meant = {box_of(name)} if "." in name else {name, OUTPUT_KEY + name}
        return name != "reference" and bool(meant & set(keys)) and not meant & set(left)

    document = without_signals(document, is_gone)
    return document.drop(*((key,) for key in ("layout", "buses") if not document.get(key)))


def change_type(
    document: Document, name: str, entry: Mapping[str, Any], kind: type[Block] | None
) -> Document:
    """Make a block what ``entry`` describes, a ``kind`` or a sub-diagram. It keeps its wires, and those
    of its parameters that the new type has too."""
    document = with_long_form(document, name)
    old = document.names("blocks", name)
    if kind is None or "type" not in old:
        return document.put(("blocks", name), entry)
    known = {*kind.declared(Option), *NODE_KEYS}
    document = document.drop(*(("blocks", name, key) for key in old if key.partition(".")[0] not in known))
    return document.put_all(("blocks", name), {k: v for k, v in entry.items() if k == "type" or k not in old})


def add_variant(document: Document, name: str, entry: Mapping[str, Any]) -> Document:
    """Let a parameter choose what a block is, with this among its choices and as its value.

    ``entry`` has the new type or diagram, and the keys that only it needs.
    """
    document = with_long_form(document, name)
    key = "type" if "type" in document.names("blocks", name) else "diagram"
    old, new = document.get("blocks", name, key), entry.get("type") or entry["diagram"]
    if not isinstance(old, str):
        raise CellwireError(f"{name} is written in line, so it has no name to be chosen by.")
    if old[:1] == "$" and (parameter := old[1:]) in document.names("parameters"):
        if not isinstance(written := document.get("parameters", parameter), dict):
            document = document.put(("parameters", parameter), {"value": written})
        details = document.get("parameters", parameter)
        choices = details.get("choices") or [details.get("value")]
    else:
        parameter, choices = free_name(f"{name}_variant", document.names("parameters")), [old]
        document = document.put(("parameters", parameter), {}).put(("blocks", name, key), f"${parameter}")
    values = {"value": new, "choices": [*dict.fromkeys([*choices, new])]}
    taken = {"type", "diagram", *document.names("blocks", name)}
    document = document.put_all(("parameters", parameter), values)
    return document.put_all(("blocks", name), {k: v for k, v in entry.items() if k not in taken})


def notes_of(document: Document) -> list[str]:
    return [notes] if isinstance(notes := document.get("notes"), str) else document.names("notes")


def replace_note(document: Document, old: str | None, new: str) -> Document:
    """With no old text it is added, and with no new one it is taken out."""
    if isinstance(document.get("notes"), str):
        document = document.put(("notes",), notes_of(document))
    if old not in (notes := document.get("notes") or []):
        return document.append(("notes",), new) if new else document
    document = document.replace_items(("notes",), {notes.index(old): [new] if new else []})
    return document if document.get("notes") else document.drop(("notes",))


def _with_named_inputs(document: Document) -> Document:
    """A list of inputs has no room for their units."""
    if isinstance(document.get("inputs"), dict):
        return document
    return document.put(("inputs",), dict.fromkeys(document.names("inputs")))
