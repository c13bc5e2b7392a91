"""All that can be put on a sheet, and what it starts with. No Qt."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cellwire.blocks.core.block import BLOCK_TYPES, Block
from cellwire.blocks.core.declarations import REQUIRED, Option

from ...files.shipped import SUFFIXES, listed_diagrams, title_in
from ...files.text import decode
from ...files.yaml_file import MAX_BYTES
from ...graph.reference import by_family, describe
from ...graph.syntax.units import USUAL_UNITS

_TERMINALS = "inputs and outputs"
_STARTING_VALUES: dict[str, dict[str, Any]] = {
    "ocv": {"curve": "$cell.ocv"},
    "inverse_ocv": {"curve": "$cell.ocv"},
    "series_resistance": {"resistance": "$cell.r0"},
    "rc_network": {"resistance": "$cell.r1", "time_constant": "$cell.tau1"},
    "voltage_error": {"at_rest": "$cell.error_at_rest", "per_volt": "$cell.error_per_volt"},
    "constant": {"value": 1},
    "gain": {"gain": 1},
    "low_pass": {"time_constant": 10},
    "window": {"length": 10},
    "expression": {"formula": "x"},
    "lookup": {"table": {"x": [0, 1], "values": [0, 1]}},
    "transfer_function": {"denominator": [1, 1]},
    "gaussian_sum_ekf": {"search": "counter.soc"},
    "status": {"flags": {"fault": "something was wrong"}},
}
"""The cell's values, or neutral ones. Any other that is required is left to the user, and not invented."""
_BY_NAME = {"model": "parts/two_rc", "capacity": "nominal($cell.capacity)"}


@dataclass(frozen=True)
class Item:
    """``about`` is a block's equation, or a diagram's title."""

    kind: Literal["block", "diagram", "input", "output", "scope", "bus", "note"]
    name: str
    family: str
    about: str

    @property
    def block_type(self) -> type[Block] | None:
        return BLOCK_TYPES[self.name] if self.kind == "block" else None

    @property
    def usual_name(self) -> str:
        name = re.sub(r"\W", "_", Path(self.name).stem, flags=re.ASCII)
        return {"coulomb_counter": "counter"}.get(name, f"_{name}" if name[0].isdigit() else name)

    def entry(self, parameters: Collection[str]) -> dict[str, Any]:
        """What stands under ``blocks:``, on a sheet with these parameters."""
        if not (kind := self.block_type):
            return {"diagram": self.name}
        options = kind.declared(Option)
        needed = {
            key: value
            for key, value in _BY_NAME.items()
            if key in options and options[key].default is REQUIRED
        }
        own = {key: value for key, value in _STARTING_VALUES.get(self.name, {}).items() if key in options}
        start = {"soc0": "$soc0"} if "soc0" in options and "soc0" in parameters else {}
        return {"type": self.name, **needed, **own, **start}


def catalogue(top: Path | None = None) -> list[Item]:
    """By family. The diagrams beside the file ``top`` are among them."""
    items = [
        Item("input", "input", _TERMINALS, "A signal from the log, or from the diagram that holds this one")
    ]
    items += [
        Item("input", name, _TERMINALS, f"An input, in {USUAL_UNITS[name]}")
        for name in ("current", "voltage", "temperature")
    ]
    items.append(
        Item("output", "output", _TERMINALS, "A result. soc, and names that end in _soc, are scored")
    )
    items.append(Item("scope", "scope", _TERMINALS, "Drop it on a wire to plot that"))
    items.append(Item("bus", "bus", _TERMINALS, "Signals that travel as one wire, and find ports by name"))
    items.append(Item("note", "note", _TERMINALS, "A sentence under the sheet"))
    for family, kinds in by_family().items():
        items += [
            Item("block", kind.type_name, family, describe(kind)[0]) for kind in kinds if family != "legacy"
        ]
    shipped = sorted(listed_diagrams().items(), key=lambda item: "/" not in item[0])
    items += [
        Item("diagram", name, "parts" if "/" in name else "methods", title_in(file)) for name, file in shipped
    ]
    return items + [
        Item("diagram", file.name, "your diagrams", title_in(file)) for file in _diagrams_beside(top)
    ]


def matching(items: Sequence[Item], query: str) -> list[Item]:
    """Those with every word in their name, family, title or description. Matches in the name come first."""
    words, name = query.lower().split(), "_".join(query.lower().split())

    def text_of(item: Item) -> str:
        kind = item.block_type
        spelt_out = f"{kind.__name__} {kind.__doc__}" if kind else ""
        return f"{item.name} {item.family} {item.about} {spelt_out}".lower()

    found = [item for item in items if all(word in text_of(item) for word in words)]
    return sorted(
        found, key=lambda item: (item.name != name, not item.name.startswith(name), name not in item.name)
    )


def _diagrams_beside(top: Path | None) -> Iterator[Path]:
    files = sorted(file for suffix in SUFFIXES for file in top.parent.glob(f"*{suffix}")) if top else []
    for file in files:
        try:
            text = decode(file.read_bytes()) if file != top and file.stat().st_size <= MAX_BYTES else ""
        except OSError:
            continue
        if re.search(r"^(blocks|based_on):", text, re.MULTILINE):
            yield file
