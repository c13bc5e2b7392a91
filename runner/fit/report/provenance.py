"""What a cell file says about its own making."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...cells import Cell
from ...cells.fallbacks import CIRCUIT_KEYS, MODEL_KEYS, OTHER_FORM
from ...cells.values import CIRCUIT, DEFAULT, FORMAT, format_of
from ...logs.arrays import Floats
from ..data.weights import like_use
from ..properties.tested_currents import tested_currents, with_earlier
from .result import CellFit

_FIRST = (
    "capacity",
    "charge_efficiency",
    "full_voltage",
    "taper_time",
    "valid",
    "tested",
    "fit_error",
    "voltage_noise",
    "sustained_current",
    "sources",
    "ocv",
)


def records(fit: CellFit, stretches: Floats) -> dict[str, Any]:
    """The sources, the fit's error and the valid ranges."""
    experiments, sources = fit.experiments, list[dict[str, Any]]()
    for item, error, stretch in zip(experiments, fit.errors(list(fit.voltages)[-1]), stretches, strict=True):
        source: dict[str, Any] = {
            "file": item.name,
            "kind": item.kind,
            "temperature": round(item.temperature),
        }
        source |= {"soc_from": item.soc_from, "rmse": round(error, 4)}
        source |= {} if stretch == 1 else {"capacity_ratio": round(float(stretch), 3)}
        if item.log is not None:
            source["fingerprint"] = item.log.fingerprint
            if not fit.aged:  # A life is used from end to end, so it gets no span.
                source["seconds"] = [round(item.log.origin), round(item.log.origin + item.log.duration)]
            files = list(item.log.joined_from)
            if files and all(files != earlier.get("joined_from") for earlier in sources):
                source["joined_from"] = files
        sources.append(source)
    values: dict[str, Any] = {"sources": sources, **tested_currents(experiments)}
    measured = [item.rows.take(item.rows.measured) for item in experiments if item.log is not None]
    for name, decimals in (("soc", 2), ("temperature", 0), ("current", 2)):
        seen = np.concatenate([getattr(rows, name) for rows in measured])
        values[f"valid.{name}"] = np.round([seen.min(), seen.max()], decimals).tolist()
    leading = [item in like_use(experiments) for item in experiments]
    for model in fit.voltages:
        pooled = np.sqrt(np.mean(np.array(fit.errors(model))[leading] ** 2))
        values[f"fit_error.{model.replace('.', '_')}"] = round(float(pooled), 4)
    return values


def in_reading_order(values: Mapping[str, Any]) -> dict[str, Any]:
    """What a reader looks for comes first, then the default model, then the sections."""

    def place(key: str) -> tuple[int, bool]:
        head = key.partition(".")[0]
        return _FIRST.index(head) if head in _FIRST else len(_FIRST), "." in key

    return {key: values[key] for key in sorted(values, key=place)}


def added_to(cell: Cell, values: Mapping[str, Any]) -> dict[str, Any]:
    """The cell's values with those of the default model from a new fit. Its other models stay as they are."""
    new = ("fit_error.cell", "full_voltage", "taper_time")
    stale = ("fit_error.all_day_cell", *new, *(DEFAULT + key for key in MODEL_KEYS))
    merged = {key: value for key, value in cell.written.items() if key not in stale}
    section = DEFAULT
    if format_of(cell.written) == FORMAT:
        circuit = [CIRCUIT + key for key in CIRCUIT_KEYS if key not in ("c1", "c2")]
        kept = {key: cell.values[key] for key in circuit if OTHER_FORM.get(key) not in merged}
        merged, section = {key: value for key, value in merged.items() if key not in MODEL_KEYS} | kept, ""
    merged |= {section + key: value for key, value in values.items() if key in MODEL_KEYS}
    merged |= {key: value for key, value in values.items() if key in new or key.startswith("ageing.")}
    merged.setdefault("sustained_current", values["sustained_current"])
    earlier = merged.get("sources", [])
    named = {(source.get("file"), source.get("fingerprint")) for source in earlier}
    merged["sources"] = [
        *earlier,
        *(x for x in values["sources"] if (x["file"], x.get("fingerprint")) not in named),
    ]
    for key in (key for key in values if key.startswith("valid.")):
        both = [*values[key], *merged.get(key, ())]
        merged[key] = [min(both), max(both)]
    return merged | with_earlier(values, cell.written)
