"""Find a network's weights, and refuse those that no longer fit its wiring or its cell."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from cellwire.blocks.core.block import Signals
from cellwire.blocks.networks.network import Network

from ...cells import Cell
from ...errors import CellwireError, Code, Mistake, listing, warn
from ...files.releases import EARLIER
from ...files.shipped import CELLS, DIAGRAMS, RELEASES, shipped_cells
from ...files.text import for_shell
from ..syntax.diagram import Diagram, label_of
from ..wiring.sheet import Node
from .origin import changed, digest_of, has_names_of, misfit, origin_of
from .site import Site
from .weights_file import SUFFIX, Note, Origin, read_note, read_weights

WORKING_FOLDER = ContextVar("working_folder", default=".")
"""On a cluster's worker, the copy of the user's."""


def load_weights(site: Site) -> Signals | None:
    """The weights in the first file that fits."""
    network = site.block
    if not isinstance(network, Network):
        return None
    path = next(path for path, node in site.netlist.nodes.items() if node is site.node)
    if site.untrained:
        with suppress(CellwireError, ValueError):  # It is no mistake until the weights are needed.
            now, named = origin_of(network, path, site.netlist, site.cell), _candidates(site)[0]
            if not any(has_names_of(one, now) for file in named for one in read_note(file).networks.values()):
                site.other_weights.extend(named[:1])
        return None
    now, reasons = origin_of(network, path, site.netlist, site.cell), []
    named, borrowed = _candidates(site)
    for file in [*named, *borrowed]:
        note = read_note(file)
        for name in sorted(note.networks, key=lambda name: name != site.path):
            trained = note.networks[name]
            reason = misfit(trained, now) or _other_cell(note, trained, now, site.cell)
            drift = _drift(trained, now)
            if reason is None and (file in named or not drift):
                if drift:
                    warn(
                        f"{site.path} was trained with other values of {drift}, so it may be less accurate. "
                        f"{_advice(site)}."
                    )
                site.files.append(file)
                layers = network.new_layers(np.random.default_rng(0))
                return read_weights(file, name, layers, network.feature_count)
            if file in named:
                reasons.append(
                    f"the weights in {label_of(file)} do not fit: when they were trained, {reason}"
                )
    absent = f"it has no weights{f' for the cell {site.cell.name}' if site.cell else ''}"
    if others := _other_cells(site):
        absent += f"{'' if site.cell else ' without --cell'}, only for {listing(others)}"
    code = Code.WEIGHTS_NEED_CELL if others and not (site.cell or reasons) else Code.BAD_RESOURCE
    raise Mistake(f"{reasons[0] if reasons else absent}. {_advice(site)}", code)


def home_of(diagram: Diagram, cell: Cell | None, networks: Iterable[Node]) -> Path:
    """The file that the diagram names; else one beside the user's diagram or cell; else one here."""
    for node in networks:
        if given := node.given.get("weights"):
            file = given.folder / Path(str(given.work_out().value)).expanduser()
            if file.suffix.lower() == SUFFIX and not _is_shipped(file.resolve()):
                return file
    return _folders(diagram, cell)[0] / _file_name(diagram.name, cell)


def has_own_weights(diagram: Diagram, cell: Cell | None) -> bool:
    """Whether the user has a weights file under this diagram's name."""
    return any((folder / _file_name(diagram.name, cell)).is_file() for folder in _folders(diagram, cell))


def trained_on(files: Iterable[Path]) -> set[str]:
    """The fingerprints of the logs on which the weights among ``built.files`` were trained or validated."""
    return {log for file in files if file.suffix.lower() == SUFFIX for log in read_note(file).logs}


def _candidates(site: Site) -> tuple[list[Path], list[Path]]:
    """The files that are meant for this diagram, and other shipped ones that may hold the same network."""
    if site.written is not None:
        file = site.folder / Path(str(site.written)).expanduser()
        if not file.is_file():
            raise CellwireError(f"the weights file {file} does not exist. {_advice(site)}")
        return [file], []
    top = site.top or Diagram()
    # The window's copy of a diagram is named my_NAME, and goes on with the weights of its original.
    names = dict.fromkeys([top.name, site.sheet.name, top.name.removeprefix("my_")])
    own = [folder / _file_name(name, site.cell) for name in names for folder in _folders(top, site.cell)]
    # A copy of a shipped cell keeps its name, and so its weights for as long as they fit.
    original = shipped_cells().get(site.cell.name) if site.cell else None
    release = site.sheet.names.release
    homes = [CELLS, *(RELEASES / one / CELLS.name for one in EARLIER)]
    homes.sort(key=lambda home: home.parent.name != release)
    folders = [home / original.stem for home in homes] if original else []
    shipped = [file for folder in folders for file in sorted(folder.glob(f"*{SUFFIX}"))]
    meant = [file for file in shipped if file.stem in names]
    # A stray file must not change what a shipped diagram gives on a shipped cell.
    is_all_shipped = _is_shipped(top.path) and site.cell and _is_shipped(site.cell.path)
    named = [*meant, *own] if is_all_shipped else [*own, *meant]
    if top.name.startswith("my_") and site.cell and _is_shipped(site.cell.path):  # Nor what its copy gives.
        named.sort(key=lambda file: file.name == _file_name(top.name.removeprefix("my_"), site.cell))
    return [file for file in named if file.is_file()], [file for file in shipped if file not in meant]


def _other_cells(site: Site) -> list[str]:
    """The cells for which this diagram does have weights, going by the files' names."""
    top = site.top or Diagram()
    stem = _file_name(top.name, None).removesuffix(SUFFIX)
    own = [file for folder in _folders(top, site.cell) for file in folder.glob(f"{stem}.*{SUFFIX}")]
    shipped = CELLS.glob(f"*/{stem}{SUFFIX}") if _is_shipped(top.path) else ()
    names = {file.stem.removeprefix(f"{stem}.") for file in own} | {file.parent.name for file in shipped}
    return sorted(names)


def _folders(diagram: Diagram, cell: Cell | None) -> list[Path]:
    files = [diagram.path, cell and cell.path]
    return [file.parent for file in files if file and not _is_shipped(file)] or [Path(WORKING_FOLDER.get())]


def _file_name(diagram: str, cell: Cell | None) -> str:
    parts = [diagram, *([cell.path.stem if cell.path else cell.name] if cell else [])]
    return re.sub(r"[^\w.-]", "_", ".".join(parts)) + SUFFIX


def _other_cell(note: Note, trained: Origin, now: Origin, cell: Cell | None) -> str | None:
    if note.cell_digest and note.cell_digest == digest_of(cell):
        return None
    if keys := changed(trained.cell_values, now.cell_values):
        return f"the cell ({note.cell}) had other values of {listing(keys)}"
    return None


def _drift(trained: Origin, now: Origin) -> str:
    keys = [f"cell.{key}" for key in changed(trained.cell_values, now.cell_values)]
    return listing([*keys, *(re.sub(r"#\d+", "", key) for key in changed(trained.settings, now.settings))])


def _advice(site: Site) -> str:
    def argument(name: str, path: Path | None) -> str:
        return for_shell(str(path) if path and not _is_shipped(path) else name)

    diagram = argument(site.top.name, site.top.path) if site.top else "DIAGRAM"
    cell = f" --cell {argument(site.cell.name, site.cell.path)}" if site.cell else ""
    return f"To train it, with any --set that you use, run: cellwire train {diagram}{cell} --log LOG ..."


def _is_shipped(file: Path | None) -> bool:
    return file is not None and file.is_relative_to(DIAGRAMS)
