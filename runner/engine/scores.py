"""Errors of an SOC estimate, summed piece by piece so that a long run needs no memory for them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Errors:
    """In points of SOC, over the samples whose reference is known and not below 0. NaN if there are none."""

    rmse: float
    mae: float
    maximum: float
    samples: int


class ErrorTally:
    """Running sums of an estimate's errors."""

    def __init__(self) -> None:
        self._squares = self._sizes = self._largest = self._weight = 0.0
        self._count = 0

    def add(self, estimate: Any, reference: Any, weight: Any = None) -> None:
        """Without weights, all samples count alike."""
        known = reference >= 0
        error = 100 * np.abs(estimate - reference)[known]
        weighted = error if weight is None else error * weight[known]
        self._squares += float((weighted * error).sum())
        self._sizes += float(weighted.sum())
        self._weight += error.size if weight is None else float(weight[known].sum())
        self._largest = float(error.max(initial=self._largest))
        self._count += error.size

    def errors(self) -> Errors:
        if not self._weight:
            return Errors(math.nan, math.nan, math.nan, 0)
        return Errors(
            math.sqrt(self._squares / self._weight), self._sizes / self._weight, self._largest, self._count
        )


def is_soc(name: str) -> bool:
    """Whether an output of this name is an estimate of SOC."""
    return name == "soc" or name.endswith("_soc")
