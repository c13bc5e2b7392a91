"""The sheet with its inspector in the editor: which command each gesture, menu and field stands for."""

from __future__ import annotations

import dataclasses
import html
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from PySide6.QtCore import QPoint, QTimer
from PySide6.QtGui import QAction, QCursor
from PySide6.QtWidgets import QApplication

from cellwire.blocks.core.block import Block

from ...drawing.buses import bus_at, members_of
from ...drawing.layout.placement import Point
from ...drawing.layout.steady import SteadyLayout
from ...drawing.page import View, sketch_for
from ...errors import CellwireError, listing
from ...graph.edits.wires import Link
from ...graph.syntax.sections import OUTPUT_KEY
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...plots.selection import scope_showing
from ..diagram.canvas import Target
from ..diagram.fields import Field
from ..diagram.inspector import link, muted
from ..diagram.pane import DiagramPane, heading_of
from ..theme import new_menu
from .canvas import EditCanvas
from .catalogue import Item, catalogue
from .choices import Choices
from .commands import SheetCommands
from .editing import Editing
from .field_edits import FieldEdits
from .fields import box_fields, node_fields, sheet_fields
from .gestures import Carrying, Gesture, Moving, Wiring
from .hits import Hit, end_of, links_into
from .palette import pick
from .wire_ends import WireEnds


class EditPane(DiagramPane):
    """``box_actions`` are offered when a box is right-clicked, and ``sheet_actions`` when nothing is."""

    canvas: EditCanvas

    def __init__(self, editing: Editing) -> None:
        super().__init__(EditCanvas())
        self.editing, self.items = editing, catalogue(editing.workspace.top)
        self.complaint: CellwireError | None = None
        self.box_actions: Sequence[QAction] = ()
        self.sheet_actions: Sequence[QAction] = ()
        self._arrangements: dict[str, SteadyLayout] = defaultdict(SteadyLayout)
        self._good_blocks: dict[str, Block] = {}
        self.canvas.selection_changed.connect(self.inspect)
        self.canvas.finished.connect(lambda gesture: self.attempt(lambda: self._finish(gesture)))
        self.canvas.pointed.connect(self._describe)
        self.canvas.opened.connect(self._open_at)
        self.canvas.choices_wanted.connect(lambda *at: Choices(self, self.sheets[self.path]).offer(*at))
        self.inspector.edited.connect(lambda field, text: self.attempt(lambda: self._enter(field, text)))
        self.inspector.reset_wanted.connect(
            lambda field: self.attempt(lambda: FieldEdits(editing, self.path).reset(field))
        )

    @property
    def commands(self) -> SheetCommands:
        view = self.canvas.view
        return SheetCommands(
            self.editing, self.path, view.layout if view and view.sheet.path == self.path else None
        )

    def attempt(self, act: Callable[[], object], clears: bool = True) -> None:
        """What cannot be done is said in the banner, and the sheet and its fields show what holds."""
        if clears:
            self.complaint = self.editing.player.problem = None
            self.editing.player.message = ""
        try:
            act()
        except CellwireError as error:
            self.complaint = error
            self.open(self.path)

    def open(self, path: str) -> None:
        before = self.path
        super().open(path)
        if self.path != before:
            self.canvas.select()

    def forget(self) -> None:
        super().forget()
        self._arrangements, self._good_blocks = defaultdict(SteadyLayout), {}
        self.canvas.select()

    def inspect(self) -> None:
        if not self.sheets:
            return
        sheet, keys = self.sheets[self.path], self.canvas.keys
        known = {
            *sheet.nodes,
            *sheet.inputs,
            *sheet.sections.buses,
            *(OUTPUT_KEY + n for n in (*sheet.sections.outputs, *sheet.sections.loose_outputs)),
        }
        key = next(iter(keys)) if len(keys) == 1 and keys <= known else None
        if node := sheet.nodes.get(key or ""):
            if node.block:
                self._good_blocks[joined(sheet.path, node.name)] = node.block
            kind = (
                "" if node.kind in (node.name, "diagram", "?") else f" &nbsp;{muted(html.escape(node.kind))}"
            )
            kind += f" &nbsp; {link('retype:', 'change type')}"
            heading = heading_of(sheet, node).replace("</b>", f"</b>{kind}", 1)
            heading += f"<br>{offers}" if (offers := self.offers(sheet, node)) else ""
        elif key in sheet.sections.buses:
            heading = f"<b>{key}</b> &nbsp;{muted('bus')}<br>{muted(self._about_bus(key))}"
        elif key:
            role = muted("input" if key in sheet.inputs else "output")
            heading = f"<b>{key.removeprefix(OUTPUT_KEY)}</b> &nbsp;{role}"
        else:
            heading = heading_of(sheet, None)
        fields = (
            box_fields(sheet, key, self._good_blocks.get(joined(sheet.path, key)))
            if key
            else sheet_fields(sheet)
        )
        if self.editing.analysis.stand_in:  # Its values are not those of the user's cell.
            fields = (
                dataclasses.replace(f, note="needs a cell", table=None) if "$cell" in f.text else f
                for f in fields
            )
        self.inspector.show_fields(heading, FieldEdits(self.editing, self.path).marked(list(fields)))

    def fields_of(self, sheet: Sheet, node: Node | None) -> list[Field]:
        return list(node_fields(sheet, node) if node else sheet_fields(sheet))

    def add(
        self,
        item: Item,
        at: Point | None = None,
        onto: Collection[Link] = (),
        joined_to: tuple[End, bool] | None = None,
    ) -> None:
        if item.kind == "note":
            self.start_note(len(self.sheets[self.path].sections.notes))
            return
        if item.kind != "scope":
            self.canvas.hold_still()
            self.attempt(
                lambda: self.canvas.select([self.commands.add(item, at, onto=onto, joined_to=joined_to)])
            )
            return
        sheet = self.sheets[self.path]
        sources = (
            [joined_to[0]] if joined_to else [wire.source for wire in sheet.wires if wire.written in onto]
        )
        if name := next(filter(None, (self.signal_from(sheet, source) for source in sources)), None):
            self.signal_wanted.emit(name, len(self.scopes))
        else:
            self.editing.player.message = "Drop a scope on a wire of a diagram that runs."

    def carry(self, item: Item, on_screen: QPoint) -> None:
        self.canvas.carry(
            item.name, self.canvas.mapFromGlobal(on_screen), goes_on_wires=item.kind not in ("input", "note")
        )

    def drop(self, item: Item, on_screen: QPoint) -> None:
        self.carry(item, on_screen)
        gesture = self.canvas.gesture
        self.canvas.cancel()
        if isinstance(gesture, Carrying):
            self.canvas.setFocus()
            self.add(item, gesture.corner, links_into(gesture.view, gesture.onto.targets))

    def pick_item(self, pixel: QPoint | None = None) -> None:
        pixel = pixel or self._mouse_or_middle()
        at, items = self.canvas.point_of(pixel), [item for item in self.items if item.kind != "scope"]
        pick(
            self,
            self.canvas.mapToGlobal(pixel),
            items,
            "Type a block's name",
            lambda item: self.add(item, at),
        )

    def pick_type(self, as_variant: bool = False) -> None:
        """Change the selected block's type, or add one to those that a parameter chooses from."""
        if len(self.canvas.keys) != 1 or not (
            node := self.sheets[self.path].nodes.get(min(self.canvas.keys))
        ):
            raise CellwireError("Select one block first.")

        def take(item: Item) -> None:
            if as_variant:
                self.commands.add_variant(node.name, item)
            else:
                self.canvas.select([self.commands.change_type(node.name, item)])

        family = next((item.family for item in self.items if item.block_type is node.block_type), None)
        items = sorted(
            (i for i in self.items if i.kind in ("block", "diagram")), key=lambda i: i.family != family
        )
        at, prompt = (
            self.canvas.mapToGlobal(self._mouse_or_middle()),
            "Another variant" if as_variant else "A new type",
        )
        pick(self, at, items, f"{prompt} for {node.name}", lambda item: self.attempt(lambda: take(item)))

    def start_renaming(self) -> None:
        if len(self.canvas.keys) == 1:
            self.inspector.start_typing(f"{joined(self.path, min(self.canvas.keys))}:name")

    def start_note(self, number: int) -> None:
        self.canvas.select()
        QTimer.singleShot(0, self, lambda: self.inspector.start_typing(f"{self.path}:note{number}"))

    def group(self) -> None:
        """Its name is ready to be typed."""
        self.canvas.select([self.commands.group(self.canvas.keys)])
        self.editing.project()
        self.follow(self.editing.analysis.sheet, self.editing.analysis.problems)
        self.start_renaming()

    def ungroup(self) -> None:
        self.canvas.select(self.commands.ungroup(min(self.canvas.keys) if len(self.canvas.keys) == 1 else ""))

    def delete(self) -> None:
        self.commands.delete(self.canvas.keys, self.canvas.links)
        self.canvas.select()

    def copy(self) -> None:
        if self.canvas.keys:
            QApplication.clipboard().setText(self.commands.copy(self.canvas.keys))

    def paste(self) -> None:
        at = self.canvas.point_of(self._mouse_or_middle())
        self.canvas.select(self.commands.paste(QApplication.clipboard().text(), at))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def duplicate(self) -> None:
        if self.canvas.keys:
            self.canvas.select(self.commands.duplicate(self.canvas.keys))

    def tidy(self) -> None:
        self.commands.tidy()
        self._arrangements.pop(self.path, None)
        self.canvas.fits_next = True
        if self.editing.is_checked:  # The file had no places.
            self.open(self.path)

    def select_nothing(self) -> None:
        self.canvas.cancel()
        self.canvas.select()

    def select_all(self) -> None:
        self.canvas.select([box.box.key for box in self.canvas.view.layout.boxes] if self.canvas.view else ())

    def _view_of(self, sheet: Sheet) -> View:
        sketch = sketch_for(sheet, open_ports=True)
        return View(sheet, self._arrangements[sheet.path].lay_out(sketch, sheet.sections.layout))

    def _about_bus(self, bus: str | None) -> str:
        return f"It carries {listing([*members_of(self.sheets[self.path], bus)], 12) or 'nothing'}."

    def _mouse_or_middle(self) -> QPoint:
        pixel = self.canvas.mapFromGlobal(QCursor.pos())
        return pixel if self.canvas.rect().contains(pixel) else self.canvas.rect().center()

    def _enter(self, field: Field, text: str) -> None:
        renamed = FieldEdits(self.editing, self.path).enter(field, text)
        self.editing.drop_settings(field.path)
        if renamed and self.canvas.keys == {renamed[0]}:
            self.canvas.keys = {renamed[1]}

    def _finish(self, gesture: Gesture) -> None:
        if isinstance(gesture, Moving) and gesture.onto.wire:
            ((name, at),) = gesture.positions.items()
            self.commands.insert(name, links_into(gesture.view, gesture.onto.targets), at)
        elif isinstance(gesture, Moving):
            self.commands.move(gesture.positions)
            if self.editing.is_checked:  # It was put back where it had been.
                self.open(self.path)
        elif isinstance(gesture, Wiring):
            WireEnds(self, self.sheets[self.path]).finish(gesture)

    def _open_at(self, hit: Hit, pixel: QPoint) -> None:
        view = self.canvas.view
        if view and hit.box is not None:
            box = view.layout.boxes[hit.box]
            if not box.box.is_terminal and (inside := self.inside(Target(view, block=box))):
                self.open(inside.path)
            else:
                self.start_renaming()
        elif view and hit.wire and hit.wire.net.is_bus:
            menu = new_menu(self)
            Choices(self, view.sheet).offer_members(menu, end_of(view, hit.wire.net.source))
            menu.popup(self.canvas.mapToGlobal(pixel))
        elif view and (note := view.note_at(self.canvas.point_of(pixel))) is not None:
            self.start_note(note)
        elif view and hit.wire:
            name = self.signal_at(Target(view, hit.wire))
            if name and self.built and not scope_showing(self.built, self.scopes, name):
                self.signal_wanted.emit(name, None)
        else:
            self.pick_item(pixel)

    def add_delay(self, wire: Link) -> None:
        self.attempt(lambda: self.canvas.select([self.commands.add_delay(wire)]))

    def _follow_link(self, target: str) -> None:
        if target == "retype:":
            self.attempt(self.pick_type)
        else:
            super()._follow_link(target)

    def _describe(self, target: Target | None) -> None:
        if target and target.wire and target.wire.net.is_bus:
            bus = bus_at(end_of(target.view, target.wire.net.source))
            self.tip = f"{bus} · {self._about_bus(bus)} Double-click to plot one."
        elif target and target.wire:
            self.tip = f"{target.wire.net.end} · Drag from the wire to branch it, double-click to plot it."
        elif target:
            opening = f" Double-click to open {inside.name}." if (inside := self.inside(target)) else ""
            self.tip = f"{target.path} · Drag from a port to wire it, right-click for more.{opening}"
        else:
            self.tip = ""
