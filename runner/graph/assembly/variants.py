"""What a node is: a block's type or a diagram, written out or named by a parameter."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from cellwire.blocks.core.block import LIBRARY_TYPES, Block, block_types
from cellwire.blocks.core.declarations import Option

from ...errors import CellwireError, Code, Mistake, suggest, warn
from ...files.shipped import DIAGRAMS, SUFFIXES, find_file, shipped_diagrams
from ..syntax.based_on import lineage
from ..syntax.diagram import Diagram, read_diagram
from ..syntax.released import in_release
from ..wiring.sheet import Node
from ..wiring.values import Given, Overrides


def choose_variant(node: Node, outside: Overrides) -> Diagram | type[Block]:
    """Also settles ``node.given``: what the file says, less what only other variants take, and the settings.

    Leaving something out gets a warning, unless the file lists this variant among a parameter's choices.
    """
    own, given = node.given, node.given | outside
    if len(keys := given.keys() & {"type", "diagram"}) != 1:
        node.given = given
        raise ValueError("give either 'type:' for a block or 'diagram:' for a sub-diagram")
    key = keys.pop()
    node.given, written = given, own.get(key, given[key])
    what, parameter = _variant(key, given[key]), _parameter_in(written)
    choices = written.names.choices.get(parameter, [])
    others = [*choices, written.names.defaults.get(parameter)] if parameter else []
    others += [written.raw] if key == "type" and key in outside else []
    taken_by_others = set[str]()
    for other in others:
        with suppress(CellwireError, ValueError):
            taken_by_others |= _keys_of(_variant(key, dataclasses.replace(written, raw=other), True))
    unwanted = taken_by_others - _keys_of(what) if taken_by_others else set()
    if lost := {name for name in own if name.partition(".")[0] in unwanted}:
        node.given = {name: item for name, item in own.items() if name not in lost} | outside
        if not choices or key in outside:
            name = what.name if isinstance(what, Diagram) else what.type_name
            warn(f"{node.name}: {name} has no {', '.join(sorted(lost))}, so it runs without.")
    return what


def _variant(key: str, given: Given, either: bool = False) -> Diagram | type[Block]:
    """A parameter may name a diagram where a type is written, and the reverse."""
    first, second = (_block_type, diagram_for) if key == "type" else (diagram_for, _block_type)
    try:
        return first(given)
    except CellwireError:
        with suppress(CellwireError, ValueError):
            if either or _parameter_in(given):
                return second(given)
        raise


def _parameter_in(given: Given) -> str:
    return given.raw[1:] if isinstance(given.raw, str) and given.raw.startswith("$") else ""


def _keys_of(what: Diagram | type[Block]) -> set[str]:
    if not isinstance(what, Diagram):
        return set(what.declared(Option))
    sections = [lineage(what)[0][-1].data.get(name) for name in ("parameters", "blocks")]
    return {name for section in sections if isinstance(section, Mapping) for name in section}


def _block_type(given: Given) -> type[Block]:
    name = given.work_out().value
    text, known = str(name).strip().lower(), block_types()
    if given.folder.is_relative_to(DIAGRAMS):
        known = {**known, **LIBRARY_TYPES}
    if found := known.get(str(name), known.get(text)):
        return found
    if text in shipped_diagrams() or text.endswith(SUFFIXES):
        raise Mistake(
            f"'{name}' is a diagram, so write 'diagram: {name}' instead of 'type:'", Code.UNKNOWN_TYPE
        )
    advice = "'cellwire blocks' lists the types, and --plugin FILE.py loads your own"
    raise Mistake(f"there is no block type '{name}'. {suggest(text, known, advice)}", Code.UNKNOWN_TYPE)


def diagram_for(given: Given) -> Diagram:
    raw, names = given.raw, given.names
    if isinstance(raw, str) and raw.startswith("$"):
        if origin := names.given.get(raw[1:]):
            names.look_up(raw[1:])
            return diagram_for(origin)
        raw = given.work_out().value
    if isinstance(raw, Diagram):
        diagram = raw
    elif isinstance(raw, Mapping):
        diagram = Diagram()
        diagram.data = raw  # type: ignore[assignment]
    elif isinstance(raw, str | Path):
        diagram = read_diagram(find_file(raw, "diagram", shipped_diagrams(), given.folder))
    else:
        raise ValueError(f"'{raw}' is not a diagram. Give a name such as parts/two_rc, or a file")
    return in_release(diagram, names.release)
