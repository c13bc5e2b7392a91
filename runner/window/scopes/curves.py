"""A trace's line and band on a plot."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from ...drawing.shapes import tint
from ...engine.result import Floats, Result
from ...graph.build import REFERENCE
from ...plots.lines import joined_up, xy_line
from ...plots.panels import Trace
from ..playback.tiles import Thinned, TiledTrace
from ..theme import faded

GHOST_HEIGHT = -1.0
_CALM_PIXELS = 6000
_DOTTED_POINTS = 60


class Curve:
    """A ghost is a curve of the run before: pale, behind the others, and with no band."""

    def __init__(self, trace: Trace, view: pg.ViewBox, height: float) -> None:
        self.trace, self.is_ghost = trace, height == GHOST_HEIGHT
        self._samples = np.empty((2, 0))
        self.shown: Thinned | None = None
        self._tiled = TiledTrace(trace)
        self.line, self._band = pg.PlotCurveItem(), QGraphicsPathItem()
        self._dots = pg.ScatterPlotItem(size=4, pen=None, brush=trace.colour)
        self._band.setPen(Qt.PenStyle.NoPen)
        self._band.setBrush(faded(trace.colour, 0.15))
        self.line.setZValue(height)
        self._band.setZValue(-2)
        for item in (self._band, self.line, self._dots):
            view.addItem(item, ignoreBounds=True)

    def thin(self, result: Result, start: float, end: float, pixels: int, gaps: Floats) -> None:
        """Choose the points for this stretch of time."""
        self._samples = self._tiled.thinned(result, start, end, pixels).table
        self.shown = Thinned(joined_up(self._samples, self.trace, result, gaps, (end - start) / pixels))

    def follow(self, against: Trace, result: Result, gaps: Floats) -> None:
        """Choose the points for an XY scope, where another signal stands in time's place."""
        self._samples = np.array(xy_line(self.trace, against, result, gaps))
        self.shown = Thinned(self._samples)

    def place(self, low: float, high: float, pixels: float, density: float) -> None:
        """Give the points to the plot, whose vertical range, height and device pixel ratio these are."""
        shown = self.shown
        is_sparse = shown is not None and len(self._samples[0]) <= _DOTTED_POINTS and not self.is_ghost
        self._dots.setVisible(is_sparse)
        self.line.setVisible(shown is not None)
        self._band.setVisible(shown is not None and len(shown.band) > 0 and not self.is_ghost)
        if shown is None:
            return
        if is_sparse:
            self._dots.setData(*self._samples[:2])
        # Qt paints wide or smoothed lines slowly, and a line that fills the plot gains nothing from either.
        ink = float(np.nansum(np.abs(np.diff(shown.values)))) * pixels / (high - low)
        is_reference = self.trace.signal == REFERENCE
        width = density * (1.6 if self.trace.is_bold else 1.0) if ink < _CALM_PIXELS else 1.0
        pen = pg.mkPen(tint(self.trace.colour, 0.35) if self.is_ghost else self.trace.colour, width=width)
        if is_reference:
            pen.setDashPattern([5, 3])
        self.line.setData(
            shown.time, shown.values, pen=pen, connect="finite", antialias=ink < 5 * _CALM_PIXELS
        )
        if self._band.isVisible():
            self._band.setPath(_band_path(shown, 2 * low - high, 2 * high - low))


def _band_path(shown: Thinned, low: float, high: float) -> QPainterPath:
    """A closed outline for each stretch between two gaps."""
    path, (lower, upper) = QPainterPath(), shown.band
    edges = np.flatnonzero(np.diff(np.isfinite(lower + upper), prepend=False, append=False))
    for rows in map(slice, edges[::2], edges[1::2]):
        outline = np.clip(np.concatenate([lower[rows], upper[rows][::-1]]), low, high)
        time = np.concatenate([shown.time[rows], shown.time[rows][::-1]])
        path.addPath(pg.arrayToQPath(time, outline, finiteCheck=False))
    return path
