"""Check the texts after each change, and run them if they mean something new. No Qt."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...datasets import open_log
from ...errors import CellwireError, Code, Place, Problem, collecting_warnings
from ...files.output import PathLike
from ...files.unsaved import real_path, unsaved
from ...graph import plugins
from ...graph.build import Analysis, Built, analyse_with_any_cell, empty_sheet
from ...graph.edits.project import Project
from ...graph.syntax.diagram import read_diagram
from ...graph.wiring.sheet import sheets_in
from ...logs import Log, LogOptions
from ...plots.panels import scopes_of
from ..playback.file_watcher import Watcher, stamp_of
from ..playback.player import FLAT_OUT, Player
from ..playback.session import Session, WindowSetup
from .workspace import Texts, Workspace

Edit = Callable[[Project], object]


@dataclass(frozen=True, eq=False)
class Request:
    """What is to be checked and run."""

    top: Path
    texts: Texts
    cell: PathLike | None
    log: PathLike | None


class Editing:
    """The window calls ``poll`` for every frame. Checks have a thread of their own, so that they need not
    wait for a compilation.

    Attributes:
        analysis: Of the latest texts that have been checked.
        failure: Why they could not be run, though they have no mistake.
        conflicts: The files that have changed both here and on disk.
        everywhere: Whether an edit inside a part is for every block that uses the part.
    """

    def __init__(
        self,
        workspace: Workspace,
        cell: PathLike | None = None,
        log: PathLike | None = None,
        log_options: LogOptions | None = None,
    ) -> None:
        self.workspace, self.cell, self.log = workspace, cell, log
        self._log_options = log_options
        self.failure: Exception | None = None
        self.conflicts: list[Path] = []
        self.everywhere = False
        self.player = Player(Session(), FLAT_OUT)
        self._checks = ThreadPoolExecutor(1, "check")
        self._watcher = Watcher()
        self._running: Any = None
        self._read: tuple[Any, Log, list[str]] | None = None
        self._request = Request(workspace.top, workspace.texts, cell, log)
        self._awaited: Future[Analysis] | None = None
        self.analysis = self._check(self._request)
        self._watch()

    @property
    def is_checked(self) -> bool:
        return self._awaited is None

    @property
    def lacks(self) -> str:
        """What must be chosen before the diagram can run: "cell", "log" or nothing."""
        return _lacking(self.analysis, self.log)

    def poll(self) -> None:
        if self._awaited and self._awaited.done():
            self._take_analysis()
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

    def update(self, is_final: bool = True) -> None:
        """Call this after any change to the workspace, the cell or the log."""
        if self._awaited:
            self._awaited.cancel()
        self._request = Request(self.workspace.top, self.workspace.texts, self.cell, self.log)
        self._awaited = self._checks.submit(self._check, self._request, is_final)

    def open(self, workspace: Workspace) -> None:
        self.workspace, self.conflicts, self._watcher = workspace, [], Watcher()
        self.player.do(self._forget_run)
        self.update()

    def close(self) -> None:
        self._checks.shutdown(cancel_futures=True)
        self.player.close()

    def _take_analysis(self) -> None:
        if awaited := self._awaited:
            self._awaited = None
            self.analysis = awaited.result()
            self._watch()

    def _watch(self) -> None:
        self._watcher.add(
            [*self.workspace.texts, *map(real_path, self.analysis.files), *plugins.loaded_files]
        )

    def _check(self, request: Request, is_final: bool = True) -> Analysis:
        try:
            with unsaved(request.texts), collecting_warnings():
                analysis = analyse_with_any_cell(request.top, request.cell)
        except (
            Exception
        ) as error:  # The cell's file has gone, or a plugin has a bug. The work must not go too.
            analysis = Analysis(
                empty_sheet(), (Problem(Place(request.top.name), str(error), Code.BAD_VALUE),)
            )
        if is_final and analysis.built and not _lacking(analysis, request.log):
            self.player.do(functools.partial(self._run, request, analysis.built))
        return analysis

    def _run(self, request: Request, built: Built) -> str:
        """On the player's thread."""
        session = self.player.session
        if request is not self._request:
            return self.player.message
        try:
            log, said = self._log_for(request.log, built) if request.log and built.inputs else (None, [])
            meaning = log, list(_meaning(request, built))
            if meaning != self._running:
                session.open(
                    WindowSetup(request.top, log, request.cell, warnings=said, unsaved=request.texts)
                )
                self._running = meaning
            elif session.showing and list(session.showing.scopes) != scopes_of(built):
                session.rearrange(lambda *_: scopes_of(built))
            self.failure = None
        except Exception as error:
            self.failure = error
        return self.player.message

    def _forget_run(self) -> None:
        self.player.session.close()
        self._running = self.failure = None

    def _log_for(self, path: PathLike, built: Built) -> tuple[Log, list[str]]:
        key = path, stamp_of(Path(path)), built.log_needs["capacity"]
        if (
            self._read is None
            or self._read[0] != key
            or (built.log_needs["need_voltage"] and np.isnan(self._read[1].voltage).all())
        ):
            with self.player.session.doing("Reading the log…"), collecting_warnings() as said:
                self._read = key, open_log(path, self._log_options, **built.log_needs), said
        return self._read[1:]


def _lacking(analysis: Analysis, log: PathLike | None) -> str:
    """A cell that only stands in would give confident, wrong numbers."""
    return "cell" if analysis.stand_in else "log" if analysis.sheet.inputs and log is None else ""


def _meaning(request: Request, built: Built) -> Iterable[Any]:
    """All that decides the result: what the diagrams say, but for their looks, and the other files."""
    diagrams = {file for sheet in sheets_in(built.sheet) for file in (sheet.file, *sheet.layers)}
    for file in (*built.files, *plugins.loaded_files):
        with unsaved(request.texts):
            content = _computed(read_diagram(file).data) if file in diagrams else (file, stamp_of(file))
        yield content


def _computed(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    shown_only = ("layout", "scopes") if data.keys() & {"blocks", "based_on"} else ()
    return {key: _computed(value) for key, value in data.items() if key not in shown_only}
