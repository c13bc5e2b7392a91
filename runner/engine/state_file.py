"""A simulation's state as a JSON file, exact to the last bit."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.block import Signals
from ...blocks.core.declarations import State
from ...blocks.core.states import entries, mapped
from ...blocks.systems.containers import all_states, walk
from ...blocks.systems.system import UNSTARTED, System
from ..errors import CellwireError, Place
from ..files.output import PathLike, whole_file
from ..files.releases import RELEASE, is_release, oldest
from ..files.text import decode
from ..files.yaml_file import check_format
from ..graph.build import Built
from .legacy_state import carried_over

FORMAT = 1
_FOLLOWED, _DIAGRAM_RELEASE = "from_data", "diagram_release"
MAX_BYTES = 200_000_000
_ROUNDING = 1e-9


def write_state(
    path: PathLike,
    built: Built,
    state: Signals,
    time: float | None,
    epoch: float,
    followed: Mapping[str, Any],
) -> None:
    """``epoch`` is as in a ``Log``, and ``followed`` has the settings that the run took from its data."""
    values = {name: _with_nulls(np.asarray(value)) for name, value in entries(state)}
    data = {
        "format": FORMAT,
        "kind": "state",
        "release": RELEASE,
        "time": time,
        **({"epoch": epoch} if epoch else {}),
        "diagram": built.name,
        _DIAGRAM_RELEASE: built.release,
        "cell": built.cell.name if built.cell else None,
        **({_FOLLOWED: dict(followed)} if followed else {}),
        "vectors": vectors(built.system),
        "state": values,
    }
    with whole_file(path) as scratch:
        scratch.write_text(json.dumps(data, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def followed_in(path: PathLike, built: Built) -> dict[str, int]:
    """The settings that the saved run took from its data, of those that this diagram takes so."""
    saved = _read(path).get(_FOLLOWED)
    known = {f"{name}.size" for name in built.sheet.sections.open_inputs}
    known |= {name for name, item in built.sheet.parameters.items() if item.from_log}
    return {key: saved[key] for key in known & saved.keys()} if isinstance(saved, dict) else {}


def _read(path: PathLike) -> dict[str, Any]:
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
    return data


def lacking_for(path: PathLike, built: Built) -> list[str]:
    """A reason for each name in which a diagram and a state file differ, by which a release is chosen."""
    data = _read(path)
    saved, before = _migrated(data, built.system)
    now, stated = vectors(built.system), data.get(_DIAGRAM_RELEASE)
    count = len(saved.keys() ^ all_states(built.system).keys())
    count += (
        sum(now.get(block) != names for block, names in before.items()) if isinstance(before, dict) else 0
    )
    count += is_release(stated) and oldest(stated, built.release) != built.release
    return [f"{path} was saved from another diagram"] * count


def _migrated(data: Mapping[str, Any], system: System) -> tuple[dict[str, Any], Any]:
    """The file's states and the names of its vectors, after the changes that came with release 0.2.0."""
    saved, before = data["state"], data.get("vectors", {})
    with contextlib.suppress(KeyError, TypeError, ValueError, IndexError, AttributeError):  # Found out later.
        saved, before = carried_over(saved, before, dict(entries(system.initial_state())), vectors(system))
    # Release 0.1.0 ignored wires to starting values, and so had no such state.
    unstarted = {
        name: float(data.get("time") is None) for name in all_states(system) if name.endswith(UNSTARTED)
    }
    return unstarted | saved, before


def read_state(path: PathLike, system: System) -> tuple[Signals, float | None, dict[str, Any]]:
    """The state, checked against what the system's blocks declare; its time; and the whole file."""
    data = _read(path)
    declared, time = all_states(system), data.get("time")
    (saved, before), now = _migrated(data, system), vectors(system)
    misfit = f"{path} does not fit this diagram (it was saved from '{data.get('diagram')}'): "
    if odd := sorted(saved.keys() ^ declared.keys()):
        raise CellwireError(
            f"{misfit}{'the diagram' if odd[0] in saved else 'the file'} has no state '{odd[0]}'."
        )
    if not isinstance(before, dict) or any(now.get(block) != names for block, names in before.items()):
        raise CellwireError(f"{misfit}its filters estimate {before}, and the diagram's {now}.")
    times = (0.0 if time is None else time, data.get("epoch", 0.0))
    if not all(isinstance(each, int | float) and math.isfinite(each) for each in times):
        raise CellwireError(f"{path} is damaged: its time is not a number.")

    def filled(name: str, like: Any) -> Any:
        try:
            value = np.array(saved[name], dtype=np.result_type(like))
        except (ValueError, TypeError, OverflowError):
            raise CellwireError(f"{path} is damaged: the state '{name}' is not numeric.") from None
        if value.shape != np.shape(like):
            raise CellwireError(f"{misfit}'{name}' has shape {value.shape} instead of {np.shape(like)}.")
        if damage := _damage(value, declared[name]):
            raise CellwireError(f"{path} is damaged: the state '{name}' {damage}.")
        return value

    return mapped(filled, system.initial_state()), time, data


def vectors(system: System) -> dict[str, list[str]]:
    """What each block's state vectors hold. Two filters of one size may estimate different things."""
    found = {
        ".".join(names): [element for state in block.states().values() for element in state.elements]
        for names, block in walk(system)
    }
    return {path: elements for path, elements in found.items() if elements}


def _damage(value: Any, declared: State) -> str | None:
    """What no run can have left in such a state."""
    if np.isinf(value).any() or (np.isnan(value).any() and not declared.may_be_missing):
        return "is missing or infinite"
    if declared.is_variance:
        variances = np.diagonal(value, 0, -2, -1) if value.ndim > 1 else value
        if variances.min() < -_ROUNDING * max(variances.max(), _ROUNDING):
            return f"has a negative variance, {variances.min():g}"
    return None


def _with_nulls(values: Any) -> Any:
    """JSON has no NaN, and a delay may hold a missing reading."""
    plain = values.astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()
