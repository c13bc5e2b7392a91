"""What a right-click on a scope offers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QMenu

from ...graph.build import Built
from ...graph.syntax.sections import Scope
from ...plots.panels import Panel, Trace
from ...plots.selection import with_xy_scope, without_signal
from ..playback.session import Showing
from ..theme import new_menu
from .stack import ScopeStack

ScopeChange = Callable[[Built, Sequence[Scope]], list[Scope]]


def scope_menu(
    scopes: ScopeStack,
    showing: Showing,
    panel: Panel,
    trace: Trace | None,
    change: Callable[[ScopeChange], None],
) -> QMenu:
    def remove(name: str | None) -> None:
        change(lambda _, old: without_signal(old, panel.scope, name))

    def plot_against(name: str) -> None:
        change(lambda _, old: with_xy_scope(old, panel.scope, name))

    menu, built = new_menu(scopes), showing.recording.built
    # The traces of pinned runs, and the on-line ones of a smoothed run, are not in the text.
    written = built.signals.keys() - built.online.values()
    menu.addAction("Show all scopes" if scopes.enlarged else "Enlarge", lambda: scopes.enlarge(panel))
    menu.addAction("Limits…", lambda: scopes.ask_for_limits(panel))
    menu.addAction("Show the whole run", scopes.fit)
    if not (panel.is_error or panel.against):
        traces = [t for each in showing.panels for t in each.traces if t.element is None and not t.summary]
        against = menu.addMenu("Plot against")
        for name in dict.fromkeys(t.signal for t in traces if t not in panel.traces):
            if name not in built.online.values():
                against.addAction(name, functools.partial(plot_against, name))
        against.setEnabled(not against.isEmpty())
    menu.addSeparator()
    if trace and trace.signal in written:
        menu.addAction(f"Remove {trace.signal}", lambda: remove(trace.signal))
    if not panel.is_error:
        menu.addAction(f"Remove the scope '{panel.title}'", lambda: remove(None))
    return menu
