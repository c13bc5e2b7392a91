"""Save what a window shows."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ...drawing.style import save_figure
from ...engine.result import Result
from ...errors import CellwireError
from ...files.output import PathLike, check_output
from ...files.tables import SIGNAL_SUFFIXES
from ...graph.build import REFERENCE
from ...plots.figure import result_figure
from ...plots.panels import signals_for
from .session import Session, Showing


def save_data(session: Session, path: PathLike) -> str:
    """Time, the outputs, every signal in a scope and the reference, up to now."""
    showing, result = _so_far(session)
    built = showing.recording.built
    check_output(path, [*built.files, showing.recording.feed.source], SIGNAL_SUFFIXES)
    names = [*built.outputs, *session.setup.record, *signals_for(built, showing.scopes)]
    signals = {name: result[name] for name in names if name in result}
    signals |= {} if result.reference is None else {REFERENCE: result.reference}
    dataclasses.replace(result, signals=signals).save(path)
    return f"Wrote {len(result):,} samples to {path}."


def save_scopes(session: Session, path: PathLike) -> str:
    """The scopes as ``--plot`` draws them."""
    showing, result = _so_far(session)
    source = showing.recording.feed.source
    save_figure(
        result_figure(showing.recording.built, result, source and Path(source).name, showing.scopes), path
    )
    return f"Wrote {path}."


def _so_far(session: Session) -> tuple[Showing, Result]:
    if not (session.showing and (result := session.showing.recording.result())):
        raise CellwireError("No sample has run yet, so there is nothing to save.")
    return session.showing, result
