"""Give every box and wire of a sketch its place."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from ..sizes import box_width
from ..sketch import Box, Net, Pin, Port, Sketch
from .channels import Upright
from .columns import LEFT, RIGHT, Slot
from .heights import slot_height
from .search import Arrangement, arrange_sketch

Point = tuple[float, float]
Segment = tuple[Point, Point]

_TRACK_PITCH, _CHANNEL_MARGIN = 8.0, 13.0
_MARGIN_FOR_OPEN_PORTS = 18.0
"""It leaves room for the wires when the boxes are snapped to the grid."""


@dataclass(frozen=True)
class PlacedBox:
    box: Box
    x: float
    y: float
    width: float
    height: float
    pins: dict[Pin, Point]

    def port(self, pin: Pin) -> Port:
        ports = self.box.outputs if pin.is_output else self.box.inputs
        return next(port for port in ports if port.name == pin.port)


@dataclass(frozen=True)
class PlacedNet:
    """Level and upright segments, and the points at which three or four of them meet."""

    net: Net
    segments: list[Segment]
    junctions: list[Point]


@dataclass(frozen=True)
class Layout:
    """In points. It reaches right from ``left`` and down from ``top``. Boxes are in the sketch's order."""

    boxes: list[PlacedBox]
    nets: list[PlacedNet]
    width: float
    height: float
    left: float = 0.0
    top: float = 0.0


def lay_out(sketch: Sketch) -> Layout:
    """Left to right, with right-angled wires that pass round the boxes."""
    if not sketch.boxes:
        return Layout([], [], 0.0, 0.0)
    # Words decide only widths, so a change of a parameter needs no new search.
    blank = tuple(dataclasses.replace(box, kind="", details=("",) * len(box.details)) for box in sketch.boxes)
    return _placed(
        sketch, arrange_sketch(Sketch(blank, sketch.nets)), dict(zip(blank, sketch.boxes, strict=True))
    )


def _placed(sketch: Sketch, arrangement: Arrangement, worded: dict[Box, Box]) -> Layout:
    boxes: dict[Box, PlacedBox] = {}
    nets = [PlacedNet(net, [], []) for net in sketch.nets]
    edges: dict[Slot, tuple[float, float]] = {}
    x, first_tracks = 0.0, []
    margin = _MARGIN_FOR_OPEN_PORTS if sketch.has_open_ports else _CHANNEL_MARGIN
    for uprights, column in zip(arrangement.uprights, [*arrangement.columns, []], strict=True):
        first_tracks.append(x + margin)
        if uprights or (x and column):
            x += 2 * margin + _TRACK_PITCH * max((upright.track for upright in uprights), default=0)
        widths = {slot: box_width(worded[slot.box]) if slot.box else 0.0 for slot in column}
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
                box = worded[slot.box]
                boxes[box] = PlacedBox(box, left, slot.y, width, slot_height(slot), pins)
        x += widest
    for channel, uprights, first_track in zip(
        arrangement.channels, arrangement.uprights, first_tracks, strict=True
    ):
        for upright in uprights:
            left_stubs, right_stubs = channel[upright.net]
            starts = {stub.y: edges[stub.slot][RIGHT] for stub in left_stubs}
            ends = {stub.y: edges[stub.slot][LEFT] for stub in right_stubs}
            _add_upright(nets[upright.net], upright, first_track, starts, ends)
    nets = [PlacedNet(net.net, _joined(net.segments), net.junctions) for net in nets]
    bottoms = [y for net in nets for segment in net.segments for _, y in segment]
    height = max([*bottoms, *(box.y + box.height for box in boxes.values())])
    return Layout([boxes[box] for box in sketch.boxes], nets, x, height)


def _joined(segments: list[Segment]) -> list[Segment]:
    """Level stretches that follow on from each other become one, which is painted without seams."""
    joined: list[Segment] = []
    for start, end in sorted(segments, key=lambda s: (s[0][1] != s[1][1], s[0][1], s[0][0])):
        if joined and joined[-1][1] == start and joined[-1][0][1] == start[1] == end[1]:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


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
