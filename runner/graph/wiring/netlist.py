"""Dissolve sub-diagrams: every block by its path, and the signal that really feeds each port."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ...errors import Code, Place, Target
from ..syntax.report import AlreadyReported, Report
from .sheet import PASSED_ON, End, Node, Sheet, joined

Terminal = tuple[str, str]
"""("in" or "out", dotted name). A sub-diagram may have an input and an output of one name."""


@dataclass(frozen=True)
class Feed:
    """The signal at an input, and the wire that brings it."""

    signal: str
    place: Place
    wire: Target


class Netlist:
    """The blocks of a sheet and of the sub-diagrams that run at its rate.

    Attributes:
        feeds: For each block, the feed of each wired input or parameter.
        aliases: The signal behind every other name for it: inputs of blocks, and ports of sub-diagrams.
        boundaries: The declared inputs of the dissolved sub-diagrams, to be checked like a block's.
    """

    def __init__(self, sheet: Sheet, report: Report) -> None:
        self.nodes: dict[str, Node] = {}
        self.sheets: dict[str, Sheet] = {}
        self._drivers: dict[Terminal, tuple[Terminal, Place, Target]] = {}
        self._report = report
        self._dissolve(sheet, "")
        self.feeds: dict[str, dict[str, Feed]] = {path: {} for path in self.nodes}
        self.aliases: dict[str, str] = {}
        self.boundaries: dict[str, Feed] = {}
        for (side, name), (_, place, wire) in sorted(self._drivers.items()):
            with report.catching(place, Code.LOOP, wire):
                self.aliases[name] = signal = self._trace((side, name))
                if side == "in" and (path := self.owner(name)):
                    self.feeds[path][name[len(path) + 1 :]] = Feed(signal, place, wire)
                elif side == "in" and name.rpartition(".")[0] in self.sheets:
                    self.boundaries[name] = Feed(signal, place, wire)

    @property
    def sources(self) -> Iterator[tuple[Sheet, End, str]]:
        """Where each wire of each sheet starts, with the signal that it carries."""
        for prefix, sheet in self.sheets.items():
            for end in (wire.source for wire in sheet.wires):
                with suppress(AlreadyReported, ValueError):  # The wire's target has reported it.
                    yield sheet, end, self._trace(("out" if end.node else "in", joined(prefix, str(end))))

    def _dissolve(self, sheet: Sheet, prefix: str) -> None:
        self.sheets[prefix] = sheet

        def terminal(end: End, side_of_block: str, side_of_sheet: str) -> Terminal:
            return side_of_block if end.node else side_of_sheet, joined(prefix, end.node, end.port)

        for wire in sheet.wires:
            target = terminal(wire.target, "in", "out")
            about = Target("wire", sheet.path, str(wire.target), str(wire.source))
            if target in self._drivers:
                self._report.add(
                    wire.place,
                    f"{target[1]} also has a wire from outside the sub-diagram",
                    Code.TWO_WIRES,
                    about,
                )
            self._drivers[target] = terminal(wire.source, "out", "in"), wire.place, about
        for end in (end for bus in sheet.buses.values() for end in bus.values() if prefix and not end.node):
            source, about = ("in", joined(prefix, end.port)), Target("port", sheet.path, end.port)
            if source in self._drivers:
                self._drivers["out", joined(prefix, PASSED_ON + end.port)] = (
                    source,
                    self._drivers[source][1],
                    about,
                )
        for name, node in sheet.nodes.items():
            if node.passes is not None:
                for output, port in node.passes.items():
                    source = "in", joined(prefix, name, port)
                    if source in self._drivers:
                        self._drivers["out", joined(prefix, name, output)] = (
                            source,
                            node.place,
                            sheet.about(name),
                        )
            elif node.inner and node.is_dissolved:
                self._dissolve(node.inner, joined(prefix, name))
            else:
                self.nodes[joined(prefix, name)] = node

    def owner(self, name: str) -> str | None:
        while name := name.rpartition(".")[0]:
            if name in self.nodes:
                return name
        return None

    def sheet_of(self, path: str) -> Sheet:
        """The sheet on which a block is written."""
        return self.sheets[path.rpartition(".")[0]]

    def _trace(self, terminal: Terminal) -> str:
        seen = {terminal}
        while terminal in self._drivers:
            terminal = self._drivers[terminal][0]
            if terminal in seen:
                raise ValueError(f"the wire through {terminal[1]} only leads back to itself")
            seen.add(terminal)
        side, name = terminal
        if (self.owner(name) is None) if side == "out" else "." in name:
            raise AlreadyReported
        return name
