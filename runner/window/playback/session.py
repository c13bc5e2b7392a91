"""What a window does to its run: start again, reload, change a parameter, show another signal. No Qt."""

from __future__ import annotations

import copy
import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.trees import flatten, leaves_of

from ...cells import Cell
from ...drawing.labels import written
from ...engine.simulation import Simulation
from ...errors import CellwireError, FileProblems, collecting_warnings, noting_warnings
from ...files.output import PathLike
from ...files.shipped import SUFFIXES
from ...files.text import for_shell
from ...files.unsaved import unsaved
from ...graph import plugins
from ...graph.build import Built
from ...graph.edits.layout import bytes_without_layout
from ...graph.following import settings_from
from ...graph.syntax.diagram import Diagram
from ...graph.syntax.sections import Scope
from ...logs import Log
from ...logs.log import no_temperature
from ...plots.panels import Panel, make_panels, scopes_of, signals_for
from ...plots.selection import with_only
from .feed import Feed, Samples, clock_feed, live_feed, log_feed
from .file_watcher import Watcher
from .recording import Recording

_SPARE_VALUES = 4_000_000


@dataclass(frozen=True)
class WindowSetup:
    """What the window was opened with.

    Attributes:
        warnings: Those that reading the data gave.
        unsaved: In the editor, the texts that stand in for files. The editor then watches the files itself.
    """

    diagram: PathLike | Diagram
    data: Log | Samples | None = None
    cell: PathLike | Cell | None = None
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    record: Sequence[str] = ()
    seed: int = 0
    duration: float | None = None
    dt: float | None = None
    warnings: Sequence[str] = ()
    unsaved: Mapping[Path, str] | None = None
    smooth: bool = False

    def simulation(self, edits: Mapping[str, Any] | None = None) -> Simulation:
        with unsaved(self.unsaved):
            settings = {**self.settings, **(edits or {})}
            return Simulation(self.diagram, self.cell, settings, seed=self.seed, smooth=self.smooth)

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
    """A recording and its scopes. It is replaced as a whole, so another thread never sees half a change.

    Up to the time ``repeats_until``, the run only catches up with an earlier one.
    """

    recording: Recording
    scopes: tuple[Scope, ...]
    ghost: Showing | None = None
    repeats_until: float = -np.inf

    @property
    def panels(self) -> list[Panel]:
        return make_panels(self.recording.built, self.scopes, self.recording.has_reference)


class Session:
    """A method that raises CellwireError leaves everything as it was.

    Attributes:
        showing: None until ``start``.
        edits: The parameters that were changed in the window.
        catch_up: The time that the recording should reach at once, because an earlier one had.
        warnings: About the diagram and its data.
        activity: What is taking time, such as "Compiling…".
    """

    def __init__(self, setup: WindowSetup | None = None) -> None:
        """With no setup there is nothing to run until ``open``."""
        self.showing: Showing | None = None
        self.edits: dict[str, Any] = {}
        self.catch_up = -np.inf
        self.warnings: list[str] = []
        self.activity = ""
        self.watcher = Watcher()
        self.is_loaded = False
        self._log: Log | None = None
        self._data: Feed | None = None
        self._probed: list[str] = []
        self._contents: dict[Path, bytes] = {}
        if setup:
            with noting_warnings(said := list[str]()):
                self.setup, self._simulation = _prepared(setup)
            self._log, self._data = self._data_of(self.setup)
            self._feed_for(self.built, self.setup, self._data)
            self._note(said)
            self.is_loaded = True

    @property
    def built(self) -> Built:
        """The diagram with every edit, once one ``is_loaded``."""
        return self._simulation.built

    @property
    def has_changes(self) -> bool:
        """Whether a parameter or a scope differs from the files'."""
        showing = self.showing
        return bool(self.edits or (showing and list(showing.scopes) != scopes_of(showing.recording.built)))

    def start(self) -> None:
        """Run from the first sample, and keep the recording before as a ghost."""
        if self.is_loaded:
            self._begin(self._simulation, self.showing.scopes if self.showing else scopes_of(self.built))
            self.catch_up = -np.inf
            self.showing = self.showing and dataclasses.replace(self.showing, repeats_until=-np.inf)

    def open(self, setup: WindowSetup) -> None:
        """Run another diagram, or on other data. On the same data, the run before stays as a ghost."""
        with collecting_warnings() as said:
            setup, simulation = _prepared(setup)
        log, data = self._data_of(setup)
        self._begin(simulation, scopes_of(simulation.built), (setup, data))
        self._log, self.edits, self.is_loaded = log, {}, True
        self._note(said)

    def close(self) -> None:
        """Show nothing, until another diagram is opened."""
        self.showing, self.warnings, self.is_loaded = None, [], False

    def reload(self, saved: Sequence[Path]) -> str:
        """Read the files again. They replace the edits made in the window, unless only boxes were moved."""
        is_only_moved = all(map(self._is_only_moved, saved))
        try:
            for file in set(saved) & set(plugins.loaded_files):
                plugins.load_plugin(file)
            with collecting_warnings() as said:
                simulation = self.setup.simulation(self.edits if is_only_moved else None)
        except FileProblems as error:
            self.watcher.add(Path(problem.place.source) for problem in error.problems)
            raise
        if is_only_moved:
            self._simulation = simulation
            self._note(said)
            return f"Took the layout of {saved[0].name}."
        self._begin(simulation, self._scopes_after_reload(simulation.built))
        self._note(said)
        dropped, self.edits = self.edits, {}
        return f"Reloaded {saved[0].name}" + (f", without {as_flags(dropped)}." if dropped else ".")

    def set(self, name: str, value: Any) -> str:
        """Change a parameter from now on. After the end, or if it reshapes the diagram, run again with it."""
        simulation = copy.copy(self._simulation)
        with collecting_warnings() as said:
            try:
                simulation.set({name: value})
            except CellwireError:
                simulation = self.setup.simulation({**self.edits, name: value})
        if idle := [text for text in said if text.startswith(f"--set {name}: ")]:
            others = f" It may be overruled by {', '.join(self.edits)}, which you can reset." * bool(
                self.edits
            )
            raise CellwireError(idle[0].removeprefix(f"--set {name}: ") + others)
        message = self._go_on_with(simulation, f"{name} = {written(value)}")
        self.edits = {**self.edits, name: value}
        self._note(said)
        return message

    def reset(self, name: str | None = None) -> str:
        """Take back the change to one parameter, or to all."""
        edits = {key: value for key, value in self.edits.items() if name not in (None, key)}
        with collecting_warnings() as said:
            simulation = self.setup.simulation(edits)
        message = self._go_on_with(simulation, f"{name or 'all values'} as in the file")
        self.edits = edits
        self._note(said)
        return message

    def probe(self, names: Sequence[str]) -> None:
        """Record these signals too, from the start, in this run and in later ones."""
        self._probed = list(dict.fromkeys([*self._probed, *names]))
        self.rearrange(lambda _, scopes: list(scopes))

    def rearrange(self, change: Callable[[Built, Sequence[Scope]], list[Scope]]) -> None:
        """Show other scopes. If a signal was not recorded, the recording is repeated with it."""
        assert self.showing
        recording = self.showing.recording
        scopes = change(recording.built, self.showing.scopes)
        wanted = [*signals_for(recording.built, scopes), *self._probed_in(recording.built)]
        if missing := [name for name in dict.fromkeys(wanted) if name not in recording.signals]:
            with self.doing("Compiling…"):
                repeat = Recording(
                    self._simulation, recording.feed, [*recording.signals, *missing], recording.changes
                )
            self._catch_up_with(recording)
            recording = repeat
        self.showing = Showing(recording, tuple(scopes), self.showing.ghost, self.catch_up)

    @contextmanager
    def doing(self, activity: str) -> Iterator[None]:
        self.activity = activity
        try:
            yield
        finally:
            self.activity = ""

    def clear_ghost(self) -> None:
        self.showing = self.showing and dataclasses.replace(self.showing, ghost=None)

    def _go_on_with(self, simulation: Simulation, label: str) -> str:
        assert self.showing
        recording, before, after = self.showing.recording, self.built, simulation.built
        if recording.ending or after.online or not len(recording) or _structure(before) != _structure(after):
            self._begin(simulation, with_only(self.showing.scopes, after.signals))
            return f"Ran again with {label}."
        recording.change(after, label)
        self._simulation = simulation
        starts = (leaves_of(built.system.initial_state()) for built in (before, after))
        is_initial = not all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*starts, strict=True))
        return f"{label} sets the start, so restart to see it." if is_initial else f"{label} from now on."

    def _begin(
        self,
        simulation: Simulation,
        scopes: Sequence[Scope],
        on: tuple[WindowSetup, Feed | None] | None = None,
    ) -> None:
        built, (setup, data) = simulation.built, on or (self.setup, self._data)
        feed, earlier = self._feed_for(built, setup, data), self.showing if data is self._data else None
        signals = [name for name in setup.record if name in built.signals] + signals_for(built, scopes)
        signals += [*self._probed_in(built), *_spare_signals(built, feed)]
        with self.doing("Compiling…"):
            recording = Recording(simulation, feed, list(dict.fromkeys(signals)))
        ghost = earlier and (
            Showing(earlier.recording, earlier.scopes) if len(earlier.recording) else earlier.ghost
        )
        if earlier:
            self._catch_up_with(earlier.recording)
        self.setup, self._data, self._simulation = setup, data, simulation
        self.showing = Showing(recording, tuple(scopes), ghost, self.catch_up)

    def _data_of(self, setup: WindowSetup) -> tuple[Log | None, Feed | None]:
        data = setup.data
        if isinstance(data, Log):
            return data, self._data if data is self._log else log_feed(data)
        return None, None if data is None else live_feed(data)

    def _note(self, said: Sequence[str]) -> None:
        """Keep what there is to say about the diagram as it is now, and watch its files."""
        built, log = self.built, self._log
        ranges = built.cell.range_warnings(log) if built.cell and log is not None else []
        is_assumed = log is not None and log.temperature is None and "temperature" in built.inputs
        assumed = [no_temperature({Path(log.source).name: log})] if log is not None and is_assumed else []
        self.warnings = list(dict.fromkeys([*self.setup.warnings, *ranges, *assumed, *said]))
        if self.setup.unsaved is None:
            self.watcher.add([*built.files, *plugins.loaded_files])
            self._contents = {file: _content(file) for file in built.files if file.suffix.lower() in SUFFIXES}

    def _is_only_moved(self, file: Path) -> bool:
        before, now = self._contents.get(file), _content(file)
        return before not in (None, now) and bytes_without_layout(before or b"") == bytes_without_layout(now)

    def _probed_in(self, built: Built) -> list[str]:
        return [name for name in self._probed if name in built.signals]

    def _catch_up_with(self, recording: Recording) -> None:
        if recording.ending:
            self.catch_up = np.inf
        elif len(recording):
            self.catch_up = max(self.catch_up, recording.feed.time[len(recording) - 1])

    @staticmethod
    def _feed_for(built: Built, setup: WindowSetup, data: Feed | None) -> Feed:
        if data is None:
            return clock_feed(built, setup.duration, setup.dt)
        data.check_fits(built)
        return data

    def _scopes_after_reload(self, built: Built) -> list[Scope]:
        """If the file's scopes are unchanged, so are the window's. Else those added here come last."""
        before = scopes_of(self.built)
        shown = self.showing.scopes if self.showing else before
        if scopes_of(built) == before:
            return with_only(shown, built.signals)
        titles = {scope.title for scope in (*before, *scopes_of(built))}
        return [*scopes_of(built), *with_only([s for s in shown if s.title not in titles], built.signals)]


def as_flags(edits: Mapping[str, Any]) -> str:
    """Edits as the command line takes them."""
    return " ".join(f"--set {for_shell(f'{name}={written(value, 15)}')}" for name, value in edits.items())


def _prepared(setup: WindowSetup) -> tuple[WindowSetup, Simulation]:
    simulation = setup.simulation()
    if simulation.built.follows_data:
        setup = setup.following(simulation.built)
        simulation = setup.simulation()
    simulation.built.find(setup.record)
    if setup.data is not None and (setup.duration is not None or setup.dt is not None):
        raise CellwireError("The data has its own times, so a duration or dt does not apply.")
    return setup, simulation


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""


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
