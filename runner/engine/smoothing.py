"""Run a diagram with hindsight: forwards, backwards through each filter's tape, and forwards again.

In the last pass the filters put out their smoothed estimates, so all that follows them gains from it too. A
tape takes kilobytes for each sample. So a long run keeps only the state at the start of each stretch, and
makes that stretch's tape again when it is needed.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...blocks.core.block import BlockError, Signals
from ...blocks.core.states import entries, mapped
from ...blocks.filters.smoothing import TAPE, BackwardPass, Sizes, Taped
from ...blocks.filters.tapes import reading_tapes, tapes_in, writing_tapes
from ...blocks.systems.containers import walk
from ...blocks.systems.system import Plan, Stage, System
from ..errors import CellwireError
from .compiled.kernel import Engine, Kernel
from .compiled.layout import FAULT, Packed
from .compiled.tick import sample_width
from .faults import RunFault
from .own_blocks import own_code
from .result import Floats, Result
from .samples import Piece
from .stepper import Stepper

_KEPT_BYTES = 200_000_000
"""Tapes are kept up to this size in all."""


def smoothed(
    simulation: Stepper, pieces: Iterable[Piece], size: int | None, report: Callable[[str, float], None]
) -> Iterator[Result]:
    """The results of ``Simulation.chunks``. The simulation is left as by a run without hindsight."""
    forward = _Taping(simulation)
    try:
        for result in forward._forwards(pieces, size):
            forward.stretches[-1].online = result
            report("forwards", result.time[-1])
    finally:
        first = simulation.state
        simulation.state = _carried_over(forward.state, first)
        for name in ("time", "stopped", "_origin", "_epoch"):
            setattr(simulation, name, getattr(forward, name))
    backward = _Backward(forward)
    for stretch in reversed(forward.stretches):
        stretch.later = backward.state()
        if stretch.tape is not None or stretch is not forward.stretches[0]:
            found = backward.run(forward.tape_of(stretch))
            stretch.tape = None if stretch.tape is None else found
        report("backwards", stretch.online.time[0] if stretch.online else 0.0)
    replay = _Replay(simulation, first, forward._chunk_rows)
    forward.stretches.reverse()
    while forward.stretches:
        stretch = forward.stretches.pop()
        if stretch.tape is None:
            backward.restore(stretch.later)
            stretch.tape = backward.run(forward.tape_of(stretch))
        table = replay.run(stretch.samples, stretch.tape)
        if online := stretch.online:
            twins = simulation.built.online.values()
            signals = {
                name: online[name] if name in twins else table[:, place] for name, place in simulation._places
            }
            yield dataclasses.replace(online, signals=signals, built=simulation.built)


@dataclass
class _Stretch:
    """Consecutive samples.

    Attributes:
        start: The packed state before them.
        tape: Their tape, if there is room to keep it. After the backward pass it is the smoothed one.
        online: The result without hindsight. A pause before resumed data has none.
        later: What the backward pass brings from the samples that follow.
    """

    start: Floats
    samples: Floats
    tape: Floats | None
    online: Result | None = None
    later: Any = None


class _Filter(NamedTuple):
    size: int
    sizes: Sizes
    copies: int


class _Taping(Stepper):
    """The first pass."""

    def __init__(self, simulation: Stepper) -> None:
        vars(self).update(simulation.__getstate__())
        system = writing_tapes(self.built.system)
        self.built, self._own_code = dataclasses.replace(self.built, system=system), None
        self.state = _carried_over(self.state, system.initial_state())
        blocks = [block for _, block in walk(system) if isinstance(block, Taped)]
        self.filters = [
            _Filter(block.size, block.sizes, math.prod(shape[:-1]))
            for block, shape in zip(blocks, tapes_in(system).values(), strict=True)
        ]
        self._shown = self._width
        self._width += sum((1 + sum(each.sizes)) * each.copies for each in self.filters)
        self._columns = {**self._columns, TAPE: slice(self._shown, self._width)}
        self.stretches: list[_Stretch] = []
        self._room = _KEPT_BYTES

    def tape_of(self, stretch: _Stretch) -> Floats:
        """The stretch's tape, made again if it was not kept. It is valid until the next call."""
        if stretch.tape is not None:
            return stretch.tape
        kernel, count = self._kernel(self._chunk_rows), len(stretch.samples)
        assert self._packed
        self._packed.buffer[:], kernel.samples[:count] = stretch.start, stretch.samples
        kernel.run(count)
        return kernel.table[:count, self._shown :]

    def _advance(
        self, kernel: Kernel, piece: Piece, first: int, count: int, gap: float
    ) -> tuple[Floats, RunFault | None]:
        assert self._packed
        start = self._packed.buffer.copy()
        table, fault = super()._advance(kernel, piece, first, count, gap)
        self._room -= table.nbytes
        tape = table[:, self._shown :] if self._room > 0 else None
        self.stretches.append(_Stretch(start, kernel.samples[: len(table)].copy(), tape))
        return table[:, : self._shown].copy(), fault


class _Backward:
    """The second pass. Each copy of each filter has its own state."""

    def __init__(self, forward: _Taping) -> None:
        self._passes = [
            (each.sizes, *_backward_kernel(each.size, forward._chunk_rows, forward._engine), each.copies)
            for each in forward.filters
        ]
        self._states = [np.tile(packed.buffer, (copies, 1)) for _, packed, _, copies in self._passes]

    def state(self) -> list[Floats]:
        return [each.copy() for each in self._states]

    def restore(self, states: list[Floats]) -> None:
        self._states = states

    def run(self, tape: Floats) -> Floats:
        """The tapes as ``Replayed`` takes them."""
        parts, first, count = [], 0, len(tape)
        for (sizes, packed, kernel, _), states in zip(self._passes, self._states, strict=True):
            for state in states:
                middle, last = first + 1 + sizes.step + sizes.estimate, first + 1 + sum(sizes)
                packed.buffer[:], kernel.samples[:count, 1:] = state, tape[::-1, first:middle]
                if kernel.run(count)[1] == FAULT:
                    raise CellwireError("The smoother met a covariance that is not finite.")
                state[:], first = packed.buffer, last
                found = kernel.table[:count][::-1]
                parts += [found if len(states) == 1 else found.copy(), tape[:, middle:last]]
        return np.concatenate(parts, axis=1)


class _Replay:
    """The last pass."""

    def __init__(self, simulation: Stepper, state: Signals, rows: int) -> None:
        built = simulation.built
        system = reading_tapes(built.system)
        self._first = sample_width(built.system)
        packed, shape = Packed(_carried_over(state, system.initial_state())), (rows, simulation._width)
        try:
            sources, code = list(simulation._columns), own_code(system)
            self._kernel = Kernel(system, packed, sources, shape, code, simulation._engine)
        except BlockError as error:
            raise built.located(error) from error.__cause__

    def run(self, samples: Floats, tapes: Floats) -> Floats:
        kernel, count = self._kernel, len(samples)
        kernel.samples[:count, : self._first], kernel.samples[:count, self._first :] = samples, tapes
        if kernel.run(count)[1] == FAULT:
            raise CellwireError("A block that follows the filter gave no number for the smoothed estimate.")
        return kernel.table[:count].copy()


def _backward_kernel(size: int, rows: int, engine: Engine) -> tuple[Packed, Kernel]:
    block = BackwardPass(size=size)
    plan = Plan((Stage("backward", (("row", "row"),)),), tuple(block.input_ports().items()), ())
    system = System(plan, {"backward": block})
    packed = Packed(system.initial_state())
    kernel = Kernel(system, packed, ["backward.smoothed"], (rows, size + size**2), "", engine)
    kernel.samples[:, 0] = 0.0
    return packed, kernel


def _carried_over(state: Signals, to: Signals) -> Any:
    """``to``, with the values of ``state`` wherever that has the same key."""
    known = dict(entries(state))
    return mapped(lambda key, value: known.get(key, value), to)
