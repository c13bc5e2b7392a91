"""What a window does to its run: start again, reload, change a parameter, show another signal. No Qt."""

from __future__ import annotations

import copy
import dataclasses
import itertools
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.trees import flatten, leaves_of

from ...cells import Cell
from ...drawing.labels import written
from ...engine.simulation import Simulation
from ...errors import CellwireError, FileProblems
from ...files.output import PathLike
from ...graph import plugins
from ...graph.build import REFERENCE, Built
from ...graph.following import settings_from
from ...graph.syntax.diagram import Diagram
from ...graph.syntax.sections import Scope
from ...logs import Log
from ...plots.panels import Panel, make_panels, scopes_of, signals_for
from .feed import Feed, Samples, clock_feed, live_feed, log_feed
from .file_watcher import Watcher
from .recording import Recording

_SPARE_VALUES = 4_000_000


@dataclass(frozen=True)
class WindowSetup:
    """What the window was opened with."""

    diagram: PathLike | Diagram
    data: Log | Samples | None = None
    cell: PathLike | Cell | None = None
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    record: Sequence[str] = ()
    seed: int = 0
    duration: float | None = None
    dt: float | None = None

    def simulation(self, edits: Mapping[str, Any] | None = None) -> Simulation:
        return Simulation(self.diagram, self.cell, {**self.settings, **(edits or {})}, seed=self.seed)

    def following(self, built: Built) -> WindowSetup:
        """With the settings that the diagram takes from the data. This waits for a first live sample."""
        data = self.data
        first: Any = data
        if isinstance(data, Iterator):
            first = next(data, None)
            data = itertools.chain([first] if first else [], data)
        found = settings_from(built, first, is_sample=not isinstance(first, Log))
        return dataclasses.replace(self, data=data, settings={**found, **self.settings})


@dataclass(frozen=True)
class Showing:
    """A recording and its scopes. It is replaced as a whole, so another thread never sees half a change."""

    recording: Recording
    scopes: tuple[Scope, ...]
    ghost: Showing | None = None

    @property
    def panels(self) -> list[Panel]:
        return make_panels(self.recording.built, self.scopes, self.recording.has_reference)


class Session:
    """A method that raises CellwireError leaves everything as it was.

    Attributes:
        showing: None until ``start``.
        edits: The parameters that were changed in the window.
        catch_up: The time that the recording should reach at once, because an earlier one had.
    """

    def __init__(self, setup: WindowSetup) -> None:
        self._simulation = setup.simulation()
        if self._simulation.built.follows_data:
            setup = setup.following(self._simulation.built)
            self._simulation = setup.simulation()
        self.setup, built = setup, self._simulation.built
        built.find(setup.record)
        if setup.data is not None and (setup.duration is not None or setup.dt is not None):
            raise CellwireError("The data has its own times, so a duration or dt does not apply.")
        data = setup.data
        self._data = None if data is None else log_feed(data) if isinstance(data, Log) else live_feed(data)
        self._feed_for(built)
        self.first_built = built
        self.showing: Showing | None = None
        self.edits: dict[str, Any] = {}
        self.catch_up = -np.inf
        self.watcher = Watcher()
        self.watcher.add([*built.files, *plugins.loaded_files])

    @property
    def built(self) -> Built:
        """The diagram with every edit."""
        return self._simulation.built

    def start(self) -> None:
        """Run from the first sample, and keep the recording before as a ghost."""
        self._begin(self._simulation, self.showing.scopes if self.showing else scopes_of(self.built))
        self.catch_up = -np.inf

    def reload(self, saved: Sequence[Path]) -> str:
        """Read the files again. They replace the edits made in the window."""
        try:
            for file in set(saved) & set(plugins.loaded_files):
                plugins.load_plugin(file)
            simulation = self.setup.simulation()
        except FileProblems as error:
            self.watcher.add(Path(problem.place.source) for problem in error.problems)
            raise
        self.watcher.add(simulation.built.files)
        self._begin(simulation, self._scopes_after_reload(simulation.built))
        dropped, self.edits = self.edits, {}
        return f"Reloaded {saved[0].name}" + (f", without {as_flags(dropped)}." if dropped else ".")

    def set(self, name: str, value: Any) -> str:
        """Change a parameter from now on. After the end, or if it reshapes the diagram, run again with it."""
        assert self.showing
        recording, label = self.showing.recording, f"{name} = {written(value)}"
        simulation = copy.copy(self._simulation)
        try:
            simulation.set({name: value})
        except CellwireError:
            simulation = self.setup.simulation({**self.edits, name: value})
        before, after = self.built, simulation.built
        if recording.ending or not len(recording) or _structure(before) != _structure(after):
            self._begin(simulation, self._known(self.showing.scopes, after))
            message = f"Ran again with {label}."
        else:
            recording.change(after, label)
            self._simulation = simulation
            starts = (leaves_of(built.system.initial_state()) for built in (before, after))
            is_initial = not all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*starts, strict=True))
            message = (
                f"{label} sets the start, so restart to see it." if is_initial else f"{label} from now on."
            )
        self.edits = {**self.edits, name: value}
        return message

    def rearrange(self, change: Callable[[Built, Sequence[Scope]], list[Scope]]) -> None:
        """Show other scopes. If a signal was not recorded, the recording is repeated with it."""
        assert self.showing
        recording = self.showing.recording
        scopes = change(recording.built, self.showing.scopes)
        if missing := [
            name for name in signals_for(recording.built, scopes) if name not in recording.signals
        ]:
            repeat = Recording(
                self._simulation, recording.feed, [*recording.signals, *missing], recording.changes
            )
            self._catch_up_with(recording)
            recording = repeat
        self.showing = Showing(recording, tuple(scopes), self.showing.ghost)

    def clear_ghost(self) -> None:
        self.showing = self.showing and dataclasses.replace(self.showing, ghost=None)

    def _begin(self, simulation: Simulation, scopes: Sequence[Scope]) -> None:
        built, earlier = simulation.built, self.showing
        feed = self._feed_for(built)
        signals = [
            *(name for name in self.setup.record if name in built.signals),
            *signals_for(built, scopes),
        ]
        recording = Recording(simulation, feed, list(dict.fromkeys([*signals, *_spare_signals(built, feed)])))
        ghost = earlier and (
            Showing(earlier.recording, earlier.scopes) if len(earlier.recording) else earlier.ghost
        )
        if earlier:
            self._catch_up_with(earlier.recording)
        self._simulation, self.showing = simulation, Showing(recording, tuple(scopes), ghost)

    def _catch_up_with(self, recording: Recording) -> None:
        if recording.ending:
            self.catch_up = np.inf
        elif len(recording):
            self.catch_up = max(self.catch_up, recording.feed.time[len(recording) - 1])

    def _feed_for(self, built: Built) -> Feed:
        if self._data is None:
            return clock_feed(built, self.setup.duration, self.setup.dt)
        self._data.check_fits(built)
        return self._data

    def _scopes_after_reload(self, built: Built) -> list[Scope]:
        """If the file's scopes are unchanged, so are the window's. Else those added here come last."""
        before = scopes_of(self.built)
        shown = self.showing.scopes if self.showing else before
        if scopes_of(built) == before:
            return self._known(shown, built)
        titles = {scope.title for scope in (*before, *scopes_of(built))}
        return [*scopes_of(built), *self._known([s for s in shown if s.title not in titles], built)]

    @staticmethod
    def _known(scopes: Sequence[Scope], built: Built) -> list[Scope]:
        kept = ([name for name in s.signals if name in built.signals or name == REFERENCE] for s in scopes)
        return [Scope(scope.title, tuple(names)) for scope, names in zip(scopes, kept, strict=True) if names]


def as_flags(edits: Mapping[str, Any]) -> str:
    """Edits as the command line takes them."""
    return " ".join(f"--set {shlex.quote(f'{name}={written(value, 15)}')}" for name, value in edits.items())


def _structure(built: Built) -> Any:
    leaves, structure = flatten(built.system)
    return structure, [np.shape(leaf) for leaf in leaves], built.dt, built.duration


def _spare_signals(built: Built, feed: Feed) -> list[str]:
    """The top sheet's wires, if there is room to record them all, so that a click shows one at once."""
    wires = Scope(
        "", tuple(name for wire in built.sheet.wires if (name := str(wire.source)) in built.signals)
    )
    names = signals_for(built, [wires])
    width = sum(built.signals[name].size for name in names)
    return names if not feed.is_live and width * len(feed) <= _SPARE_VALUES else []
