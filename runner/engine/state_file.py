"""A simulation's state as a JSON file, exact to the last bit."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.block import Signals
from ..errors import CellwireError, Place
from ..files.output import PathLike, whole_file
from ..files.text import decode
from ..files.yaml_file import check_format

FORMAT = 1
MAX_BYTES = 200_000_000


def write_state(path: PathLike, state: Signals, time: float | None, about: dict[str, Any]) -> None:
    """``about`` says what the numbers mean, such as the names in a filter's vector."""
    values = {name: _with_nulls(np.asarray(value)) for name, value in _entries(state)}
    data = {"format": FORMAT, "kind": "state", "time": time, **about, "state": values}
    with whole_file(path) as scratch:
        scratch.write_text(json.dumps(data, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_state(
    path: PathLike, like: Signals, vectors: dict[str, Any]
) -> tuple[Signals, float | None, dict[str, Any]]:
    """The state, in the structure of ``like``; its time; and the whole file."""
    try:
        with Path(path).open("rb") as file:
            data = json.loads(decode(file.read(MAX_BYTES)))
    except OSError as error:
        raise CellwireError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("kind") != "state" or not isinstance(data.get("state"), dict):
        raise CellwireError(f"{path} is not a state file, or is damaged. --save-state writes one.")
    check_format(data, "state", Place(str(path)), FORMAT)
    saved, expected, time = data["state"], dict(_entries(like)), data.get("time")
    misfit = f"{path} does not fit this diagram (it was saved from '{data.get('diagram')}'): "
    if odd := sorted(saved.keys() ^ expected.keys()):
        raise CellwireError(
            f"{misfit}{'the diagram' if odd[0] in saved else 'the file'} has no state '{odd[0]}'."
        )
    if data.get("vectors", {}) != vectors:
        raise CellwireError(
            f"{misfit}its filters estimate {data.get('vectors')}, and the diagram's {vectors}."
        )
    if time is not None and not (isinstance(time, int | float) and math.isfinite(time)):
        raise CellwireError(f"{path} is damaged: its time is not a number.")

    def filled(tree: Any, name: str) -> Any:
        if isinstance(tree, dict):
            return {key: filled(item, f"{name}.{key}" if name else key) for key, item in tree.items()}
        try:
            value = np.array(saved[name], dtype=np.result_type(tree))
        except (ValueError, TypeError, OverflowError):
            raise CellwireError(f"{path} is damaged: the state '{name}' is not numeric.") from None
        if value.shape != np.shape(tree):
            raise CellwireError(f"{misfit}'{name}' has shape {value.shape} instead of {np.shape(tree)}.")
        return value

    return filled(like, ""), time, data


def _entries(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict):
        yield name, tree
        return
    for key, item in tree.items():
        yield from _entries(item, f"{name}.{key}" if name else key)


def _with_nulls(values: Any) -> Any:
    """JSON has no NaN, and a delay may hold a missing reading."""
    plain = values.astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()
