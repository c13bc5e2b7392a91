"""Complete a wire that was let go, and ask where its end is not plain."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Protocol

from PySide6.QtCore import QPoint

from ...drawing.buses import bus_at, members_of, start_of
from ...drawing.layout.placement import Point
from ...drawing.sketch import MORE
from ...errors import CellwireError
from ...graph.edits.wires import Link
from ...graph.wiring.sheet import End, Sheet
from ...graph.wiring.wires import drivable
from ..theme import new_menu
from .canvas import EditCanvas
from .catalogue import Item
from .commands import SheetCommands
from .gestures import Wiring
from .hits import end_of
from .palette import pick
from .ports import buses_of, entrances, fits, matched, outlets


class Pane(Protocol):
    canvas: EditCanvas
    items: list[Item]

    @property
    def commands(self) -> SheetCommands: ...
    def attempt(self, act: Callable[[], object]) -> None: ...
    def add(
        self, item: Item, at: Point | None, onto: Collection[Link], joined_to: tuple[End, bool] | None = None
    ) -> None: ...


class WireEnds:
    def __init__(self, pane: Pane, sheet: Sheet) -> None:
        self._pane, self._sheet = pane, sheet

    def finish(self, gesture: Wiring) -> None:
        view, found, own = gesture.view, gesture.found, end_of(gesture.view, gesture.anchor)
        commands, is_source, old = self._pane.commands, gesture.anchor.is_output, gesture.instead_of
        pixel = self._pane.canvas.pixel_of(gesture.point)
        name = None if found.box is None else view.layout.boxes[found.box].box.name
        is_other = name not in (None, own.node) and not gesture.moves_source
        if found.pin and gesture.moves_source:
            new = self._signals_at(end_of(view, found.pin))
            self._choose_end(new, pixel, lambda end: commands.move_source(own, end))
        elif found.pin:
            source, target = (own, end_of(view, found.pin))[:: 1 if is_source else -1]
            self._choose_end(
                self._signals_at(source, target), pixel, lambda end: commands.connect(end, target, old)
            )
        elif is_other and name in self._sheet.sections.buses:
            self._at_bus(own, str(name), is_source, pixel, old)
        elif is_other and name in self._sheet.nodes and is_source:
            self._choose_end(
                self._offered(own, name), pixel, lambda end: self._into_block(end, name, pixel, old)
            )
        elif is_other and name in self._sheet.nodes:
            self._choose_end(outlets(self._sheet, name, own), pixel, lambda end: commands.connect(end, own))
        elif name is None and not (old or gesture.moves_source or found.wire):
            self._choose_end(self._offered(own), pixel, lambda end: self._pick_for(end, is_source, pixel))

    def _signals_at(self, source: End, target: End | None = None) -> list[End]:
        """The single signals that a port stands for, or those of them that fit a target."""
        sheet, node = self._sheet, self._sheet.nodes.get(source.node or "")
        if bus := bus_at(source):
            members = members_of(sheet, bus)
            ends = {End(bus, member): end for member, end in members.items()}
            ends = (
                {End(bus, target.port): members[target.port]} if target and target.port in members else ends
            )
        elif source.port == MORE and node:
            ends = {End(node.name, port): End(node.name, port) for port in node.output_names() or ()}
        else:
            return [source]
        return [name for name, end in ends.items() if not target or fits(sheet, end, target)] or [*ends]

    def _offered(self, source: End, block: str | None = None) -> list[End]:
        """The port for further outputs offers its block's buses first, or those that fit another block."""
        if source.port != MORE or not source.node:
            return [source]
        buses = buses_of(self._sheet, source.node)
        fitting = [bus for bus in buses if not block or matched(self._sheet, bus, block)]
        return [*map(start_of, fitting), *self._signals_at(source)]

    def _at_bus(self, own: End, bus: str, is_source: bool, pixel: QPoint, instead_of: Link | None) -> None:
        commands = self._pane.commands
        if is_source:
            self._choose_end(self._offered(own), pixel, lambda end: commands.join_bus(end, bus, instead_of))
        else:
            self._choose_end(
                self._signals_at(start_of(bus), own), pixel, lambda end: commands.connect(end, own)
            )

    def _into_block(self, source: End, name: str, pixel: QPoint, instead_of: Link | None) -> None:
        """A wire that is dropped on a block takes the input of its own name, or asks which."""
        sheet = self._sheet
        if bus := bus_at(source):
            self._pane.commands.connect_bus(bus, name, instead_of)
            return
        inputs, driven = (
            entrances(sheet, source, name),
            [End(name, path) for path in drivable(sheet.nodes[name])],
        )
        is_plain = inputs and inputs[0].port in (source.port, "input")
        ends = inputs[:1] if is_plain else [*inputs, *(end for end in driven if fits(sheet, source, end))]
        if not ends:
            raise CellwireError(f"{name} has no free input or parameter that {source} fits.")
        self._choose_end(ends, pixel, lambda end: self._pane.commands.connect(source, end, instead_of))

    def _choose_end(self, ends: Sequence[End], pixel: QPoint, act: Callable[[End], object]) -> None:
        if len(ends) == 1:
            act(ends[0])
        elif ends:
            menu = new_menu(self._pane.canvas)
            for end in ends:
                text = f"{bus} (all, as a bus)" if (bus := bus_at(end)) else str(end)
                menu.addAction(text, functools.partial(self._pane.attempt, functools.partial(act, end)))
            menu.popup(self._pane.canvas.mapToGlobal(pixel))

    def _pick_for(self, end: End, is_source: bool, pixel: QPoint) -> None:
        """A wire that is let go over nothing gets a new box there."""
        x, y = self._pane.canvas.point_of(pixel)
        unfit = {"note", *(("input",) if is_source else ("output", "scope", "bus"))}
        unfit |= {"output", "scope"} if bus_at(end) else set()
        items = [
            i for i in self._pane.items if i.kind not in unfit and not (is_source and i.family == "sources")
        ]

        def take(item: Item) -> None:
            self._pane.add(
                item,
                (x - 72 * (not is_source), y - (8 if item.kind in ("input", "output") else 16)),
                (),
                (end, is_source),
            )

        pick(
            self._pane.canvas,
            self._pane.canvas.mapToGlobal(pixel),
            items,
            f"Wire {bus_at(end) or end} {'to' if is_source else 'from'}…",
            take,
        )
