"""A table as a curve, with the point on it at which the block is working."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from cellwire.blocks.core.curves import NOMINAL_POINT, Curve, Table

from ...drawing.style import PALETTE
from ...plots.readings import number
from ..scopes.plot import style_axes
from ..theme import ACCENT

_POLYNOMIAL_POINTS = 201


class TableView(QDialog):
    """The curve runs along one axis. The table's other axes are at the operating point."""

    def __init__(self, parent: QWidget, path: str) -> None:
        super().__init__(parent)
        self.path = path
        self.setWindowTitle(path)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.resize(480, 340)
        self.axis, self.caption = QComboBox(), QLabel(wordWrap=True)
        self._plot = pg.PlotWidget(background="white", enableMenu=False)
        self.line = self._plot.plot(pen=pg.mkPen(ACCENT, width=1.6), antialias=True)
        self.point = pg.ScatterPlotItem(size=10, pen="white", brush=PALETTE[1])
        self._plot.addItem(self.point)
        row, column = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(self.caption, 1)
        row.addWidget(self.axis)
        column.addLayout(row)
        column.addWidget(self._plot, 1)
        self._shown: object = None

    def show_table(self, table: Curve, unit: str, point: Mapping[str, float]) -> None:
        """``point`` has the axes whose values are known."""
        if [self.axis.itemText(index) for index in range(self.axis.count())] != list(table.axes):
            self.axis.clear()
            self.axis.addItems(list(table.axes))
            self.axis.setVisible(len(table.axes) > 1)
        along = self.axis.currentText()
        if (shown := (table, along, dict(point))) == self._shown:
            return
        self._shown = shown
        at = {name: point.get(name, NOMINAL_POINT.get(name, 0.0)) for name in table.axes}
        x = np.array(table.axes[along]) if isinstance(table, Table) else np.linspace(0, 1, _POLYNOMIAL_POINTS)
        self.line.setData(x, np.array([float(table.at(at | {along: each})) for each in x]))
        value, is_known = float(table.at(at)), point.keys() >= at.keys()
        self.point.setData([at[along]] if is_known else [], [value] if is_known else [])
        style_axes(self._plot.getPlotItem(), along)
        where = ", ".join(f"{name} {number(each)}" for name, each in at.items() if is_known or name != along)
        result = f"<b>{number(value)} {unit}</b>" if is_known else f"In {unit}" if unit else "The table"
        self.caption.setText(f"{result} at {where}" if where else result)
