"""What each gesture does to the texts. No Qt."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from cellwire.blocks.core.declarations import Option

from ...drawing.layout.pinned import overlap, placed_at, snapped
from ...drawing.layout.placement import Layout, Point
from ...drawing.sizes import GRID
from ...drawing.sketch import sketch_of
from ...engine.scores import is_soc
from ...errors import CellwireError
from ...graph.edits import blocks, fragments, layout, wires
from ...graph.edits.document import Document
from ...graph.edits.project import Project
from ...graph.edits.renaming import rename
from ...graph.edits.scopes import write_scopes
from ...graph.edits.wires import Link
from ...graph.syntax.sections import OUTPUT_KEY, Scope
from ...graph.wiring.sheet import End, Sheet, Wire
from .catalogue import Item
from .editing import Editing
from .ports import entrances, outlets

_GAP = 5 * GRID


class SheetCommands:
    """Each is one step to undo, on the sheet at ``path``. Those that make boxes give their keys.

    Args:
        shown: The sheet as the user sees it. Once any box is given a place, all keep theirs.
    """

    def __init__(self, editing: Editing, path: str, shown: Layout | None = None) -> None:
        self._editing, self._path = editing, path
        self._boxes = {placed.box.key: placed for placed in shown.boxes} if shown else {}

    def add(
        self,
        item: Item,
        at: Point | None = None,
        *,
        onto: Collection[Link] = (),
        joined_to: tuple[End, bool] | None = None,
    ) -> str:
        """A new box: alone, in wires, or joined to a port, with whether that is a source."""
        document = self._document()
        source = joined_to[0] if joined_to and joined_to[1] else self._source_of(onto)
        if item.kind == "output":
            return self.add_output(source, at)
        target = joined_to[0] if joined_to and not joined_to[1] else None
        wanted = target.port.rpartition(".")[2] if target and item.name == "input" else item.usual_name
        name = blocks.free_name(wanted, [*blocks.box_keys(document), "time", "reference"])

        def put(project: Project) -> None:
            entry = item.entry(document.names("parameters"))
            is_input = item.kind == "input"
            project.edit(
                self._path,
                lambda d: blocks.add_input(d, name) if is_input else blocks.add_block(d, name, entry),
            )
            # In a wire of an automatic layout, that finds the better place.
            if at and (not onto or project.sheet(self._path).sections.layout):
                self._place(project, {name: at})

        def join(project: Project) -> None:
            sheet = project.sheet(self._path)
            if onto and name in sheet.nodes:
                self._insert(project, name, onto)
            elif source and name in sheet.nodes:
                for end in entrances(sheet, source, name)[:1]:
                    self._connect(project, source, end)
            elif target:
                for end in outlets(sheet, name, target)[:1] if name in sheet.nodes else [End(None, name)]:
                    self._connect(project, end, target)

        self._editing.apply(put, *([join] if onto or joined_to else []))
        return name

    def add_output(self, source: End | None, at: Point | None = None) -> str:
        """Named after its source. One that is an SOC joins the others in their scope."""
        taken = [*self._document().names("outputs"), "time", "reference"]
        port = source.port.replace(".", "_") if source else "output" if "soc" in taken else "soc"
        wishes = (
            [port]
            if not (source and source.node)
            else [source.node]
            if port == "output"
            else [port, f"{source.node}_{port}"]
        )
        name = next((wish for wish in wishes if wish not in taken), blocks.free_name(wishes[-1], taken))

        def put(project: Project) -> None:
            project.edit(
                self._path, lambda d: blocks.add_output(d, name, _written(source) if source else None)
            )
            if at:
                self._place(project, {OUTPUT_KEY + name: at})
            scopes = list(project.sheet(self._path).sections.scopes)
            of_soc = [
                i for i, scope in enumerate(scopes) if not scope.against and any(map(is_soc, scope.signals))
            ]
            if is_soc(name) and of_soc and not self._path:
                scopes[of_soc[0]] = Scope(scopes[of_soc[0]].title, (*scopes[of_soc[0]].signals, name))
                project.edit("", lambda d: write_scopes(d, scopes), "scopes")

        self._editing.apply(put)
        return OUTPUT_KEY + name

    def connect(self, source: End, target: End, instead_of: Link | None = None) -> None:
        """It replaces any wire into the target, and the one whose end was moved there."""
        self._editing.apply(lambda project: self._connect(project, source, target, instead_of))

    def move_source(self, old: End, new: End) -> None:
        moved = {wire.written for wire in _all_wires(self._sheet()) if wire.source == old}
        self.edit(
            lambda d: wires.rewire(d, lambda link: [(_written(new), link[1]) if link in moved else link])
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

    def delete(self, keys: Collection[str], links: Collection[Link] = ()) -> None:
        self.edit(
            lambda d: blocks.remove(wires.disconnect(d, links), keys) if keys else wires.disconnect(d, links)
        )

    def rename(self, key: str, name: str) -> str:
        self._editing.apply(lambda project: project.rename(self._path, lambda d: rename(d, key, name)))
        return OUTPUT_KEY + name if key.startswith(OUTPUT_KEY) else name

    def change_type(self, name: str, item: Item) -> str:
        """A block that is named after its type is named after the new one."""
        document, node = self._document(), self._sheet().nodes[name]
        entry, kind = item.entry(document.names("parameters")), item.block_type
        is_renamed = name.rstrip("0123456789") == node.kind != item.usual_name
        new = blocks.free_name(item.usual_name, blocks.box_keys(document)) if is_renamed else name
        # What the block has run without so far, it still runs without.
        had = node.block_type.declared(Option) if node.block_type else {}
        entry = {key: value for key, value in entry.items() if key != "soc0" or key not in had}

        def retype(project: Project) -> None:
            project.edit(self._path, lambda d: blocks.change_type(d, name, entry, kind))
            if new != name:
                project.rename(self._path, lambda d: rename(d, name, new))

        self._editing.apply(retype)
        return new

    def set(self, setting: str, value: Any) -> None:
        self._editing.apply(lambda project: project.set(self._path, setting, value))

    def edit(self, change: Callable[[Document], Document]) -> None:
        self._editing.apply(lambda project: project.edit(self._path, change))

    def show(self, scopes: Sequence[Scope]) -> None:
        self._editing.apply(lambda project: project.edit("", lambda d: write_scopes(d, scopes), "scopes"))

    def copy(self, keys: Collection[str]) -> str:
        part = fragments.fragment(self._document(), keys)
        places = {key: (box.x, box.y) for key, box in self._boxes.items() if key in keys}
        return (layout.place(part, places) if len(places) > 1 else part).text

    def paste(self, text: str, at: Point | None = None) -> list[str]:
        """Only a sheet that has places gets them for the new boxes."""
        new: list[str] = []

        def put(project: Project) -> None:
            document, places = fragments.paste(project.document(self._path), text)
            new.extend(places)
            project.edit(self._path, lambda _: document)
            if at and new and project.sheet(self._path).sections.layout:
                known = {key: place for key, place in places.items() if place} or {new[0]: (0, 0)}
                left, top = (min(place[axis] for place in known.values()) - at[axis] for axis in (0, 1))
                self._place(project, {key: (x - left, y - top) for key, (x, y) in known.items()})

        self._editing.apply(put)
        return new

    def duplicate(self, keys: Collection[str]) -> list[str]:
        """The copies go below all else."""
        left = min((box.x for key, box in self._boxes.items() if key in keys), default=0.0)
        bottom = max((box.y + box.height for box in self._boxes.values()), default=0.0)
        return self.paste(self.copy(keys), (left, bottom + 3 * GRID))

    def group(self, keys: Collection[str]) -> str:
        document, sheet = self._document(), self._sheet()
        if not (names := [name for name in document.names("blocks") if name in keys]):
            raise CellwireError("Select the blocks that the sub-diagram is to hold.")
        name = blocks.free_name("group", blocks.box_keys(document))
        self._editing.apply(
            lambda project: project.rename(self._path, lambda d: fragments.group(d, sheet, names, name))
        )
        return name

    def _document(self) -> Document:
        return self._editing.project().document(self._path)

    def _sheet(self) -> Sheet:
        return self._editing.project().sheet(self._path)

    def _source_of(self, links: Collection[Link]) -> End | None:
        return next((wire.source for wire in _all_wires(self._sheet()) if wire.written in links), None)

    def _connect(self, project: Project, source: End, target: End, instead_of: Link | None = None) -> None:
        old = [wire for wire in _all_wires(project.sheet(self._path)) if wire.target == target]
        if any(wire.source == source for wire in old):
            return
        end = _written(target) if target.node else OUTPUT_KEY + target.port
        gone = [*(wire.written for wire in old if target.node), *([instead_of] if instead_of else [])]
        project.edit(self._path, lambda d: wires.connect(wires.disconnect(d, gone), _written(source), end))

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


def _written(end: End) -> str:
    return str(end).removesuffix(".")
