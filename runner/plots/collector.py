"""Gather a run of any length for its figure, in bounded memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..engine.result import Floats, Result, join_results, rows_of
from ..engine.scores import Errors, ErrorTally
from ..graph.build import Built
from .decimation import rows_of_extremes
from .lines import gaps_in
from .panels import Trace, make_panels, scopes_of

_MOST_VALUES = 8_000_000
_SLICES = 4000
"""Of the time axis. A figure has half as many pixels."""


@dataclass(frozen=True, eq=False, repr=False)
class ThinnedResult(Result):
    """Some of a run's samples, with the errors and the gaps of them all."""

    whole_errors: Mapping[str, Errors] = field(default_factory=dict)
    gaps: Floats = field(default_factory=lambda: np.empty((0, 2)))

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
        self._gaps, self._thinned_rows = np.empty((0, 2)), 0

    def add(self, chunk: Result) -> None:
        if not self._chunks:
            panels = make_panels(self._built, scopes_of(self._built), chunk.reference is not None)
            self._traces = [trace for panel in panels for trace in (*panel.traces, panel.against) if trace]
            self._tallies = {trace.signal: ErrorTally() for trace in self._traces if trace.is_error}
        for name, tally in self._tallies.items():
            tally.add(chunk[name], chunk.reference)
        self._chunks.append(chunk)
        self._new_values += chunk.time.size + sum(values.size for values in chunk.signals.values())
        if self._new_values > _MOST_VALUES:
            whole = join_results(self._chunks)
            self._gaps, self._chunks = self._all_gaps(whole), [self._extremes(whole)]
            self._new_values, self._thinned_rows = 0, len(self._chunks[0])

    def result(self) -> Result:
        errors = {name: tally.errors() for name, tally in self._tallies.items()}
        whole = join_results(self._chunks)
        return ThinnedResult(**vars(whole), whole_errors=errors, gaps=self._all_gaps(whole))

    def _all_gaps(self, whole: Result) -> Floats:
        """Gaps can only be told from samples that have not been thinned."""
        return np.concatenate([self._gaps, gaps_in(whole.time[max(self._thinned_rows - 1, 0) :])])

    def _extremes(self, result: Result) -> Result:
        time = result.time
        firsts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _SLICES)))
        rows = [firsts, firsts[1:] - 1, np.array([len(time) - 1])]
        for trace in self._traces:
            for values in (trace.values(result), *(trace.band(result) if trace.has_band else ())):
                rows += [rows_of_extremes(pick, values, firsts) for pick in (np.fmin, np.fmax)]
        return rows_of(result, np.unique(np.concatenate(rows)))
