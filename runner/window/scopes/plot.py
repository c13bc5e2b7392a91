"""One scope in the window."""

from __future__ import annotations

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem, QHBoxLayout, QVBoxLayout, QWidget

from ...drawing.style import GAP_SHADE, INK, MEASURED, MUTED
from ...engine.result import Floats, Result, rows_of
from ...engine.scores import ErrorTally
from ...graph.build import REFERENCE
from ...plots.panels import Panel, time_unit, with_unit
from ...plots.ranges import vertical_range
from ...plots.readings import difference, statistics, value_at
from ..playback.saving import Seen
from ..theme import CURSOR, font
from .bars import CellBars
from .curves import GHOST_HEIGHT, Curve
from .legend import Legend
from .view import ScopeView

_AXIS_WIDTH, _LEAST_HEIGHT, _XY_AXIS_HEIGHT = 58, 100, 36
_FEWEST_TICKS, _TICK_PIXELS = 3, 24


@dataclass(frozen=True)
class Frame:
    """What there is to show, and the stretch of time that is in view."""

    result: Result | None
    ghost: Result | None
    start: float
    end: float
    gaps: Floats

    def in_view(self, result: Result) -> Result:
        first, last = (
            np.searchsorted(result.time, self.start),
            np.searchsorted(result.time, self.end, "right"),
        )
        return rows_of(result, slice(first, last))


class ScopePlot(QWidget):
    """A legend over a plot. Unless one was ``chosen``, its vertical range follows what is in view."""

    def __init__(self, panel: Panel, ghost: Panel | None, chosen: ScopeView, has_bars: bool = False) -> None:
        """If any scope ``has_bars`` beside it, all leave room for them, so that their times line up."""
        super().__init__()
        self.panel, self.chosen, self.legend = panel, chosen, Legend(panel, chosen.hidden)
        self.plot = pg.PlotWidget(background="white", enableMenu=False)
        self.plot.setMinimumHeight(_LEAST_HEIGHT + _XY_AXIS_HEIGHT * bool(panel.against))
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.plot.setInteractive(False)
        self.view = self.plot.getViewBox()
        self.view.disableAutoRange()
        across = with_unit(panel.against.label, panel.against.unit) if panel.against else ""
        style_axes(self.plot.getPlotItem(), across)
        self.curves = [Curve(trace, self.view, panel.height_of(trace)) for trace in panel.traces]
        earlier = [trace for trace in ghost.traces if trace.signal != REFERENCE] if ghost else []
        self.ghosts = [Curve(trace, self.view, GHOST_HEIGHT) for trace in earlier]
        pens = [pg.mkPen(MUTED, width=1), *[pg.mkPen(CURSOR, width=1)] * 2]
        self._cursors = [pg.InfiniteLine(pen=pen) for pen in pens]
        self._points = pg.ScatterPlotItem(size=8, pen="white", brush=CURSOR)
        self._shade = QGraphicsPathItem()
        self._shade.setPen(Qt.PenStyle.NoPen)
        self._shade.setBrush(QColor(GAP_SHADE))
        for item in (*self._cursors, self._points, self._shade):
            item.setZValue(-3 if item is self._shade else 5)
            self.view.addItem(item, ignoreBounds=True)
        self._tallies, self._tallied = {trace: ErrorTally() for trace in panel.traces if trace.is_error}, 0
        self.ticks: list[tuple[float, str]] = []
        self._earlier_rmse: dict[str, float] | None = None
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.legend)
        self.bars, row = CellBars(panel.cells), QHBoxLayout()
        row.addWidget(self.plot, 1)
        if has_bars:
            row.addWidget(self.bars)
        column.addLayout(row, 1)

    def point_at(self, pixel: QPoint) -> QPointF:
        return QPointF(self.view.mapSceneToView(self.plot.mapToScene(pixel)))

    def pixel_of(self, point: QPointF) -> QPoint:
        return QPoint(self.plot.mapFromScene(self.view.mapViewToScene(point)))

    def time_ticks(self) -> tuple[float, list[float]]:
        """The spacing and the times of the grid's upright lines."""
        levels = self.plot.getAxis("bottom").tickValues(*self.view.viewRange()[0], max(self.view.width(), 1))
        return (levels[0][0], list(levels[0][1])) if levels else (1.0, [])

    def draw(self, frame: Frame) -> None:
        pixels, against = max(int(self.view.width() * self.devicePixelRatioF()), 100), self.panel.against
        for curve in (*self.curves, *self.ghosts):
            result = frame.ghost if curve.is_ghost else frame.result
            if result is None or curve.trace.label in self.chosen.hidden:
                curve.shown = None
            elif against:
                curve.follow(against, frame.in_view(result), frame.gaps)
            else:
                curve.thin(result, frame.start, frame.end, pixels, frame.gaps)
        shown = [curve.shown for curve in (*self.curves, *self.ghosts) if curve.shown]
        bands = [(c.shown.time, side) for c in self.curves if c.shown for side in c.shown.band]
        from_start = frame.result is not None and frame.start <= frame.result.time[0]
        lines = [(np.zeros_like(s.time) if against else s.time, s.values) for s in shown]
        lines += [
            (c.shown.time, side) for c in self.curves if c.shown and c.trace.summary for side in c.shown.band
        ]
        low, high = self.chosen.vertical or vertical_range(lines, bands, self.panel.is_error, from_start)
        across = frame.start, frame.end
        if against:
            across = self.chosen.horizontal or vertical_range(
                [(np.zeros_like(s.time), s.time) for s in shown], [], False
            )
        else:
            self._shade_gaps(frame, pixels, low, high)
            if (axis := self.plot.getAxis("bottom")).scale != (
                scale := 1 / time_unit(frame.end - frame.start)[0]
            ):
                axis.setScale(scale)
        if (ticks := ticks_between(low, high, self.view.height())) != self.ticks:
            self.ticks = ticks
            self.plot.getAxis("left").setTicks([ticks])
        self.view.setRange(xRange=across, yRange=(low, high), padding=0)
        for curve in (*self.curves, *self.ghosts):
            curve.place(low, high, self.view.height(), self.devicePixelRatioF())

    def read_out(self, frame: Frame, pointed: int | None, cursors: list[int], of_view: bool) -> None:
        """The statistics ``of_view``, or else two cursors' difference, or else the values at the mouse, at
        one cursor or at the end. There, errors give their RMSE so far."""
        result, traces = frame.result, self.panel.traces
        self._show_cursors(result, [pointed, *cursors, None, None][:3])
        if result is None:
            return
        at = next((row for row in (pointed, *cursors) if row is not None), None)
        row = len(result) - 1 if at is None else at
        if of_view:
            readings = [statistics(trace, frame.in_view(result)) for trace in traces]
        elif len(cursors) == 2:
            readings = [difference(trace, result, *cursors) for trace in traces]
        elif at is None and self.panel.is_error:
            readings = self._scores(result, frame.ghost)
        else:
            readings = [value_at(trace, result, row) for trace in traces]
        self.legend.show_readings(readings, (of_view, len(cursors) == 2))
        self.bars.show_rows([result[trace.signal][row] for trace in self.panel.cells])

    def as_seen(self) -> Seen | None:
        """None if all its traces are hidden."""

        def visible(curves: list[Curve]) -> Panel | None:
            traces = tuple(curve.trace for curve in curves if curve.trace.label not in self.chosen.hidden)
            return dataclasses.replace(self.panel, traces=traces) if traces else None

        (horizontal, vertical), panel = self.view.viewRange(), visible(self.curves)
        return Seen(panel, horizontal, vertical, visible(self.ghosts)) if panel else None

    def _show_cursors(self, result: Result | None, rows: list[int | None]) -> None:
        """They are lines over time, and dots in an XY scope."""
        against = self.panel.against
        for line, row in zip(self._cursors, rows, strict=True):
            line.setVisible(result is not None and row is not None and not against)
            if result is not None and row is not None:
                line.setValue(result.time[row])
        if against and result is not None:
            samples = rows_of(result, np.array([row for row in rows if row is not None], int))
            ys = [trace.values(samples) for trace in self.panel.traces]
            self._points.setData(np.tile(against.values(samples), len(ys)), np.concatenate(ys))

    def _shade_gaps(self, frame: Frame, pixels: int, low: float, high: float) -> None:
        path, gaps = QPainterPath(), frame.gaps.clip(frame.start, frame.end)
        for start, end in gaps[gaps[:, 1] - gaps[:, 0] > (frame.end - frame.start) / pixels].tolist():
            path.addRect(QRectF(start, low, end - start, high - low))
        self._shade.setPath(path)

    def _scores(self, result: Result, ghost: Result | None) -> list[str]:
        new = rows_of(result, slice(self._tallied, None))
        self._tallied = len(result)
        for trace, tally in self._tallies.items():
            tally.add(new[trace.signal], new.reference)
        # Figures of runs that cover different samples cannot be compared.
        if self._earlier_rmse is None and ghost and result.ending == ghost.ending != "interrupted":
            earlier = [curve.trace.signal for curve in self.ghosts if len(ghost) == len(result)]
            self._earlier_rmse = {name: ghost.errors(name).rmse for name in earlier}
        scores = []
        for trace, tally in self._tallies.items():
            errors, was = tally.errors(), (self._earlier_rmse or {}).get(trace.signal, math.nan)
            is_changed = abs(was - errors.rmse) >= 0.005
            remark = f" (was {was:.2f})" if is_changed else f", max {errors.maximum:.2f}"
            scores.append(f"RMSE {errors.rmse:.2f}{remark}" if errors.samples else "")
        return scores


def style_axes(item: pg.PlotItem, across: str) -> None:
    """With no name ``across``, the horizontal axis has only its grid."""
    item.hideButtons()
    item.layout.setContentsMargins(0, 4, 12, 2)
    for side in ("left", "bottom"):
        axis = item.getAxis(side)
        axis.setPen(MEASURED)
        axis.setTextPen(MUTED)
        axis.setTickFont(font(11))
        axis.label.setFont(font(11))
        axis.setStyle(maxTickLevel=0, hideOverlappingLabels=side == "bottom")
        axis.setTickDensity(1.6 if side == "bottom" else 1.0)
        axis.enableAutoSIPrefix(False)
        axis.setGrid(48)
        axis.setZValue(-1000)
    item.getAxis("left").setWidth(_AXIS_WIDTH)
    item.getAxis("bottom").setStyle(showValues=bool(across))
    if across:
        item.getAxis("bottom").setLabel(across, color=INK)
    item.getAxis("bottom").setHeight(_XY_AXIS_HEIGHT if across else 4)


def ticks_between(low: float, high: float, pixels: float) -> list[tuple[float, str]]:
    """Round values with their labels: at least three, and more where there is room."""
    span = high - low
    if not 0 < span < math.inf:
        return []
    widest = span * min(max(pixels / 7, _TICK_PIXELS), 45) / max(pixels, 30) * 2
    margin = span * 8 / max(pixels, 30)  # A label nearer to the edge would be cut.
    for power, digits in itertools.product(range(math.ceil(math.log10(span)), -330, -1), (5, 2.5, 2, 1)):
        step = digits * 10.0**power
        counts = range(math.ceil((low + margin) / step), math.floor((high - margin) / step) + 1)
        if step <= widest and len(counts) >= _FEWEST_TICKS:
            places = max(int(digits == 2.5) - power, 0)
            is_plain = places <= 5 and max(abs(low), abs(high)) < 1e7
            spec = f".{places}f" if is_plain else ".8g"
            return [(count * step, f"{count * step:{spec}}".replace("-", "−")) for count in counts]
    return []
