"""Take some boxes out as YAML text, and put such a text in."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection
from typing import Any

from ...errors import CellwireError
from ..syntax.sections import OUTPUT_KEY, is_position
from .blocks import add_input, box_keys, box_of, free_name
from .document import Document
from .renaming import rename
from .wires import as_lines, links_of


def fragment(document: Document, keys: Collection[str]) -> Document:
    """The boxes as a diagram of their own, with the wires among them and the parameters that they use."""
    blocks = [name for name in document.names("blocks") if name in keys]
    used = _parameters_in(document, [document.get("blocks", name) for name in blocks])
    part = Document("").put_all(
        ("parameters",), {name: document.verbatim("parameters", name) for name in used}
    )
    for name in (name for name in document.names("inputs") if name in keys):
        part = add_input(part, name, document.get("inputs", name))
    part = part.put_all(("blocks",), {name: document.verbatim("blocks", name) for name in blocks})
    buses = [name for name in document.names("buses") if name in keys]
    part = part.put_all(("buses",), {name: document.verbatim("buses", name) for name in buses})
    links = [link for link in links_of(document) if all(box_of(end) in keys for end in link)]
    part = part.append(("wires",), *as_lines([link for link in links if not link[1].startswith(OUTPUT_KEY)]))
    sources = {target: source for source, target in links}
    outputs = [name for name in document.names("outputs") if OUTPUT_KEY + name in keys]
    return part.put_all(("outputs",), {name: sources.get(OUTPUT_KEY + name) for name in outputs})


def paste(document: Document, text: str) -> tuple[Document, dict[str, tuple[float, float] | None]]:
    """The document, and the new boxes' keys with the places that the text has for them.

    ``text`` is a diagram, a part of one, or only lines from under ``blocks:``. Names that are taken get
    numbers, but inputs are shared.
    """
    part = _as_diagram(text)
    taken = box_keys(document)
    shared = set(part.names("inputs")) & set(document.names("inputs"))
    for key in (key for key in box_keys(part) if key in taken and key not in shared):
        prefix = OUTPUT_KEY if key.startswith(OUTPUT_KEY) else ""
        names = [other.removeprefix(prefix) for other in (*taken, *box_keys(part))]
        part = rename(part, key, free_name(key.removeprefix(prefix), names))[0]
    lacking = [name for name in part.names("parameters") if name not in document.names("parameters")]
    document = document.put_all(
        ("parameters",), {name: part.verbatim("parameters", name) for name in lacking}
    )
    for name in (name for name in part.names("inputs") if name not in shared):
        document = add_input(document, name, part.get("inputs", name))
    for section in ("blocks", "buses", "outputs"):
        document = document.put_all(
            (section,), {name: part.verbatim(section, name) for name in part.names(section)}
        )
    document = document.append(("wires",), *part.names("wires"))
    places = {key: part.get("layout", key) for key in box_keys(part) if key not in shared}
    return document, {key: (at[0], at[1]) if is_position(at) else None for key, at in places.items()}


def _as_diagram(text: str) -> Document:
    text = textwrap.dedent(text.replace("\r\n", "\n"))
    try:
        data = Document(text).get()
    except CellwireError:
        data = None
    if isinstance(data, dict) and data.keys() & {"blocks", "buses", "inputs", "outputs"}:
        return Document(text).drop(("reference",), ("scopes",))
    if (
        isinstance(data, dict)
        and data
        and all(isinstance(v, dict) and v.keys() & {"type", "diagram"} for v in data.values())
    ):
        return Document(f"blocks:\n{textwrap.indent(text, '  ')}")
    raise CellwireError(
        "The clipboard holds no blocks. Copy some, or lines such as 'twice: {type: gain, gain: 2}'."
    )


def _parameters_in(document: Document, values: list[Any]) -> list[str]:
    """Those that the values mention, and those that these do. A sub-diagram inherits soc0 unasked."""
    declared, used = document.names("parameters"), set[str]()
    if any(isinstance(value, dict) and value.keys() & {"diagram", "model"} for value in values):
        values = [*values, "$soc0"]
    while new := set(re.findall(r"\$(\w+)", str(values))) & set(declared) - used:
        used |= new
        values = [document.get("parameters", name) for name in new]
    return [name for name in declared if name in used]
