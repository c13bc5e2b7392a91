"""The diagram with its inspector: where the user is in it, and what clicks there mean."""

from __future__ import annotations

import functools
import html
from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QLabel, QMenu, QSplitter, QVBoxLayout, QWidget

from ...drawing.page import View, inner_sheets, views_of
from ...drawing.sketch import sole_block
from ...graph.build import Built
from ...graph.syntax.sections import Scope
from ...graph.wiring.sheet import Node, Sheet
from ...plots.selection import scope_showing, signal_on
from .canvas import Canvas, Target
from .inspector import Inspector, link

_NOT_RECORDABLE = "This wire is inside a model or a slower sub-diagram. Make it an output there to plot it."


class DiagramPane(QSplitter):
    """``signal_wanted`` gives a signal's name and the index of a scope, or None to let the window choose."""

    signal_wanted = Signal(str, object)
    pointed_at = Signal(str)

    def __init__(self, built: Built) -> None:
        super().__init__(Qt.Orientation.Vertical, handleWidth=1)
        self.canvas, self.inspector, self._trail = Canvas(), Inspector(), QLabel()
        self.scopes: tuple[Scope, ...] = ()
        self._built, self.path = built, ""
        self._sheets: dict[str, Sheet] = {}
        # Laying out a large sheet takes long enough to be felt.
        self._layouts = ThreadPoolExecutor(1, "layout")
        self._awaited: Future[list[View]] | None = None
        self._trail.setContentsMargins(10, 7, 10, 0)
        self._trail.setMinimumWidth(1)
        upper = QWidget()
        column = QVBoxLayout(upper)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._trail)
        column.addWidget(self.canvas, 1)
        self.addWidget(upper)
        self.addWidget(self.inspector)
        self.setStretchFactor(0, 1)
        self._trail.linkActivated.connect(lambda target: self.open(target.removeprefix("open:")))
        self.inspector.sheet_wanted.connect(self.open)
        self.inspector.signal_wanted.connect(lambda name: self.signal_wanted.emit(name, None))
        self.canvas.pointed.connect(self._describe)
        self.canvas.clicked.connect(self._click)
        self.canvas.double_clicked.connect(self._double_click)
        self.canvas.menu_wanted.connect(self._menu)
        self._adopt(built)

    @property
    def is_drawn(self) -> bool:
        return self._awaited is None

    def follow(self, built: Built) -> None:
        if built is not self._built:
            self._adopt(built)
        if self._awaited and self._awaited.done():
            awaited, self._awaited = self._awaited, None
            self.canvas.show_views(awaited.result())

    def open(self, path: str) -> None:
        """Show the sheet at this path, or the nearest above it."""
        while path not in self._sheets:
            path = path.rpartition(".")[0]
        if path != self.path:
            self.path, self.canvas.selected = path, None
        above = [
            sheet for sheet in self._sheets.values() if not sheet.path or path.startswith(f"{sheet.path}.")
        ]
        steps = [
            link(f"open:{sheet.path}", sheet.path or sheet.name) for sheet in above if sheet.path != path
        ]
        self._trail.setText(" › ".join([*steps, f"<b>{html.escape(self._sheets[path].title)}</b>"]))
        if self._awaited:
            self._awaited.cancel()
        self._awaited = self._layouts.submit(views_of, self._built, self._sheets[path])
        self.select(self.canvas.selected)

    def go_up(self) -> None:
        self.open(self.path.rpartition(".")[0])

    def select(self, path: str | None) -> None:
        """Show a block's parameters, or with None those of the sheet."""
        sheet, node = self._find(path)
        self.canvas.selected = path if node else None
        self.canvas.update()
        self.inspector.show_parameters(self._built, sheet, node)

    def stop(self) -> None:
        self._layouts.shutdown(wait=False, cancel_futures=True)

    def _adopt(self, built: Built) -> None:
        self._built = built
        self._sheets = {"": built.sheet, **{sheet.path: sheet for sheet, _ in inner_sheets(built.sheet)}}
        self.open(self.path)

    def _find(self, path: str | None) -> tuple[Sheet, Node | None]:
        prefix, _, name = (path or "").rpartition(".")
        sheet = self._sheets.get(prefix)
        return (
            (sheet, sheet.nodes[name]) if sheet and name in sheet.nodes else (self._sheets[self.path], None)
        )

    def _signal(self, target: Target | None) -> str | None:
        sheet = target and self._sheets.get(target.view.sheet.path)
        return (
            signal_on(self._built, sheet, target.wire.net.end) if target and target.wire and sheet else None
        )

    def _inside(self, target: Target | None) -> Sheet | None:
        node = self._find(target.path)[1] if target and target.block else None
        return next(iter(sole_block(node).models.values()), node.inner) if node else None

    def _describe(self, target: Target | None) -> None:
        if target and target.wire:
            name = self._signal(target)
            scope = name and scope_showing(self._built, self.scopes, name)
            action = f"is in the scope '{scope.title}'." if scope else "· Click to plot it."
            self.pointed_at.emit(
                f"{name} {action} Right-click to choose a scope." if name else _NOT_RECORDABLE
            )
        elif target:
            opening = f" Double-click to open {inside.name}." if (inside := self._inside(target)) else ""
            self.pointed_at.emit(f"{target.path} · Click for its parameters.{opening}")
        else:
            self.pointed_at.emit("")

    def _click(self, target: Target | None) -> None:
        if not (target and target.wire):
            self.select(target.path if target else None)
        elif (name := self._signal(target)) and not scope_showing(self._built, self.scopes, name):
            self.signal_wanted.emit(name, None)
        else:
            self._describe(target)

    def _double_click(self, target: Target | None) -> None:
        if inside := self._inside(target):
            self.open(inside.path)
        elif target is None:
            self.canvas.fit()

    def _want(self, name: str, scope: int) -> None:
        self.signal_wanted.emit(name, scope)

    def _menu(self, target: Target | None, point: QPoint) -> None:
        if name := self._signal(target):
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            for index, title in enumerate([*(scope.title for scope in self.scopes), "a new scope"]):
                menu.addAction(f"Add {name} to {title}", functools.partial(self._want, name, index))
            menu.popup(point)
