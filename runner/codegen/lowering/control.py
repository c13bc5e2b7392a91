"""Branches and loops, whose results are variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..ir.combining import broadcast, each
from ..ir.compensation import low_part
from ..ir.nodes import BOOL, INDEX, Control, Graph, Node, Region, Store, Variable
from ..ir.tensors import Shape, Tensor, constant, contents, filled, settled
from .movement import squeeze, window

Body = Callable[[list[Tensor]], list[Tensor]]


@dataclass(frozen=True)
class Slot:
    """The variable for a tensor, and another for its low part if it has one."""

    high: Variable
    low: Variable | None

    def read(self, graph: Graph, *, finished: bool = False) -> Tensor:
        high = contents(graph, self.high, finished=finished)
        return high.with_low(contents(graph, self.low, finished=finished) if self.low else None)

    def parts(self, tensor: Tensor) -> list[tuple[Variable, Tensor]]:
        return [(self.high, tensor), *([(self.low, low_part(tensor))] if self.low else [])]

    def start_at(self, tensor: Tensor) -> None:
        for variable, part in self.parts(tensor):
            variable.first = part.stores()

    def update(self, tensor: Tensor) -> None:
        """Take these values at the end of the present region."""
        for variable, part in self.parts(tensor):
            variable.updates[tensor.graph.region] = _changes(variable, part)


def branch(graph: Graph, which: Node, branches: Sequence[Body], operands: list[Tensor]) -> list[Tensor]:
    """The results of the branch that ``which`` numbers."""
    if which.op == "constant":
        return branches[min(max(int(which.data), 0), len(branches) - 1)](operands)
    if which.op == "convert" and which.args[0].dtype == BOOL and len(branches) == 2:
        which = which.args[0]
    control, outcomes = Control("branch", which), []
    for body in branches:
        with graph.inside(control):
            results = body(operands)
            outcomes.append([(result, result.stores(), low_part(result).stores()) for result in results])
    joined = []
    for cases in zip(*outcomes, strict=True):
        first = cases[0][0]
        if all(case[0] is first for case in cases) and any(first is operand for operand in operands):
            joined.append(first)
            continue
        slot = _slot(control, first, any(result.low for result, _, _ in cases))
        for region, (result, high, low) in zip(control.regions, cases, strict=True):
            slot.high.updates[region] = high
            _lend(slot.high, result, region)
            if slot.low:
                slot.low.updates[region] = low
        joined.append(slot.read(graph, finished=True))
    return joined


def loop(
    graph: Graph,
    start: list[Tensor],
    body: Callable[[list[Tensor], Node], list[Tensor]],
    until: int | Body,
    backwards: bool = False,
) -> list[Tensor]:
    """What is carried after so many turns, or once a test fails; then the body's further results, stacked."""
    has_low = [tensor.low is not None for tensor in start]
    while True:
        control = Control("loop")
        slots = [_slot(control, tensor, low) for tensor, low in zip(start, has_low, strict=True)]
        for slot, tensor in zip(slots, start, strict=True):
            slot.start_at(tensor)
        with graph.inside(control) as region:
            carried, turn = [slot.read(graph) for slot in slots], graph.constant(0, INDEX)
            if isinstance(until, int):
                control.counter = turn = graph.node("counter", INDEX, data=control)
                turn.bounds = 0, until - 1
                turn = graph.address([(turn, -1)], until - 1) if backwards else turn
            else:
                test = until(carried)[0].item()
                control.condition = graph.node("leave_unless", test.dtype, [test], control)
            results = body(carried, turn)
            needs_low = [low or result.low is not None for low, result in zip(has_low, results, strict=False)]
            if needs_low != has_low:
                has_low = needs_low
                continue
            outlines = [(each.shape, each.axes, each.nodes.tolist(), each.low) for each in results]
            for number, result in enumerate(results[len(start) :], len(start)):
                assert isinstance(until, int)
                if (twin := outlines.index(outlines[number], len(start))) < number:
                    slots.append(slots[twin])
                    continue
                rows = filled(graph.constant(0, result.dtype), (until, *result.shape))
                slots.append(_slot(control, rows, result.low is not None))
                for variable, part in slots[-1].parts(result):
                    variable.updates[region] = part.stores(start=graph.address([(turn, result.size)]))
            for slot, result in zip(slots[: len(start)], results, strict=False):
                slot.update(result)
        return [slot.read(graph, finished=True) for slot in slots]


def keep_finished(going: Tensor, before: list[Tensor], after: list[Tensor]) -> list[Tensor]:
    """The new values where the leading axes are still ``going``, and else the old."""
    return [
        each("select", broadcast(going, new.shape, range(len(going.shape))), new, old)
        for old, new in zip(before, after, strict=True)
    ]


def row_of(tensor: Tensor, turn: Node) -> Tensor:
    """What a scan takes from an array at one turn."""
    rest: Shape = tensor.shape[1:]
    if not math.prod(rest):
        return constant(tensor.graph, np.zeros(rest, tensor.dtype))
    starts = [turn, *(turn.like(0) for _ in rest)]
    row = squeeze(window(tensor, starts, (1, *rest), [1] * len(starts)), dimensions=[0])
    return row.with_low(row_of(tensor.low, turn)) if tensor.low else row


def _lend(variable: Variable, result: Tensor, region: Region) -> None:
    """Let a scan in this branch put its rows where the branch's result goes. That saves memory."""
    memory = result.memory() if result.loops else None
    if memory and memory.op == "result" and memory.region is region:
        rows = memory.data
        if rows.control.kind == "loop" and not rows.first and math.prod(rows.shape) == result.size:
            rows.homes.append(variable)


def _slot(control: Control, like: Tensor, has_low: bool) -> Slot:
    variables = [Variable(like.shape, like.dtype, control) for _ in range(1 + has_low)]
    control.variables += variables
    return Slot(variables[0], variables[1] if has_low else None)


def _changes(variable: Variable, tensor: Tensor) -> list[Store]:
    if not tensor.size or (
        (memory := tensor.memory()) and memory.op == "variable" and memory.data is variable
    ):
        return []
    return settled(tensor).stores()
