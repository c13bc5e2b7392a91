"""A circuit's values by the adaptive genetic algorithm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cellwire.blocks.core.curves import Table

from ...cells import Cell
from ...graph.syntax.diagram import Diagram
from ...logs.arrays import Floats
from ..data.experiment import Experiment
from ..data.survey import Survey, nearest_room_temperature
from ..data.weights import like_use, row_weights
from ..rounding import rounded
from .circuits import Circuit
from .parameters import FreeValue, Prior
from .response import Response

_POPULATION, _GENERATIONS, _MOST_ROWS = 24, 60, 8_000
_CROSSOVER, _MUTATION = (0.9, 0.6), (1.0, 0.8)
"""The probabilities for an individual no fitter than the mean, and for the fittest."""


def evolve(loss: Callable[[Floats], float], low: Floats, high: Floats, seed: int) -> Floats:
    """The best genes found within the bounds. The fitter an individual, the less it is disturbed."""
    random = np.random.default_rng(seed)
    genes = random.uniform(low, high, (_POPULATION, len(low)))
    losses = np.array([loss(one) for one in genes])
    for _ in range(_GENERATIONS):
        lead = np.clip((losses.mean() - losses) / (losses.mean() - losses.min() + 1e-300), 0, 1)
        crossed, mutated = (
            random.random((_POPULATION, 1)) < np.interp(lead, [0, 1], chances)[:, None]
            for chances in (_CROSSOVER, _MUTATION)
        )
        mates = genes[np.argsort(losses)[random.integers(_POPULATION // 4, size=_POPULATION)]]
        children = genes + crossed * random.uniform(0.3, 1.2, (_POPULATION, 1)) * (mates - genes)
        # A circuit's values trade off against each other, so they mutate along the population's own spread.
        change = random.permutation(genes) - random.permutation(genes)
        children += mutated * random.uniform(0.4, 1.1, (_POPULATION, 1)) * change
        children = np.clip(children, (genes + low) / 2, (genes + high) / 2)
        # Each child competes with its parent only, which keeps the population varied.
        new_losses = np.array([loss(one) for one in children])
        better = new_losses < losses
        genes[better], losses[better] = children[better], new_losses[better]
    return genes[np.argmin(losses)]  # type: ignore[no-any-return]


def genetic_values(
    experiments: Sequence[Experiment],
    survey: Survey,
    cell: Cell,
    diagram: Diagram,
    circuit: Circuit,
    seed: int,
) -> dict[str, Any]:
    """Constant values at each temperature, from the most dynamic log near it."""
    resistance, pairs = survey.typical_resistance, len(circuit.times)
    limits = [(resistance / (100 if n else 10), 15 * resistance) for n in range(pairs + 1)]
    bounds = dict(zip(circuit.keys, [*limits, *(time[1:] for time in circuit.times)], strict=True))
    response = Response(diagram, cell, [FreeValue(key, np.array(1.0), Prior(1.0)) for key in bounds])
    temperatures = survey.temperatures if survey.temperatures.size else np.array([25.0])
    lively = [item for item in like_use(experiments) if item.dynamic] or like_use(experiments)

    def best_at(temperature: float) -> Floats:
        chosen = max(nearest_room_temperature(lively, temperature), key=lambda item: len(item.rows.dt))
        rows = chosen.rows.take(slice(_MOST_ROWS))
        # No constant describes a cell that is nearly empty.
        weights = row_weights(chosen, experiments)[:_MOST_ROWS] * np.where(
            rows.soc > rows.soc.min() + 0.1, 1, 1e-6
        )

        def loss(genes: Floats) -> float:
            errors = response.voltage(rows, np.append(np.exp(genes), 1.0)) - rows.voltage
            return float(weights @ np.nan_to_num(errors) ** 2)

        low, high = np.log(list(bounds.values())).T
        return rounded(np.exp(evolve(loss, low, high, seed)))  # type: ignore[no-any-return]

    found = np.array([best_at(temperature) for temperature in temperatures]).T
    if len(temperatures) == 1:
        return dict(zip(bounds, found[:, 0], strict=True))
    return {key: Table(values, temperature=temperatures) for key, values in zip(bounds, found, strict=True)}
