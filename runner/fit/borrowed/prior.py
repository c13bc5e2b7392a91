"""A similar cell as the prior of a fit: it fills in the SOCs, temperatures and ages that no log has."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import NOMINAL_POINT, Table, look_up

from ...cells import Cell
from ...cells.grids import on_grid, tabulated
from ...errors import warn
from ..data.experiment import Experiment
from ..data.survey import Survey
from ..dynamics.parameters import FreeValue
from ..rounding import rising, rounded
from .scaling import AGEING_PATH

_WITH_TEMPERATURE = r"(?!genetic)(\w+\.)?(ocv|r\d|tau\d|diffusion_depth|hysteresis)|usable_capacity"
_OTHER_CHEMISTRY = 0.3
"""Two OCV curves that are so many volts apart belong to different chemistries."""
_SAME_TEMPERATURE = 3.0
"""A temperature within so many kelvins of the logs' range counts as tested."""
_SOC_REACH = 0.2
"""At this distance from the logs' range of SOC, the error is the similar cell's in full."""


class SimilarCell:
    """A cell that has been scaled to the capacity of the one in the logs."""

    def __init__(self, cell: Cell, experiments: Sequence[Experiment], survey: Survey) -> None:
        self._cell, self._survey = cell, survey
        seen = np.concatenate([item.rows.soc[item.rows.measured] for item in experiments])
        self._soc = float(seen.min()), float(seen.max())
        soc = np.linspace(*self._soc, 21)
        apart = np.median(np.abs(np.interp(soc, survey.ocv_soc, survey.ocv) - self._at("ocv", {"soc": soc})))
        self._has_same_curve = apart < _OTHER_CHEMISTRY
        if not self._has_same_curve:
            warn(
                f"The logs' voltage is {apart:.2f} V from that of the similar cell, so its chemistry is "
                "another. Its OCV is not used, and the rest may mislead."
            )

    def starts(self, free: Sequence[FreeValue]) -> list[FreeValue]:
        """The free values, with the similar cell's as the means of their priors."""
        return [dataclasses.replace(item, start=self._start(item)) for item in free]

    def beyond_the_logs(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The fitted values that change, or are added, for the conditions which the logs leave out."""
        own = self._cell.written
        keys = [key for key in values if re.fullmatch(_WITH_TEMPERATURE, key) and key in self._cell.values]
        found = {key: self._in_other_temperatures(key, values[key]) for key in keys if "curves." not in key}
        if not any(key.startswith("ageing.") for key in values):
            found |= {key: own[key] for key in AGEING_PATH if key in own}
        if not self._has_same_curve:
            return found

        def error(point: Mapping[str, Any]) -> Any:
            unseen = np.minimum(np.abs(point["soc"] - np.clip(point["soc"], *self._soc)) / _SOC_REACH, 1.0)
            # The shift of the OCV with temperature is large at the knee, and only half of it is trusted.
            shift = look_up(found["ocv"], point) - look_up(values["ocv"], point)
            least = np.hypot(unseen * self._at("error_at_rest", point), shift / 2)
            return rounded(np.maximum(look_up(values["error_at_rest"], point), least), 2)

        points = getattr(found["ocv"], "axes", {}).get("temperature", [self._survey.temperature])
        grid = Table(np.zeros(len(points)), temperature=points)
        found["error_at_rest"] = tabulated(error, values["error_at_rest"], grid)
        return found | {key: own[key] for key in ("full_voltage", "cut_off_voltage") if key not in values}

    def _at(self, key: str, point: Mapping[str, Any]) -> Any:
        where = {**NOMINAL_POINT, "temperature": self._survey.temperature, **point}
        return look_up(self._cell.values[key], where, ("soc",) if key.endswith("ocv") else ())

    def _start(self, item: FreeValue) -> Any:
        if item.key not in self._cell.values or (item.least_slope is not None and not self._has_same_curve):
            return item.start
        point = dict(zip(item.axes, np.meshgrid(*item.axes.values(), indexing="ij"), strict=True))
        start = self._at(item.key, point) + np.zeros(item.start.shape)
        if item.least_slope is not None:
            # The logs' own rough curve is the better start. The similar cell's continues it past their ends.
            inside = {**point, "soc": np.clip(point["soc"], *self._soc)}
            return start - self._at(item.key, inside) + look_up(item.value(item.start.ravel()), inside)
        return np.clip(start, *item.bounds()) if not item.positive or (start > 0).all() else item.start

    def _in_other_temperatures(self, key: str, value: Any) -> Any:
        """The value, continued beyond the logs' temperatures by the changes of the similar cell's."""
        tested = getattr(value, "axes", {}).get("temperature", [round(self._survey.temperature)])
        known = np.array(getattr(self._cell.values[key], "axes", {}).get("temperature", []))
        further = known[np.abs(known - np.clip(known, tested[0], tested[-1])) >= _SAME_TEMPERATURE]
        if not further.size or (key.endswith("ocv") and not self._has_same_curve):
            return value

        def extended(point: Mapping[str, Any]) -> Any:
            edge = {**point, "temperature": np.clip(point["temperature"], tested[0], tested[-1])}
            here, there = self._at(key, point), self._at(key, edge)
            if key.endswith("ocv"):
                return look_up(value, edge) + here - there
            return look_up(value, edge) * (here + 1e-12) / (there + 1e-12)

        points = sorted([*tested, *further])
        table = tabulated(extended, value, Table(np.zeros(len(points)), temperature=points))
        numbers = on_grid(table, table.axes)
        return Table(rising(numbers) if key.endswith("ocv") else rounded(numbers), **table.axes)
