"""The diagram with its inspector: where the user is in it, and what its wires and tables read."""

from __future__ import annotations

import functools
import html
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QSplitter, QVBoxLayout, QWidget

from cellwire.blocks.core.declarations import SAME, Parameter

from ...drawing.page import View, inner_sheets
from ...drawing.sketch import sole_block
from ...engine.result import Result
from ...errors import Problem
from ...graph.build import Built
from ...graph.syntax.sections import Scope
from ...graph.wiring.sheet import End, Node, Sheet, joined
from ...plots.panels import unit_symbol
from ...plots.readings import signal_at
from ...plots.selection import signal_on
from .canvas import Canvas, Target
from .fields import Field
from .inspector import Inspector, link, muted
from .table_view import TableView


class DiagramPane(QSplitter):
    """``signal_wanted`` gives a signal's name and the index of a scope, or None to let the window choose.

    Attributes:
        built: The diagram that is running, by which wires have their signals' names.
        tip: What the status line should say of the thing that is pointed at.
    """

    signal_wanted = Signal(str, object)

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(Qt.Orientation.Vertical, handleWidth=1)
        self.canvas, self.inspector, self._trail = canvas, Inspector(), QLabel()
        self.scopes: Sequence[Scope] = ()
        self.built: Built | None = None
        self.path = self.tip = ""
        self.sheets: dict[str, Sheet] = {}
        self.tables: dict[str, TableView] = {}
        # Laying out a large sheet takes long enough to be felt.
        self._layouts = ThreadPoolExecutor(1, "layout")
        self._awaited: Future[View] | None = None
        self._trail.setContentsMargins(10, 7, 10, 0)
        self._trail.setMinimumWidth(1)
        upper = QWidget()
        column = QVBoxLayout(upper)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        self.header = QHBoxLayout()
        self.header.addWidget(self._trail, 1)
        column.addLayout(self.header)
        column.addWidget(self.canvas, 1)
        self.addWidget(upper)
        self.addWidget(self.inspector)
        self.setStretchFactor(0, 1)
        self._trail.linkActivated.connect(self._follow_link)
        self.inspector.link_followed.connect(self._follow_link)
        self.inspector.table_wanted.connect(self._open_table)

    @property
    def is_drawn(self) -> bool:
        return self._awaited is None and bool(self.sheets)

    def follow(self, top: Sheet, problems: Sequence[Problem] = ()) -> None:
        if top is not self.sheets.get(""):
            self.sheets = {"": top, **{sheet.path: sheet for sheet, _ in inner_sheets(top)}}
            self.open(self.path)
        if self._awaited and self._awaited.done():
            awaited, self._awaited = self._awaited, None
            self.canvas.show_view(awaited.result())
        if self._awaited is None:
            self.canvas.show_problems(problems)

    def open(self, path: str) -> None:
        """Show the sheet at this path, or the nearest above it."""
        while path and path not in self.sheets:
            path = path.rpartition(".")[0]
        if path != self.path:
            self.inspector.commit()
            self.path = path
        above = [
            sheet for sheet in self.sheets.values() if not sheet.path or path.startswith(f"{sheet.path}.")
        ]
        steps = [
            link(f"open:{sheet.path}", sheet.path or sheet.name) for sheet in above if sheet.path != path
        ]
        title = self.sheets[path].sections.title or path.rpartition(".")[2] or self.sheets[path].name
        self._trail.setText(" › ".join([*steps, f"<b>{html.escape(title)}</b>"]))
        if self._awaited:
            self._awaited.cancel()
        self._awaited = self._layouts.submit(self._view_of, self.sheets[path])
        self.inspect()

    def go_up(self) -> None:
        if self.path:
            self.open(self.path.rpartition(".")[0])

    def forget(self) -> None:
        """For another diagram."""
        self.path, self.built, self.canvas.page = "", None, None

    def inspect(self) -> None:
        """Show the fields of what is selected."""
        raise NotImplementedError

    def read_out(self, result: Result | None, row: int) -> list[str]:
        """Show values at a row: of the wire that is pointed at, and in tables. Gives the signals it lacks."""
        name, reading = self.signal_at(self.canvas.hovered), []
        wanted = [name] if name else []
        if name and self.built and result is not None and name in result:
            reading = [signal_at(name, self.built.signals[name], result, row)]
        self.canvas.show_remark("\n".join([*reading, *self.canvas.mistakes_at_pointer()]))
        for view in (view for view in self.tables.values() if view.isVisible()):
            wanted += self._show_table(view, result, row)
        return [name for name in wanted if result is not None and name not in result]

    def stop(self) -> None:
        self._layouts.shutdown(wait=False, cancel_futures=True)

    def find_node(self, path: str | None) -> tuple[Sheet, Node | None]:
        prefix, _, name = (path or "").rpartition(".")
        sheet = self.sheets.get(prefix)
        return (sheet, sheet.nodes[name]) if sheet and name in sheet.nodes else (self.sheets[self.path], None)

    def signal_at(self, target: Target | None) -> str | None:
        sheet = target and self.sheets.get(target.view.sheet.path)
        return (
            self.signal_from(sheet, target.wire.net.end)
            if target and target.wire and sheet and not target.wire.net.is_bus
            else None
        )

    def inside(self, target: Target | None) -> Sheet | None:
        """The model or the sub-diagram that a block holds."""
        node = self.find_node(target.path)[1] if target and target.block else None
        return next(iter(node.models.values()), node.inner) if node else None

    def offers(self, sheet: Sheet, node: Node) -> str:
        """Links that plot a block's outputs."""
        path, known = joined(sheet.path, node.name), self.built.signals if self.built else {}
        while node.inner and node.is_dissolved and sole_block(node) is not node:
            (node,) = node.inner.nodes.values()
            path = joined(path, node.name)
        ports = [port for port in node.output_names() or () if f"{path}.{port}" in known]
        shown = [port for port in ports if not (port.endswith("_std") and port.removesuffix("_std") in ports)]
        return (
            muted("Plot: ") + ", ".join(link(f"plot:{path}.{port}", port) for port in shown) if shown else ""
        )

    def offer_scopes(self, menu: QMenu, name: str) -> None:
        for index, title in enumerate([*(scope.title for scope in self.scopes), "a new scope"]):
            menu.addAction(f"Add {name} to {title}", functools.partial(self.want, name, index))

    def fields_of(self, sheet: Sheet, node: Node | None) -> list[Field]:
        raise NotImplementedError

    def _view_of(self, sheet: Sheet) -> View:
        raise NotImplementedError

    def signal_from(self, sheet: Sheet, source: End) -> str | None:
        return signal_on(self.built, sheet, source) if self.built else None

    def _follow_link(self, target: str) -> None:
        kind, _, name = target.partition(":")
        if kind == "open":
            self.open(name)
        elif kind == "plot":
            self.signal_wanted.emit(name, None)

    def _open_table(self, field: Field) -> None:
        if field.path not in self.tables:
            self.tables[field.path] = TableView(self, field.path)
        self.tables[field.path].show()
        self.tables[field.path].raise_()

    def _show_table(self, view: TableView, result: Result | None, row: int) -> list[str]:
        """Gives the signals on the table's axes."""
        owner = view.path.rpartition(".")[0]
        sheet, node = (self.sheets[owner], None) if owner in self.sheets else self.find_node(owner)
        field = next((field for field in self.fields_of(sheet, node) if field.path == view.path), None)
        if field is None or field.table is None:
            view.hide()
            return []
        feeds = {wire.target: wire.source for wire in sheet.wires}
        ends = {axis: End(node.name, axis) for axis in field.table.axes} if node else {}
        names = {axis: self.signal_from(sheet, feeds.get(end, end)) for axis, end in ends.items()}
        values = {
            axis: result[name][row] for axis, name in names.items() if name and result and name in result
        }
        point = {
            axis: float(value) for axis, value in values.items() if not np.ndim(value) and np.isfinite(value)
        }
        unit = field.declared.unit if isinstance(field.declared, Parameter) else None
        view.show_table(field.table, "" if unit == SAME else unit_symbol(unit), point)
        return [name for name in names.values() if name]

    def want(self, name: str, scope: int | None) -> None:
        self.signal_wanted.emit(name, scope)


def heading_of(sheet: Sheet, node: Node | None) -> str:
    if node is None:
        return f"<b>{html.escape(sheet.path or sheet.name)}</b> &nbsp;{muted('parameters')}"
    equation = (node.block_type.__doc__ or "").strip().partition("\n\n")[0] if node.block_type else ""
    inner = [inner for inner in (node.inner, *sole_block(node).models.values()) if inner]
    links = "".join(
        f" &nbsp; {link(f'open:{each.path}', f'open {each.name}' if each.file else 'open it')}"
        for each in inner
    )
    lines = (node.inner.sections.title if node.inner else equation).splitlines()
    about = "; &nbsp;".join(html.escape(line.strip()) for line in lines)
    return f"<b>{joined(sheet.path, node.name)}</b> &nbsp;{links}<br>{muted(about)}"
