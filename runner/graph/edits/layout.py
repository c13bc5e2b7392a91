"""The ``layout:`` section, which only says where boxes are drawn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...errors import CellwireError
from ...files.text import decode, encode_like
from .document import Document, Keys


def place(document: Document, positions: Mapping[str, tuple[float, float]]) -> Document:
    return document.put_all(("layout",), {key: [round(x), round(y)] for key, (x, y) in positions.items()})


def tidy(document: Document) -> Document:
    """Leave the places to the automatic layout."""
    return document.drop(("layout",))


def without_layout(text: str) -> str:
    """The text as it was before anything in it was dragged. One that is not valid YAML stays as it is."""
    if "layout" not in text.lower():
        return text
    try:
        whole = Document(text)
        inline = [(*keys, "layout") for keys in _inline_diagrams(whole.get("blocks"), ("blocks",))]
        return whole.drop(("layout",), *inline).text
    except CellwireError:
        return text


def bytes_without_layout(content: bytes) -> bytes:
    """The same for a file's contents, to tell whether results made from it still hold."""
    text = decode(content)
    return content if (bare := without_layout(text)) == text else encode_like(bare, content)


def _inline_diagrams(data: Any, keys: Keys) -> Iterator[Keys]:
    for key, value in data.items() if isinstance(data, dict) else ():
        if keys[-1] != "blocks" and isinstance(value, dict) and "blocks" in value:
            yield (*keys, key)
        yield from _inline_diagrams(value, (*keys, key))
