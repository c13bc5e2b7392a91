"""Give every box and wire of a sketch its place."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

from .channels import Upright, route_channel
from .columns import LEFT, RIGHT, Channel, Columns, Slot, assign_columns, make_slots
from .heights import assign_heights, slot_height
from .ordering import untangle
from .sizes import box_width
from .sketch import Box, Net, Pin, Sketch

Point = tuple[float, float]
Segment = tuple[Point, Point]

_TRACK_PITCH, _CHANNEL_MARGIN = 8.0, 13.0
_MOST_TRIES, _EFFORT = 16, 1200


@dataclass(frozen=True)
class PlacedBox:
    box: Box
    x: float
    y: float
    width: float
    height: float
    pins: dict[Pin, Point]


@dataclass(frozen=True)
class PlacedNet:
    """Level and upright segments, and the points at which three or four of them meet."""

    net: Net
    segments: list[Segment]
    junctions: list[Point]


@dataclass(frozen=True)
class Layout:
    """In points, from the top left. Boxes are in the sketch's order."""

    boxes: list[PlacedBox]
    nets: list[PlacedNet]
    width: float
    height: float


@dataclass(frozen=True)
class _Attempt:
    columns: Columns
    channels: list[Channel]
    uprights: list[list[Upright]]
    untidiness: float


@functools.lru_cache(maxsize=64)
def lay_out(sketch: Sketch) -> Layout:
    """The tidiest of several attempts. The same sketch always gives the same layout."""
    column_of = assign_columns(sketch)
    attempts = [_attempt(sketch, column_of, 0)]
    slots = sum(map(len, attempts[0].columns))
    tries = min(_MOST_TRIES, slots // 2, _EFFORT // slots)
    attempts += [_attempt(sketch, column_of, seed) for seed in range(1, tries)]
    return _placed(sketch, min(attempts, key=lambda attempt: attempt.untidiness))


def _attempt(sketch: Sketch, column_of: list[int], seed: int) -> _Attempt:
    columns, channels = make_slots(sketch, column_of)
    untangle(columns, seed)
    assign_heights(columns, channels)
    uprights, crossings = zip(*map(route_channel, channels), strict=True)
    lengths = [upright.bottom - upright.top for routed in uprights for upright in routed]
    height = max(column[-1].y + slot_height(column[-1]) for column in columns)
    bends = sum(length > 0 for length in lengths)
    untidiness = (
        1.5 * sum(crossings) + bends + sum(lengths) / 100 + height / 24 + 0.4 * _disorder(sketch, columns)
    )
    return _Attempt(columns, channels, list(uprights), untidiness)


def _disorder(sketch: Sketch, columns: Columns) -> float:
    """How far boxes and ports are from the order in which they were written."""
    written = {box: index for index, box in enumerate(sketch.boxes)}

    def inversions(ranks: list[int]) -> int:
        return sum(a > b for a, b in itertools.pairwise(ranks))

    total = 0.0
    for column in columns:
        total += inversions([written[slot.box] for slot in column if slot.box])
        for slot in column:
            names = [port.name for port in (*slot.box.inputs, *slot.box.outputs)] if slot.box else []
            total += (
                sum(inversions([names.index(s.pin.port) for s in side if s.pin]) for side in slot.sides) / 2
            )
    return total


def _placed(sketch: Sketch, attempt: _Attempt) -> Layout:
    boxes: dict[Box, PlacedBox] = {}
    nets = [PlacedNet(net, [], []) for net in sketch.nets]
    edges: dict[Slot, tuple[float, float]] = {}
    x, first_tracks = 0.0, []
    for uprights, column in zip(attempt.uprights, [*attempt.columns, []], strict=True):
        first_tracks.append(x + _CHANNEL_MARGIN)
        if uprights:
            x += 2 * _CHANNEL_MARGIN + _TRACK_PITCH * max(upright.track for upright in uprights)
        widths = {slot: box_width(slot.box) if slot.box else 0.0 for slot in column}
        widest = max(widths.values(), default=0.0)
        for slot, own in widths.items():
            width = widest if own > 0.6 * widest or (slot.box and slot.box.is_terminal) else own
            left = x + (widest - width) / 2
            edges[slot] = left, left + width
            if slot.box:
                pins = {
                    s.pin: (edges[slot][side], s.y)
                    for side in (LEFT, RIGHT)
                    for s in slot.sides[side]
                    if s.pin
                }
                boxes[slot.box] = PlacedBox(slot.box, left, slot.y, width, slot_height(slot), pins)
        x += widest
    for channel, uprights, first_track in zip(attempt.channels, attempt.uprights, first_tracks, strict=True):
        for upright in uprights:
            left_stubs, right_stubs = channel[upright.net]
            starts = {stub.y: edges[stub.slot][RIGHT] for stub in left_stubs}
            ends = {stub.y: edges[stub.slot][LEFT] for stub in right_stubs}
            _add_upright(nets[upright.net], upright, first_track, starts, ends)
    bottoms = [y for net in nets for segment in net.segments for _, y in segment]
    height = max([*bottoms, *(box.y + box.height for box in boxes.values())])
    return Layout([boxes[box] for box in sketch.boxes], nets, x, height)


def _add_upright(
    net: PlacedNet, upright: Upright, first_track: float, starts: dict[float, float], ends: dict[float, float]
) -> None:
    x = first_track + _TRACK_PITCH * upright.track
    if upright.onward:
        ends = {upright.right[0]: first_track + _TRACK_PITCH * upright.onward.track}
    net.segments.extend(((starts[y], y), (x, y)) for y in upright.left if y in starts)
    net.segments.extend(((x, y), (ends[y], y)) for y in upright.right)
    if upright.top < upright.bottom:
        net.segments.append(((x, upright.top), (x, upright.bottom)))
        heights = upright.left + upright.right
        branching = {y for y in heights if heights.count(y) + (y > upright.top) + (y < upright.bottom) > 2}
        net.junctions.extend((x, y) for y in sorted(branching))
