"""A diagram with its settings, run on data in chunks or one sample at a time."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...blocks.systems.containers import all_states
from ...blocks.systems.system import System
from ..cells import Cell
from ..errors import CellwireError, warn
from ..files.output import PathLike
from ..files.releases import oldest
from ..graph.build import Built, build
from ..graph.following import settings_from
from ..graph.release import choose_release, settings_lacking
from ..graph.syntax.diagram import Diagram, load_diagram
from .compiled.kernel import Engine, chosen_engine
from .compiled.layout import FAULT, STOPPED
from .faults import RunFault, diagnose
from .interrupt import deferred_interrupt
from .online import for_smoothing
from .result import Result, join_results
from .samples import clock_pieces, peeked, pieces_of, sample_row
from .smoothing import smoothed
from .state_file import followed_in, lacking_for, read_state, write_state
from .stepper import STEP_ROWS, Stepper


class _Request(NamedTuple):
    """Settings and signals that only another release has, and its diagram."""

    diagram: Diagram
    settings: Mapping[str, Any]
    signals: Sequence[str]


class Simulation(Stepper):
    """A diagram with its cell, its settings and its present state.

    Args:
        diagram: A shipped name, a file, or a ``Diagram``.
        cell: A shipped name, a file, or a ``Cell``.
        settings: As for ``--set``: ``{"soc0": 0.5, "ekf.gate": 4}``.
        record: Signals to record besides the outputs, such as ``"ekf.innovation"``.
        seed: Decides all random numbers.
        engine: "native" compiles the diagram as C, and "xla" with JAX. "auto", the default, picks the one
            that can and is quicker. Both give the same results.
        smooth: Give each estimate with hindsight. ``online_soc`` and the like are those without.

    Attributes:
        time: The time of the last sample, or None before the first.
        stopped: Whether a stop block was true at the last sample.
        on_progress: With ``smooth``, is told the direction and the time reached, before there are results.
    """

    on_progress: Callable[[str, float], None] | None = None

    def __init__(
        self,
        diagram: PathLike | Diagram,
        cell: PathLike | Cell | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        record: Iterable[str] = (),
        seed: int = 0,
        engine: Engine | None = None,
        smooth: bool = False,
    ) -> None:
        self.smooth = smooth
        self._written, self._settings = load_diagram(diagram), dict(settings or {})
        self._cell, self._followed = cell, dict[str, Any]()
        names = [record] if isinstance(record, str) else list(record)
        self._diagram = choose_release(self._written, cell, self._settings, names)
        self._next: _Request | None = None
        super().__init__(self._build(self._diagram, self._settings), seed, chosen_engine(engine))
        self.reset()
        self.record(*names)

    def reset(self) -> None:
        """Go back to the state before the first sample."""
        if request := self._next:
            self._next, self._diagram = None, request.diagram
            self._settings = {**self._settings, **request.settings}
            self.built, self._own_code = self._build(self._diagram, self._settings), None
            self.record(*request.signals)
        self._restart()

    def record(self, *names: str) -> None:
        """Record these signals, besides the outputs, from now on."""
        if not set(names) <= self.built.signals.keys() and self._takes_other_release({}, names):
            names = tuple(name for name in names if name in self.built.signals)
        elif self._next:
            self._next = self._next._replace(signals=names)
        self._choose_signals(names)

    @property
    def recorded(self) -> list[str]:
        """The names of the signals in a result."""
        return list(dict.fromkeys([*self._recorded, *(self._next.signals if self._next else ())]))

    def set(self, settings: Mapping[str, Any]) -> None:
        """Change settings and keep the state. Numbers need no compilation; ``soc0`` acts on ``reset``."""
        lacking = [key for key in settings if any(settings_lacking(self.built, [key]))]
        if lacking and self._takes_other_release(settings, self._asked):
            settings = {key: value for key, value in settings.items() if key not in lacking}
        merged, asked = {**self._settings, **settings}, self._asked
        self._switch_to(self._build(self._diagram, merged))
        self._settings = merged
        self._followed = {key: value for key, value in self._followed.items() if key not in settings}
        self.record(*asked)

    def follow(self, data: Any, *, is_sample: bool = False) -> None:
        """Take from a log, a table or a sample what the diagram leaves to it, such as the number of cells.

        ``run`` and the first ``step`` do so by themselves. A setting that was given overrules the data.
        """
        if self.built.follows_data:
            self._take(settings_from(self.built, data, is_sample))

    def _take(self, found: Mapping[str, Any]) -> None:
        given = {key: value for key, value in self._settings.items() if key not in self._followed}
        found = {key: value for key, value in found.items() if key not in given}
        found = found if self.time is None else self._followed | found
        if found == self._followed:
            return
        built, asked = self._build(self._diagram, given | found), self._asked
        if self.time is None:
            self.built, self._own_code, self._packed = built, None, None
            self.reset()
        elif _outline(built.system) != _outline(self.built.system):
            raise CellwireError(
                f"The data has {_listed(found)}, but the state is for {_listed(self._followed)}."
            )
        self._switch_to(built)
        self._settings, self._followed = given | found, found
        self.record(*asked)

    def run(
        self,
        data: Any = None,
        *,
        duration: float | None = None,
        dt: float | None = None,
        resume: bool = False,
    ) -> Result:
        """Run from the start, or with ``resume`` from the present state. Ctrl-C gives the result so far.

        Args:
            data: A ``Log``, a log file, or a data frame or dict with ``time`` and the diagram's inputs.
            duration, dt: Seconds, for a diagram that has no inputs. The diagram may state them.
        """
        if self.smooth:  # It has no result until the end, so Ctrl-C must not wait for one.
            if chunks := list(self.chunks(data, duration=duration, dt=dt, resume=resume)):
                return join_results(chunks)
            raise CellwireError("The data has no samples.")
        chunks = []
        with deferred_interrupt() as interrupt:
            try:
                for chunk in self.chunks(data, duration=duration, dt=dt, resume=resume):
                    chunks.append(chunk)
                    if interrupt.is_set():
                        warn(f"Interrupted at {self.time:g} s.")
                        return dataclasses.replace(join_results(chunks), ending="interrupted")
            except RunFault as fault:
                fault.result = join_results(chunks) if chunks else None
                raise
        if not chunks:
            raise CellwireError("The data has no samples.")
        return join_results(chunks)

    def chunks(
        self,
        data: Any = None,
        *,
        duration: float | None = None,
        dt: float | None = None,
        resume: bool = False,
        size: int | None = None,
    ) -> Iterator[Result]:
        """Like ``run``, but piece by piece, in bounded memory. ``size`` limits the samples in each."""
        if data is not None and (duration is not None or dt is not None):
            raise CellwireError("The data has its own times, so a duration or dt does not apply.")
        if not resume:
            self.reset()
        self.stopped = False
        if data is not None and self.built.follows_data:
            head, data = peeked(self.built, data)
            self.follow(head)
        pieces = (
            clock_pieces(self.built, duration, dt, self.time) if data is None else pieces_of(self.built, data)
        )
        if self.smooth:
            yield from smoothed(self, pieces, size, self.on_progress or (lambda *_: None))
        else:
            yield from self._forwards(pieces, size)

    def step(self, time: float, /, **inputs: Any) -> dict[str, Any]:
        """Take one sample at ``time`` seconds, and give the recorded signals. None is a missing reading."""
        if self.time is None:
            if self.smooth:
                raise CellwireError("Smoothing needs the whole log, so use run and not step.")
            self.follow(inputs, is_sample=True)
        if not math.isfinite(time) or (self.time is not None and time < self.time):
            raise CellwireError(f"Time must not run backwards, but {time} s follows {self.time} s.")
        kernel = self._kernel(STEP_ROWS)
        dt = 0.0 if self.time is None else time - self.time
        try:  # Plain numbers go straight in, since NumPy would take longer than the step.
            if len(inputs) != len(self._inputs):
                raise KeyError
            struct.pack_into(
                self._sample_format, kernel.memory, 0, dt, *map(inputs.__getitem__, self._inputs)
            )
        except (KeyError, TypeError, struct.error):
            # An input with a default, such as an order to forget the SOC, may come with any one sample.
            defaults = self.built.sheet.sections.defaults
            if first_given := [name for name in inputs if name in defaults and name not in self._inputs]:
                self.follow({name: inputs[name] for name in first_given}, is_sample=True)
                return self.step(time, **inputs)
            left_out = {name: defaults[name] for name in self._inputs if name in defaults}
            kernel.samples[0] = sample_row(self.built, dt, left_out | inputs)
        self._voltage_check.add_sample(kernel.samples)
        status = kernel.run(1)[1]
        if status == FAULT:
            raise diagnose(self.built, self.state, kernel.samples[0], float(time))
        self.time, self.stopped, row = float(time), status == STOPPED, kernel.table[0].copy()
        return {name: row[place] for name, place in self._places}

    def save_state(self, path: PathLike) -> None:
        """Write the state, so that another process can go on from here."""
        time = None if self.time is None else self._origin + self.time
        write_state(path, self.built, self.state, time, self._epoch, self._followed)

    def load_state(self, path: PathLike) -> None:
        """Take the state from a file. Then ``step``, or ``run`` with ``resume=True``."""
        if lacking_for(path, self.built):
            self._takes_other_release({}, self._asked, path)
        if self.built.follows_data:
            self.reset()
            self._take(followed_in(path, self.built))
        self.state, self.time, saved = read_state(path, self.built.system)
        self._origin, self._epoch = 0.0, saved.get("epoch", 0.0)
        if self.built.cell and saved.get("cell") not in (None, self.built.cell.name):
            message = f"{path} was saved with the cell {saved['cell']}, not {self.built.cell.name}."
            warn(message)

    def _build(self, diagram: Diagram, settings: Mapping[str, Any]) -> Built:
        built = build(diagram, self._cell, settings)
        return for_smoothing(built) if self.smooth else built

    @property
    def _asked(self) -> list[str]:
        """The signals that are recorded besides the outputs."""
        return [name for name in self.recorded if name not in self.built.outputs]

    def _takes_other_release(
        self, settings: Mapping[str, Any], signals: Sequence[str], state_file: PathLike | None = None
    ) -> bool:
        """Whether these names need another release. A run that is under way keeps its own to its end."""
        settings = {**(self._next.settings if self._next else {}), **settings}
        state = functools.partial(lacking_for, state_file) if state_file else None
        chosen = choose_release(self._written, self._cell, self._settings | settings, signals, state=state)
        is_older = oldest(chosen._release, self._diagram._release) != self._diagram._release
        if not (is_older or (state_file and chosen._release != self._diagram._release)):
            return False
        built = self._build(chosen, self._settings | settings)
        built.find(signals)
        if state_file and not built.follows_data:  # A file that fits neither must leave all as it is.
            read_state(state_file, built.system)
        self._next = _Request(chosen, settings, signals)
        if self.time is None or state_file:
            self.reset()
        else:
            warn("This run keeps the estimator that it began with. The change applies from the next start.")
        return True

    def _switch_to(self, built: Built) -> None:
        """Go on from the present state with another build of the diagram."""
        if _outline(built.system) != _outline(self.built.system):
            raise CellwireError("That changes which states the diagram has, so it needs a new simulation.")
        self.built, self.state, self._own_code = built, self.state, None

    def _variant(self, system: System) -> Simulation:
        """A copy with other numbers in the same system, for sweeps. It builds and traces nothing."""
        other = copy.copy(self)
        other._keeps_code = True
        other.built = dataclasses.replace(self.built, system=system)
        return other


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in settings.items())


def _outline(system: System) -> dict[str, Any]:
    return {key: (state.size, state.elements) for key, state in all_states(system).items()}
