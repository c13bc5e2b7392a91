"""What a right-click on the sheet offers."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Protocol

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from ...drawing.buses import bus_at, members_of
from ...drawing.sketch import MORE
from ...errors import Code
from ...graph.edits.wires import Link
from ...graph.wiring.sheet import End, Sheet
from ...graph.wiring.sources import ALL_INPUTS
from ..diagram.marks import wire_of
from ..theme import new_menu
from . import wire_ends
from .catalogue import Item
from .editing import Editing
from .hits import Hit, end_of
from .palette import pick
from .ports import matched


class Pane(wire_ends.Pane, Protocol):
    editing: Editing
    box_actions: Sequence[QAction]
    sheet_actions: Sequence[QAction]

    def add_delay(self, wire: Link) -> None: ...
    def delete(self) -> None: ...
    def offer_scopes(self, menu: QMenu, name: str) -> None: ...
    def signal_from(self, sheet: Sheet, source: End) -> str | None: ...
    def want(self, name: str, scope: int | None) -> None: ...


class Choices:
    def __init__(self, pane: Pane, sheet: Sheet) -> None:
        self._pane, self._sheet = pane, sheet

    def offer(self, hit: Hit, pixel: QPoint) -> None:
        menu, view, links = new_menu(self._pane.canvas), self._pane.canvas.view, set(self._pane.canvas.links)
        source = end_of(view, hit.wire.net.source) if view and hit.wire else None
        if view and hit.pin and hit.pin.is_output and hit.pin.port != MORE:
            source = end_of(view, hit.pin)
        if source and bus_at(source):
            self.offer_members(menu.addMenu("Plot a member"), source)
        elif source:
            menu.addAction(
                f"Make {source} an output",
                lambda: self._pane.attempt(lambda: self._pane.commands.add_output(source)),
            )
            if name := self._pane.signal_from(self._sheet, source):
                self._pane.offer_scopes(menu, name)
        if links:
            menu.addSeparator()
            self._offer_for_wires(menu, links, pixel, is_bus=bool(hit.wire and hit.wire.net.is_bus))
        elif not source:
            sheet = self._sheet
            name = min(self._pane.canvas.keys) if len(self._pane.canvas.keys) == 1 else ""
            if name in sheet.nodes and matched(sheet, ALL_INPUTS, name):
                wire = functools.partial(
                    self._pane.attempt, lambda: self._pane.commands.connect_bus(ALL_INPUTS, name)
                )
                menu.addAction("Wire the sheet's inputs by name", wire)
            menu.addActions(self._pane.box_actions if self._pane.canvas.keys else self._pane.sheet_actions)
        menu.popup(self._pane.canvas.mapToGlobal(pixel))

    def _offer_for_wires(self, menu: QMenu, links: set[Link], pixel: QPoint, is_bus: bool) -> None:
        def insert(item: Item) -> None:
            x, y = self._pane.canvas.point_of(pixel)
            self._pane.add(item, (x - 36, y - 16), links)

        sheet, at = self._sheet, self._pane.canvas.mapToGlobal(pixel)
        loops = [p.target for p in self._pane.editing.analysis.problems if p.code == Code.LOOP and p.target]
        for wire in (wire_of(target, sheet) for target in loops):
            if wire and wire.written in links:
                menu.addAction("Insert a delay", functools.partial(self._pane.add_delay, wire.written))
        ends_at_blocks = not any(target in sheet.sections.buses for _, target in links)
        if ends_at_blocks and is_bus:
            menu.addAction(
                "Split into single wires",
                lambda: self._pane.attempt(lambda: self._pane.commands.split(links)),
            )
        elif ends_at_blocks:
            blocks = [item for item in self._pane.items if item.kind in ("block", "diagram")]
            menu.addAction(
                "Insert a block…", lambda: pick(self._pane.canvas, at, blocks, "Type a block's name", insert)
            )
        menu.addAction("Delete the wire", lambda: self._pane.attempt(self._pane.delete))

    def offer_members(self, menu: QMenu, start: End) -> None:
        sheet = self._sheet
        for member, end in members_of(sheet, bus_at(start)).items():
            if name := self._pane.signal_from(sheet, end):
                menu.addAction(member, functools.partial(self._pane.want, name, None))
