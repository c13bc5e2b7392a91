"""One scope in the window."""

from __future__ import annotations

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...drawing.style import INK, MEASURED, MUTED
from ...engine.result import Result, rows_of
from ...engine.scores import ErrorTally
from ...graph.build import REFERENCE
from ...plots.cells import cell_at
from ...plots.panels import Panel, Trace
from ...plots.ranges import vertical_range
from ..theme import ACCENT, faded, font
from .bars import CellBars
from .curves import GHOST_HEIGHT, Curve
from .legend import Legend

_AXIS_WIDTH, _LEAST_HEIGHT, _TIME_AXIS_HEIGHT = 58, 56, 36


class ScopePlot(QWidget):
    """A legend over a plot. The mouse moves it in time only; its vertical range follows what is in view."""

    def __init__(self, panel: Panel, ghost: Panel | None, is_last: bool, has_bars: bool = False) -> None:
        """If any scope ``has_bars`` beside it, all leave room for them, so that their times line up."""
        super().__init__()
        self.panel, self.legend = panel, Legend(panel)
        self.plot = pg.PlotWidget(background="white", enableMenu=False)
        self.plot.setMinimumHeight(_LEAST_HEIGHT + _TIME_AXIS_HEIGHT * is_last)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.view = self.plot.getViewBox()
        self.view.setMouseEnabled(x=True, y=False)
        self.view.disableAutoRange()
        self._style_axes(is_last)
        self.curves = [Curve(trace, self.view, panel.height_of(trace)) for trace in panel.traces]
        earlier = [trace for trace in ghost.traces if trace.signal != REFERENCE] if ghost else []
        self.ghosts = [Curve(trace, self.view, GHOST_HEIGHT) for trace in earlier]
        self._cursor = pg.InfiniteLine(pen=pg.mkPen(MUTED, width=1))
        self.view.addItem(self._cursor, ignoreBounds=True)
        self._cursor.hide()
        self._marks: list[pg.InfiniteLine] = []
        self._tallies, self._tallied = {trace: ErrorTally() for trace in panel.traces if trace.is_error}, 0
        self._earlier_rmse: dict[str, float] | None = None
        self.legend.toggled.connect(self._toggle)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.legend)
        self.bars, row = CellBars(panel.cells, _TIME_AXIS_HEIGHT * is_last), QHBoxLayout()
        row.addWidget(self.plot, 1)
        if has_bars:
            row.addWidget(self.bars)
        column.addLayout(row, 1)

    def draw(self, result: Result | None, ghost: Result | None, start: float, end: float) -> None:
        """Show this stretch of time."""
        pixels = max(int(self.view.width() * self.devicePixelRatioF()), 100)
        for curve in (*self.curves, *self.ghosts):
            curve.thin(ghost if curve.is_ghost else result, start, end, pixels)
        shown = [curve.shown for curve in (*self.curves, *self.ghosts) if curve.shown]
        bands = [
            (c.shown.time, side) for c in self.curves if c.shown and c.shown.band for side in c.shown.band
        ]
        from_start = result is not None and start <= result.time[0]
        low, high = vertical_range(
            [(s.time, s.values) for s in shown], bands, self.panel.is_error, from_start
        )
        self.view.setRange(xRange=(start, end), yRange=(low, high), padding=0)
        for curve in (*self.curves, *self.ghosts):
            curve.place(low, high, self.view.height())

    def read_out(self, result: Result | None, ghost: Result | None, row: int | None) -> None:
        """Show the values at a row. With none, show the latest, or for errors their RMSE so far."""
        self._cursor.setVisible(result is not None and row is not None)
        if result is None:
            return
        if row is not None:
            self._cursor.setValue(result.time[row])
        if row is None and self.panel.is_error:
            self.legend.show_readings(self._scores(result, ghost))
        else:
            row = len(result) - 1 if row is None else row
            sample = rows_of(result, slice(row, row + 1))
            self.legend.show_readings([_reading(trace, sample) for trace in self.panel.traces])
            self.bars.show_rows([sample[trace.signal][0] for trace in self.panel.cells])

    def mark(self, changes: list[tuple[float, str]]) -> None:
        """Show where parameters were changed."""
        for time, label in changes[len(self._marks) :]:
            if self._marks and self._marks[-1].label:
                self._marks[-1].label.hide()
            line = pg.InfiniteLine(time, pen=pg.mkPen(faded(ACCENT, 0.6), style=Qt.PenStyle.DotLine))
            line.label = label and pg.InfLineLabel(line, _escaped(label), position=0.1, color=ACCENT)
            self.view.addItem(line, ignoreBounds=True)
            self._marks.append(line)

    def set_time_unit(self, seconds: float, unit: str) -> None:
        axis = self.plot.getAxis("bottom")
        if axis.scale != 1 / seconds or not axis.labelText:
            axis.setScale(1 / seconds)
            if axis.style["showValues"]:
                axis.setLabel(f"Time ({unit})", color=INK)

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

    def _toggle(self, index: int) -> None:
        trace = self.panel.traces[index]
        for curve in (*self.curves, *self.ghosts):
            if curve.trace.label == trace.label:
                curve.is_hidden = index in self.legend.hidden

    def _style_axes(self, is_last: bool) -> None:
        item = self.plot.getPlotItem()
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
        item.getAxis("bottom").setStyle(showValues=is_last)
        item.getAxis("bottom").tickStrings = _time_labels
        item.getAxis("bottom").setHeight(_TIME_AXIS_HEIGHT if is_last else 4)


def _time_labels(values: list[float], scale: float, spacing: float) -> list[str]:
    places = max(0, math.ceil(-math.log10(spacing * scale) - 1e-9))
    return [f"{value * scale:.{places}f}" for value in values]


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _reading(trace: Trace, sample: Result) -> str:
    value = float(trace.values(sample)[0])
    if np.isnan(value):
        return "not scored" if trace.is_error else "missing"
    text = f"{value:+.2f}" if trace.is_error else f"{value:#.4g}".rstrip(".")
    cell = cell_at(sample[trace.signal][0], trace.summary) if trace.summary else None
    return ("" if cell is None else f"[{cell}] ") + text.replace("-", "−")
