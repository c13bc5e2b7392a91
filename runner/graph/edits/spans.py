"""Where each value of a YAML text starts and ends."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from ...errors import CellwireError
from ...files.yaml_file import MAX_DEPTH, parse_value

# Each stand-in is as long as what it replaces, so that positions hold.
_LOOK_ALIKES = str.maketrans({"\u00a0": " ", "\u2212": "-", "\0": " "})
_TRAILING_SPACE = re.compile(r"[^\S\n]+$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Span:
    """A value, and its data. ``is_block`` says that it is laid out by indentation, and not by brackets."""

    kind: Literal["scalar", "mapping", "list", "alias"]
    start: int
    end: int
    data: Any
    is_block: bool = False
    entries: tuple[Entry, ...] = ()


@dataclass(frozen=True, eq=False)
class Entry:
    """A mapping's key with its value, or a list's item. In a block list it starts at its dash."""

    name: str | int
    start: int
    key: Span | None
    value: Span


@functools.lru_cache(maxsize=16)
def spans_of(text: str) -> Span:
    """The whole text's value. A text that has none gives an empty mapping."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    clean = _TRAILING_SPACE.sub(lambda found: " " * len(found[0]), text.translate(_LOOK_ALIKES))
    try:
        events = YAML(typ="safe", pure=True).parse(clean)
        reader = _Reader(clean, events)
        roots = [reader.value(next(events), 0) for event in events if _kind(event) == "DocumentStart"]
    except YAMLError:
        raise CellwireError("The text is not valid YAML. Mend it in a text editor first.") from None
    return next((root for root in roots if root.data is not None), Span("mapping", 0, 0, {}, True))


class _Reader:
    def __init__(self, text: str, events: Iterator[Any]) -> None:
        self._text, self._events = text, events
        self._anchors: dict[str, Any] = {}

    def value(self, event: Any, depth: int) -> Span:
        start, end = event.start_mark.index, event.end_mark.index
        if depth > MAX_DEPTH:
            raise CellwireError(f"The text nests more than {MAX_DEPTH} deep.")
        if _kind(event) == "Alias":
            if event.anchor not in self._anchors:
                raise CellwireError(f"'*{event.anchor}' would refer to nothing. Use a text editor for that.")
            return Span("alias", start, end, self._anchors[event.anchor])
        if _kind(event) == "Scalar":
            data = event.value if event.style else parse_value(event.value, "")
            span = Span("scalar", start, start + len(self._text[start:end].rstrip()), data)
        else:
            span = self._collection(event, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = span.data
        return span

    def _collection(self, opening: Any, depth: int) -> Span:
        is_mapping, is_block = _kind(opening) == "MappingStart", not opening.flow_style
        entries: list[Entry] = []
        while not _kind(event := next(self._events)).endswith("End"):
            first = self.value(event, depth)
            if is_mapping:
                value = self.value(next(self._events), depth)
                if value.start == value.end:  # The parser puts an empty value anywhere up to the next one.
                    colon = re.compile(r" *:?").match(self._text, first.end)
                    value = Span("scalar", colon.end(), colon.end(), None) if colon else value
                entries.append(Entry(str(getattr(event, "value", "")), first.start, first, value))
            else:
                dash = self._text.rfind("-", 0, first.start) if is_block else first.start
                entries.append(Entry(len(entries), dash, None, first))
        start, end = opening.start_mark.index, entries[-1].value.end if is_block else event.end_mark.index
        if not is_mapping:
            return Span("list", start, end, [entry.value.data for entry in entries], is_block, tuple(entries))
        data = {entry.name: entry.value.data for entry in entries}
        merged = data.pop("<<") if isinstance(data.get("<<"), dict) else {}
        return Span("mapping", start, end, merged | data, is_block, tuple(entries))


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")
