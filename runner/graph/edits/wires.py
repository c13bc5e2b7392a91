"""Add, remove and reroute wires. Ends are named as the file has them, so a port may be left out."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Sequence

from ..syntax.sections import OUTPUT_KEY, ends_of_wire
from .document import Document, Keys

Link = tuple[str, str]
"""A source and a target. The diagram's own output ``soc`` is the target ``output-soc``."""
_LONGEST_LINE = 106


def links_of(document: Document) -> list[Link]:
    """Every wire, with those to the outputs."""
    links = [link for line in document.names("wires") for link in _links_in(line)]
    named = {name: document.get(*keys_of_output(name)) for name in [*document.names("outputs"), "reference"]}
    return links + [(source, OUTPUT_KEY + name) for name, source in named.items() if isinstance(source, str)]


def keys_of_output(name: str) -> Keys:
    """The reference SOC is drawn as an output, and is a section."""
    return (name,) if name == "reference" else ("outputs", name)


def connect(document: Document, source: str, target: str) -> Document:
    """One more target on a line that ends in a fan-out from this source, or else a new line."""
    if target.startswith(OUTPUT_KEY):
        return document.put(keys_of_output(target.removeprefix(OUTPUT_KEY)), source)
    for index, line in enumerate(_lines(document)):
        groups = ends_of_wire(line)
        if groups and groups[-2] == [source] and len(longer := f"{line}, {target}") <= _LONGEST_LINE:
            return document.replace_items(("wires",), {index: [longer]})
    return document.append(("wires",), f"{source} -> {target}")


def disconnect(document: Document, links: Collection[Link]) -> Document:
    """An output keeps its name, ready for another wire."""
    return rewire(document, lambda link: [] if link in links else [link])


def insert(document: Document, links: Collection[Link], entrance: str, outlet: str) -> Document:
    """Lead wires of one signal through a block, by these two of its ports."""
    if not (found := [link for link in links_of(document) if link in links]):
        return document
    # A block with one input and one output goes into a chain as it is: a -> gain -> b.
    inner = next((link for link in found if not link[1].startswith(OUTPUT_KEY)), None)

    def through(link: Link) -> list[Link]:
        if link not in links:
            return [link]
        return [*([(link[0], entrance)] if link == inner else []), (outlet, link[1])]

    document = rewire(document, through)
    return document if inner else connect(document, found[0][0], entrance)


def rewire(document: Document, change: Callable[[Link], Sequence[Link]]) -> Document:
    """Put other wires in the place of each. A line is split only where its chain or fan-out breaks."""
    lines = {}
    for index, line in enumerate(_lines(document)):
        before = _links_in(line)
        if (after := [new for link in before for new in change(link)]) != before:
            lines[index] = as_lines(after, "→" if "→" in str(line) else "->")
    outputs = {
        target.removeprefix(OUTPUT_KEY): next((new[0] for new in change((source, target))), None)
        for source, target in links_of(document)
        if target.startswith(OUTPUT_KEY)
    }
    document = document.replace_items(("wires",), lines)
    if "reference" in outputs:
        source = outputs.pop("reference")
        document = document.put(("reference",), source) if source else document.drop(("reference",))
    return document.put_all(("outputs",), outputs)


def as_lines(links: Sequence[Link], arrow: str = "->") -> list[str]:
    """Wires in their order, joined into chains and fan-outs where they follow on."""
    chains: list[list[list[str]]] = []
    for source, target in links:
        if fan := next((chain for chain in chains if chain[-2] == [source]), None):
            fan[-1].append(target)
        elif chain := next((chain for chain in chains if chain[-1] == [source]), None):
            chain.append([target])
        else:
            chains.append([[source], [target]])
    return [f" {arrow} ".join(", ".join(group) for group in chain) for chain in chains]


def _lines(document: Document) -> list[object]:
    lines = document.get("wires")
    return lines if isinstance(lines, list) else []


def _links_in(line: object) -> list[Link]:
    pairs = itertools.pairwise(ends_of_wire(line))
    return [(source, target) for (source,), targets in pairs for target in targets]
