"""Order each column's slots, and each box's ports, so that few wires cross."""

from __future__ import annotations

import random
from collections.abc import Callable
from statistics import fmean
from typing import TypeVar

from .columns import LEFT, RIGHT, Columns, Slot, Stub

_SWEEPS, _MOST_PASSES = 3, 12
Item = TypeVar("Item")


def untangle(columns: Columns, seed: int) -> None:
    """Sort by the mean place of neighbours, then swap while that helps. Seed 0 starts as written."""
    chance = random.Random(seed)
    for column in columns:
        if seed:
            chance.shuffle(column)
        _number(column)
    sweeps = [(columns[1:], LEFT), (columns[-2::-1], RIGHT)]
    for swept, side in (sweeps[::-1] if seed % 2 else sweeps) * (_SWEEPS if seed else 1):
        for column in swept:
            _sort(column, side)
    for _ in range(_MOST_PASSES):
        if not sum(_swap_neighbours(column) for column in columns):
            break


def _number(column: list[Slot]) -> None:
    for side in (LEFT, RIGHT):
        for place, slot in enumerate(column):
            for row, stub in enumerate(slot.sides[side]):
                stub.rank = place + row / len(slot.sides[side])


def _sort(column: list[Slot], side: int) -> None:
    """What has no neighbour on that side stays where it is."""
    for slot in column:
        if slot.box and not slot.box.in_order:
            _sort_linked(slot.sides[side], lambda stub: [other.rank for other in stub.across])
    _sort_linked(column, lambda slot: [other.rank for stub in slot.sides[side] for other in stub.across])
    _number(column)


def _sort_linked(items: list[Item], neighbours: Callable[[Item], list[float]]) -> None:
    means = {place: fmean(ranks) for place, item in enumerate(items) if (ranks := neighbours(item))}
    ordered = [items[place] for place in sorted(means, key=means.__getitem__)]
    for place, item in zip(means, ordered, strict=True):
        items[place] = item


def _swap_neighbours(column: list[Slot]) -> int:
    swaps = _sift(
        column, lambda a, b: sum(_crossings(a.sides[side], b.sides[side]) for side in (LEFT, RIGHT))
    )
    _number(column)
    for slot in column:
        if slot.box and not slot.box.in_order:
            swaps += sum(_sift(stubs, lambda a, b: _crossings([a], [b])) for stubs in slot.sides)
    _number(column)
    return swaps


def _sift(items: list[Item], cost: Callable[[Item, Item], int]) -> int:
    """Move each item to its best place. ``cost`` is that of having its first argument above its second."""
    moves = 0
    for item in list(items):
        start = items.index(item)
        del items[start]
        totals = [0]
        for other in items:
            totals.append(totals[-1] + cost(other, item) - cost(item, other))
        best = min(range(len(totals)), key=lambda place: (totals[place], place != start))
        items.insert(best, item)
        moves += best != start
    return moves


def _crossings(upper: list[Stub], lower: list[Stub]) -> int:
    count = 0
    for a in upper:
        for b in lower:
            if a.net == b.net or a.net is None or b.net is None:
                continue
            # Branches share their upright, so two nets cross once here however many branches they have.
            count += any(p.rank > q.rank for p in a.across for q in b.across)
            count += any(p.rank > b.rank for p in a.beside) + any(q.rank < a.rank for q in b.beside)
    return count
