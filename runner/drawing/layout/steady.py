"""Lay out a sheet that is being edited, so that what an edit did not touch stays where it was."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from ..sizes import GRID
from ..sketch import Pin, Sketch
from .branches import branches_of
from .pinned import completed, overlap, placed_at
from .placement import Layout, PlacedBox, Point, Segment, lay_out

_MOST_REMEMBERED, _FARTHEST_NUDGE = 200, 12
_NUDGES = sorted(
    itertools.product(range(-_FARTHEST_NUDGE, _FARTHEST_NUDGE + 1), repeat=2),
    key=lambda step: 2 * abs(step[0]) + abs(step[1]),
)


class SteadyLayout:
    """For one sheet. A state that comes back, as after an undo, looks as it did."""

    def __init__(self) -> None:
        self._known: dict[tuple[Sketch, tuple[tuple[str, Point], ...]], Layout] = {}
        self._last: Layout | None = None
        self._had_positions = False

    def lay_out(self, sketch: Sketch, positions: Mapping[str, Point]) -> Layout:
        """``positions`` are the file's. A file that has lost them asks for the automatic layout."""
        key = sketch, tuple(positions.items())
        before = None if self._had_positions and not positions else self._last
        layout = self._known.pop(key, None) or _after(before, sketch, positions)
        self._known = dict([*self._known.items(), (key, layout)][-_MOST_REMEMBERED:])
        self._last, self._had_positions = layout, bool(positions)
        return layout


def _after(before: Layout | None, sketch: Sketch, positions: Mapping[str, Point]) -> Layout:
    keys = [box.key for box in sketch.boxes]
    old = {placed.box.key: placed for placed in before.boxes} if before else {}
    gone, come = [old[key] for key in old if key not in keys], [key for key in keys if key not in old]
    if not positions and len(come) > max(len(keys) / 2, 1):  # It is another sheet altogether.
        corners = {placed.box.key: (placed.x, placed.y) for placed in lay_out(sketch).boxes}
        return completed(sketch, {i: placed_at(sketch, i, corners[key]) for i, key in enumerate(keys)})
    names = {}
    if len(come) == 1 and gone:  # It was renamed, or is a group of those that are gone.
        old[come[0]] = max(gone, key=lambda placed: placed.width * placed.height)
        names[old[come[0]].box.key] = come[0]
    known = {
        index: placed_at(sketch, index, positions.get(key) or (old[key].x, old[key].y), _width(old.get(key)))
        for index, key in enumerate(keys)
        if key in positions or key in old
    }
    for index, placed in known.items():
        was = old.get(keys[index])
        if was and keys[index] not in positions and (placed.width, placed.height) != (was.width, was.height):
            known[index] = _clear_of(sketch, index, known)
    return completed(sketch, known, _ways(before, keys, names) if before else None)


def _width(placed: PlacedBox | None) -> float:
    """A box does not shrink, or the wires from it would move."""
    return placed.width if placed else 0.0


def _clear_of(sketch: Sketch, index: int, known: Mapping[int, PlacedBox]) -> PlacedBox:
    """A box that has grown into another gives way."""
    own, others = known[index], [box for other, box in known.items() if other != index]
    if not any(overlap(own, other) for other in others):
        return own
    near = (placed_at(sketch, index, (own.x + GRID * x, own.y + GRID * y), own.width) for x, y in _NUDGES)
    return next((box for box in near if not any(overlap(box, other, GRID) for other in others)), own)


def _ways(before: Layout, keys: list[str], names: Mapping[str, str]) -> dict[Pin, list[Segment]]:
    """The way to each target that is still there, by its pin in the new sketch."""
    index = {key: number for number, key in enumerate(keys)}
    now = [index.get(names.get(placed.box.key, placed.box.key)) for placed in before.boxes]
    return {
        Pin(box, pin.port, False): way
        for wire in before.nets
        for pin, way in branches_of(wire, before).items()
        if (box := now[pin.box]) is not None
    }
