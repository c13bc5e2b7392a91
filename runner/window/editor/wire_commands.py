"""What the gestures with wires, buses and places do to the texts. No Qt."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

from ...drawing.buses import bus_at, is_inputs, members_of
from ...drawing.layout.pinned import overlap, placed_at, snapped
from ...drawing.layout.placement import Layout, Point
from ...drawing.sizes import GRID
from ...drawing.sketch import sketch_of
from ...errors import CellwireError, listing
from ...graph.edits import blocks, buses, layout, wires
from ...graph.edits.document import Document
from ...graph.edits.project import Project
from ...graph.edits.wires import Link
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import End, Sheet, Wire
from ...graph.wiring.wires import open_inputs
from .editing import Editing
from .ports import entrances, matched, outlets

_GAP = 5 * GRID


class WireCommands:
    """Each is one step to undo, on the sheet at ``path``.

    Args:
        shown: The sheet as the user sees it. Once any box is given a place, all keep theirs.
    """

    def __init__(self, editing: Editing, path: str, shown: Layout | None = None) -> None:
        self._editing, self._path = editing, path
        self._boxes = {placed.box.key: placed for placed in shown.boxes} if shown else {}

    def edit(self, change: Callable[[Document], Document], section: str = "") -> None:
        self._editing.apply(lambda project: project.edit(self._path, change, section))

    def connect(self, source: End, target: End, instead_of: Link | None = None) -> None:
        """It replaces any wire into the target, and the one whose end was moved there."""
        self._editing.apply(lambda project: self._connect(project, source, target, instead_of))

    def connect_bus(self, bus: str, name: str, instead_of: Link | None = None) -> None:
        """Wire a bus to a block, whose inputs it finds by name."""
        self._editing.apply(lambda project: self._connect_bus(project, bus, name, instead_of))

    def join_bus(self, source: End, bus: str, instead_of: Link | None = None) -> None:
        """Make a signal, or another bus, a member of a declared one."""

        def join(project: Project) -> None:
            project.edit(self._path, lambda d: buses.add_member(d, bus, as_written(source)), "buses")

        if instead_of is None or instead_of[1] != bus:
            self._editing.apply(join, lambda project: self._cut(project, [instead_of] if instead_of else []))

    def split(self, links: Collection[Link]) -> None:
        """Give each member of these buses a wire of its own."""
        sheet = self._sheet()
        self._editing.apply(lambda p: p.edit(self._path, lambda d: buses.split(d, sheet, links), "buses"))

    def move_source(self, old: End, new: End) -> None:
        moved = {wire.written for wire in _all_wires(self._sheet()) if wire.source == old}
        self.edit(
            lambda d: wires.rewire(d, lambda link: [(as_written(new), link[1]) if link in moved else link])
        )

    def insert(self, name: str, links: Collection[Link], at: Point) -> None:
        """Lead wires through a block that is on the sheet already."""
        self._editing.apply(
            lambda project: self._place(project, {name: at}),
            lambda project: self._insert(project, name, links),
        )

    def add_delay(self, link: Link) -> str:
        name = blocks.free_name("previous", blocks.box_keys(self._document()))
        self.edit(lambda d: wires.insert(blocks.add_block(d, name, {"type": "delay"}), [link], name, name))
        return name

    def move(self, positions: Mapping[str, Point]) -> None:
        self._editing.apply(lambda project: self._place(project, positions))

    def tidy(self) -> None:
        self._editing.apply(lambda project: project.edit(self._path, layout.tidy, "layout"))

    def _document(self) -> Document:
        return self._editing.project().document(self._path)

    def _sheet(self) -> Sheet:
        return self._editing.project().sheet(self._path)

    def _source_of(self, links: Collection[Link]) -> End | None:
        return next((wire.source for wire in _all_wires(self._sheet()) if wire.written in links), None)

    def _connect(self, project: Project, source: End, target: End, instead_of: Link | None = None) -> None:
        sheet = project.sheet(self._path)
        old = [wire for wire in _all_wires(sheet) if wire.target == target]
        if any(wire.source == source for wire in old):
            return
        end = as_written(target) if target.node else OUTPUT_KEY + target.port
        # A wire of its own overrules a bus, which stays for its other members.
        gone = [wire.written for wire in old if target.node and not _is_on_bus(sheet, wire)]
        self._cut(project, [*gone, *([instead_of] if instead_of else [])])
        project.edit(self._path, lambda d: wires.connect(d, as_written(source), end), "buses")

    def _connect_bus(self, project: Project, bus: str, name: str, instead_of: Link | None = None) -> None:
        """It takes over the ports that it fits, from single wires that bring the same signals."""
        sheet = project.sheet(self._path)
        members, ports = members_of(sheet, bus), matched(sheet, bus, name)
        if not ports:
            raise CellwireError(
                f"{bus} carries {listing([*members], 8) or 'nothing'}, and {name} takes "
                f"{listing(open_inputs(sheet.nodes[name]) or [], 8) or 'no input'}. No name is the same, "
                "so let go on a port and choose the member."
            )
        own = [w for w in sheet.wires if w.target.node == name and w.target.port in ports and w.bus != bus]
        if (bus, name) not in wires.links_of(project.document(self._path, "buses")):
            same = [w.written for w in own if members[w.target.port] == w.source and not _is_on_bus(sheet, w)]
            rivals = [w for w in own if is_inputs(sheet, w.bus or "") and w.written not in same]
            self._cut(project, [*same, *(w.written for w in rivals), *([instead_of] if instead_of else [])])
            project.edit(self._path, lambda d: wires.connect(d, bus, name), "buses")

    def _cut(self, project: Project, links: Collection[Link]) -> None:
        if links:
            project.edit(self._path, lambda d: wires.disconnect(d, links))
            project.edit(self._path, lambda d: buses.remove_members(d, links), "buses")

    def _insert(self, project: Project, name: str, links: Collection[Link]) -> None:
        sheet = project.sheet(self._path)
        if not (cut := [wire for wire in _all_wires(sheet) if wire.written in links]):
            return
        node = sheet.nodes[name]
        ways_in, ways_out = entrances(sheet, cut[0].source, name), outlets(sheet, name, cut[0].target)
        # A block's output may take its unit from the wire that it does not have yet.
        ways_out = ways_out or [End(name, port) for port in node.output_names() or ()]
        if not (ways_in and ways_out):
            raise CellwireError(
                f"{name} has no input and output that fit {cut[0].source}, so it stands apart."
            )
        is_plain = len(node.input_names() or ()) == len(node.output_names() or ()) == 1
        ends = (name, name) if is_plain else (str(ways_in[0]), str(ways_out[0]))
        project.edit(self._path, lambda d: wires.insert(d, links, *ends))
        if name in sheet.sections.layout:
            self._make_room(project, sheet, name, cut[0].source)

    def _make_room(self, project: Project, sheet: Sheet, name: str, source: End) -> None:
        """If a block does not fit where it was put into a wire, all that is further right moves on."""
        sketch = sketch_of(sheet, open_ports=True)
        index = [box.key for box in sketch.boxes].index(name)
        new, others = placed_at(sketch, index, sheet.sections.layout[name]), dict(self._boxes)
        others.pop(name, None)
        if (before := others.get(source.node or source.port)) and any(
            overlap(new, o, GRID) for o in others.values()
        ):
            left = max(new.x, before.x + before.width + _GAP)
            later = {key: other for key, other in others.items() if other.x + other.width > left - _GAP / 2}
            shift = max(left + new.width + _GAP - min((other.x for other in later.values()), default=left), 0)
            self._place(
                project, {name: (left, new.y)} | {key: (o.x + shift, o.y) for key, o in later.items()}
            )

    def _place(self, project: Project, positions: Mapping[str, Point]) -> None:
        placed = project.document(self._path, "layout").names("layout")
        known = {*blocks.box_keys(project.document(self._path)), *project.sheet(self._path).nodes}
        places = {key: (box.x, box.y) for key, box in self._boxes.items() if key not in placed} | dict(
            positions
        )
        on_grid = {key: snapped(place) for key, place in places.items() if key in known}
        project.edit(self._path, lambda d: layout.place(d, on_grid), "layout")


def _all_wires(sheet: Sheet) -> list[Wire]:
    return [*sheet.wires, *sheet.loose_wires]


def as_written(end: End) -> str:
    return bus_at(end) or str(end).removesuffix(".")


def _is_on_bus(sheet: Sheet, wire: Wire) -> bool:
    """The members of ``inputs`` are drawn, and so are edited, as single wires."""
    return wire.bus is not None and bool(members_of(sheet, wire.bus)) and not is_inputs(sheet, wire.bus)
