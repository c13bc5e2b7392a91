"""Runs that are kept by name, their scores, and their traces among those of the present run. No Qt."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...drawing.style import PALETTE
from ...engine.result import Floats, Result
from ...engine.scores import Errors, is_soc
from ...graph.build import REFERENCE
from ...logs import Log
from ...plots.panels import SIGMAS, Panel, Trace, band_of
from .session import Showing

_COLOURS = tuple(dict.fromkeys([*PALETTE, "#7A5195", "#8C6D31", "#2F7F7F", "#B03A48", "#5C7A1F"]))


@dataclass(eq=False)
class Pin:
    """``result`` is the run as far as it had got."""

    name: str
    showing: Showing
    result: Result
    is_shown: bool = True


@dataclass(frozen=True)
class Score:
    """``coverage`` is the share of the samples whose error is within ±3σ, if the estimate has a band."""

    signal: str
    errors: Errors
    coverage: float | None


def scores_of(showing: Showing, result: Result) -> Iterator[Score]:
    """For each output that estimates the SOC. Without a reference there are none."""
    built, reference = showing.recording.built, result.reference
    truth = built.signals[built.reference].source if built.reference else None
    for name in built.outputs if reference is not None else ():
        signal = built.signals[name]
        if reference is not None and is_soc(name) and not signal.shape and signal.source != truth:
            known, band = reference >= 0, band_of(built, name)
            coverage = None
            if band and band in result and known.any():
                coverage = float(np.mean((np.abs(result[name] - reference) <= SIGMAS * result[band])[known]))
            yield Score(name, result.errors(name), coverage)


def has_same_samples(pin: Pin, showing: Showing) -> bool:
    """Whether its traces can share a time axis with this run's."""
    one, other = pin.showing.setup.data, showing.setup.data
    if isinstance(one, Log) and isinstance(other, Log):
        is_same = (one.fingerprint, one.origin) == (other.fingerprint, other.origin)
    else:
        is_same = one is other
    times = showing.recording.feed.time
    count = min(len(times), len(pin.result))
    return is_same and np.array_equal(times[:count], pin.result.time[:count])


class Overlay:
    """The present run's panels, each with the like traces of the pinned runs that are shown."""

    def __init__(self, showing: Showing, pins: Sequence[Pin]) -> None:
        self.panels, self._showing = showing.panels, showing
        self._columns: dict[str, Floats] = {}
        taken = {trace.colour for panel in self.panels[:2] for trace in panel.traces}
        colours = itertools.cycle([colour for colour in _COLOURS if colour not in taken] or _COLOURS)
        for number, pin in enumerate(pins):
            colour = next(colours)
            if pin.is_shown and pin.showing.recording is not showing.recording:
                self._add(pin, number, colour, colours)

    def result(self) -> Result | None:
        """The present run's samples so far, with the pinned runs' signals over the same time."""
        if (result := self._showing.recording.result()) is None or not self._columns:
            return result
        more = {name: _of_length(values, len(result)) for name, values in self._columns.items()}
        return dataclasses.replace(result, signals={**result.signals, **more})

    def _add(self, pin: Pin, number: int, first: str, colours: Iterator[str]) -> None:
        if not has_same_samples(pin, self._showing):
            return
        own, is_scored = pin.showing.panels, self._has_same_reference(pin)
        by_colour: dict[str, str] = {}
        for index, panel in enumerate(self.panels):
            if (other := counterpart(panel, own)) is None or panel.against or panel.cells:
                continue
            traces = [t for t in other.traces if self._is_computed(pin, t) and (is_scored or not t.is_error)]
            added = []
            for trace in traces:
                if trace.colour not in by_colour:
                    by_colour[trace.colour] = next(colours) if by_colour else first
                signal = f"{number}:{trace.signal}"
                self._columns[signal] = pin.result[trace.signal]
                label, colour = f"{pin.name}: {trace.label}", by_colour[trace.colour]
                added.append(dataclasses.replace(trace, label=label, signal=signal, colour=colour, std=None))
            self.panels[index] = dataclasses.replace(panel, traces=(*panel.traces, *added))

    def _has_same_reference(self, pin: Pin) -> bool:
        """Its errors are drawn against the present run's reference, so that must be its own too."""
        recording = self._showing.recording
        result = recording.result()
        now = recording.feed.reference
        if recording.built.reference:  # A simulated one is known only at the end.
            now = result.reference if result and recording.ending else None
        before = pin.result.reference
        return now is not None and before is not None and np.array_equal(now, before, equal_nan=True)

    @staticmethod
    def _is_computed(pin: Pin, trace: Trace) -> bool:
        """What was measured is the same in every run."""
        if trace.signal == REFERENCE or trace.summary:
            return False
        return "." in pin.showing.recording.built.signals[trace.signal].source


def counterpart(panel: Panel, others: Sequence[Panel]) -> Panel | None:
    """Another run's panel of the same title, or else one that shares a signal."""
    kind = panel.is_error, panel.unit, panel.against
    alike = [other for other in others if (other.is_error, other.unit, other.against) == kind]
    signals = {trace.signal for trace in panel.traces}
    titled = (other for other in alike if other.title == panel.title)
    return next(titled, None) or next((o for o in alike if signals & {t.signal for t in o.traces}), None)


def _of_length(values: Floats, count: int) -> Floats:
    if count <= len(values):
        return values[:count]
    return np.concatenate([values, np.full((count - len(values), *values.shape[1:]), np.nan)])
