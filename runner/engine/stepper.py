"""Advance a diagram that is already built: its state, its compiled loops, and the signals that it records."""

from __future__ import annotations

import time as wall_clock
from collections.abc import Iterable, Iterator
from typing import Any

from ...blocks.core.block import BlockError, Signals
from ..errors import CellwireError, warn
from ..graph.assembly.limits import copies_within
from ..graph.build import Built
from .compiled.kernel import Engine, Kernel
from .compiled.layout import FAULT, STOPPED, Packed
from .faults import RunFault, diagnose
from .own_blocks import own_code
from .result import Floats, Result
from .resuming import pause_piece, seconds_since
from .samples import Piece
from .voltage_check import VoltageCheck

_MOST_ROWS, _MOST_VALUES, STEP_ROWS = 1 << 14, 1 << 20, 2
_SECONDS_PER_CHUNK = 0.1


class Stepper:
    """Runs a built diagram. ``Simulation`` adds the choice of diagram and settings."""

    def __init__(self, built: Built, seed: int, engine: Engine) -> None:
        self.built, self.seed, self._engine = built, seed, engine
        self._kernels: dict[int, Kernel] = {}
        # Kernels work on the packed state. A state that was handed out replaces it at the next sample.
        self._state: Signals | None = None
        self._packed: Packed | None = None
        self._own_code: str | None = None
        self._keeps_code = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes its own way, so it shares no buffer."""
        return {**vars(self), "_state": self.state, "_packed": None, "_kernels": {}}

    @property
    def state(self) -> Signals:
        """Every block's state, by path. It may be changed or replaced between two samples."""
        if self._state is None:
            assert self._packed, "the state is in one form or the other"
            self._state = self._packed.tree()
        return self._state

    @state.setter
    def state(self, state: Signals) -> None:
        self._state = state

    @property
    def engine(self) -> Engine:
        """The engine that runs the diagram, "native" or "xla". To find out, it is compiled."""
        return self._kernel(self._chunk_rows).engine

    def compile(self) -> None:
        """Compile now, instead of at the first run. This also finds mistakes in blocks' own code."""
        self._kernel(self._chunk_rows)

    def _restart(self) -> None:
        self.state = self.built.system.initial_state(self.seed)
        self.time: float | None = None
        self._origin = self._epoch = 0.0
        self._voltage_check = VoltageCheck(self.built)
        self.stopped = False
        if self._own_code and not self._keeps_code:  # What a user's block reads may have changed since.
            self._own_code, self._kernels = None, {}

    def _choose_signals(self, names: Iterable[str]) -> None:
        self._recorded = self.built.find([*self.built.outputs, *names])
        reference = [self.built.signals[self.built.reference]] if self.built.reference else []
        self._columns: dict[str, int | slice] = {}
        self._width = 0
        for signal in (*self._recorded.values(), *reference):
            if signal.source not in self._columns:
                first, self._width = self._width, self._width + signal.size
                self._columns[signal.source] = slice(first, self._width) if signal.shape else first
        self._places = [(name, self._columns[signal.source]) for name, signal in self._recorded.items()]
        self._inputs = [name for name, _ in self.built.system.plan.inputs]
        is_plain = all((port.size or 1) == 1 for _, port in self.built.system.plan.inputs)
        self._sample_format = f"{1 + len(self._inputs)}d" if is_plain else ""
        self._kernels = {}

    def _forwards(self, pieces: Iterable[Piece], size: int | None) -> Iterator[Result]:
        most = min(size or _MOST_ROWS, self._chunk_rows)
        # A slow diagram must still answer Ctrl-C and show progress, so chunks are sized by time.
        count = most if size else min(most, max(1, 256_000 // (1000 + copies_within(self.built.system))))
        for number, piece in enumerate(pieces):
            self._voltage_check.add(piece.inputs)
            gap, first = self._gap_before(piece, continues=number > 0), 0
            while first < len(piece.time):
                kernel = self._kernel(self._chunk_rows)
                started, asked = wall_clock.perf_counter(), min(count, len(piece.time) - first)
                table, fault = self._advance(kernel, piece, first, asked, gap)
                if not size:
                    rate = asked / max(wall_clock.perf_counter() - started, 1e-9)
                    count = max(1, min(most, int(rate * _SECONDS_PER_CHUNK)))
                if len(table):
                    yield self._result(piece, slice(first, first + len(table)), table)
                if fault:
                    raise fault
                if self.stopped:
                    return
                first += len(table)
        self.warn_of_doubts()

    def warn_of_doubts(self) -> None:
        """Give the blocks' warnings, such as of a network outside its training. ``run`` does so."""
        for text in self.built.system.doubts(self.state):
            warn(f"{text}.")

    @property
    def _chunk_rows(self) -> int:
        return max(STEP_ROWS, min(_MOST_ROWS, _MOST_VALUES // max(self._width, 1)))

    def _kernel(self, rows: int) -> Kernel:
        if self._state is not None or not self._packed:
            packed, self._state = Packed(self._state), None
            if self._packed and self._packed.form == packed.form:
                self._packed.buffer[:] = packed.buffer
            else:
                self._packed, self._kernels = packed, {}
        if rows not in self._kernels:
            if self._own_code is None:
                self._own_code = own_code(self.built.system)
            sources, shape = list(self._columns), (rows, self._width)
            try:
                self._kernels[rows] = Kernel(
                    self.built.system, self._packed, sources, shape, self._own_code, self._engine
                )
            except BlockError as error:
                raise self.built.located(error) from error.__cause__
        return self._kernels[rows]

    def _gap_before(self, piece: Piece, continues: bool) -> float:
        """The dt of the piece's first sample. A pause before resumed data is run here, and gives no row."""
        gap = 0.0 if self.time is None else (piece.origin - self._origin) + (piece.time[0] - self.time)
        if gap < 0 and continues:
            raise CellwireError(f"Time runs backwards by {-gap:g} s between two pieces of the data.")
        # A cycler starts its clock again with each file, but the dates beside it tell the pause.
        gap += piece.epoch - self._epoch if self._epoch and piece.epoch and not continues else 0.0
        self._origin, self._epoch = piece.origin, piece.epoch
        if not continues and (gap := seconds_since(gap)) and (pause := pause_piece(self.built, gap, piece)):
            after = piece.time[0] - pause.time[0]
            if fault := self._advance(self._kernel(self._chunk_rows), pause, 0, 1, gap - after)[1]:
                raise fault
            return float(after)
        return float(gap)

    def _advance(
        self, kernel: Kernel, piece: Piece, first: int, count: int, gap: float
    ) -> tuple[Floats, RunFault | None]:
        """Run samples. After a fault, the state is that of the last good one."""
        piece.fill(kernel.samples[:count], first, gap)
        (done, status), fault = kernel.run(count), None
        if status == FAULT:
            fault = diagnose(self.built, self.state, kernel.samples[done], float(piece.time[first + done]))
        self.stopped = status == STOPPED
        self.time = float(piece.time[first + done - 1]) if done else self.time
        return kernel.table[:done].copy(), fault

    def _result(self, piece: Piece, rows: slice, table: Floats) -> Result:
        reference = None if piece.reference is None else piece.reference[rows]
        if self.built.reference:
            reference = table[:, self._columns[self.built.signals[self.built.reference].source]]
        return Result(
            piece.time[rows],
            {name: table[:, place] for name, place in self._places},
            {name: signal.unit for name, signal in self._recorded.items()},
            reference,
            "stopped" if self.stopped else "finished",
            self.built,
        )
