"""Save what a window shows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...drawing.style import save_figure
from ...engine.result import Result, rows_of
from ...errors import CellwireError
from ...files.output import PathLike, check_output
from ...files.tables import SIGNAL_SUFFIXES
from ...graph.build import REFERENCE
from ...logs import Log
from ...plots.figure import result_figure
from ...plots.panels import Panel, signals_for, time_unit
from .session import Showing

_NOTHING = "No sample has run yet, so there is nothing to save."


@dataclass(frozen=True)
class Seen:
    """One scope as it is on the screen: its visible traces, and the ranges of its axes."""

    panel: Panel
    horizontal: Sequence[float]
    vertical: Sequence[float]
    ghost: Panel | None = None


def save_data(showing: Showing | None, path: PathLike) -> str:
    """Time, the outputs, every signal in a scope and the reference, up to now."""
    if not (showing and (result := showing.recording.result())):
        raise CellwireError(_NOTHING)
    built, setup = showing.recording.built, showing.setup
    logs = [*(setup.log.source.files if setup.log else ()), isinstance(setup.data, Log) and setup.data.source]
    check_output(path, [*built.files, *filter(None, logs)], SIGNAL_SUFFIXES)
    names = [*built.outputs, *setup.record, *signals_for(built, showing.scopes)]
    signals = {name: result[name] for name in names if name in result}
    signals |= {} if result.reference is None else {REFERENCE: result.reference}
    dataclasses.replace(result, signals=signals).save(path)
    return f"Wrote {len(result):,} samples to {path}."


def save_scopes(
    showing: Showing | None,
    result: Result | None,
    scopes: Sequence[Seen],
    span: Sequence[float],
    path: PathLike,
) -> str:
    """The scopes in the style of ``--plot``. Its scores are those of the time in view, and it says so."""
    if not (showing and result):
        raise CellwireError(_NOTHING)
    if not (scopes and len(part := _within(result, span))):
        raise CellwireError("No trace is in view, so there is nothing to save.")
    name = showing.recording.feed.name or "Simulated data"
    name += f", from {part.time[0]:,.10g} to {part.time[-1]:,.10g} s" if len(part) < len(result) else ""
    figure = result_figure(showing.recording.built, part, name, panels=[seen.panel for seen in scopes])
    seconds = time_unit(part.time[-1] - part.time[0])[0]
    earlier = showing.ghost and showing.ghost.recording.result()
    # The bars of a pack's cells are axes too, in the second column.
    column = [axes for axes in figure.axes if (at := axes.get_subplotspec()) and at.is_first_col()]
    for axes, seen in zip(column, scopes, strict=True):
        against = seen.panel.against
        for trace in seen.ghost.traces if seen.ghost and earlier else ():
            assert earlier
            ghost = _within(earlier, span)
            across = against.values(ghost) if against else ghost.time / seconds
            axes.plot(across, trace.values(ghost), color=trace.colour, alpha=0.35, linewidth=0.9, zorder=1)
        left, right = (end / (1.0 if against else seconds) for end in seen.horizontal)
        axes.set(xlim=(left, right), ylim=tuple(seen.vertical))
    save_figure(figure, path)
    return f"Wrote {path}."


def _within(result: Result, span: Sequence[float]) -> Result:
    return rows_of(
        result, slice(np.searchsorted(result.time, span[0]), np.searchsorted(result.time, span[1], "right"))
    )
