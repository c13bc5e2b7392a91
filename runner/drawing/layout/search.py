"""Try several arrangements of a sketch, and keep the tidiest."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

from ..sketch import Sketch
from .channels import Upright, route_channel
from .columns import Channel, Columns, assign_columns, make_slots
from .heights import assign_heights, slot_height
from .ordering import untangle

_MOST_TRIES, _EFFORT = 30, 1500
_BIASES = (0.0, 0.35, -0.35)
_FINALISTS = 3


@dataclass(frozen=True)
class Arrangement:
    """Slots with their heights, and for each channel its uprights."""

    columns: Columns
    channels: list[Channel]
    uprights: list[list[Upright]]
    untidiness: float


@functools.lru_cache(maxsize=64)
def arrange_sketch(sketch: Sketch) -> Arrangement:
    """The tries are seeded and counted, not timed, so a sketch always comes out the same."""
    choices = list(dict.fromkeys(tuple(assign_columns(sketch, bias)) for bias in _BIASES))
    slots = sum(map(len, make_slots(sketch, choices[0])[0]))
    tries = max(1, min(_MOST_TRIES, slots, _EFFORT // slots))
    starts = [(choices[number % len(choices)], number // len(choices)) for number in range(tries)]
    found = sorted((_tried(sketch, *start).untidiness, number) for number, start in enumerate(starts))
    finalists = [starts[number] for _, number in found[:_FINALISTS]]
    polished = (_tried(sketch, *start, rounds) for start in finalists for rounds in (0, 2))
    return min(polished, key=lambda arrangement: arrangement.untidiness)


def _tried(sketch: Sketch, column_of: tuple[int, ...], seed: int, straightenings: int = 0) -> Arrangement:
    columns, channels = make_slots(sketch, column_of)
    untangle(columns, seed)
    for round_number in range(1 + straightenings):
        assign_heights(columns, channels, straighten=round_number > 0)
    uprights, crossings = zip(*map(route_channel, channels), strict=True)
    lengths = [upright.bottom - upright.top for routed in uprights for upright in routed]
    height = max(column[-1].y + slot_height(column[-1]) for column in columns)
    bends = sum(length > 0 for length in lengths)
    untidiness = 1.5 * sum(crossings) + 1.5 * bends + sum(lengths) / 100 + height / 24
    return Arrangement(columns, channels, list(uprights), untidiness + 0.5 * _disorder(sketch, columns))


def _disorder(sketch: Sketch, columns: Columns) -> float:
    """How far boxes and ports are from the order in which they were written."""
    written = {box: index for index, box in enumerate(sketch.boxes)}
    total = 0.0
    for column in columns:
        total += _descents([written[slot.box] for slot in column if slot.box])
        for slot in column:
            names = [port.name for port in (*slot.box.inputs, *slot.box.outputs)] if slot.box else []
            for side in slot.sides:
                total += _descents([names.index(stub.pin.port) for stub in side if stub.pin]) / 2
    return total


def _descents(ranks: list[int]) -> int:
    return sum(a > b for a, b in itertools.pairwise(ranks))
