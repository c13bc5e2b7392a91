"""Complete a wire that was let go, and ask where its end is not plain."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Protocol

from PySide6.QtCore import QPoint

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
from .ports import entrances, fits, outlets


class Pane(Protocol):
    canvas: EditCanvas
    items: list[Item]

    @property
    def commands(self) -> SheetCommands: ...
    def attempt(self, act: Callable[[], object]) -> None: ...
    def add(
        self, item: Item, at: Point | None, onto: Collection[Link], joined_to: tuple[End, bool]
    ) -> None: ...


class WireEnds:
    def __init__(self, pane: Pane, sheet: Sheet) -> None:
        self._pane, self._sheet = pane, sheet

    def finish(self, gesture: Wiring) -> None:
        view, found, own = gesture.view, gesture.found, end_of(gesture.view, gesture.anchor)
        sheet, is_source, pixel = (
            view.sheet,
            gesture.anchor.is_output,
            self._pane.canvas.pixel_of(gesture.point),
        )
        name = None if found.box is None else view.layout.boxes[found.box].box.name
        if found.pin and gesture.moves_source:
            self._with_output(
                end_of(view, found.pin), None, pixel, lambda new: self._pane.commands.move_source(own, new)
            )
        elif found.pin:
            source, target = (own, end_of(view, found.pin))[:: 1 if is_source else -1]
            self._with_output(
                source,
                target,
                pixel,
                lambda end: self._pane.commands.connect(end, target, gesture.instead_of),
            )
        elif name in sheet.nodes and name != own.node and not gesture.moves_source:
            if is_source:
                self._with_output(
                    own, None, pixel, lambda end: self._into_block(end, name, pixel, gesture.instead_of)
                )
            else:
                self._choose_end(
                    outlets(sheet, name, own), pixel, lambda end: self._pane.commands.connect(end, own)
                )
        elif name is None and not (gesture.instead_of or gesture.moves_source or found.wire):
            self._with_output(own, None, pixel, lambda end: self._pick_for(end, is_source, pixel))

    def _with_output(
        self, source: End, target: End | None, pixel: QPoint, act: Callable[[End], object]
    ) -> None:
        """The port that stands for further outputs asks which."""
        sheet = self._sheet
        if source.port != MORE or not source.node:
            act(source)
            return
        ends = [End(source.node, port) for port in sheet.nodes[source.node].output_names() or ()]
        self._choose_end([end for end in ends if not target or fits(sheet, end, target)] or ends, pixel, act)

    def _into_block(self, source: End, name: str, pixel: QPoint, instead_of: Link | None) -> None:
        """A wire that is dropped on a block takes the input of its own name, or asks which."""
        sheet = self._sheet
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
                menu.addAction(str(end), functools.partial(self._pane.attempt, functools.partial(act, end)))
            menu.popup(self._pane.canvas.mapToGlobal(pixel))

    def _pick_for(self, end: End, is_source: bool, pixel: QPoint) -> None:
        """A wire that is let go over nothing gets a new box there."""
        x, y = self._pane.canvas.point_of(pixel)
        items = [
            i for i in self._pane.items if i.kind not in (("input",) if is_source else ("output", "scope"))
        ]
        items = [item for item in items if not (is_source and item.family == "sources")]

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
            f"Wire {end} {'to' if is_source else 'from'}…",
            take,
        )
