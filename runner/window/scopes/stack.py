"""The scopes, stacked on one time axis, with their cursors."""

from __future__ import annotations

import copy
import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QLabel, QScrollArea, QVBoxLayout, QWidget

from ...drawing.style import MUTED
from ...engine.result import Result
from ...plots.panels import Panel, with_unit
from ...plots.readings import row_at
from ..playback.pins import Overlay, Pin, counterpart
from ..playback.saving import Seen
from ..playback.session import Showing
from .limits import LimitsDialog
from .mouse import ScopeMouse
from .plot import Frame, ScopePlot
from .time_axis import TimeAxis
from .view import PanelKey, Range, ScopeView, key_of

_SHORTEST_LIVE_SPAN = 10.0


class ScopeStack(QWidget):
    """Call ``refresh`` for every frame. It does only what has become necessary.

    Attributes:
        zoom: The stretch of time that the user chose, or None for all of it.
        cursor_time: The time of the sample under the mouse.
        cursors: The times of the one or two cursors that were placed.
        enlarged: The scope that is shown alone.
    """

    menu_wanted = Signal(object, object, QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plots: list[ScopePlot] = []
        self.zoom: Range | None = None
        self.cursor_time: float | None = None
        self.cursors: list[float] = []
        self.shows_statistics = False
        self.enlarged: PanelKey | None = None
        self.area, self.time_axis = QScrollArea(widgetResizable=True), TimeAxis()
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.area.setWidget(_notice("The scopes appear here when the diagram runs."))
        self.time_axis.hide()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.area, 1)
        column.addWidget(self.time_axis)
        self._views: dict[PanelKey, ScopeView] = defaultdict(ScopeView)
        self._mouse = ScopeMouse(self)
        self._showing: Showing | None = None
        self._overlay: Overlay | None = None
        self._built_for: Any = None, (), False
        self._drawn: Any = None
        self._read: Any = None
        self._head, self._shown = -np.inf, (0.0, 1.0)

    def fit(self) -> None:
        self.zoom = None
        for view in self._views.values():
            view.vertical = view.horizontal = None

    def forget_time(self) -> None:
        """For another log."""
        self.cursors.clear()
        self.fit()

    def limit(self, plot: ScopePlot, vertical: Range | None, horizontal: Range | None) -> None:
        """A range of None stays as it is."""
        plot.chosen.vertical = vertical or plot.chosen.vertical
        if plot.panel.against:
            plot.chosen.horizontal = horizontal or plot.chosen.horizontal
        else:
            self.zoom = horizontal or self.zoom

    def ask_for_limits(self, panel: Panel) -> None:
        if plot := self._plot_of(panel):
            across = with_unit(panel.against.label, panel.against.unit) if panel.against else "Time (s)"
            horizontal, vertical = plot.view.viewRange()
            dialog = LimitsDialog(self, (panel.heading, across), (vertical, horizontal))
            dialog.chosen.connect(lambda *ranges: self.limit(self._plot_of(panel) or plot, *ranges))
            dialog.open()

    def place_cursor(self, time: float) -> None:
        """The first, then the second, and after that whichever is nearer."""
        if len(self.cursors) < 2:
            self.cursors.append(time)
        else:
            self.cursors[int(abs(self.cursors[1] - time) < abs(self.cursors[0] - time))] = time

    def toggle_cursors(self) -> None:
        start, end = self._shown
        self.cursors[:] = [] if self.cursors else [start + (end - start) * part for part in (1 / 3, 2 / 3)]

    def toggle_statistics(self) -> None:
        self.shows_statistics = not self.shows_statistics

    def enlarge(self, panel: Panel | None = None) -> None:
        """Show one scope alone, by default the one under the mouse, or else all again."""
        plot = self._mouse.pointer[0] if self._mouse.pointer else next(iter(self.plots), None)
        panel = panel or (plot.panel if plot else None)
        self.enlarged = key_of(panel) if panel and not self.enlarged else None

    def row(self, result: Result) -> int:
        """The sample at which wires and tables are read: the mouse's, the first cursor's, or the latest."""
        times = self.cursors if self.cursor_time is None else [self.cursor_time]
        return row_at(result, times[0]) if times else len(result) - 1

    def as_seen(self) -> tuple[Showing | None, Result | None, list[Seen], Range]:
        """The run, and what is in view of it: the scopes with their visible traces, and the time."""
        seen = [view for plot in self.plots if (view := plot.as_seen())]
        return self._showing, self._overlay.result() if self._overlay else None, seen, self._shown

    def refresh(self, showing: Showing | None, pins: Sequence[Pin] = ()) -> None:
        # A simulated reference is known only at the end, and with it whether the pins' errors can be drawn.
        built_for = self.enlarged, pins, bool(pins and showing and showing.recording.ending)
        if self._showing is not showing or self._built_for != built_for:
            self._rebuild(showing, pins)
            self._built_for = self.enlarged, *built_for[1:]
        if showing is None or self._overlay is None:
            return
        result, ghost = (
            self._overlay.result(),
            showing.ghost.recording.result() if showing.ghost else None,
        )
        self._shown = self._span(showing, result, ghost)
        frame = Frame(result, ghost, *self._shown, showing.recording.feed.gaps)
        sizes = [(plot.view.width(), plot.view.height(), copy.deepcopy(plot.chosen)) for plot in self.plots]
        drawn = (showing, result and (len(result), result.ending), self._shown, sizes)
        if drawn != self._drawn:
            self._drawn = drawn
            for plot in self.plots:
                plot.draw(frame)
        pointed = self._row_under_pointer(result)
        rows = [row_at(result, time) for time in self.cursors] if result else []
        self.cursor_time = None if result is None or pointed is None else float(result.time[pointed])
        if (read := (drawn, pointed, rows, self.shows_statistics)) != self._read:
            self._read = read
            for plot in self.plots:
                plot.read_out(frame, pointed, rows, self.shows_statistics)
        timed = next((plot for plot in self.plots if not plot.panel.against), None)
        self.time_axis.follow(timed, [float(result.time[row]) for row in rows] if result else [])

    def _plot_of(self, panel: Panel) -> ScopePlot | None:
        return next((plot for plot in self.plots if key_of(plot.panel) == key_of(panel)), None)

    def _rebuild(self, showing: Showing | None, pins: Sequence[Pin]) -> None:
        self._overlay = Overlay(showing, pins) if showing else None
        panels, ghost = self._overlay.panels if self._overlay else [], showing and showing.ghost
        # A run that is pinned is drawn, or left out, as such.
        is_pinned = ghost and any(pin.showing.recording is ghost.recording for pin in pins)
        earlier = ghost.panels if ghost and not is_pinned else []
        alone = [panel for panel in panels if key_of(panel) == self.enlarged]
        # Those over time come last, next to their axis.
        panels = sorted(alone or panels, key=lambda panel: not panel.against)
        self.enlarged = self.enlarged if alone else None
        holder = QWidget() if panels else _notice("There is nothing to plot. Add an output, or plot a wire.")
        column = QVBoxLayout(holder)
        column.setContentsMargins(0, 2, 0, 0)
        column.setSpacing(0)
        old_plots, self.plots, self._showing, self._head = self.plots, [], showing, -np.inf
        self._drawn = self._read = None
        self._mouse.forget()
        has_bars = any(panel.cells for panel in panels)
        for panel in panels:
            plot = ScopePlot(panel, counterpart(panel, earlier), self._views[key_of(panel)], has_bars)
            plot.plot.viewport().installEventFilter(self._mouse)
            plot.legend.enlarged.connect(functools.partial(self.enlarge, panel))
            plot.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            plot.customContextMenuRequested.connect(functools.partial(self._ask_for_menu, plot))
            column.addWidget(plot, 20 if panel.against else 14 if panel is panels[0] else 10)
            self.plots.append(plot)
        for plot in old_plots:
            plot.plot.close()
        scrolled = self.area.verticalScrollBar().value()
        self.area.setWidget(holder)
        holder.show()
        self.area.verticalScrollBar().setValue(scrolled)

    def _span(self, showing: Showing, result: Result | None, ghost: Result | None) -> Range:
        recording, times = showing.recording, showing.recording.feed.time
        head, self._head = self._head, result.time[-1] if result else -np.inf
        if self.zoom:
            start, end = self.zoom
            # A view that held the newest sample moves on with it, unless the run is only catching up.
            if start <= head <= end < self._head and self._head > showing.repeats_until:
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
        if not (self._mouse.pointer and result):
            return None
        plot, point = self._mouse.pointer
        return None if plot.panel.against else row_at(result, plot.point_at(point).x())

    def _ask_for_menu(self, plot: ScopePlot, point: QPoint) -> None:
        index = plot.legend.trace_at(point)
        trace = None if index is None else plot.panel.traces[index]
        self.menu_wanted.emit(plot.panel, trace, plot.mapToGlobal(point))


def _notice(text: str) -> QLabel:
    label = QLabel(text, alignment=Qt.AlignmentFlag.AlignCenter, wordWrap=True)
    label.setStyleSheet(f"color: {MUTED}")
    return label
