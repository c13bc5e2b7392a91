"""A cell's data, and the conditions in which it holds."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.curves import nominal
from ..errors import Place
from ..files.output import PathLike
from ..logs import Log
from .values import CellValues
from .writer import write_cell

_TEMPERATURE_MARGIN, _SOC_MARGIN, _CURRENT_MARGIN = 5.0, 0.05, 0.25


@dataclass(frozen=True, repr=False)
class Cell:
    """A cell's data. A diagram reads ``values["a.b"]`` as ``$cell.a.b``.

    ``values`` has every standard key: those that were not given follow from those that were.
    """

    name: str
    values: Mapping[str, Any]
    places: Mapping[str, Place] = field(default_factory=dict)
    path: Path | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.values, CellValues):
            object.__setattr__(self, "values", CellValues(self.values))

    def __repr__(self) -> str:
        return f"<Cell {self.name}>"

    @property
    def capacity(self) -> float:
        """The rated capacity in Ah."""
        return float(nominal(self.values["capacity"]))

    @property
    def written(self) -> Mapping[str, Any]:
        """The values that were given, without their fallbacks."""
        return self._values.written

    @property
    def fingerprints(self) -> frozenset[str]:
        """``Log.fingerprint`` of each log that the cell was fitted on."""
        sources = self.written.get("sources", ())
        own = [source["fingerprint"] for source in sources if "fingerprint" in source]
        joined = [keys for source in sources if isinstance(keys := source.get("joined_from"), list)]
        return frozenset(str(key) for keys in (own, *joined) for key in keys)

    def was_fitted_to(self, log: Log) -> bool:
        """Whether the fit saw any of this log. Another stretch of the same file is new to it."""
        spans = [
            x.get("seconds")
            for x in self.written.get("sources", ())
            if x.get("fingerprint") == log.fingerprint
        ]
        if spans and all(spans):
            return any(
                min(last, log.origin + log.duration) - max(first, log.origin) > 1 for first, last in spans
            )
        return bool(log.fingerprints & self.fingerprints)

    def replace(self, changes: Mapping[str, Any]) -> Cell:
        """A copy with other values, which may be traced."""
        return dataclasses.replace(self, values=self._values.changed(changes))

    def save(self, path: PathLike) -> None:
        """Write the cell file."""
        write_cell(path, {"name": self.name, **self.written})

    def trusted_ranges(self) -> dict[str, tuple[float, float]]:
        """The temperatures, currents and SOCs in which it was fitted, with a margin. Any may be unknown."""
        largest = max(map(abs, self.written.get("valid.current", [0.0])))
        margins = {
            "temperature": _TEMPERATURE_MARGIN,
            "current": _CURRENT_MARGIN * largest,
            "soc": _SOC_MARGIN,
        }
        fitted = {key: self.written[f"valid.{key}"] for key in margins if f"valid.{key}" in self.written}
        return {key: (low - margins[key], high + margins[key]) for key, (low, high) in fitted.items()}

    def range_warnings(self, log: Log) -> list[str]:
        """How a log leaves the conditions in which the cell was fitted."""
        signals = {**log.signals(), "soc": log.reference}
        words = {
            "temperature": ("a temperature", " °C"),
            "current": ("a current", " A"),
            "soc": ("an SOC", ""),
        }
        found = []
        for key, (least, most) in self.trusted_ranges().items():
            if (values := signals.get(key)) is None:
                continue
            (low, high), (what, unit) = self.written[f"valid.{key}"], words[key]
            beyond = np.nan_to_num(np.maximum(least - values, values - most))
            if beyond.max() > 0:
                found.append(
                    f"{log.name} reaches {what} of {values[np.argmax(beyond)]:.3g}{unit}, but "
                    f"{self.name} was fitted from {low:g} to {high:g}{unit}. Expect larger errors there."
                )
        return found

    @property
    def _values(self) -> CellValues:
        assert isinstance(self.values, CellValues)
        return self.values
