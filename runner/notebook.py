"""In Jupyter and its kin, a diagram shows as its drawing and a result as its scopes."""

from __future__ import annotations

import dataclasses
import functools
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .engine.result import Result
    from .engine.simulation import Simulation
    from .graph.syntax.diagram import Diagram

_DPI, _SCREEN_DPI, _MOST_PIXELS = 180, 90, 4000


def show_as_pictures(shell: Any) -> None:
    """Tell an IPython shell how. The types are given by name, so that nothing is imported before its use."""
    formatter = shell.display_formatter.formatters["image/png"]
    for module, name, figure_of in (
        ("graph.syntax.diagram", "Diagram", _diagram_figure),
        ("engine.simulation", "Simulation", _simulation_figure),
        ("engine.result", "Result", _result_figure),
    ):
        formatter.for_type_by_name(f"{__package__}.{module}", name, functools.partial(_png, figure_of))


def _png(figure_of: Callable[[Any], Figure | None], shown: Any) -> tuple[bytes, dict[str, int]] | None:
    from .errors import CellwireError, CellwireWarning

    try:
        with warnings.catch_warnings(action="ignore", category=CellwireWarning):
            figure = figure_of(shown)
    except CellwireError:  # A diagram that is still being built shows as text, and a run says what it lacks.
        return None
    if figure is None:
        return None
    picture, inches = io.BytesIO(), figure.get_size_inches()
    figure.savefig(picture, format="png", dpi=min(_DPI, _MOST_PIXELS / max(inches)), facecolor="white")
    return picture.getvalue(), {"width": round(inches[0] * _SCREEN_DPI)}


def _diagram_figure(diagram: Diagram) -> Figure:
    from .drawing.draw import diagram_figure
    from .graph.build import build_with_any_cell

    return diagram_figure(build_with_any_cell(diagram, None, None, untrained=True))


def _simulation_figure(simulation: Simulation) -> Figure:
    from .drawing.draw import diagram_figure

    return diagram_figure(simulation.built)


def _result_figure(result: Result) -> Figure | None:
    """The scopes with as much of them as was recorded, and one more for each other recorded signal."""
    from .graph.syntax.sections import Scope
    from .plots.figure import result_figure
    from .plots.panels import scopes_of, signals_for
    from .plots.selection import with_only

    if not (built := result.built) or not len(result):
        return None
    by_source = {built.signals[name].source: name for name in result.signals if name in built.signals}
    known = {name: result[by_source[s.source]] for name, s in built.signals.items() if s.source in by_source}
    scopes = with_only(scopes_of(built), known)
    signals = {name: s for name, s in built.signals.items() if name in known or not name.endswith("_std")}
    built = dataclasses.replace(built, signals=signals)
    shown = {signals[name].source for name in signals_for(built, scopes)}
    asked = [name for source, name in by_source.items() if source not in shown and name not in built.outputs]
    scopes += [Scope(name, (name,)) for name in asked]
    return result_figure(built, dataclasses.replace(result, signals=known), None, scopes)
