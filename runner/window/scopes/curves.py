"""A trace's line and band on a plot."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from ...drawing.shapes import tint
from ...engine.result import Result
from ...graph.build import REFERENCE
from ...plots.panels import Trace
from ..playback.tiles import Thinned, TiledTrace
from ..theme import faded

GHOST_HEIGHT = -1.0
_CALM_PIXELS = 6000
_DOTTED_POINTS = 60


class Curve:
    """A ghost is a curve of the run before: pale, behind the others, and with no band."""

    def __init__(self, trace: Trace, view: pg.ViewBox, height: float) -> None:
        self.trace, self.is_ghost, self.is_hidden = trace, height == GHOST_HEIGHT, False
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

    def thin(self, result: Result | None, start: float, end: float, pixels: int) -> None:
        """Choose the points for this stretch of time."""
        self.shown = (
            None if result is None or self.is_hidden else self._tiled.thinned(result, start, end, pixels)
        )

    def place(self, low: float, high: float, pixels: float) -> None:
        """Give the points to the plot, whose vertical range and height these are."""
        shown = self.shown
        is_sparse = shown is not None and len(shown.time) <= _DOTTED_POINTS and not self.is_ghost
        self._dots.setVisible(is_sparse)
        self.line.setVisible(shown is not None)
        self._band.setVisible(shown is not None and shown.band is not None and not self.is_ghost)
        if shown is None:
            return
        if is_sparse:
            self._dots.setData(shown.time, shown.values)
        # Qt paints wide or smoothed lines slowly, and a line that fills the plot gains nothing from either.
        ink = float(np.nansum(np.abs(np.diff(shown.values)))) * pixels / (high - low)
        is_reference = self.trace.signal == REFERENCE
        width = 1.6 if ink < _CALM_PIXELS and self.trace.is_bold else 1.0
        pen = pg.mkPen(tint(self.trace.colour, 0.35) if self.is_ghost else self.trace.colour, width=width)
        if is_reference:
            pen.setDashPattern([5, 3])
        self.line.setData(
            shown.time, shown.values, pen=pen, connect="finite", antialias=ink < 5 * _CALM_PIXELS
        )
        if self._band.isVisible():
            self._band.setPath(_band_path(shown, 2 * low - high, 2 * high - low))


def _band_path(shown: Thinned, low: float, high: float) -> QPainterPath:
    assert shown.band
    known = np.isfinite(shown.band[0] + shown.band[1])
    time, lower, upper = shown.time[known], shown.band[0][known], shown.band[1][known]
    outline = np.clip(np.concatenate([lower, upper[::-1]]), low, high)
    path: QPainterPath = pg.arrayToQPath(np.concatenate([time, time[::-1]]), outline, finiteCheck=False)
    return path
