"""Put boxes in columns from left to right, and give each net a lane through the columns that it passes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..sketch import Box, Pin, Sketch
from .spacing import Differences

LEFT, RIGHT = 0, 1


@dataclass(eq=False)
class Stub:
    """Where a net meets one side of a slot.

    Attributes:
        net: Its index, or None at an output that has no wire.
        across, beside: The net's other stubs in the same channel, on the far side and on this one.
        rank: Its place from the top, among the stubs on this side of the column.
    """

    slot: Slot
    net: int | None
    pin: Pin | None = None
    across: list[Stub] = field(default_factory=list)
    beside: list[Stub] = field(default_factory=list)
    rank: float = 0.0
    offset: float = 0.0

    @property
    def y(self) -> float:
        return self.slot.y + self.offset


@dataclass(eq=False)
class Slot:
    """A place in a column: a box, or with no box a lane for one net."""

    box: Box | None
    sides: tuple[list[Stub], list[Stub]] = field(default_factory=lambda: ([], []))
    y: float = 0.0


Columns = list[list[Slot]]
Channel = dict[int, tuple[list[Stub], list[Stub]]]
"""The room between two columns: for each net in it, the stubs on the channel's left and on its right."""


def assign_columns(sketch: Sketch, bias: float = 0.0) -> list[int]:
    """Each box's column, so that signals flow to the right and wires are as short as they can be.

    A positive ``bias`` draws blocks to the left at some cost in wire, and a negative one to the right.
    """
    boxes = sketch.boxes
    first, last = len(boxes), len(boxes) + 1
    problem = Differences(len(boxes) + 2)
    problem.keep_together([(first, 0), (last, 0)], 1.0)
    for index, box in enumerate(boxes):
        problem.keep_apart(first, index, 0 if box.role == "input" or not box.inputs else 1)
        problem.keep_apart(index, last, 0 if box.role == "output" else 1)
        if box.is_terminal:
            problem.keep_apart(*((index, first) if box.role == "input" else (last, index)), 0)
        elif any(other.role == "input" for other in boxes):
            problem.keep_apart(first, index, 1)
        if bias and box.inputs:
            problem.keep_together([(index, 0), (first if bias > 0 else last, 0)], abs(bias))
    for net in sketch.nets:
        source = net.source.box
        for pin in net.targets:
            if boxes[pin.box].mirrored:
                problem.keep_apart(pin.box, source, 0)
            elif pin not in net.fed_back and not boxes[source].mirrored:
                problem.keep_apart(source, pin.box, 1)
            elif pin in net.fed_back and boxes[source].mirrored:
                problem.keep_apart(pin.box, source, 0)
            problem.keep_together([(source, 0), (pin.box, 0)], 0.1)
        problem.keep_together([(pin.box, 0) for pin in (net.source, *net.targets)], 1.0)
    positions = problem.solve()[: len(boxes)]
    used = sorted(set(positions))
    return [used.index(position) for position in positions]


def make_slots(sketch: Sketch, column_of: Sequence[int]) -> tuple[Columns, list[Channel]]:
    """The columns, and the channels before, between and after them."""
    columns: Columns = [[] for _ in range(max(column_of) + 1)]
    channels: list[Channel] = [{} for _ in range(len(columns) + 1)]
    net_at = {pin: index for index, net in enumerate(sketch.nets) for pin in (net.source, *net.targets)}
    reached: dict[int, list[int]] = {}

    def add_stub(slot: Slot, column: int, side: int, net: int | None, pin: Pin | None = None) -> None:
        slot.sides[side].append(stub := Stub(slot, net, pin))
        if net is not None:
            channels[column + side].setdefault(net, ([], []))[1 - side].append(stub)
            reached.setdefault(net, []).append(column + side)

    for index, (box, column) in enumerate(zip(sketch.boxes, column_of, strict=True)):
        columns[column].append(slot := Slot(box))
        for is_output, ports in ((False, box.inputs), (True, box.outputs)):
            for pin in (Pin(index, port.name, is_output) for port in ports):
                add_stub(slot, column, RIGHT if is_output != box.mirrored else LEFT, net_at.get(pin), pin)
    for net, met in sorted(reached.items()):
        for column in range(min(met), max(met)):
            columns[column].append(lane := Slot(None))
            add_stub(lane, column, LEFT, net)
            add_stub(lane, column, RIGHT, net)
    for left, right in (sides for channel in channels for sides in channel.values()):
        for near, far in ((left, right), (right, left)):
            for stub in near:
                stub.across, stub.beside = far, [other for other in near if other is not stub and not far]
    return columns, channels
