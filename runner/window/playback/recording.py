"""One pass of a diagram over a feed, and all that it recorded."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...engine.result import Ending, Result, rows_of
from ...engine.simulation import Simulation
from ...errors import CellwireError
from ...graph.build import REFERENCE, Built
from .buffer import ColumnBuffer
from .feed import Feed

_MOST_ROWS = 1 << 16


@dataclass(frozen=True)
class Change:
    """The diagram that holds from this row on, and the edit that made it."""

    row: int
    built: Built
    label: str = ""


class Recording:
    """One thread advances it, and any may read its ``result``.

    A recording that is given another's changes repeats that one exactly, which is how a signal that was not
    recorded gets its past.
    """

    def __init__(
        self, simulation: Simulation, feed: Feed, signals: Sequence[str], changes: Sequence[Change] = ()
    ) -> None:
        self.simulation, self.feed, self.signals = copy.copy(simulation), feed, list(signals)
        self.changes = list(changes) or [Change(0, simulation.built)]
        self.ending: Ending | None = None
        self.fault: CellwireError | None = None
        self.warnings: list[str] = []
        self._columns = ColumnBuffer()
        self._apply(self.changes[0])
        self.simulation.reset()
        self.simulation.compile()
        self._until = 0
        self._chunks = self._smoothed() if self.built.online else self._forwards()

    def __len__(self) -> int:
        return len(self._columns)

    @property
    def built(self) -> Built:
        return self.changes[-1].built

    @property
    def has_reference(self) -> bool:
        return bool(self.built.reference) or self.feed.reference is not None

    def result(self) -> Result | None:
        """The samples so far, without a copy."""
        if not (columns := self._columns.view()):
            return None
        time, reference = columns.pop("time"), columns.pop(REFERENCE, None)
        if reference is None and self.feed.reference is not None:
            reference = self.feed.reference[: len(time)]
        units = {name: self.built.signals[name].unit for name in columns}
        return Result(time, columns, units, reference, self.ending or "interrupted")

    def change(self, built: Built, label: str) -> None:
        """Go on from here with other parameters."""
        self.changes.append(Change(len(self), built, label))

    def advance(self, rows: int) -> None:
        """Run so many samples, or those that the feed has."""
        is_complete = self.feed.is_complete
        goal = min(len(self) + rows, len(self.feed))
        try:
            while len(self) < goal and not self.simulation.stopped:
                self._apply([change for change in self.changes if change.row <= len(self)][-1])
                self._until = min([goal, *(change.row for change in self.changes if change.row > len(self))])
                self._keep(next(self._chunks))
        except CellwireError as fault:
            self.fault, self.ending = fault, "interrupted"
        self.warnings = list(self.built.system.doubts(self.simulation.state))
        if not self.fault and (self.simulation.stopped or (is_complete and len(self) == len(self.feed))):
            self.ending = "stopped" if self.simulation.stopped else "finished"

    def _apply(self, change: Change) -> None:
        if self.simulation.built is not change.built or not len(self):
            self.simulation.built = change.built
            self.simulation.record(*self.signals)

    def _forwards(self) -> Iterator[Result]:
        """Pieces of one run, not runs resumed, so that a long gap in a log counts as in any other run."""
        pieces = iter(lambda: self.feed.columns.view(len(self), self._until), None)
        return self.simulation.chunks(pieces, size=_MOST_ROWS)

    def _smoothed(self) -> Iterator[Result]:
        """Hindsight needs the whole feed first."""
        whole = self.simulation.run(self.feed.columns.view())
        while True:
            self.simulation.stopped = whole.ending == "stopped" and self._until >= len(whole)
            yield rows_of(whole, slice(len(self), self._until))

    def _keep(self, chunk: Result) -> None:
        reference = {} if chunk.reference is None else {REFERENCE: chunk.reference}
        self._columns.add({"time": chunk.time, **chunk.signals, **reference})
