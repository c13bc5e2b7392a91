"""Check the texts after each change, and run them if they mean something new. No Qt."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ...errors import CellwireError, Code, Place, Problem, collecting_warnings, counted
from ...files.unsaved import real_path, unsaved
from ...graph import plugins
from ...graph.build import Analysis, Built, analyse_with_any_cell, empty_sheet
from ...graph.edits.project import Project
from ...graph.syntax.diagram import read_diagram
from ...graph.wiring.sheet import sheets_in
from ...logs import Log
from ...plots.panels import scopes_of
from ..playback.file_watcher import Watcher, stamp_of
from ..playback.log_choice import LogChoice
from ..playback.player import FLAT_OUT, Player
from ..playback.session import Session, WindowSetup
from .workspace import Workspace

Edit = Callable[[Project], object]


class Editing:
    """The window calls ``poll`` for every frame. Checks have a thread of their own, so that they need not
    wait for a compilation.

    Attributes:
        setup: The latest texts, with the cell, the log and all else that they are run with.
        analysis: Of the latest texts that have been checked.
        failure: Why they could not be run, though they have no mistake.
        conflicts: The files that have changed both here and on disk.
        everywhere: Whether an edit inside a part is for every block that uses the part.
    """

    def __init__(
        self, workspace: Workspace, setup: WindowSetup | None = None, speed: float | None = FLAT_OUT
    ) -> None:
        self.workspace, self.setup = workspace, setup or WindowSetup()
        self.failure: Exception | None = None
        self.conflicts: list[Path] = []
        self.everywhere = False
        self.player = Player(Session(), speed)
        self._checks = ThreadPoolExecutor(1, "check")
        self._watcher = Watcher()
        self._running: Any = None
        self._followed: Mapping[str, Any] = {}
        self._read: tuple[Any, dict[str, Any], Log, list[str]] | None = None
        self._awaited: Future[Analysis] | None = None
        self.analysis = self._check(self._request())
        self._watch()

    @property
    def is_checked(self) -> bool:
        return self._awaited is None and self._followed == self.player.session.followed

    @property
    def lacks(self) -> str:
        """What must be chosen before the diagram can run: "cell", "log" or nothing."""
        return _lacking(self.analysis, self.setup)

    def poll(self) -> None:
        if self._awaited and self._awaited.done():
            self._take_analysis()
        if (followed := self.player.session.followed) != self._followed:
            self._followed = followed
            self.update()
        if saved := self._watcher.saved():
            self.conflicts = self.workspace.take_in()
            try:
                for file in set(saved) & set(plugins.loaded_files):
                    plugins.load_plugin(file)
            except CellwireError as error:
                self.player.problem = error
            else:
                self.update()

    def project(self, read: Callable[[Path], str] | None = None) -> Project:
        """For the texts as they are now. This waits for their check, if that is still under way."""
        self._take_analysis()
        workspace = self.workspace
        return Project(
            workspace.top, self.analysis.sheet, read or workspace.read, workspace.texts, self.everywhere
        )

    def apply(self, *edits: Edit) -> None:
        """Make one step to undo. Each edit sees the diagram as the one before has left it."""
        has_changed = False
        try:
            for edit in edits:
                if has_changed:
                    self.update(is_final=False)
                edit(project := self.project())
                if project.changed:
                    self.workspace.change(project.changed, continues=has_changed)
                    has_changed = True
        finally:
            if has_changed:
                self.update()

    def choose(self, **changes: Any) -> None:
        """Run with another cell, log or the like. The cell decides a log's reference, so it is read anew."""
        if changes.keys() & {"cell", "log"} and changes.get("log", self.setup.log):
            changes |= {"data": None, "warnings": ()}
        self.setup = dataclasses.replace(self.setup, **changes)
        self.update()

    def drop_settings(self, path: str) -> None:
        """Let go of the ``--set`` flags for this path, which would overrule what the text says."""
        settings = self.setup.settings
        kept = {key: value for key, value in settings.items() if not f"{key}.".startswith(f"{path}.")}
        if len(kept) < len(settings):
            self.choose(settings=kept)

    def update(self, is_final: bool = True) -> None:
        """Call this after any change to the workspace."""
        if self._awaited:
            self._awaited.cancel()
        self._awaited = self._checks.submit(self._check, self._request(), is_final)

    def open(self, workspace: Workspace, **changes: Any) -> None:
        """The flags that were given for the diagram before do not hold for this one."""
        self.workspace, self.conflicts, self._watcher = workspace, [], Watcher()
        self.player.do(self._forget_run)
        self.choose(settings={}, duration=None, dt=None, **changes)

    def close(self) -> None:
        self._checks.shutdown(cancel_futures=True)
        self.player.close()

    def _request(self) -> WindowSetup:
        workspace = self.workspace
        self.setup = dataclasses.replace(self.setup, diagram=workspace.subject, unsaved=workspace.texts)
        return self.setup

    def _take_analysis(self) -> None:
        if awaited := self._awaited:
            self._awaited = None
            self.analysis = awaited.result()
            self._watch()

    def _watch(self) -> None:
        self._watcher.add(
            [*self.workspace.texts, *map(real_path, self.analysis.files), *plugins.loaded_files]
        )

    def _check(self, request: WindowSetup, is_final: bool = True) -> Analysis:
        try:
            with unsaved(request.unsaved), collecting_warnings():
                analysis = analyse_with_any_cell(request.diagram, request.cell, request.settings)
                # The sheet shows what the run took from its data, unless an edit has left no place for that.
                if analysis.built and not analysis.stand_in and (followed := self._followed):
                    other = analyse_with_any_cell(
                        request.diagram, request.cell, {**followed, **request.settings}
                    )
                    analysis = other if other.built else analysis
        # The cell's file has gone, or a plugin has a bug. The work must not go too.
        except Exception as error:
            problem = Problem(Place(self.workspace.top.name), str(error), Code.BAD_VALUE)
            analysis = Analysis(empty_sheet(), (problem,))
        if is_final and analysis.built and not _lacking(analysis, request):
            self.player.do(functools.partial(self._run, request, analysis.built))
        return analysis

    def _run(self, request: WindowSetup, built: Built) -> str:
        """On the player's thread."""
        session, message = self.player.session, self.player.message
        if request is not self.setup:
            return message
        try:
            if request.data is None and request.log and built.inputs:
                log, said = self._log_for(request.log, built)
                request = dataclasses.replace(request, data=log, warnings=said)
            meaning = (
                request.data,
                request.cell,
                request.settings,
                request.smooth,
                [*_meaning(request, built)],
            )
            if meaning != self._running or not (showing := session.showing):
                session.open(request)
                self._running, message = meaning, self._told_of_run() or message
            else:
                run = showing.recording.built  # A smoothed one has further traces.
                scopes = scopes_of(dataclasses.replace(built, online=run.online, signals=run.signals))
                if list(showing.scopes) != scopes:
                    session.rearrange(scopes)
            self.failure = None
        except Exception as error:
            self.failure = error
        return message

    def _told_of_run(self) -> str:
        """A change never acts only from now on, and on live samples that needs saying."""
        ghost = showing.ghost if (showing := self.player.session.showing) else None
        if ghost and ghost.recording.feed.is_live:
            samples = counted(len(ghost.recording), "sample")
            return f"The {samples} so far ran again with the change. What was shown live is the pale trace."
        return "Ran again from the first sample." if ghost and not ghost.recording.ending else ""

    def _forget_run(self) -> None:
        self.player.session.close()
        self._running = self.failure = None

    def _log_for(self, choice: LogChoice, built: Built) -> tuple[Log, list[str]]:
        """One that was read for a diagram with more needs will do."""
        needs = built.log_needs
        key = choice, [stamp_of(file.path) for file in choice.source.files], needs["capacity"]
        if not (self._read and self._read[0] == key and all(self._read[1][n] for n in needs if needs[n])):
            with self.player.session.doing("Reading the log…"), collecting_warnings() as said:
                self._read = key, needs, choice.read(**needs), said
        return self._read[2:]


def _lacking(analysis: Analysis, setup: WindowSetup) -> str:
    """A cell that only stands in would give confident, wrong numbers."""
    has_data = setup.log is not None or setup.data is not None
    return "cell" if analysis.stand_in else "log" if analysis.sheet.inputs and not has_data else ""


def _meaning(request: WindowSetup, built: Built) -> Iterable[Any]:
    """All that decides the result: what the diagrams say, but for their looks, and the other files."""
    diagrams = {file for sheet in sheets_in(built.sheet) for file in (sheet.file, *sheet.layers)}
    for file in (*built.files, *plugins.loaded_files):
        with unsaved(request.unsaved):
            content = _computed(read_diagram(file).data) if file in diagrams else (file, stamp_of(file))
        yield content


def _computed(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    shown_only = ("layout", "scopes", "notes") if data.keys() & {"blocks", "based_on"} else ()
    return {key: _computed(value) for key, value in data.items() if key not in shown_only}
