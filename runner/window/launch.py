"""Open the window. Qt is imported only once it is known to work."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..cells import Cell, load_cell
from ..engine.result import Result
from ..errors import CellwireError, warn
from ..files.output import PathLike, check_output
from ..graph.syntax.diagram import Diagram
from ..logs import Log, LogOptions
from ..logs.formats.detection import check_exists
from ..logs.sources import log_source
from .display import check_display
from .editor.editing import Editing
from .editor.workspace import Workspace
from .playback.feed import Samples
from .playback.player import FLAT_OUT, Player
from .playback.session import Session, WindowSetup, as_flags


def show_scopes(
    diagram: PathLike | Diagram,
    data: Log | Samples | None = None,
    *,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | None = None,
    record: Iterable[str] = (),
    seed: int = 0,
    duration: float | None = None,
    dt: float | None = None,
    screenshot: PathLike | None = None,
    warnings: Iterable[str] = (),
    smooth: bool = False,
) -> Result | None:
    """Run a diagram in a window, and give the last run's result when that is closed.

    The result is None if no sample ran, and its ``ending`` is "interrupted" if the run was not at its end.

    Args:
        data: A log, or live samples as ``stream_samples`` gives them. None if the diagram runs by itself.
        screenshot: Run to the end with no screen, and save the window as this PNG file.
        warnings: Further ones to show, such as those that reading the log gave.
        smooth: Show each estimate with hindsight, beside the on-line one.
    """
    if smooth and isinstance(data, Iterator):
        raise CellwireError("Smoothing needs the whole log, so it cannot follow live samples.")
    _check_window(screenshot)
    record = [record] if isinstance(record, str) else list(record)
    setup = WindowSetup(diagram, data, cell, dict(settings or {}), record, seed, duration, dt, [*warnings])
    session = Session(dataclasses.replace(setup, smooth=smooth))
    player = Player(session, None if screenshot is None else FLAT_OUT)
    try:
        from .application import run_window
        from .main_window import Window

        run_window(lambda: Window(player), screenshot)
    finally:
        player.close()
    return _outcome(player, is_unattended=screenshot is not None)


def edit_diagram(
    diagram: PathLike | None = None,
    log: PathLike | None = None,
    *,
    cell: PathLike | None = None,
    log_options: LogOptions | None = None,
    screenshot: PathLike | None = None,
) -> None:
    """Open the editor, and return when it is closed. With no diagram, it offers some to start from."""
    workspace = Workspace(diagram)
    if cell is not None:
        load_cell(cell)
    if log is not None:
        check_exists(log_source(log).path)
    _check_window(screenshot)
    editing = Editing(workspace, cell, log, log_options)
    try:
        from .application import run_window
        from .editor.window import EditorWindow

        run_window(lambda: EditorWindow(editing, offers_start=diagram is None), screenshot)
    finally:
        editing.close()


def _check_window(screenshot: PathLike | None) -> None:
    if screenshot is not None:
        check_output(screenshot, suffixes=(".png",))
    widgets = sys.modules.get("PySide6.QtWidgets")
    if not (widgets and widgets.QApplication.instance()):
        check_display(offscreen=screenshot is not None)


def _outcome(player: Player, is_unattended: bool) -> Result | None:
    """What the window said of the run must not be lost when it closes."""
    if player.session.showing is None:
        if player.problem:
            raise player.problem
        return None
    recording = player.session.showing.recording
    result = recording.result()
    failure = recording.fault or recording.feed.failure or (None if recording.ending else player.problem)
    if failure and (result is None or (is_unattended and failure is not recording.feed.failure)):
        raise failure
    remarks = [*(f"{message}." for message in recording.warnings), *([str(failure)] if failure else [])]
    if result and not recording.ending and not recording.feed.is_live:
        remarks.append(f"The window was closed at {result.time[-1]:,.0f} s, before the end of the run.")
    if player.session.edits:
        when = " while it ran" if len(recording.changes) > 1 else ""
        remarks.append(f"This run was changed in the window{when}: {as_flags(player.session.edits)}")
    for remark in remarks:
        warn(remark)
    return result
