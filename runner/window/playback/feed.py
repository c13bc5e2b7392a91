"""The samples that a window runs on. They are kept, so that a run can start again."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping

import numpy as np

from ...engine.result import Floats
from ...engine.samples import clock_pieces, input_columns
from ...errors import CellwireError, noting_warnings
from ...graph.build import Built
from ...logs import Log
from ...logs.arrays import SHORTEST_GAP
from ...plots.lines import gaps_in
from .buffer import ColumnBuffer

MOST_SAMPLES = 50_000_000
Samples = Iterator[Mapping[str, float]]


class Feed:
    """Time and inputs by name.

    Attributes:
        name: What to call it. None for the clock of a diagram that runs by itself.
        is_complete: False while live samples may still come.
        failure: What ended a live feed.
        warnings: Those that reading a live feed gave.
    """

    def __init__(
        self, columns: Mapping[str, Floats] | None, name: str | None, reference: Floats | None = None
    ) -> None:
        self.columns, self.name, self.reference = ColumnBuffer(columns), name, reference
        self.is_live = columns is None
        self.is_complete = not self.is_live
        self.failure: Exception | None = None
        self.warnings: list[str] = []
        self._gaps, self._searched = np.empty((0, 2)), 0

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def time(self) -> Floats:
        return self.columns.view().get("time", np.empty(0))

    @property
    def gaps(self) -> Floats:
        """The start and the end of each stretch in which nothing was logged."""
        time = self.time
        if np.diff(time[max(self._searched - 1, 0) :]).max(initial=0.0) > SHORTEST_GAP:
            self._gaps = gaps_in(time)
        self._searched = len(time)
        return self._gaps

    def check_fits(self, built: Built) -> None:
        """Raise CellwireError if the diagram needs an input that is not here."""
        if len(self):
            input_columns(built, self.columns.view(0, 1), 1, self.name or "the clock")


def clock_feed(built: Built, duration: float | None, dt: float | None) -> Feed:
    if (duration or built.duration or 0.0) > MOST_SAMPLES * (dt or built.dt) > 0:
        raise CellwireError(
            f"A window holds at most {MOST_SAMPLES:,} samples. Give a shorter --duration or a longer --dt, "
            "or write the run with --out instead."
        )
    return Feed({"time": np.concatenate([p.time for p in clock_pieces(built, duration, dt, None)])}, None)


def log_feed(log: Log) -> Feed:
    return Feed({"time": log.time, **log.signals()}, log.name, log.reference)


def live_feed(samples: Samples) -> Feed:
    """A feed that a thread fills, so that the feed is read even while the run is paused."""
    feed = Feed(None, "live input")

    def fill() -> None:
        try:
            while True:
                with noting_warnings(feed.warnings):
                    if (sample := next(samples, None)) is None:
                        break
                feed.columns.add({name: np.array([value], dtype=float) for name, value in sample.items()})
        except Exception as error:
            feed.failure = error
        feed.is_complete = True

    threading.Thread(target=fill, name="live input", daemon=True).start()
    return feed
