"""A weights file: a NumPy archive of plain arrays, with a JSON note that says what they were trained on."""

from __future__ import annotations

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.blocks.core.block import Signals

from ...errors import CellwireError
from ...files.output import PathLike, whole_file
from ...files.releases import RELEASE

FORMAT = 1
SUFFIX = ".npz"
_MOST_BYTES = 2**30
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, RuntimeError, MemoryError)


@dataclass(frozen=True)
class Origin:
    """All that a network's weights depend on.

    Attributes:
        design: The block's type, and the settings that give its weights their meaning.
        wiring: For each input, the blocks and wires that lead to it, whatever their names.
        cell_values: Samples of the cell's capacity and of each value that those blocks use.
        settings: Samples of the other values that are given to those blocks.
    """

    design: dict[str, Any]
    wiring: dict[str, str]
    cell_values: dict[str, Any]
    settings: dict[str, Any]


@dataclass(frozen=True)
class Note:
    """What a weights file says about itself. ``logs`` maps each fingerprint to the log's file name."""

    cell: str | None
    cell_digest: str | None
    logs: dict[str, str]
    seed: int
    networks: dict[str, Origin]


def write_weights(path: PathLike, note: Note, weights: Mapping[str, Signals]) -> None:
    """Write each network's weights, by its path."""
    text = json.dumps({"format": FORMAT, "release": RELEASE, **dataclasses.asdict(note)}, indent=1)
    arrays: dict[str, Any] = {"note": np.frombuffer(text.encode(), dtype=np.uint8)}
    for network, own in weights.items():
        arrays |= {f"{network}/{name}": array for name, array in own.items() if name != "layers"}
        arrays |= {f"{network}/layers/{name}": np.float32(array) for name, array in own["layers"].items()}
    with whole_file(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_note(path: Path) -> Note:
    """The file's note."""
    try:
        data = json.loads(_read(path, "note")[""].tobytes())
        if (version := data["format"]) != FORMAT:
            raise CellwireError(
                f"{path} has format {version}, and this version reads {FORMAT}. Upgrade Cellwire"
            )
        networks = {
            name: Origin(*(dict(entry[field.name]) for field in dataclasses.fields(Origin)))
            for name, entry in data["networks"].items()
        }
        return Note(data["cell"], data["cell_digest"], dict(data["logs"]), data["seed"], networks)
    except _DAMAGE as error:
        raise _unreadable(path) from error


def read_weights(path: Path, network: str, layers: Mapping[str, Any], features: int) -> Signals:
    """One network's weights, in double precision. They must have the shapes of ``layers``."""
    shapes = {f"layers/{name}": array.shape for name, array in layers.items()}
    shapes |= dict.fromkeys(("centre", "gain", "low", "high"), (features,))
    shapes |= dict.fromkeys(("offset", "scale", "least", "most", "error"), ())
    try:
        arrays = {name: array.astype(float) for name, array in _read(path, f"{network}/").items()}
        if any(arrays[name].shape != s or not np.isfinite(arrays[name]).all() for name, s in shapes.items()):
            raise _unreadable(path)
    except _DAMAGE as error:
        raise _unreadable(path) from error
    plain = {name: arrays[name] for name in shapes if "/" not in name}
    return {**plain, "layers": {name: arrays[f"layers/{name}"] for name in layers}}


def _read(path: Path, prefix: str) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise _unreadable(path)
            return {
                name.removeprefix(prefix).removesuffix(".npy"): np.lib.format.read_array(
                    archive.open(name), allow_pickle=False
                )
                for name in archive.namelist()
                if name.startswith(prefix) and (prefix.endswith("/") or name == f"{prefix}.npy")
            }
    except (zipfile.BadZipFile, zlib.error) as error:
        raise _unreadable(path) from error


def _unreadable(path: Path) -> CellwireError:
    return CellwireError(f"{path} is damaged, or is not a weights file from 'cellwire train'")
