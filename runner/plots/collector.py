"""Gather a run of any length for its figure, in bounded memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..engine.result import Floats, Result, join_results, rows_of
from ..engine.scores import Errors, ErrorTally
from ..graph.build import Built
from .panels import Trace, make_panels, scopes_of

_MOST_VALUES = 8_000_000
_SLICES = 4000
"""Of the time axis. A figure has half as many pixels."""


@dataclass(frozen=True, eq=False, repr=False)
class _Thinned(Result):
    """Some of a run's samples, with the errors of them all."""

    whole_errors: Mapping[str, Errors] = field(default_factory=dict)

    def errors(self, name: str = "soc", after: float = 0.0) -> Errors:
        return self.whole_errors[name]


class PlotCollector:
    """Keeps every sample while there is room, and then those at which a trace has an extreme."""

    def __init__(self, built: Built) -> None:
        self._built = built
        self._chunks: list[Result] = []
        self._traces: list[Trace] = []
        self._tallies: dict[str, ErrorTally] = {}
        self._new_values = 0

    def add(self, chunk: Result) -> None:
        if not self._chunks:
            panels = make_panels(self._built, scopes_of(self._built), chunk.reference is not None)
            self._traces = [trace for panel in panels for trace in panel.traces]
            self._tallies = {trace.signal: ErrorTally() for trace in self._traces if trace.is_error}
        for name, tally in self._tallies.items():
            tally.add(chunk[name], chunk.reference)
        self._chunks.append(chunk)
        self._new_values += chunk.time.size + sum(values.size for values in chunk.signals.values())
        if self._new_values > _MOST_VALUES:
            self._chunks, self._new_values = [self._extremes(join_results(self._chunks))], 0

    def result(self) -> Result:
        errors = {name: tally.errors() for name, tally in self._tallies.items()}
        return _Thinned(**vars(join_results(self._chunks)), whole_errors=errors)

    def _extremes(self, result: Result) -> Result:
        time = result.time
        firsts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _SLICES)))
        rows = [firsts, np.array([len(time) - 1])]
        for trace in self._traces:
            for values in (trace.values(result), *(trace.band(result) if trace.has_band else ())):
                rows += [_rows_of_extremes(pick, values, firsts) for pick in (np.fmin, np.fmax)]
        return rows_of(result, np.unique(np.concatenate(rows)))


def _rows_of_extremes(pick: np.ufunc, values: Floats, firsts: np.ndarray) -> np.ndarray:
    """In each slice from one of ``firsts`` on, the first row with its least or greatest value."""
    extremes = np.repeat(pick.reduceat(values, firsts), np.diff(firsts, append=len(values)))
    found = np.append(np.flatnonzero(values == extremes), len(values) - 1)
    return found[np.searchsorted(found, firsts)]
