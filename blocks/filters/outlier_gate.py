"""A gate that counts the outliers in a row."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.declarations import Parameter, State
from .model_filter import ModelFilter


class GatedFilter(ModelFilter, abstract=True):
    patience = Parameter("1", 5, low=0, needs="gate", doc="After so many outliers in a row, they are used.")

    def states(self) -> dict[str, State]:
        return {**super().states(), "outliers": State(size=(self._measured_size(),), estimated=False)}

    def screen(self, measurement: Any, predicted: Any, variance: Any, outliers: Any) -> tuple[Any, Any, Any]:
        """The innovation, which of its elements to use, and the new count of outliers in a row.

        Outliers that go on are used, so that a wrong estimate cannot shut out what would correct it.
        """
        known = jnp.isfinite(measurement)
        innovation = jnp.where(known, jnp.where(known, measurement, 0.0) - predicted, 0.0)
        if self.gate is None:
            return innovation, known, outliers
        strange = innovation**2 > self.gate**2 * variance
        count = jnp.where(known, jnp.where(strange, jnp.minimum(outliers, self.patience) + 1, 0.0), outliers)
        return innovation, known & (~strange | (count > self.patience)), count
