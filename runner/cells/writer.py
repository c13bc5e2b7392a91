"""Write a cell file for people to read: one row of a table on a line, and a word on each value."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..files.output import PathLike, whole_file
from ..files.releases import RELEASE
from ..files.yaml_file import plain

_REMARKS = {
    "capacity": "Ah, rated. SOC = 1 - (Ah taken out since full) / capacity",
    "full_voltage": "V at which the charger ends",
    "taper_time": "s. Near the end of a charge, the charge still to come is the current times this",
    "charge_ratio": "r0 and r1 in charge, as a multiple of those in discharge",
    "slow_charge_ratio": "the same for r2",
    "two_rc": "for the published methods. Without this section, it is derived from the plain keys",
    "valid": "the conditions in the logs; current in A, discharge positive",
    "tested": "the largest A in the logs. Where no limit is stated, pack keeps to them",
    "fit_error": "open-loop RMSE in V on the logs that were fitted, above 10% SOC",
    "voltage_noise": "V, of the sensor",
    "sustained_current": "A. Above this mean over 200 s, the slow losses are extrapolated",
    "ocv": "V",
    "r0": "ohm",
    "tau1": "s",
    "error_at_rest": "V, the model's known error",
    "error_per_volt": "its further error, as a share of the overpotential",
    "tafel0": "V above which the drop across r0 grows only as a logarithm",
    "diffusion_depth": "SOC per A by which the surface lags",
    "hysteresis": "V, half the gap between charge and discharge",
    "curves": "OCV by the published methods, at one temperature",
    "genetic": "a two-RC cell by the adaptive genetic algorithm",
    "usable_capacity": "Ah from full to the cut-off voltage",
    "ageing": "how the cell changes with health, which is the present capacity over the rated one",
    "ageing.ocv": "V, added to the OCV",
    "ageing.resistance": "a factor on every resistance",
    "ageing.error": "V by which a cell may be off this path",
    "ageing.resistance_spread": "the same for its resistance, as a share",
    "ageing.capacity_spread": "the same for its usable capacity",
    "ageing.fade_per_cycle": "the fall of health for each rated capacity that is discharged",
    "thermal": "J/K and K/W, as mounted in the tests",
}


def write_cell(path: PathLike, values: Mapping[str, Any]) -> None:
    """Dotted names become sections, in the order in which they first appear."""
    tree: dict[str, Any] = {"format": 1, "release": RELEASE}
    for key, value in values.items():
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[name] = plain(value)
    with whole_file(path) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in _lines(tree, "", "")), encoding="utf-8")


def _lines(entries: Mapping[str, Any], prefix: str, indent: str) -> Iterator[str]:
    for name, value in entries.items():
        remark = f"  # {_REMARKS[prefix + name]}" if prefix + name in _REMARKS else ""
        head = f"{indent}{_inline(name)}:"
        if isinstance(value, dict) and value:
            yield head + remark
            yield from _lines(value, f"{prefix}{name}.", indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], list | dict):
            yield head + remark
            labels = next(iter(entries.values())) if name == "values" else []
            for number, row in enumerate(value):
                label = f"  # {labels[number]:g}" if labels and labels is not value else ""
                yield f"{indent}  - {_inline(row)}{label}"
        else:
            yield f"{head} {_inline(value)}{remark}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    if isinstance(value, str) and re.fullmatch(r"(?!(?i:true|false|null)$)[A-Za-z][\w-]*", value):
        return value
    # A byte of a file's name that is not UTF-8 cannot be written as it is.
    return json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
