"""A gate that counts the outliers in a row."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.declarations import Parameter, State
from .model_filter import ModelFilter


class GatedFilter(ModelFilter, abstract=True):
    """A filter that skips outliers, until more than ``patience`` of them have come in a row."""

    patience = Parameter("1", 5, low=0, needs="gate", doc="After so many outliers in a row, they are used.")

    def states(self) -> dict[str, State]:
        return {**super().states(), "outliers": State(size=(self._measured_size(),), estimated=False)}

    def screen(self, innovation: Any, variance: Any, is_known: Any, outliers: Any) -> tuple[Any, Any]:
        """Which measurements to use, and the new count of outliers in a row.

        Outliers that go on are used, so that a wrong estimate cannot shut out what would correct it.
        """
        if self.gate is None:
            return is_known, outliers
        is_outlier = innovation**2 > self.gate**2 * variance
        count = jnp.where(is_outlier, jnp.minimum(outliers, self.patience) + 1, 0.0)
        count = jnp.where(is_known, count, outliers)
        return is_known & (~is_outlier | (count > self.patience)), count
