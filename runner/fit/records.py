"""What a cell file says about its own making."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..logs.arrays import Floats
from .evidence import ruling
from .result import CellFit

_FIRST = (
    "capacity",
    "charge_efficiency",
    "valid",
    "fit_error",
    "voltage_noise",
    "error_time",
    "sustained_current",
    "sources",
    "ocv",
)


def records(fit: CellFit, stretches: Floats) -> dict[str, Any]:
    """The sources, the fit's error and the valid ranges."""
    experiments, sources = fit.experiments, []
    for item, error, stretch in zip(experiments, fit.errors(list(fit.voltages)[-1]), stretches, strict=True):
        source: dict[str, Any] = {
            "file": item.name,
            "kind": item.kind,
            "temperature": round(item.temperature),
        }
        source |= {"soc_from": item.soc_from, "rmse": round(error, 4)}
        source |= {} if stretch == 1 else {"capacity_ratio": round(float(stretch), 3)}
        sources.append(source | ({} if item.log is None else {"fingerprint": item.log.fingerprint}))
    values: dict[str, Any] = {"sources": sources}
    measured = [item.rows.take(item.rows.measured) for item in experiments if item.log is not None]
    for name, decimals in (("soc", 2), ("temperature", 0), ("current", 2)):
        seen = np.concatenate([getattr(rows, name) for rows in measured])
        values[f"valid.{name}"] = np.round([seen.min(), seen.max()], decimals).tolist()
    rulers = [item in ruling(experiments) for item in experiments]
    for model in fit.voltages:
        pooled = np.sqrt(np.mean(np.array(fit.errors(model))[rulers] ** 2))
        values[f"fit_error.{model.replace('.', '_')}"] = round(float(pooled), 4)
    return values


def in_reading_order(values: Mapping[str, Any]) -> dict[str, Any]:
    """What a reader looks for comes first, then the two-RC cell, then the sections."""

    def place(key: str) -> tuple[int, bool]:
        head = key.partition(".")[0]
        return _FIRST.index(head) if head in _FIRST else len(_FIRST), "." in key

    return {key: values[key] for key in sorted(values, key=place)}
