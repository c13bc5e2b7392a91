"""Keep a diagram's references to other files right when it, or they, go elsewhere."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from cellwire.blocks.core.block import block_types
from cellwire.blocks.core.declarations import Setting

from ...errors import CellwireError
from ...files.output import whole_file
from ...files.shipped import find_file, is_shipped, shipped_cells, shipped_diagrams
from ...files.unsaved import real_path
from .document import Document
from .spans import Span, spans_of

_SECTIONS_WITH_FILES = ("based_on", "cell", "parameters", "blocks", "set")
_WORDS = ("type", "sampling", "doc", "unit", "from_log")


def named_files(text: str, file: Path) -> list[Path]:
    """The diagrams, cells, weights and profiles that this text names, if it is in that file."""
    return [found for key, span in _values(text) if (found := _meant(key, span.data, file))]


def relocated(text: str, old: Path, new: Path, moved: Mapping[Path, Path]) -> str:
    """The text for the file ``new`` that names what it did in ``old``, or the copies in ``moved``."""
    names = {span: renamed(key, span.data, old, new, moved) for key, span in _values(text)}
    changed = {span: name for span, name in names.items() if name != span.data}
    return Document(text).reworded(changed).text if changed else text


def renamed(key: str, name: str, old: Path, new: Path, moved: Mapping[Path, Path]) -> str:
    """The same for the value of one key."""
    if not (file := _meant(key, name, old)) or _meant(key, name, new) == (file := moved.get(file, file)):
        return name
    return file.as_posix() if is_shipped(file) else path_from(new, file)


def path_from(diagram: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, diagram.parent)).as_posix()
    except ValueError:  # It is on another drive.
        return file.as_posix()


def copy_weights(old: Path, new: Path, moved: Mapping[Path, Path], used: Collection[Path]) -> None:
    """Weights that no line names are found by a diagram's name, in the top diagram's folder or the cell's.

    Args:
        used: The files that the diagram reads without naming them.
    """
    stems = {source.stem: copy.stem for source, copy in {**moved, old: new}.items()}
    in_use = [real_path(file) for file in used if file.suffix == ".npz" and not is_shipped(file)]
    copies: dict[Path, Path] = {}
    for file in [*in_use, *sorted(old.parent.glob("*.npz"))]:
        stem = max((stem for stem in stems if file.name.startswith(f"{stem}.")), key=len, default="")
        if stem or file in in_use:
            copies.setdefault(new.with_name(stems.get(stem, "") + file.name.removeprefix(stem)), file)
    for copy, file in copies.items():
        # Only those of the diagram that is being replaced may go.
        if copy != file and (
            not copy.exists() or (copy.name.startswith(f"{new.stem}.") and copy not in in_use)
        ):
            with whole_file(copy) as scratch:
                shutil.copyfile(file, scratch)


def _meant(key: str, name: str, file: Path) -> Path | None:
    shipped = shipped_cells() if key == "cell" else shipped_diagrams()
    # A user's ekf.yaml may be based on the shipped ekf.
    beside = None if key == "based_on" and name == file.stem and name in shipped else file.parent
    try:
        return real_path(find_file(name, "file", shipped, beside))
    except (CellwireError, RuntimeError):  # The second is for a ~ with no such user.
        return None


def _values(text: str) -> list[tuple[str, Span]]:
    """Each text that may name a file, with the last part of its key."""
    settings = {name for kind in block_types().values() for name in kind.declared(Setting)}

    def within(key: str, span: Span, is_diagram: bool) -> Iterator[tuple[str, Span]]:
        if span.kind == "scalar" and isinstance(span.data, str) and span.data and "$" not in span.data:
            # A word such as "linear" is not the file linear.yaml that happens to lie there.
            if key not in _WORDS and (key not in settings or Path(span.data).suffix):
                yield key, span
            return
        is_diagram |= isinstance(span.data, dict) and bool(span.data.keys() & {"blocks", "based_on"})
        for entry in span.entries:
            name = str(entry.name).rpartition(".")[2] if span.kind == "mapping" else key
            if not is_diagram or name.lower() in _SECTIONS_WITH_FILES:
                # Under blocks, a lone word is a type.
                yield from within("type" if key == "blocks" else name, entry.value, False)

    try:
        return list(within("", spans_of(text), True))
    except CellwireError:  # A text that is not YAML can still be saved.
        return []
