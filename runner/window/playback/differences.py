"""What differs between two runs, in words. No Qt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from cellwire.blocks.core.block import family_of

from ...drawing.labels import written
from ...graph.resources.origin import digest_of
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...logs import Log
from .session import Showing

_UNSET = "default"


def differences(old: Showing, new: Showing) -> list[str]:
    """Each reads from the old run to the new one, as in ``ekf.gate: 6 → 4``."""
    one, other = old.recording.built, new.recording.built
    found = [*_changed(_conditions(old), _conditions(new), "")]
    if one.cell and other.cell and one.cell.name == other.cell.name:
        found += ["the cell's values"] if digest_of(one.cell) != digest_of(other.cell) else []
    found += _between(one.sheet, other.sheet)
    stamps = old.recording.stamps
    return found + [file.name for file, now in new.recording.stamps.items() if stamps.get(file, now) != now]


def _conditions(showing: Showing) -> dict[str, Any]:
    setup, built = showing.setup, showing.recording.built
    log = setup.log if isinstance(setup.data, Log) else None
    return {
        "cell": built.cell.name if built.cell else "none",
        "log": showing.recording.feed.name or "none",
        "reading of the log": " ".join(log.flags if log else ()) or _UNSET,
        "smoothing": "on" if setup.smooth else "off",
        **{key: entry.value for key, entry in built.sheet.sections.time.items()},
    }


def _between(old: Sheet, new: Sheet) -> Iterator[str]:
    gone, come = ([name for name in a.nodes if name not in b.nodes] for a, b in ((old, new), (new, old)))
    names = _successors(old, new, gone, come)
    values = ({key: given.raw for key, given in sheet.names.given.items()} for sheet in (old, new))
    # What a sub-diagram is given is told at the block that gives it.
    own = {key for key, given in new.names.given.items() if given.names is new.names}
    before, after = ({key: raw for key, raw in each.items() if key in own} for each in values)
    yield from _changed(before, after, new.path)
    yield from (f"removed {joined(new.path, name)}" for name in gone if name not in names)
    for name in (name for name in come if name not in names.values()):
        given = _written_for(new.nodes[name])
        yield f"added {joined(new.path, name)} {written(given, 15) if given else ''}".rstrip()
    for name, node in old.nodes.items():
        if other := new.nodes.get(names.get(name, name)):
            path = joined(new.path, other.name)
            if name != other.name or node.kind != other.kind:
                pair = (name, other.name) if node.kind == other.kind else (node.kind, other.kind)
                yield f"{joined(new.path, name)}: {pair[0]} → {pair[1]}"
            yield from _changed(_written_for(node), _written_for(other), path)
            inner = [(model, other.models[key]) for key, model in node.models.items() if key in other.models]
            inner += [(node.inner, other.inner)] if node.inner and other.inner else []
            for a, b in inner:
                if a.name.removeprefix("my_") == b.name.removeprefix("my_"):
                    yield from _between(a, b)
                elif b is not other.inner:
                    yield f"{b.path}: {a.name} → {b.name}"
    yield from _rewired(old, new, names)


def _written_for(node: Node) -> dict[str, Any]:
    told_apart = "type", "diagram", *node.models
    return {key: given.raw for key, given in node.given.items() if key not in told_apart and key[0] != "$"}


def _successors(old: Sheet, new: Sheet, gone: list[str], come: list[str]) -> dict[str, str]:
    """A block that has taken another's place is compared with it: the only new one of the same family."""

    def family(node: Node) -> str:
        return family_of(node.block_type) if node.block_type else "diagram"

    found: dict[str, str] = {}
    for name in gone:
        before, after = (
            [each for each in names if family(sheet.nodes[each]) == family(old.nodes[name])]
            for sheet, names in ((old, gone), (new, come))
        )
        found |= {name: after[0]} if len(before) == len(after) == 1 else {}
    return found


def _rewired(old: Sheet, new: Sheet, names: Mapping[str, str]) -> Iterator[str]:
    def now(end: End) -> End:
        return End(names.get(end.node, end.node) if end.node else None, end.port)

    before = {now(wire.target): now(wire.source) for wire in old.wires}
    after = {wire.target: wire.source for wire in new.wires}
    kept = {None, *names.values(), *(old.nodes.keys() & new.nodes.keys())}
    for target in dict.fromkeys([*before, *after]):
        if target.node in kept and (was := before.get(target)) != (source := after.get(target)):
            yield f"{joined(new.path, str(target))} takes {source or 'nothing'}, not {was or 'nothing'}"


def _changed(before: Mapping[str, Any], after: Mapping[str, Any], path: str) -> Iterator[str]:
    for key in dict.fromkeys([*before, *after]):
        old, new = before.get(key), after.get(key)
        if all(isinstance(value, Mapping | None) for value in (old, new)):
            yield from _changed(old or {}, new or {}, joined(path, key))
            continue
        was, now = (_UNSET if value is None else written(value, 15) for value in (old, new))
        if was != now:
            yield f"{joined(path, key)}: {was} → {now}"
