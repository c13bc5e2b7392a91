"""How far a cell may be from the path of ageing that was fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...cells import Cell
from ...cells.grids import on_grid
from ...logs.arrays import Floats
from ..data.experiment import Experiment
from ..data.life import Life
from ..data.weights import row_weights
from ..dynamics.parameters import FADE
from ..rounding import rounded
from .model_error import shares

_SOC = np.array([0.0, 0.1, 0.2, 0.5, 0.8, 1.0])
_HEALTH = np.array([0.4, 0.6, 0.8, 0.95, 1.0, 1.2])
_OTHER_CELL = 2.0
"""One life does not show how cells differ, so its scatter is multiplied by this."""
_LEAST_SHARE = 1 / 3
"""The scatter is at least this share of that which is assumed for a cell with no life test."""


def scatter(
    life: Life, aged: Sequence[Experiment], voltages: Sequence[Floats], drops: Sequence[Floats], prior: Cell
) -> dict[str, Any]:
    """The error and the spreads under ``ageing``. Each of ``voltages`` is from a fit without its cycle."""
    sizes, counts, factors = np.zeros(len(_SOC)), np.full(len(_SOC), 1e-9), []
    for item, voltage, drop in zip(aged, voltages, drops, strict=True):
        weights, error = row_weights(item, aged), np.nan_to_num(voltage - item.rows.voltage)
        factors.append((weights * drop) @ error / (weights @ drop**2))
        error = error - factors[-1] * drop
        nearness = weights * shares(_SOC, item.rows.soc).T
        # For a Gaussian, σ = √(π/2) · mean |error|. The knee's few large errors would dominate an RMS.
        sizes += nearness @ np.abs(error) * np.sqrt(np.pi / 2)
        counts += nearness.sum(axis=1) * np.sqrt(_fade(item.health))
    found = _OTHER_CELL * np.outer(sizes / counts, np.sqrt(_fade(_HEALTH)))
    seen = (_HEALTH <= 1) & (life.health.min() - 0.1 < _HEALTH)

    def with_prior(key: str, size: Any, **axes: Floats) -> Table:
        assumed = on_grid(prior.values[f"ageing.{key}"], axes)
        return Table(rounded(np.maximum(size, np.where(seen, _LEAST_SHARE, 1) * assumed), 2), **axes)

    trend = life.trend()
    by_cycle = 0.0 if trend is None else _rms(life.health / trend - 1)
    values = {
        "error": with_prior("error", found, soc=_SOC, health=_HEALTH),
        "resistance_spread": with_prior("resistance_spread", _OTHER_CELL * _rms(factors), health=_HEALTH),
        "capacity_spread": with_prior("capacity_spread", _OTHER_CELL * by_cycle, health=_HEALTH),
    }
    rate = life.fade_per_cycle(prior.capacity)
    return {f"ageing.{key}": x for key, x in values.items()} | (
        {"ageing.fade_per_cycle": rounded(rate, 2)} if rate else {}
    )


def _fade(health: Any) -> Any:
    return np.maximum(1 - health, 0.0) / FADE


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
