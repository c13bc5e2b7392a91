"""One pass of a diagram over a feed, and all that it recorded."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

from ...engine.result import Ending, Result, rows_of
from ...engine.simulation import Simulation
from ...errors import CellwireError
from ...files.shipped import SUFFIXES
from ...graph import plugins
from ...graph.build import REFERENCE, Built
from .buffer import ColumnBuffer
from .feed import Feed
from .file_watcher import stamp_of

_MOST_ROWS = 1 << 16


class Recording:
    """One thread advances it, and any may read its ``result``.

    Attributes:
        stamps: What the plugins, weights and profiles were like when it began.
    """

    def __init__(self, simulation: Simulation, feed: Feed, signals: Sequence[str]) -> None:
        self.simulation, self.feed, self.signals = copy.copy(simulation), feed, list(signals)
        files = (*simulation.built.files, *plugins.loaded_files)
        self.stamps = {file: stamp_of(file) for file in files if file.suffix.lower() not in SUFFIXES}
        self.ending: Ending | None = None
        self.fault: CellwireError | None = None
        self.warnings: list[str] = []
        self._columns = ColumnBuffer()
        self.simulation.record(*self.signals)
        self.simulation.reset()
        self.simulation.compile()
        self._until = 0
        self._chunks = self._smoothed() if self.built.online else self._forwards()

    def __len__(self) -> int:
        return len(self._columns)

    @property
    def built(self) -> Built:
        return self.simulation.built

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

    def advance(self, rows: int) -> None:
        """Run so many samples, or those that the feed has."""
        is_complete = self.feed.is_complete
        self._until = min(len(self) + rows, len(self.feed))
        try:
            while len(self) < self._until and not self.simulation.stopped:
                self._keep(next(self._chunks))
        except CellwireError as fault:
            self.fault, self.ending = fault, "interrupted"
        self.warnings = list(self.built.system.doubts(self.simulation.state))
        if not self.fault and (self.simulation.stopped or (is_complete and len(self) == len(self.feed))):
            self.ending = "stopped" if self.simulation.stopped else "finished"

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
