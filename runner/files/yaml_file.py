"""Read YAML as plain data that remembers its lines. No tags, and bounded size, depth and aliases."""

from __future__ import annotations

import hashlib
import io
import pickle
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import CellwireError, FileProblems, Place, Problem
from .cache import Stored
from .output import PathLike, whole_file
from .text import decode

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 500_000
"""Counting what aliases repeat."""
_CACHED_BYTES = 5_000_000
_PARSER = hashlib.sha256(
    b"".join(
        Path(__file__).parent.joinpath(name).read_bytes()
        for name in ("yaml_file.py", "text.py", "../errors.py")
    )
).digest()

_INTEGER = re.compile(r"[-+]?\d{1,18}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# The YAML scanner takes 50 µs a number, so a table's rows are lifted out of the text and read directly.
_ROW = re.compile(r"\[([-+\d.eE]+(?:, [-+\d.eE]+){2,}+)\]")
_MARK = "\ue000"
_LIFTED = re.compile(rf"{_MARK}(\d+)")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_LOOK_ALIKES = str.maketrans(
    {"\u00a0": " ", "\u2212": "-", "\u200b": None, "\ufeff": None, "\0": None, _MARK: None}
)


class Map(dict[str, Any]):
    """A mapping that knows where it, and each of its keys, was written."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, Place] = {}


class Seq(list[Any]):
    """A list that knows where it, and each of its items, was written."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[int, Place] = {}


def place_of(container: Any, key: Any, default: Place) -> Place:
    """Where an entry was written, if that is known."""
    return container.places.get(key, container.place) if isinstance(container, Map | Seq) else default


def read_yaml(path: PathLike, problems: list[Problem] | None = None, label: str | None = None) -> Any:
    """A file's data. Duplicate keys go to ``problems`` if given, so that they are reported with the rest."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise CellwireError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > MAX_BYTES:
        raise CellwireError(f"{path} is larger than {MAX_BYTES:,} bytes, the limit for a YAML file.")
    # Parsing a diagram with its parts and its cell would take a quarter of a short run.
    source, stored = label or str(path), Stored(_PARSER + raw, ".parsed", _CACHED_BYTES)
    if (content := stored.read()) is not None:
        return _Unpickler(content, source).load()
    found: list[Problem] = []
    data = parse_yaml(decode(raw), source, None if problems is None else found)
    if problems is not None:
        problems += found
    if not found:
        (pickler := _Pickler(source)).dump(data)
        stored.write(pickler.file.getvalue())
    return data


class _Pickler(pickle.Pickler):
    """Leaves the file's name out, since the same text may lie elsewhere."""

    def __init__(self, source: str) -> None:
        self.file, self._source = io.BytesIO(), source
        super().__init__(self.file)

    def persistent_id(self, value: Any) -> str | None:
        return "source" if value is self._source else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, source: str) -> None:
        super().__init__(io.BytesIO(content))
        self._source = source

    def persistent_load(self, _: Any) -> str:
        return self._source


def parse_yaml(text: str, source: str, problems: list[Problem] | None = None) -> Any:
    """The data in a text, with places in ``source``."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    reader = _Reader(source)
    lines = [line.rstrip() for line in text.translate(_LOOK_ALIKES).split("\n")]
    try:
        data = reader.document(
            YAML(typ="safe", pure=True).parse(_ROW.sub(reader.lift, "\n".join(lines)) + "\n")
        )
    except YAMLError as error:
        raise FileProblems([*reader.problems, _syntax_problem(error, source, lines)]) from None
    if problems is not None:
        problems += reader.problems
    elif reader.problems:
        raise FileProblems(reader.problems)
    return data


def parse_value(text: str, label: str) -> Any:
    """One value as typed on the command line. What is not YAML is text."""
    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return _plain_scalar(text.strip())
    try:
        return plain(parse_yaml(text, label))
    except FileProblems as error:
        raise FileProblems(Problem(Place(label), problem.message) for problem in error.problems) from None


def plain(data: Any) -> Any:
    """The same data in built-in types only."""
    if hasattr(data, "to_data"):
        return data.to_data()
    if hasattr(data, "tolist"):
        return data.tolist()
    if isinstance(data, dict):
        return {key: plain(value) for key, value in data.items()}
    return [plain(item) for item in data] if isinstance(data, list | tuple) else data


def write_yaml(path: PathLike, data: Any, comment: str = "") -> None:
    """Write data in the order given, with lists and mappings of plain values on one line."""
    from ruamel.yaml import YAML

    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.default_flow_style, writer.width, writer.allow_unicode = None, 110, True
    writer.representer.sort_base_mapping_type_on_output = False
    writer.representer.ignore_aliases = lambda _: True
    text.writelines(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    writer.dump(plain(data), text)
    with whole_file(path) as scratch:
        scratch.write_text(text.getvalue(), encoding="utf-8")


def check_format(data: dict[str, Any], kind: str, place: Place, newest: int = 1) -> None:
    """Refuse a file of a format that this version cannot know. A file that states none is of format 1."""
    version = data.get("format", 1)
    version = _plain_scalar(version) if isinstance(version, str) else version
    if type(version) not in (int, float) or version not in range(1, newest + 1):
        advice = (
            "Upgrade Cellwire" if type(version) is int and version > newest else f"Write 'format: {newest}'"
        )
        message = (
            f"this {kind} file has format {version!r}, and this Cellwire reads up to {newest}. {advice}."
        )
        raise FileProblems([Problem(place_of(data, "format", place), message)])


class _Reader:
    def __init__(self, source: str) -> None:
        self.source = source
        self.problems: list[Problem] = []
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.count = self.deepest = 0
        self.rows: list[str] = []

    def lift(self, row: re.Match[str]) -> str:
        self.rows.append(row[1])
        return f"[{_MARK}{len(self.rows) - 1}]"

    def _text(self, event: Any) -> str:
        """A scalar as it was written: a row may have been lifted out of a sentence."""
        if _MARK not in event.value:
            return str(event.value)
        return _LIFTED.sub(lambda found: "".join(self.rows[int(found[1]) :][:1]), event.value)

    def document(self, events: Iterator[Any]) -> Any:
        data = None
        for event in events:
            if type(event).__name__ == "DocumentStartEvent":
                first = next(events)
                later = self._value(first, events, 0)
                if data is not None and later is not None:
                    raise self._fatal(first, "a second document starts here. Remove the '---'.")
                data = later if data is None else data
        return data

    def _value(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        kind, count_before, deepest_before = type(event).__name__, self.count, self.deepest
        if kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise self._fatal(event, f"'*{event.anchor}' refers to nothing. Put the text in quotes.")
            value, size, height = self.anchors[event.anchor]
            self._grow(event, size, depth + height)
            return value
        if event.tag is not None:
            raise self._fatal(event, "YAML tags (words after '!') are not allowed. Put the text in quotes.")
        self.deepest = 0
        self._grow(event, 1, depth)
        if kind == "ScalarEvent" and event.style == ">" and not event.value:
            value = ">"  # To YAML this opens folded text, but none follows, so the sign is meant.
        elif kind == "ScalarEvent":
            value = self._text(event) if event.style else _plain_scalar(self._text(event))
        else:
            value = (self._mapping if kind == "MappingStartEvent" else self._sequence)(
                event, events, depth + 1
            )
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - count_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _sequence(self, start: Any, events: Iterator[Any], depth: int) -> Seq:
        items = Seq(self._place(start))
        while type(event := next(events)).__name__ != "SequenceEndEvent":
            if type(event).__name__ == "ScalarEvent" and _LIFTED.fullmatch(event.value):
                items += map(_plain_scalar, self._text(event).split(", "))
                self._grow(event, len(items), depth)
                continue
            items.places[len(items)] = self._place(event)
            items.append(self._value(event, events, depth))
        return items

    def _mapping(self, start: Any, events: Iterator[Any], depth: int) -> Map:
        entries, merged = Map(self._place(start)), []
        while type(event := next(events)).__name__ != "MappingEndEvent":
            if type(event).__name__ != "ScalarEvent":
                raise self._fatal(event, "a key must be a plain name.")
            key, place, value = (
                self._text(event),
                self._place(event),
                self._value(next(events), events, depth),
            )
            if key == "<<" and isinstance(value, Map):
                merged.append(value)
            elif key in entries:
                message = (
                    f"'{key}' appears twice (first on line {entries.places[key].line}). Rename or remove one."
                )
                self.problems.append(Problem(place, message))
            else:
                entries[key], entries.places[key] = value, place
        for base in merged:
            for key in [key for key in base if key not in entries]:
                entries[key], entries.places[key] = base[key], base.places[key]
        return entries

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self.count, self.deepest = self.count + size, max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise self._fatal(event, f"the file nests more than {MAX_DEPTH} deep.")
        if self.count > MAX_VALUES:
            raise self._fatal(event, f"the file holds more than {MAX_VALUES:,} values, counting aliases.")

    def _place(self, event: Any) -> Place:
        return Place(self.source, event.start_mark.line + 1)

    def _fatal(self, event: Any, message: str) -> FileProblems:
        return FileProblems([Problem(self._place(event), message)])


def _plain_scalar(text: str) -> Any:
    if _NUMBER.fullmatch(text):
        return int(text) if _INTEGER.fullmatch(text) else float(text)
    return _WORDS.get(text.lower(), text)


def _syntax_problem(error: Any, source: str, lines: list[str]) -> Problem:
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if mark is None:
        return Problem(Place(source), "this is not a text file in YAML.")
    line = min(mark.line, len(lines) - 1)
    advice = (
        "Check the indentation and brackets, and put text that holds ':', '#', '*', '>' or '!' in quotes."
    )
    if "\t" in lines[line]:
        advice = "Use spaces, not tabs."
    elif "double-quoted" in (error.context or "") and "\\" in lines[line]:
        advice = "In double quotes a backslash starts an escape. Use single quotes, or forward slashes."
    elif lines[line].startswith("```"):
        advice = "Remove the lines with ```, which belong to Markdown."
    elif opened and opened.line != mark.line and "flow" in (error.context or ""):
        line, advice = opened.line, "A bracket that opens on this line may not be closed."
    return Problem(Place(source, line + 1), f"this is not valid YAML ({error.problem}). {advice}")
