"""Move slots up and down, in their order, so that as many wires as possible run straight."""

from __future__ import annotations

import itertools

from ..sizes import GRID, box_height, port_offsets
from .columns import Channel, Columns, Slot, Stub
from .spacing import Differences

_HEIGHT_WEIGHT = 1.3
_WEIGHT_BY_LANES = (3.0, 2.0, 6.0)


def assign_heights(columns: Columns, channels: list[Channel], straighten: bool = False) -> None:
    """Set ``y`` of every slot and ``offset`` of every stub.

    To ``straighten`` is to pull hardest on the wires that were nearly straight the time before.
    """
    slots = [slot for column in columns for slot in column]
    number = {slot: index for index, slot in enumerate(slots)}
    problem = Differences(len(slots))

    def point(stub: Stub) -> tuple[int, float]:
        return number[stub.slot], stub.offset / GRID

    for slot in slots:
        for stubs in slot.sides:
            if slot.box and stubs and stubs[0].pin:
                ports = slot.box.outputs if stubs[0].pin.is_output else slot.box.inputs
                for stub, offset in zip(stubs, port_offsets(slot.box, ports), strict=True):
                    stub.offset = offset
    for column in columns:
        for upper, lower in itertools.pairwise(column):
            problem.keep_apart(number[upper], number[lower], slot_height(upper) / GRID + _gap(upper, lower))
    for left, right in (sides for channel in channels for sides in channel.values()):
        for a, b in itertools.product(left, right):
            lanes = (a.slot.box is None) + (b.slot.box is None)
            branches = 1 if lanes == 2 else len(left) * len(right)
            pull = 6 / (2 + abs(a.y - b.y) / GRID) if straighten else 1.0
            problem.keep_together([point(a), point(b)], pull * _WEIGHT_BY_LANES[lanes] / branches)
        if not (left and right):
            problem.keep_together([point(stub) for stub in (*left, *right)], 1.0)
    ends = [(number[column[0]], 0.0) for column in columns]
    ends += [(number[column[-1]], slot_height(column[-1]) / GRID) for column in columns]
    problem.keep_together(ends, _HEIGHT_WEIGHT)
    positions = problem.solve()[: len(slots)]
    for slot, position in zip(slots, positions, strict=True):
        slot.y = GRID * (position - min(positions))


def slot_height(slot: Slot) -> float:
    return box_height(slot.box) if slot.box else 0.0


def _gap(upper: Slot, lower: Slot) -> int:
    """In steps of the grid."""
    blocks = sum(slot.box is not None and not slot.box.is_terminal for slot in (upper, lower))
    return 2 if blocks == 2 else 0 if upper.box and lower.box and not blocks else 1
