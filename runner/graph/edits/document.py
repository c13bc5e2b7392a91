"""A diagram's text, and the few splices from which every edit is made."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import CellwireError
from ..syntax.sections import SECTIONS
from .spans import Entry, Span, spans_of
from .writing import Verbatim, after_colon, as_yaml

Keys = tuple[str | int, ...]
Splice = tuple[int, int, str]
_INDENT = 2


@dataclass(frozen=True)
class Document:
    """A text, and the keys that lead to one diagram in it: none, unless that is written in line.

    Each method takes keys from that diagram on, and gives a new document. One that would leave the text
    unreadable raises CellwireError.
    """

    text: str
    root: Keys = ()

    def entry(self, *keys: str | int) -> Entry | None:
        found: Entry | None = Entry("", 0, None, spans_of(self.text))
        for depth, key in enumerate((*self.root, *keys)):
            entries = found.value.entries if found else ()
            found = next((e for e in entries if (e.name if depth else str(e.name).lower()) == key), None)
        return found

    def get(self, *keys: str | int) -> Any:
        """The data there, or None. It is shared: do not change it."""
        if found := self.entry(*keys):
            return found.value.data
        holder = self.get(*keys[:-1]) if keys else None  # An alias has data, but no entries.
        return holder.get(keys[-1]) if isinstance(holder, dict) else None

    def names(self, *keys: str | int) -> list[str]:
        """The keys of a mapping, or the texts in a list."""
        data = self.get(*keys)
        return [name for name in data if isinstance(name, str)] if isinstance(data, dict | list) else []

    def verbatim(self, *keys: str | int) -> Any:
        """The value as it is written, with its comments, to be put elsewhere."""
        entry, holder = self.entry(*keys), self.entry(*keys[:-1])
        if not (entry and entry.key and holder):
            return self.get(*keys)
        end = self._line_end(entry.value.end) if holder.value.is_block else entry.value.end
        text = self.text[self.text.index(":", entry.key.end) + 1 : end]
        if re.search(r"[\s\[{,][*&]\w", text) or ("\n" in text and not holder.value.is_block):
            return entry.value.data
        return Verbatim(re.sub(rf"\n {{,{self._column(entry.start)}}}", "\n", text), entry.value.data)

    def put(self, keys: Keys, value: Any) -> Document:
        return self.put_all(keys[:-1], {str(keys[-1]): value})

    def put_all(self, keys: Keys, values: Mapping[str, Any]) -> Document:
        """Set entries of a mapping. New ones come last, and a new section in its usual place."""
        if not values:
            return self
        document, holder = self._with_collection(keys, {})
        indent = document._indent_in(holder)
        splices, added = [], []
        for name, value in values.items():
            if not (entry := document.entry(*keys, name)):
                added.append(f"{as_yaml(name, indent is None)}:{after_colon(value, indent)}")
            elif entry.value.data != (value.data if isinstance(value, Verbatim) else value):
                splices.append(document._new_value(entry, value, indent))
        after = None if keys else _place_of_section(holder.value, next(iter(values)))
        return document._spliced([*splices, *document._added(holder, added, after)])

    def append(self, keys: Keys, *values: Any) -> Document:
        """Add items to a list."""
        if not values:
            return self
        document, holder = self._with_collection(keys, [])
        return document._spliced(document._added(holder, document._items(holder, values)))

    def replace_items(self, keys: Keys, items: Mapping[int, Sequence[Any]]) -> Document:
        """Put none, one or several items in the place of some of a list's."""
        if not items:
            return self
        document, holder = self._with_collection(keys, [])
        texts = {index: document._items(holder, values) for index, values in items.items()}
        return document._spliced(document._replaced(holder.value, texts))

    def drop(self, *paths: Keys) -> Document:
        """Take out the entries that there are, each with the comment on its own lines."""
        gone: dict[Span, dict[int, list[str]]] = defaultdict(dict)
        for keys in paths:
            if (entry := self.entry(*keys)) and (holder := self.entry(*keys[:-1])):
                gone[holder.value][holder.value.entries.index(entry)] = []
        return self._spliced([each for span, texts in gone.items() for each in self._replaced(span, texts)])

    def reworded(self, texts: Mapping[Span, str]) -> Document:
        """With other texts in place of some keys and scalars."""

        def spelt(span: Span, text: str) -> str:
            old = self.text[span.start : span.end]
            if old[:1] in "\"'" and not re.search(r"""["'\\]""", text):
                return f"{old[0]}{text}{old[0]}"
            return as_yaml(text, not re.search(r"[][{},]", old))

        return self._spliced(
            [(s.start, s.end, spelt(s, text)) for s, text in texts.items() if text != s.data]
        )

    def _with_collection(self, keys: Keys, empty: Any) -> tuple[Document, Entry]:
        """A document that has a mapping or list there, or a section with nothing in it yet."""
        entry = self.entry(*keys)
        if entry and entry.value.kind == ("mapping" if empty == {} else "list"):
            return self, entry
        if not keys:
            raise CellwireError("This is not a diagram with sections. Mend it in a text editor first.")
        data, whole = self.get(*keys), self.entry()
        is_section = len(keys) == 1 and bool(whole and whole.value.is_block)
        if data is not None and type(data) is not type(empty):
            raise CellwireError(f"'{keys[-1]}' has an unexpected form. Mend it in a text editor first.")
        if entry is None:
            return self.put(keys, None if is_section else data or empty)._with_collection(keys, empty)
        if is_section and entry.value.start == entry.value.end:
            return self, entry
        return self._spliced([self._new_value(entry, data or empty, None)])._with_collection(keys, empty)

    def _indent_in(self, holder: Entry) -> int | None:
        """That of its entries, or None inside brackets."""
        if holder.value.kind == "scalar":
            return self._column(holder.start) + _INDENT
        if not holder.value.is_block:
            return None
        return self._column(holder.value.entries[0].start) if holder.value.entries else 0

    def _items(self, holder: Entry, values: Iterable[Any]) -> list[str]:
        in_brackets = self._indent_in(holder) is None
        return [as_yaml(value, True) if in_brackets else f"- {as_yaml(value)}" for value in values]

    def _new_value(self, entry: Entry, value: Any, indent: int | None) -> Splice:
        old, text = entry.value, after_colon(value, indent)
        if entry.key is None:
            return old.start, old.end, text.strip()
        if old.is_block or old.start == old.end or "\n" in text or not text:
            return self.text.index(":", entry.key.end) + 1, old.end, text
        return old.start, old.end, text.strip()

    def _added(self, holder: Entry, texts: Sequence[str], after: Entry | None = None) -> list[Splice]:
        span, indent = holder.value, self._indent_in(holder)
        end = after.value.end if after else span.entries[-1].value.end if span.entries else None
        if not texts:
            return []
        if indent is None:
            at = span.end - 1 if end is None else end
            return [(at, at, ", ".join(texts if end is None else ["", *texts]))]
        lines = "".join(f"\n{' ' * indent}{text}" for text in texts)
        if end is None and span.kind == "mapping":  # A text with nothing but comments.
            start = "\n" if self.text and not self.text.endswith("\n") else ""
            return [(len(self.text), len(self.text), f"{start}{lines[1:]}\n")]
        at = self._line_end(span.end if end is None else end)
        if (
            span is spans_of(self.text)
            and end == span.end
            and not re.search(r"\n(---|\.\.\.)", self.text[at:])
        ):
            at = len(self.text.rstrip("\n"))  # Comments at the end belong to the section above them.
        return [(at, at, lines)]

    def _replaced(self, span: Span, texts: Mapping[int, Sequence[str]]) -> list[Splice]:
        if not span.is_block:
            return [self._replaced_in_brackets(span, texts)]
        splices = []
        for index, new in texts.items():
            entry = span.entries[index]
            column, end = self._column(entry.start), self._line_end(entry.value.end)
            if new:
                later = "".join(f"\n{' ' * column}{text}" for text in new[1:])
                splices += [(entry.start, entry.value.end, new[0]), (end, end, later)]
            else:
                start = entry.start - column
                splices.append((start - 1, end, "") if start else (0, end + 1, ""))
        return splices

    def _replaced_in_brackets(self, span: Span, texts: Mapping[int, Sequence[str]]) -> Splice:
        entries, inside, separator = span.entries, "", ""
        for index, entry in enumerate(entries):
            if new := texts.get(index, [self.text[entry.start : entry.value.end]]):
                inside += separator + ", ".join(new)
                is_last = entry is entries[-1]
                separator = "" if is_last else self.text[entry.value.end : entries[index + 1].start]
        if not inside:
            return span.start, span.end, "{}" if span.kind == "mapping" else "[]"
        return entries[0].start, entries[-1].value.end, inside + (separator if "#" in separator else "")

    def _spliced(self, splices: Iterable[Splice]) -> Document:
        parts, done = [], 0
        for start, end, text in sorted(splices, key=lambda splice: splice[:2]):
            parts += [self.text[done:start], text]
            done = max(done, end)
        text = "".join([*parts, self.text[done:]])
        try:
            spans_of(text)
        except CellwireError as error:
            raise CellwireError(
                f"That change cannot be made to this file as it is written. {error}"
            ) from None
        return Document(text, self.root)

    def _column(self, position: int) -> int:
        return position - self.text.rfind("\n", 0, position) - 1

    def _line_end(self, position: int) -> int:
        return len(self.text) if (end := self.text.find("\n", position)) < 0 else end


def _place_of_section(diagram: Span, name: str) -> Entry | None:
    """The section after which a new one belongs."""
    order = list(SECTIONS)
    earlier = order[: order.index(name)] if name in order else []
    return next((entry for entry in reversed(diagram.entries) if str(entry.name).lower() in earlier), None)
