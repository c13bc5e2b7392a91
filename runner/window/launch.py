"""Open the window. Qt is imported only once it is known to work."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..cells import Cell, load_cell
from ..engine.result import Result
from ..errors import CellwireError, collecting_warnings, warn
from ..files.output import PathLike, check_output
from ..graph.release import choose_release
from ..graph.syntax.diagram import Diagram
from ..logs import Log, LogOptions
from ..logs.formats.detection import check_exists
from .display import check_display
from .editor.editing import Editing
from .editor.workspace import Workspace
from .playback.differences import differences
from .playback.feed import Samples, live_feed
from .playback.log_choice import LogChoice
from .playback.player import FLAT_OUT
from .playback.session import WindowSetup
from .remembered import recalled, remember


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

    The result is None if no sample of the data ran, and its ``ending`` is "interrupted" if the run was not
    at its end.

    Args:
        data: A log, or live samples as ``stream_samples`` gives them. None if the diagram runs by itself.
        screenshot: Run to the end with no screen, and save the window as this PNG file.
        warnings: Further ones to show, such as those that reading the log gave.
        smooth: Show each estimate with hindsight, beside the on-line one.
    """
    if smooth and isinstance(data, Iterator):
        raise CellwireError("Smoothing needs the whole log, so it cannot follow live samples.")
    record = [record] if isinstance(record, str) else list(record)
    fed = data if data is None or isinstance(data, Log) else live_feed(data)
    setup = WindowSetup(
        diagram, fed, cell, dict(settings or {}), record, seed, duration, dt, [*warnings], smooth
    )
    return watch(setup, screenshot)


def watch(setup: WindowSetup, screenshot: PathLike | None) -> Result | None:
    """What ``show_scopes`` does. If the setup names its log, the window can read that in another way."""
    _check_window(screenshot)
    setup.check()
    with collecting_warnings():
        chosen = choose_release(setup.diagram, setup.cell, setup.settings, setup.record)
    editing = Editing(Workspace(chosen), setup, None if screenshot is None else FLAT_OUT)
    _show(editing, screenshot, is_watching=True)
    return _outcome(editing, setup, is_unattended=screenshot is not None)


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
    chosen = recalled(workspace.top) if workspace.is_named else {}
    if cell is not None:
        load_cell(cell)
        chosen["cell"] = cell
    if log is not None:
        chosen["log"] = LogChoice.of(log, log_options)
        check_exists(chosen["log"].source.path)
    elif log_options not in (None, LogOptions()):
        chosen.pop("log", None)  # The flags are meant for a log that is yet to be chosen.
    _check_window(screenshot)
    if workspace.is_named and screenshot is None and (cell or log):
        remember(workspace.top, chosen.get("cell"), chosen.get("log"))
    editing = Editing(workspace, WindowSetup(**chosen))
    _show(editing, screenshot, offers_start=diagram is None, log_options=log_options)


def _show(editing: Editing, screenshot: PathLike | None, **how: Any) -> None:
    try:
        from .application import run_window
        from .main_window import Window

        run_window(lambda: Window(editing, **how), screenshot)
    finally:
        editing.close()


def _check_window(screenshot: PathLike | None) -> None:
    if screenshot is not None:
        check_output(screenshot, suffixes=(".png",))
    widgets = sys.modules.get("PySide6.QtWidgets")
    if not (widgets and widgets.QApplication.instance()):
        check_display(offscreen=screenshot is not None)


def _outcome(editing: Editing, setup: WindowSetup, is_unattended: bool) -> Result | None:
    """What the window said of the run must not be lost when it closes."""
    session, problem = editing.player.session, editing.player.problem
    if (showing := session.showing) is None:
        if failure := editing.failure or problem:
            raise failure
        return None
    if showing.setup.data is not setup.data:
        warn("The log or its cell was changed in the window, so the last run is not the one asked for.")
        return None
    recording = showing.recording
    result = recording.result()
    failure = recording.fault or recording.feed.failure or (None if recording.ending else problem)
    if failure and (result is None or (is_unattended and failure is not recording.feed.failure)):
        raise failure
    remarks = [*(f"{message}." for message in recording.warnings), *([str(failure)] if failure else [])]
    if result and not recording.ending and not recording.feed.is_live:
        remarks.append(f"The window was closed at {result.time[-1]:,.0f} s, before the end of the run.")
    if session.first and (changes := differences(session.first, showing)):
        remarks.append(f"This run is of the diagram as it was changed in the window: {'; '.join(changes)}.")
    for remark in remarks:
        warn(remark)
    return result
