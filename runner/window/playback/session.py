"""What a window does to its run: open a diagram, start again, show another signal, pin the run. No Qt."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...cells import Cell
from ...engine.simulation import Simulation
from ...errors import CellwireError, collecting_warnings
from ...files.output import PathLike
from ...files.unsaved import unsaved
from ...graph.build import Built
from ...graph.following import settings_from
from ...graph.seen_logs import uses_of
from ...graph.syntax.diagram import Diagram
from ...graph.syntax.sections import Scope
from ...logs import Log
from ...logs.log import no_temperature
from ...plots.panels import Panel, make_panels, scopes_of, signals_for
from .feed import Feed, clock_feed, log_feed
from .log_choice import LogChoice
from .recording import Recording

_SPARE_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class WindowSetup:
    """What is to be run.

    Attributes:
        data: A log that has been read, or live samples. Without it, ``log`` is read.
        warnings: Those that reading the data gave.
        unsaved: The texts that stand in for files.
    """

    diagram: PathLike | Diagram = ""
    data: Log | Feed | None = None
    cell: PathLike | Cell | None = None
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    record: Sequence[str] = ()
    seed: int = 0
    duration: float | None = None
    dt: float | None = None
    warnings: Sequence[str] = ()
    smooth: bool = False
    log: LogChoice | None = None
    unsaved: Mapping[Path, str] = dataclasses.field(default_factory=dict)

    def simulation(self, followed: Mapping[str, Any] | None = None) -> Simulation:
        with unsaved(self.unsaved):
            settings = {**(followed or {}), **self.settings}
            return Simulation(self.diagram, self.cell, settings, seed=self.seed, smooth=self.smooth)

    def check(self) -> None:
        """Raise CellwireError for what would keep it from running, before a window opens."""
        built = self.simulation().built
        if built.follows_data and isinstance(self.data, Log):
            followed = settings_from(built, self.data)
            with collecting_warnings():
                built = self.simulation(followed).built
        built.find(self.record)
        if self.data is not None and (self.duration is not None or self.dt is not None):
            raise CellwireError("The data has its own times, so a duration or dt does not apply.")
        _feed_for(built, self, log_feed(self.data) if isinstance(self.data, Log) else self.data)


@dataclass(frozen=True)
class Showing:
    """A recording and its scopes. It is replaced as a whole, so another thread never sees half a change.

    Up to the time ``repeats_until``, the run only catches up with an earlier one.
    """

    recording: Recording
    scopes: tuple[Scope, ...]
    setup: WindowSetup
    ghost: Showing | None = None
    repeats_until: float = -np.inf

    @property
    def panels(self) -> list[Panel]:
        return make_panels(self.recording.built, self.scopes, self.recording.has_reference)


class Session:
    """A method that raises CellwireError leaves everything as it was.

    Attributes:
        showing: None until a diagram is opened.
        first: The first run, to tell what was changed since.
        followed: The settings that the diagram took from the data, such as the number of cells.
        catch_up: The time that the recording should reach at once, because an earlier one had.
        warnings: About the diagram and its data.
        activity: What is taking time, such as "Compiling…".
    """

    def __init__(self) -> None:
        self.showing: Showing | None = None
        self.first: Showing | None = None
        self.followed: Mapping[str, Any] = {}
        self.catch_up = -np.inf
        self.warnings: list[str] = []
        self.activity = ""
        self.is_closing = False
        self._data: Feed | None = None
        self._probed: list[str] = []

    def open(self, setup: WindowSetup) -> None:
        """Run a diagram from the first sample. On the same data, the run before stays as a ghost."""
        data = setup.data
        is_same = self.showing is not None and data is self.showing.setup.data
        feed = self._data if is_same else log_feed(data) if isinstance(data, Log) else data
        with collecting_warnings() as said:
            simulation = setup.simulation()
            if followed := self._settings_from(simulation.built, data):
                simulation = setup.simulation(followed)
        built = simulation.built
        self._begin(simulation, scopes_of(built), setup, feed)
        self.first = self.first or self.showing
        if isinstance(data, Log):
            said += built.cell.range_warnings(data) if built.cell else []
            is_assumed = data.temperature is None and "temperature" in built.inputs
            said += [no_temperature({data.name: data})] if is_assumed else []
            with unsaved(setup.unsaved):
                uses = " and to ".join(uses_of(built, data)) if data.reference is not None else ""
            said += [f"{data.name} was used to {uses}, so its scores flatter the estimator."] if uses else []
        self.followed, self.warnings = followed, list(dict.fromkeys([*setup.warnings, *said]))

    def start(self) -> None:
        """Run from the first sample, and keep the recording before as a ghost."""
        if showing := self.showing:
            self._begin(showing.recording.simulation, showing.scopes, showing.setup, self._data)
            self.catch_up = -np.inf
            self.showing = dataclasses.replace(self.showing, repeats_until=-np.inf)

    def close(self) -> None:
        """Show nothing, until another diagram is opened."""
        self.showing, self.warnings, self.followed = None, [], {}

    def probe(self, names: Sequence[str]) -> None:
        """Record these signals too, from the start, in this run and in later ones."""
        self._probed = list(dict.fromkeys([*self._probed, *names]))
        if self.showing:
            self.rearrange(self.showing.scopes)

    def rearrange(self, scopes: Sequence[Scope]) -> None:
        """Show other scopes. If a signal was not recorded, the recording is repeated with it."""
        assert self.showing
        recording = self.showing.recording
        wanted = [*signals_for(recording.built, scopes), *self._probed_in(recording.built)]
        if missing := [name for name in dict.fromkeys(wanted) if name not in recording.signals]:
            with self.doing("Compiling…"):
                repeat = Recording(recording.simulation, recording.feed, [*recording.signals, *missing])
            self._catch_up_with(recording)
            recording = repeat
        self.showing = dataclasses.replace(
            self.showing, recording=recording, scopes=tuple(scopes), repeats_until=self.catch_up
        )

    @contextmanager
    def doing(self, activity: str) -> Iterator[None]:
        self.activity = activity
        try:
            yield
        finally:
            self.activity = ""

    def clear_ghost(self) -> None:
        self.showing = self.showing and dataclasses.replace(self.showing, ghost=None)

    def _settings_from(self, built: Built, data: Log | Feed | None) -> dict[str, Any]:
        """Of live samples, the first one tells, so this waits for it."""
        if not built.follows_data or not isinstance(data, Feed):
            return settings_from(built, data) if built.follows_data else {}
        with self.doing("Waiting for input"):
            while not (len(data) or data.is_complete or self.is_closing):
                time.sleep(0.01)
        first = {name: column[0] for name, column in data.columns.view(0, 1).items()}
        return settings_from(built, first, is_sample=True)

    def _begin(
        self, simulation: Simulation, scopes: Sequence[Scope], setup: WindowSetup, data: Feed | None
    ) -> None:
        built = simulation.built
        feed, earlier = _feed_for(built, setup, data), self.showing if data is self._data else None
        signals = [name for name in setup.record if name in built.signals] + signals_for(built, scopes)
        signals += [*self._probed_in(built), *_spare_signals(built, feed)]
        with self.doing("Compiling…"):
            recording = Recording(simulation, feed, list(dict.fromkeys(signals)))
        ghost = earlier and (
            dataclasses.replace(earlier, ghost=None) if len(earlier.recording) else earlier.ghost
        )
        if earlier:
            self._catch_up_with(earlier.recording)
        self._data = data
        self.showing = Showing(recording, tuple(scopes), setup, ghost, self.catch_up)

    def _probed_in(self, built: Built) -> list[str]:
        return [name for name in self._probed if name in built.signals]

    def _catch_up_with(self, recording: Recording) -> None:
        if recording.ending:
            self.catch_up = np.inf
        elif len(recording):
            self.catch_up = max(self.catch_up, recording.feed.time[len(recording) - 1])


def _feed_for(built: Built, setup: WindowSetup, data: Feed | None) -> Feed:
    if data is None:
        return clock_feed(built, setup.duration, setup.dt)
    data.check_fits(built)
    return data


def _spare_signals(built: Built, feed: Feed) -> list[str]:
    """The top sheet's wires, if there is room to record them all, so that a click shows one at once."""
    wires = Scope(
        "", tuple(name for wire in built.sheet.wires if (name := str(wire.source)) in built.signals)
    )
    names = signals_for(built, [wires])
    width = sum(built.signals[name].size for name in names)
    return names if not feed.is_live and width * len(feed) <= _SPARE_VALUES else []
