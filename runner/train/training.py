"""Train every network of a diagram, in running order."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...blocks.core.block import Signals
from ...blocks.core.random import derive_seed
from ...blocks.networks.feed_forward import FeedForward
from ...blocks.networks.network import Network
from ...blocks.networks.recurrent import Recurrent
from ...blocks.systems.containers import walk
from ...blocks.systems.system import UNSTARTED
from ..cells import Cell
from ..datasets import open_log
from ..engine.interrupt import deferred_interrupt
from ..errors import CellwireError, warn
from ..files.output import PathLike, check_output
from ..graph.build import Built, build
from ..graph.resources.origin import digest_of, origin_of
from ..graph.resources.weights import home_of
from ..graph.resources.weights_file import SUFFIX, Note, Origin, write_weights
from ..graph.syntax.diagram import Diagram, load_diagram
from ..graph.syntax.report import Report
from ..graph.wiring.netlist import Netlist
from ..logs import Log
from .examples import Collector, Examples, scaling
from .feed_forward import LevenbergMarquardt, MiniBatches
from .learner import Learner, learn, rms
from .recurrent import ThroughTime
from .validation import hold_out

Progress = Callable[[str, int, int, float], None]
"""Called after each epoch with the network, the epochs done and planned, and the best validation RMSE."""

_FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class NetworkScore:
    """How well a network learned. Errors are RMSE in the target's unit.

    Attributes:
        validation: On the held-out logs, before the network had seen them.
        held_out: Their names. If there are none, stretches of the training logs stood in.
    """

    training: float
    validation: float
    held_out: tuple[str, ...]
    samples: int
    epochs: int


@dataclass(frozen=True)
class Training:
    """Trained weights.

    Attributes:
        scores: By the network's path.
        home: The file in which the diagram looks for its weights on this cell.
        interrupted: Whether Ctrl-C cut training short. The weights are then the best so far.
    """

    scores: Mapping[str, NetworkScore]
    home: Path
    interrupted: bool
    _note: Note = field(repr=False)
    _weights: Mapping[str, Signals] = field(repr=False)

    def save(self, path: PathLike | None = None) -> Path:
        """Write the weights, by default to ``home``."""
        target = check_output(path or self.home, suffixes=[SUFFIX])
        write_weights(target, self._note, self._weights)
        return target


def train_networks(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None,
    logs: Iterable[Log | PathLike],
    settings: Mapping[str, Any] | None = None,
    *,
    validation: Iterable[Log | PathLike] = (),
    epochs: int | None = None,
    starts: int = 32,
    seed: int = 0,
    progress: Progress | None = None,
) -> Training:
    """Run the diagram on the logs, and teach each network its target from what is wired into it.

    Args:
        validation: Logs that decide when to stop, and are never learned from. Without them, one log in five
            is held out for that, and is learned from in the last epochs.
        epochs: The most to run. The default depends on the kind of network.
        starts: At how many rows of each log the diagram is switched on, if a filter feeds a network.
    """
    if starts < 1 or (epochs is not None and epochs < 1):
        raise CellwireError("Training needs at least 1 epoch and 1 start.")
    diagram = load_diagram(diagram)
    built = build(diagram, cell, settings, untrained=True)
    origins = networks_of(built)
    taught, kept_back = read_logs(logs, built), read_logs(validation, built)
    if not taught:
        raise CellwireError("Training needs at least one log. Give it with --log.")
    if both := [log for log in kept_back if any(log.fingerprints & other.fingerprints for other in taught)]:
        message = f"{len(both)} of the validation logs are training logs too, so its error is too low."
        warn(message)
    scores, weights = {}, {}
    with deferred_interrupt() as interrupt:
        for path in origins:
            report = functools.partial(progress or (lambda *_: None), path)
            job = _Job(built, path, origins[path], epochs, starts, seed, report, interrupt.is_set)
            weights[path], scores[path] = job.carry_out(taught, kept_back)
            system = built.system.replace({f"{path}.weights": weights[path]})
            built = dataclasses.replace(built, system=system)
    names = {key: log.name for log in [*taught, *kept_back] for key in sorted(log.fingerprints)}
    note = Note(built.cell.name if built.cell else None, digest_of(built.cell), names, seed, origins)
    return Training(
        scores, home_of(diagram, built.cell, map(built.node, origins)), interrupt.is_set(), note, weights
    )


def networks_of(built: Built) -> dict[str, Origin]:
    """What each network depends on, by path in running order. Raises if none can be trained."""
    netlist, origins = Netlist(built.sheet, Report()), {}
    for stage in built.system.plan.stages:
        block = built.system.blocks[stage.path]
        if isinstance(block, Network):
            try:
                origins[stage.path] = origin_of(block, stage.path, netlist, built.cell)
            except ValueError as error:
                raise CellwireError(f"{stage.path}: {error}.") from None
        elif any(isinstance(inner, Network) for _, inner in walk(block)):
            raise CellwireError(
                f"The network in {stage.path} has a period or is in a filter's model, where its inputs "
                "cannot be watched. Train it in a diagram of its own, and give that file as its 'weights'."
            )
    if not origins:
        raise CellwireError(
            f"{built.name} has no network to train. To choose its noise levels, use 'cellwire tune'."
        )
    return origins


@dataclass(frozen=True)
class _Job:
    built: Built
    path: str
    origin: Origin
    epochs: int | None
    starts: int
    seed: int
    report: Callable[[int, int, float], None]
    interrupted: Callable[[], bool]

    def carry_out(self, taught: Sequence[Log], kept_back: Sequence[Log]) -> tuple[Signals, NetworkScore]:
        network = self.built.system.blocks[self.path]
        assert isinstance(network, Network)
        collector = Collector(self.built, self.path, network, self.seed)
        by_log = self._gather(collector, taught)
        if kept_back:
            training, held = by_log, self._gather(collector, kept_back)
        else:
            training, held = hold_out(by_log)
        learned, checked = ([run for _, runs in part for run in runs] for part in (training, held))
        everything = learned if kept_back else [*learned, *checked]
        scales = scaling(everything)
        learner = _learner_for(network, scales, np.random.default_rng(derive_seed(self.seed, self.path)))
        fixed = network.epochs if isinstance(network, FeedForward) else None
        outcome = learn(
            learner,
            learned,
            checked,
            epochs=self.epochs or fixed,
            finish_on_all=not kept_back,
            stop_early=not fixed,
            report=self.report,
            interrupted=self.interrupted,
        )
        if not np.isfinite(outcome.validation):
            raise CellwireError(f"Training {self.path} gave no finite error. Check its inputs and target.")
        learner.layers = outcome.layers
        errors = learner.errors(everything)
        layers = {name: np.asarray(array, dtype=float) for name, array in outcome.layers.items()}
        names = tuple(name for name, _ in held if name)
        score = NetworkScore(rms(errors), outcome.validation, names, len(errors), outcome.epochs)
        return {**scales, "layers": layers, "error": np.float64(outcome.validation)}, score

    def _gather(self, collector: Collector, logs: Sequence[Log]) -> list[tuple[str, list[Examples]]]:
        # Without a block that remembers, the inputs are the same wherever the diagram is switched on.
        remembers = self.built.system.initial_state().keys() - {self.path, UNSTARTED}
        starts = (
            self.starts if remembers and any("(" in source for source in self.origin.wiring.values()) else 1
        )
        found = []
        for log in logs:
            if runs := [run for run in collector.runs(log, starts) if run.usable.sum() >= _FEWEST_SAMPLES]:
                found.append((log.name, runs))
            else:
                message = (
                    f"{log.source} has too few samples at which {self.path} is enabled and all is known."
                )
                warn(f"{message} It is left out.")
        if not found:
            raise CellwireError(f"No log has samples from which {self.path} could learn.")
        return found


def _learner_for(network: Network, scales: Signals, random: np.random.Generator) -> Learner:
    if isinstance(network, Recurrent):
        return ThroughTime(network, scales, random)
    if isinstance(network, FeedForward):
        return (MiniBatches if network.trainer == "adam" else LevenbergMarquardt)(network, scales, random)
    raise CellwireError(f"There is no way to train a {network.type_name}.")


def read_logs(logs: Iterable[Log | PathLike] | Log | PathLike, built: Built) -> list[Log]:
    items = logs if isinstance(logs, Iterable) and not isinstance(logs, str) else [logs]
    return [log if isinstance(log, Log) else open_log(log, **built.log_needs) for log in items]
