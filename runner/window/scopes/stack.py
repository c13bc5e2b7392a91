"""The scopes, stacked on one time axis, with one cursor."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from ...engine.result import Result
from ...plots.panels import Panel, time_unit
from ..playback.session import Showing
from .plot import ScopePlot

_SHORTEST_LIVE_SPAN = 10.0


class ScopeStack(QScrollArea):
    """Call ``refresh`` for every frame. It does only what has become necessary.

    Attributes:
        zoom: The stretch of time that the user chose, or None for all of it.
        cursor_time: The time of the sample under the mouse.
    """

    menu_wanted = Signal(object, object, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plots: list[ScopePlot] = []
        self.zoom: tuple[float, float] | None = None
        self.cursor_time: float | None = None
        self._showing: Showing | None = None
        self._pointer: tuple[ScopePlot, QPoint] | None = None
        self._drawn: Any = None
        self._read: Any = None
        self._head = -np.inf

    def fit(self) -> None:
        self.zoom = None

    def refresh(self, showing: Showing) -> None:
        if showing is not self._showing:
            self._rebuild(showing)
        result, ghost = (
            showing.recording.result(),
            showing.ghost.recording.result() if showing.ghost else None,
        )
        start, end = self._span(showing, result, ghost)
        sizes = [(plot.view.width(), plot.view.height(), len(plot.legend.hidden)) for plot in self.plots]
        drawn = (showing, result and (len(result), result.ending), start, end, sizes)
        if drawn != self._drawn:
            self._drawn = drawn
            for plot in self.plots:
                plot.set_time_unit(*time_unit(end - start))
                plot.draw(result, ghost, start, end)
        row = self._row_under_pointer(result)
        self.cursor_time = None if result is None or row is None else float(result.time[row])
        if (drawn, row, len(showing.recording.changes)) != self._read:
            changes = list(showing.recording.changes)
            self._read = drawn, row, len(changes)
            marks = [(showing.recording.feed.time[change.row - 1], change.label) for change in changes[1:]]
            for plot in self.plots:
                plot.read_out(result, ghost, row)
                plot.mark(marks if plot is self.plots[0] else [(time, "") for time, _ in marks])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if plot := next((plot for plot in self.plots if plot.plot.viewport() is watched), None):
            if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseMove:
                self._pointer = plot, event.position().toPoint()
            elif event.type() == QEvent.Type.Leave:
                self._pointer = None
            elif event.type() == QEvent.Type.MouseButtonDblClick:
                self.fit()
        return super().eventFilter(watched, event)

    def _rebuild(self, showing: Showing) -> None:
        panels, earlier = showing.panels, showing.ghost.panels if showing.ghost else []
        holder = QWidget()
        column = QVBoxLayout(holder)
        column.setContentsMargins(0, 2, 0, 0)
        column.setSpacing(0)
        self._showing, self._pointer, self._head, old_plots, self.plots = (
            showing,
            None,
            -np.inf,
            self.plots,
            [],
        )
        has_bars = any(panel.cells for panel in panels)
        for panel in panels:
            plot = ScopePlot(panel, _counterpart(panel, earlier), panel is panels[-1], has_bars)
            plot.view.sigRangeChangedManually.connect(functools.partial(self._take_zoom, plot))
            plot.plot.viewport().installEventFilter(self)
            plot.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            plot.customContextMenuRequested.connect(functools.partial(self._ask_for_menu, plot))
            column.addWidget(plot, 14 if panel is panels[0] else 12 if panel is panels[-1] else 10)
            self.plots.append(plot)
        for plot in old_plots:
            plot.plot.close()
        self.setWidget(holder)
        holder.show()

    def _span(self, showing: Showing, result: Result | None, ghost: Result | None) -> tuple[float, float]:
        recording, times = showing.recording, showing.recording.feed.time
        head, self._head = self._head, result.time[-1] if result else -np.inf
        if self.zoom:
            start, end = self.zoom
            # A view that held the newest sample moves on with it.
            if start <= head <= end < self._head:
                self.zoom = start + self._head - end, self._head
            return self.zoom
        if not len(times):
            return 0.0, _SHORTEST_LIVE_SPAN
        start, end = float(times[0]), float(self._head if recording.ending and result else times[-1])
        if not recording.feed.is_complete:
            end = start + _SHORTEST_LIVE_SPAN * 1.25 ** np.ceil(
                np.log(max((end - start) / _SHORTEST_LIVE_SPAN, 1.0)) / np.log(1.25)
            )
        end = max(end, ghost.time[-1]) if ghost else end
        return start, end if end > start else start + 1.0

    def _row_under_pointer(self, result: Result | None) -> int | None:
        if not (self._pointer and result):
            return None
        plot, point = self._pointer
        time = plot.view.mapSceneToView(plot.plot.mapToScene(point)).x()
        after = min(int(np.searchsorted(result.time, time)), len(result) - 1)
        return min((max(after - 1, 0), after), key=lambda row: abs(result.time[row] - time))

    def _take_zoom(self, plot: ScopePlot, *_: Any) -> None:
        start, end = plot.view.viewRange()[0]
        self.zoom = start, max(end, start + 1e-6 * max(abs(start), 1.0))

    def _ask_for_menu(self, plot: ScopePlot, point: QPoint) -> None:
        index = plot.legend.trace_at(point)
        trace = None if index is None else plot.panel.traces[index]
        self.menu_wanted.emit(plot.panel, trace, plot.mapToGlobal(point))


def _counterpart(panel: Panel, earlier: list[Panel]) -> Panel | None:
    """The ghost's panel of the same title, or else one that shares a signal."""
    alike = [other for other in earlier if (other.is_error, other.unit) == (panel.is_error, panel.unit)]
    signals = {trace.signal for trace in panel.traces}
    titled = (other for other in alike if other.title == panel.title)
    return next(titled, None) or next((o for o in alike if signals & {t.signal for t in o.traces}), None)
