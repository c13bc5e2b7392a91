"""The values that differ between the copies of a block: lists, and seeded spreads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellwire.blocks.core.backend import arrays_for
from cellwire.blocks.core.curves import Curve
from cellwire.blocks.core.declarations import Parameter, Setting
from cellwire.blocks.core.random import derive_seed

from ...errors import suggest
from ..wiring.values import is_numeric

_KEYS = ("mean", "spread", "std", "min", "max", "seed")
_MOST_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Varied:
    """A value for each copy.

    Attributes:
        means: One for all copies, or one for each.
        scatter: The other keys of a spread, if it is one.
        name: Together with the seed, it decides the draws.
    """

    means: list[Any]
    scatter: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""

    def values(self, count: int, each: int = 1) -> list[Any]:
        """For ``count`` copies. Where a copy is itself ``each`` copies, its value may be a list."""
        if len(self.means) not in (1, count, count * each):
            wanted = " or ".join(map(str, dict.fromkeys((count, count * each))))
            raise ValueError(f"the list has {len(self.means)} values, but {wanted} are needed")
        each = each if self.scatter or len(self.means) > count else 1
        found = [mean for mean in self.means for _ in range(count * each // len(self.means))]
        if self.scatter:
            random = np.random.default_rng(derive_seed(self.scatter["seed"], self.name))
            draws = random.standard_normal(len(found)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
            found = list(map(self._scattered, found, draws))
        return [found[i : i + each] for i in range(0, len(found), each)] if each > 1 else found

    def _scattered(self, mean: Any, draw: float) -> Any:
        scatter = self.scatter
        value = mean * (1 + scatter["spread"] * draw) if "spread" in scatter else mean + scatter["std"] * draw
        if "min" in scatter or "max" in scatter:
            return arrays_for(value, scatter).clip(value, scatter.get("min"), scatter.get("max"))
        return value


def as_varied(value: Any, name: str, takes_lists: bool) -> Varied | None:
    """None for a value that all copies share. ``takes_lists`` says that a plain list is such a value."""
    value = list(value) if np.ndim(value if isinstance(value, np.ndarray) else 0) else value
    if isinstance(value, list):
        return Varied(value) if value and not takes_lists and all(map(_is_value, value)) else None
    if not isinstance(value, Mapping) or not value.keys() & {"each", "mean", "spread", "std"}:
        return None
    if "each" in value:
        if len(value) > 1 or not isinstance(value["each"], list) or not value["each"]:
            raise ValueError("each stands alone and gives a list, as in {each: [[1, 2], [3, 4]]}")
        return Varied(value["each"])
    return _spread(value, name)


def _is_value(item: Any) -> bool:
    return all(map(_is_value, item)) if isinstance(item, list) else is_numeric(item)


def _spread(written: Mapping[str, Any], name: str) -> Varied:
    for key in written:
        if key not in _KEYS:
            raise ValueError(f"a spread has no '{key}'. {suggest(key, _KEYS)}")
    if "mean" not in written or ("spread" in written) == ("std" in written):
        raise ValueError(
            "a spread has a mean, and either spread (a part of the mean) or std (in the mean's unit), "
            "as in {mean: $cell.capacity, spread: 0.05}"
        )
    kinds = {"spread": Parameter("1", low=0, high=2), "std": Parameter(low=0), "seed": Setting(int)}
    scatter = {
        key: kinds.get(key, Parameter()).convert(v, key) for key, v in written.items() if key != "mean"
    }
    mean = written["mean"]
    means = list(mean) if isinstance(mean, list) or np.ndim(mean) else [mean]
    means = [Parameter(over=("*",)).convert(item, "mean") for item in means]
    if any(isinstance(item, Curve) for item in means) and scatter.keys() & {"std", "min", "max"}:
        raise ValueError("a table can only be scaled, so give it a spread and no std, min or max")
    return Varied(means, {"seed": 0, **scatter}, name)
