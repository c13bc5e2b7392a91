"""Work out what a network's weights depend on, and how that has changed since they were trained."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from cellwire.blocks.core.backend import is_traced
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.networks.network import Network

from ...cells import Cell
from ...cells.values import CIRCUIT, key_meant
from ..wiring.netlist import Netlist
from ..wiring.sheet import Node
from ..wiring.values import Given, is_numeric
from .weights_file import Origin

_DESIGN = ("target", "hidden", "activation", "units", "interval")
_MENTION = re.compile(r"\$([A-Za-z_][\w.]*)")
_FREE = ("soc0", "type", "weights")
"""Every run has its own soc0, a type is part of the wiring, and weights speak for themselves."""
_SAMPLED_AT = [
    {"soc": soc, "temperature": temperature, "current": 1.0}
    for temperature in (0.0, 25.0)
    for soc in (0.1, 0.3, 0.5, 0.7, 0.9)
]
_ROUNDING = 1e-3


def origin_of(network: Network, path: str, netlist: Netlist, cell: Cell | None) -> Origin:
    """``path`` is the network's place in the netlist."""
    seen: dict[str, str] = {}

    def describe(signal: str) -> str:
        if (owner := netlist.owner(signal)) is None:
            return signal
        if owner == path:
            raise ValueError("its output leads back to its inputs, which cannot be trained. Cut the loop")
        port = signal[len(owner) + 1 :]
        if owner in seen:
            return f"{seen[owner]}.{port}"
        seen[owner] = label = f"{netlist.nodes[owner].kind}#{len(seen) + 1}"
        feeds = [f"{name}={describe(feed.signal)}" for name, feed in sorted(netlist.feeds[owner].items())]
        return f"{label}({', '.join(feeds)}).{port}"

    wiring = {name: describe(netlist.feeds[path][name].signal) for name in network.inputs}
    cell_keys, settings = {"capacity"}, {}
    for owner, label in seen.items():
        for name, given in _written(netlist.nodes[owner], label):
            cell_keys |= (keys := set(_cell_keys(given)))
            if not keys:
                settings[name] = _sample(given.work_out().value)
    design = {name: _sample(getattr(network, name)) for name in _DESIGN if hasattr(network, name)}
    design |= {"type": network.type_name, "inputs": " ".join(network.inputs), "size": network.feature_count}
    # Weights files know the two-RC circuit's values by their plain names.
    known = [key for key in sorted(cell_keys) if cell and key in cell.values]
    used = {key.removeprefix(CIRCUIT): _sample(cell.values[key]) for key in known if cell}
    return Origin(design, wiring, used, settings)


def misfit(trained: Origin, now: Origin) -> str | None:
    """Why weights cannot serve a network at all, if so."""
    for name in ("type", "inputs", *_DESIGN, "size"):
        if (before := trained.design.get(name)) != now.design.get(name):
            shown = [f"{x:g}" for x in before] if isinstance(before, list) else [str(before)]
            return f"it had {'inputs of size' if name == 'size' else name} {', '.join(shown)}"
    for name, source in now.wiring.items():
        if (was := str(trained.wiring.get(name))) != source:
            return f"the input {name} was wired {'differently' if '(' in was else f'to {was}'}"
    return None


def has_names_of(trained: Origin, now: Origin) -> bool:
    """Whether the same signals and cell values lead to both networks, whatever their numbers."""
    return trained.wiring == now.wiring and trained.cell_values.keys() == now.cell_values.keys()


def changed(trained: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The names whose samples differ. A traced value has no sample, and is let pass."""

    def differs(before: Any, after: Any) -> bool:
        if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
            return not np.allclose(before, after, rtol=_ROUNDING, atol=0)
        return after is not None and before != after

    return sorted(name for name in {*trained, *now} if differs(trained.get(name), now.get(name, "")))


def digest_of(cell: Cell | None) -> str | None:
    """Identifies the cell's file, so that a new fit can be told from a value that was set for one run."""
    if cell is None or cell.path is None or not cell.path.is_file():
        return None
    return hashlib.sha256(cell.path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]


def _written(node: Node, prefix: str) -> Iterator[tuple[str, Given]]:
    sheets = {**node.models, **({"diagram": node.inner} if node.inner else {})}
    for key, given in node.given.items():
        if key.rpartition(".")[2] not in _FREE and key.partition(".")[0] not in sheets:
            yield f"{prefix}.{key}", given
    for key, sheet in sheets.items():
        for name, inner in sheet.nodes.items():
            yield from _written(inner, f"{prefix}.{key}.{name}")


def _cell_keys(given: Given) -> Iterator[str]:
    for name in _MENTION.findall(str(given.raw)):
        if name.startswith("cell."):
            yield key_meant(name.removeprefix("cell."), given.names.cell_section)
        elif (inner := given.names.given.get(name)) and inner is not given:
            yield from _cell_keys(inner)


def _sample(value: Any) -> Any:
    """A list of numbers or a text that stands for a value."""
    if is_traced(value):
        return None
    if isinstance(value, Curve):
        return [float(value.at({axis: at.get(axis, 0.0) for axis in value.axes})) for at in _SAMPLED_AT]
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_sample(item)}" for key, item in sorted(value.items()))
    if is_numeric(value):
        return [float(f"{number:.6g}") for number in np.ravel(value)]
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else " ".join(str(value).split())
