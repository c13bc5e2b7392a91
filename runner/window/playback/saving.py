"""Save what a window shows."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ...drawing.style import save_figure
from ...engine.result import Result
from ...errors import CellwireError, collecting_warnings
from ...files.output import PathLike, check_output, is_same_file, whole_file
from ...files.shipped import SUFFIXES, find_file, is_shipped, shipped_diagrams
from ...files.tables import SIGNAL_SUFFIXES
from ...files.text import decode, encode_like
from ...files.unsaved import real_path
from ...graph.build import REFERENCE
from ...graph.edits.document import Document
from ...graph.edits.paths import copy_weights, named_files, relocated, renamed
from ...graph.edits.scopes import write_scopes
from ...graph.edits.settings import set_value
from ...graph.edits.writing import as_yaml
from ...graph.syntax.diagram import Diagram
from ...plots.figure import result_figure
from ...plots.panels import scopes_of, signals_for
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


def own_file(session: Session) -> Path | None:
    """The diagram's file, unless it has none or is a shipped one."""
    if isinstance(session.setup.diagram, Diagram):
        return None
    file = session.built.files[0]
    return None if is_shipped(file) else file


def save_changes(session: Session, path: PathLike) -> str:
    """Write the values and scopes that were changed in the window into the diagram's file, or into a copy."""
    assert session.showing
    setup, file = session.setup, own_file(session)
    others = [each for each in session.built.files if not (file and is_same_file(each, file))]
    target = check_output(path, [*others, session.showing.recording.feed.source], SUFFIXES)
    if is_shipped(target):
        raise CellwireError(f"{target} is among the shipped diagrams. Choose another folder.")
    new = real_path(target)
    # Paths that were typed start from the working folder.
    old = here = real_path(Path(new.name))
    if isinstance(setup.diagram, Diagram):
        old = real_path(setup.diagram.path or here)
        original = b"".join(
            f"{key}: {as_yaml(value)}\n".encode() for key, value in setup.diagram.to_data().items()
        )
    else:
        old = real_path(find_file(setup.diagram, "diagram", shipped_diagrams()))
        original = old.read_bytes()
    document = Document(relocated(decode(original), old, new, {}))
    for name, value in session.edits.items():
        written = renamed(name, value, here, new, {}) if isinstance(value, str) else value
        document = set_value(document, name, written)
    if list(session.showing.scopes) != scopes_of(session.built):
        document = write_scopes(document, session.showing.scopes)
    settings = {name: value for name, value in setup.settings.items() if name not in session.edits}
    kept = dataclasses.replace(setup, diagram=target, settings=settings)
    named = named_files(document.text, new)
    copy_weights(old, new, {}, [each for each in others if real_path(each) not in named])
    with collecting_warnings():  # Nothing is written that would not run.
        dataclasses.replace(kept, unsaved={new: document.text}).simulation()
    with whole_file(target) as scratch:
        scratch.write_bytes(encode_like(document.text, original))
    session.watcher.forget(target)
    session.setup, session.edits = kept, {}
    session.reload([target])
    return f"Wrote the changes to {target}."


def _so_far(session: Session) -> tuple[Showing, Result]:
    if not (session.showing and (result := session.showing.recording.result())):
        raise CellwireError("No sample has run yet, so there is nothing to save.")
    return session.showing, result
