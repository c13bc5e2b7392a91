"""What each gesture does to the texts. No Qt."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from cellwire.blocks.core.declarations import Option

from ...drawing.buses import bus_at
from ...drawing.layout.placement import Point
from ...drawing.sizes import GRID
from ...engine.scores import is_soc
from ...errors import CellwireError
from ...graph.edits import blocks, buses, fragments, layout
from ...graph.edits.document import Document
from ...graph.edits.project import Project
from ...graph.edits.renaming import rename
from ...graph.edits.scopes import write_scopes
from ...graph.edits.wires import Link
from ...graph.syntax.sections import OUTPUT_KEY, Scope
from ...graph.wiring.sheet import End
from ...graph.wiring.sources import ALL_INPUTS
from . import groups
from .catalogue import Item
from .ports import carries_soc, entrances, outlets
from .wire_commands import WireCommands, as_written


class SheetCommands(WireCommands):
    """Adds those for boxes. The ones that make boxes give their keys."""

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

        def with_box(document: Document) -> Document:
            if item.kind == "bus":
                return buses.add_bus(document, name, as_written(source) if source else ALL_INPUTS)
            if item.kind == "input":
                return blocks.add_input(document, name)
            return blocks.add_block(document, name, item.entry(document.names("parameters")))

        def put(project: Project) -> None:
            project.edit(self._path, with_box)
            if at:
                self._place(project, {name: at})

        def join(project: Project) -> None:
            sheet = project.sheet(self._path)
            if onto and name in sheet.nodes:
                self._insert(project, name, onto)
            elif source and name in sheet.nodes and (bus := bus_at(source)):
                self._connect_bus(project, bus, name)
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
        wishes = self._names_for(source) if source else ["output" if "soc" in taken else "soc"]
        name = next((wish for wish in wishes if wish not in taken), blocks.free_name(wishes[-1], taken))

        def put(project: Project) -> None:
            project.edit(
                self._path, lambda d: blocks.add_output(d, name, as_written(source) if source else None)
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

    def delete(self, keys: Collection[str], links: Collection[Link] = ()) -> None:
        """The buses that a box was part of, or was fed by, stay buses."""

        def remove(project: Project) -> None:
            self._cut(project, links)
            if keys:
                project.edit(
                    self._path, lambda d: buses.without_lost_members(blocks.remove(d, keys)), "buses"
                )

        self._editing.apply(remove)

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

    def add_variant(self, name: str, item: Item) -> None:
        node = self._sheet().nodes[name]
        entry = item.entry(self._document().names("parameters"))
        had = node.block_type.declared(Option) if node.block_type else {}
        self.edit(lambda d: blocks.add_variant(d, name, {k: v for k, v in entry.items() if k not in had}))

    def switch(self, keys: Collection[str], option: str, value: bool) -> None:
        """Give blocks this ``bypass`` or ``enabled``. If they all have one, take it out instead."""
        if not (names := [name for name in self._sheet().nodes if name in keys]):
            raise CellwireError("Select a block first.")
        nodes = [self._sheet().nodes[name] for name in names]
        is_undone = all(node.passes is not None and option in node.given for node in nodes)

        def change(project: Project) -> None:
            for name in names:
                project.set(self._path, f"{name}.{option}", None if is_undone else value)

        self._editing.apply(change)

    def replace_note(self, old: str | None, new: str) -> None:
        def write(project: Project) -> None:
            is_own = old is None or old in blocks.notes_of(project.document(self._path, "notes"))
            project.edit(self._path, lambda d: blocks.replace_note(d, old, new), "notes" if is_own else "")

        self._editing.apply(write)

    def set(self, setting: str, value: Any) -> None:
        self._editing.apply(lambda project: project.set(self._path, setting, value))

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
        return groups.group(self._editing, self._path, keys, self._boxes)

    def ungroup(self, name: str) -> list[str]:
        return groups.ungroup(self._editing, self._path, name, self._boxes, self._place)

    def _names_for(self, source: End) -> list[str]:
        """For an output, the best first. Only an SOC that is named as one is scored."""
        sheet, port = self._sheet(), source.port.replace(".", "_")
        if not source.node:
            return [port]
        if port.endswith("_std"):  # A band goes by the name of its estimate.
            estimate = End(source.node, source.port.removesuffix("_std"))
            if named := [
                f"{w.target}_std" for w in sheet.wires if w.source == estimate and not w.target.node
            ]:
                return named
        if port == "output":
            return ["soc", f"{source.node}_soc"] if carries_soc(sheet, source) else [source.node]
        return [port, f"{source.node.replace('.', '_')}_{port}"]
