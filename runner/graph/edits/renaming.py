"""Rename a box, and follow every reference to it: on its own sheet, and on those that hold that one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Literal

from cellwire.blocks.core.declarations import NamedNumbers, Option, Setting
from cellwire.blocks.systems.state_space import deciding_keys

from ..syntax.sections import OUTPUT_KEY, ends_of_wire
from ..wiring.sheet import Node, Sheet
from .blocks import check_new_key, keys_of_box
from .document import Document, Keys
from .spans import Span

Side = Literal["source", "target", "shown", "setting"]
_EVERYWHERE = frozenset[Side](("source", "target", "shown", "setting"))
_END = re.compile(r"[A-Za-z_][\w.]*")


@dataclass(frozen=True)
class Reference:
    """An option that names what is in a model: how those names change, and the model's states before."""

    renaming: Renaming
    states: tuple[str, ...]
    default: tuple[str, ...] = ()


@dataclass(frozen=True)
class Renaming:
    """New paths by old ones, in the terms of one sheet.

    Attributes:
        sides: Where they apply. An input and an output may have one name, and so may an output and a block.
        references: By their paths, the options whose values must follow.
    """

    kind: Literal["block", "input", "output"]
    paths: Mapping[str, str]
    sides: frozenset[Side] = _EVERYWHERE
    references: Mapping[str, Reference] = field(default_factory=dict)

    def applied(self, name: str, side: Side | None = None) -> str:
        """With no side, it is a name as the holder of this sheet uses it."""
        for old, new in self.paths.items() if side is None or side in self.sides else ():
            rest, is_own = name.removeprefix(old), "." not in old
            if self.kind == "block":
                fits = rest[:1] == "." or (not rest and is_own and side in ("source", "target"))
            else:
                fits = not rest or (
                    rest == ".size" if self.kind == "input" else rest == "_std" and not is_own
                )
            if fits and name.startswith(old):
                return new + rest
        return name

    def seen_from(self, node: Node, key: str) -> Renaming:
        """The same in the terms of the sheet whose node holds this one, as ``diagram`` or as a model."""
        is_model, is_own = key != "diagram", not any("." in old for old in self.paths)
        prefixes = [node.name, f"{node.name}.{key}"] if is_model else [node.name]
        paths = {f"{p}.{old}": f"{p}.{new}" for p in prefixes for old, new in self.paths.items()}
        references = {f"{prefixes[-1]}.{path}": item for path, item in self.references.items()}
        sides = self.sides
        if is_own and self.kind == "input":
            sides = frozenset(("target", "shown", "setting"))
        elif is_own and self.kind == "output":  # A filter has an input for each output that is measured.
            may_be_measured = is_model and not self.paths.keys() & node.models[key].inputs.keys()
            sides = frozenset(("source", "shown", "target") if may_be_measured else ("source", "shown"))
        for name, option in node.block_type.declared(Option).items() if node.block_type else ():
            if isinstance(option, Setting | NamedNumbers) and option.refers_to == key:
                default = option.default if isinstance(option.default, tuple) else ()
                references[f"{node.name}.{name}"] = Reference(self, (*_states(node.models[key]),), default)
        return Renaming(self.kind, paths, sides, references)


def rename(document: Document, key: str, name: str) -> tuple[Document, Renaming]:
    """The document, and what those that hold its sheet must ``follow``."""
    keys, old = keys_of_box(document, key), key.removeprefix(OUTPUT_KEY)
    check_new_key(document, key.removesuffix(old) + name, str(keys[0]))
    if keys[0] in ("blocks", "buses"):
        renaming = Renaming("block", {old: name})
    elif keys[0] == "inputs":
        is_hidden = old in document.names("outputs")
        renaming = Renaming("input", {old: name}, frozenset(["source"] if is_hidden else ["source", "shown"]))
    else:
        renaming = Renaming("output", {old: name}, frozenset(["shown"]))
    if entry := document.entry(*keys):
        document = document.reworded({entry.key or entry.value: name})
    return follow(document, renaming), renaming


def follow(document: Document, renaming: Renaming) -> Document:
    """Bring a sheet's wires, outputs, scopes, places and settings up to date."""
    for path, reference in renaming.references.items():
        document = _with_reference(document, path, reference)
    texts = {span: _wire(span.data, renaming) for span in _scalars(document, "wires")}
    texts |= {span: renaming.applied(span.data, "source") for span in _scalars(document, "outputs")}
    for bus in document.names("buses"):
        parts = range(len(listed)) if isinstance(listed := document.get("buses", bus), list) else ()
        spans = [s for keys in ((), *zip(parts)) for s in _scalars(document, "buses", bus, *keys)]
        texts |= {span: renaming.applied(span.data, "source") for span in spans}
    shown = [*_scalars(document, "reference")]
    for index in range(len(document.get("scopes") or ())):
        shown += [
            *_scalars(document, "scopes", index, "signals"),
            *_scalars(document, "scopes", index, "against"),
        ]
    texts |= {span: renaming.applied(span.data, "shown") for span in shown}
    for old, new in renaming.paths.items():
        prefix = OUTPUT_KEY if renaming.kind == "output" else ""
        if "." not in new and (entry := document.entry("layout", prefix + old)) and entry.key:
            texts[entry.key] = prefix + new
    for prefix, keys in _settings(document):
        path = f"{prefix}{keys[-1]}"
        renamed = renaming.applied(path, "setting")
        for option, reference in renaming.references.items():
            if path.startswith(f"{option}.") and len(prefix) <= len(option):
                renamed = f"{option}.{reference.renaming.applied(path.removeprefix(f'{option}.'))}"
        if renamed.startswith(prefix) and (entry := document.entry(*keys)) and entry.key:
            texts[entry.key] = renamed.removeprefix(prefix)
    return document.reworded(texts)


def _wire(line: str, renaming: Renaming) -> str:
    groups = ends_of_wire(line)
    sides: list[Side] = ["source" if group is groups[0] else "target" for group in groups for _ in group]
    return _END.sub(lambda end: renaming.applied(end[0], sides.pop(0)), line) if groups else line


def _scalars(document: Document, *keys: str | int) -> Iterator[Span]:
    """The text there, or those in the list or mapping there."""
    if entry := document.entry(*keys):
        spans = [entry.value, *(inner.value for inner in entry.value.entries)]
        yield from (span for span in spans if span.kind == "scalar" and isinstance(span.data, str))


def _settings(document: Document) -> Iterator[tuple[str, Keys]]:
    """The keys of each value that the sheet gives to what it holds, with the start of its path."""
    yield from (("", ("set", path)) for path in document.names("set"))
    blocks = document.get("blocks")
    for name, written in blocks.items() if isinstance(blocks, dict) else ():
        for key, value in written.items() if isinstance(written, dict) else ():
            yield f"{name}.", ("blocks", name, key)
            if isinstance(value, dict) and "diagram" in value:
                yield from ((f"{name}.{key}.", ("blocks", name, key, inner)) for inner in value)


def _with_reference(document: Document, path: str, reference: Reference) -> Document:
    keys = next((keys for prefix, keys in _settings(document) if f"{prefix}{keys[-1]}" == path), None)
    if keys is None:
        block, _, option = path.partition(".")
        usual = [reference.renaming.applied(name) for name in reference.default]
        is_needed = "." not in option and block in document.names("blocks") and usual != [*reference.default]
        return document.put(("blocks", block, option), usual) if is_needed else document
    if isinstance(value := document.get(*keys), str) and value[1:] in document.names("parameters"):
        keys = ("parameters", value[1:])
        keys = (*keys, "value") if document.entry(*keys, "value") else keys
    value = document.get(*keys)
    if not isinstance(value, str | list | dict):
        return document
    names = _followed([value] if isinstance(value, str) else [str(name) for name in value], reference)
    if isinstance(value, str):
        return document.put(keys, names[value][0] if len(names[value]) == 1 else names[value])
    if isinstance(value, list):
        return document.replace_items(
            keys, {i: names[str(n)] for i, n in enumerate(value) if names[str(n)] != [n]}
        )
    added = {name: document.verbatim(*keys, old) for old, new in names.items() for name in new[1:]}
    entries = {old: document.entry(*keys, old) for old, new in names.items() if new}
    document = document.reworded({e.key: names[old][0] for old, e in entries.items() if e and e.key})
    return document.drop(*((*keys, old) for old, new in names.items() if not new)).put_all(keys, added)


def _followed(patterns: list[str], reference: Reference) -> dict[str, list[str]]:
    """For each name or pattern, what takes its place, so that every state is named as it was."""
    new_name = {state: reference.renaming.applied(state) for state in reference.states}
    found = {}
    for pattern in patterns:
        moved = reference.renaming.applied(pattern)
        wanted = {new for old, new in new_name.items() if fnmatchcase(old, pattern)}
        fitting = {new for new in new_name.values() if fnmatchcase(new, moved)}
        taken = {new_name[old] for old in new_name if pattern not in deciding_keys(old, patterns, new_name)}
        kept = [moved] if fitting == wanted or (fitting and fitting < wanted) else []
        found[pattern] = [*kept, *sorted(wanted - taken - (fitting if kept else set()))]
    return found


def _states(sheet: Sheet) -> Iterator[str]:
    for name, node in sheet.nodes.items():
        inner = _states(node.inner) if node.inner else node.block.states() if node.block else ()
        yield from (f"{name}.{state}" for state in inner)
