"""Run a diagram on logs, and gather what a network is given and what it should answer."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from ...blocks.core.block import Signals
from ...blocks.formulas.expression import parse
from ...blocks.networks.network import Network
from ...blocks.systems.system import System
from ..engine.result import Floats
from ..engine.samples import input_columns
from ..engine.scan import scan
from ..errors import CellwireError, suggest
from ..graph.build import REFERENCE, Built
from ..logs import Log
from ..logs.log import LOGGED

_CHUNK_ROWS = 4096
_MARGIN = 0.1
"""How far past its training data a network is still trusted, as a part of each input's span."""


@dataclass(frozen=True)
class Examples:
    """One run of the diagram, from the log's row ``first``. A target of NaN is not to be learned."""

    first: int
    log_rows: int
    dt: Floats
    features: Floats
    target: Floats

    @property
    def usable(self) -> Any:
        return np.isfinite(self.target)


class Collector:
    """Gathers examples for the network at ``path``. The reference reaches the target, and nothing else."""

    def __init__(self, built: Built, path: str, network: Network, seed: int) -> None:
        self._built, self._path, self._network, self._seed = built, path, network, seed
        self._sources = dict(next(stage.inputs for stage in built.system.plan.stages if stage.path == path))

        @jax.jit
        def run(system: System, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
            return scan(dataclasses.replace(built, system=system), dt, inputs, self._sources.values(), state)

        self._run = run

    def runs(self, log: Log, starts: int) -> list[Examples]:
        """The whole log, and then shorter runs that are switched on at later rows, as they will be in use."""
        later = sorted({len(log) * number // starts for number in range(starts)} - {0})
        length = max(1, 3 * len(log) // starts)
        return [self._examples(log, 0, len(log)), *(self._examples(log, first, length) for first in later)]

    def _examples(self, whole: Log, first: int, length: int) -> Examples:
        log = whole[first : first + length]
        dt = np.diff(log.time, prepend=log.time[0])
        wired = self._record(log, dt)
        features = np.column_stack([wired[name] for name in self._network.inputs])
        wanted = np.isfinite(features).all(axis=1) & (wired.get("enable", 1.0) != 0)
        return Examples(first, len(whole), dt, features, np.where(wanted, self._target(log, wired), np.nan))

    def _record(self, log: Log, dt: Floats) -> dict[str, Floats]:
        system, signals = self._built.system, {**log.signals(), LOGGED: log.logged}
        input_columns(self._built, signals, len(log), log.source)  # Says which input the log lacks.
        state, chunks = system.initial_state(self._seed), []
        padding = -len(log) % _CHUNK_ROWS
        dt = np.pad(dt, (0, padding))
        inputs = {name: np.pad(signals[name], (0, padding), "edge") for name in self._built.inputs}
        for first in range(0, len(dt), _CHUNK_ROWS):
            rows = slice(first, first + _CHUNK_ROWS)
            state, chunk = self._run(system, state, dt[rows], {name: x[rows] for name, x in inputs.items()})
            chunks.append(chunk)
        return {
            port: np.concatenate([chunk[source] for chunk in chunks])[: len(log)]
            for port, source in self._sources.items()
        }

    def _target(self, log: Log, wired: dict[str, Floats]) -> Any:
        formula = parse(self._network.target)
        known: dict[str, Any] = {**log.signals(), **wired, REFERENCE: log.reference}
        for name in formula.names:
            if name not in known:
                raise CellwireError(
                    f"The target of {self._path} names '{name}', which is neither one of its inputs "
                    f"nor a column of {log.source}. {suggest(name, known)}"
                )
            if known[name] is None:
                raise CellwireError(
                    f"{log.source} has no reference SOC to learn from: it has no SOC column and no full "
                    "charge. Give the true SOC of its first row with --start-soc."
                )
            if known[name].ndim > 1:
                raise CellwireError(f"The target of {self._path} names '{name}', which is a vector.")
        return formula.evaluate(known)


def pooled(runs: Sequence[Examples]) -> tuple[Floats, Floats]:
    """The features and targets of all usable samples."""
    return (
        np.concatenate([run.features[run.usable] for run in runs]),
        np.concatenate([run.target[run.usable] for run in runs]),
    )


def scaling(runs: Sequence[Examples]) -> Signals:
    """All of a network's weights but its layers and its error."""
    features, target = pooled(runs)
    # Min–max scaling between percentiles: a filter's first few gains would squash all the others to nothing.
    least, low, high, most = np.percentile(features, [0, 1, 99, 100], axis=0)
    size = np.maximum(abs(least), abs(most))
    varies = most - least > 1e-9 * size
    width = np.where(high - low > 1e-9 * size, high - low, most - least)
    margin = _MARGIN * np.where(varies, most - least, 2 * size)
    return {
        "centre": (low + high) / 2,
        "gain": np.where(varies, 2 / np.where(varies, width, 1.0), 0.0),
        "low": least - margin,
        "high": most + margin,
        "offset": target.mean(),
        "least": target.min() - _MARGIN * np.ptp(target),
        "most": target.max() + _MARGIN * np.ptp(target),
        "scale": np.float64(target.std() or 1.0),
    }
