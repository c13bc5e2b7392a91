"""What every way of training shares: the loop that validates, keeps the best layers and stops early."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import jax
import numpy as np

from ...blocks.networks.network import Layers
from .examples import Examples

_LAST_PART = 0.25
"""The part of the epochs that is kept for all the data, once the held-out runs have done their work."""


class Learner(Protocol):
    """A network's layers, and a way to improve them."""

    layers: Layers
    epochs: int
    """How many to run unless told."""
    patience: int
    """After so many epochs with no gain in validation, training stops."""
    slack: float
    """How far validation errors scatter from epoch to epoch, as a ratio. Less than that is not a loss."""

    def use(self, runs: Sequence[Examples]) -> None:
        """Learn from these runs from now on."""

    def improve(self, part: float) -> None:
        """One epoch. ``part`` runs from 0 to 1 over the whole of training."""

    def errors(self, runs: Sequence[Examples]) -> Any:
        """Output minus target, in the target's unit, at each usable sample."""


@dataclass(frozen=True)
class Outcome:
    """``validation`` is the RMSE of the best layers before they had seen the held-out runs."""

    layers: Layers
    validation: float
    epochs: int
    interrupted: bool


def learn(
    learner: Learner,
    training: Sequence[Examples],
    validation: Sequence[Examples],
    *,
    epochs: int | None,
    finish_on_all: bool,
    stop_early: bool = True,
    report: Callable[[int, int, float], None],
    interrupted: Callable[[], bool],
) -> Outcome:
    """Train while validation improves. Then, with ``finish_on_all``, briefly on the validation runs too.

    Without ``stop_early``, validation is only reported.
    """
    total = epochs or learner.epochs
    last = int(total * _LAST_PART) if finish_on_all else 0
    learner.use(training)
    slack = (learner.slack if last else 1.0) if stop_early else math.inf
    best, best_error, least, best_epoch, done = learner.layers, math.inf, math.inf, 0, 0
    while done < total - last and done - best_epoch < learner.patience and not (done and interrupted()):
        learner.improve(done / total)
        done += 1
        if (error := rms(learner.errors(validation))) < slack * least:
            best, best_error, least, best_epoch = learner.layers, error, min(least, error), done
        report(done, total, least)
    if last and not interrupted():
        learner.layers = best
        learner.use(everything := [*training, *validation])
        fit = rms(learner.errors(everything))
        # A network that overfitted early gets as few more epochs as it could bear the first time.
        more = min(last, math.ceil(best_epoch * _LAST_PART / (1 - _LAST_PART)))
        for number in range(more):
            learner.improve(1 - _LAST_PART * (1 - number / more))
            done += 1
            report(total - more + number + 1, total, least)
            if interrupted():
                break
        best = learner.layers if rms(learner.errors(everything)) < fit else best
    return Outcome(best, best_error, done, interrupted())


def rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def single(tree: Any) -> Any:
    """The same arrays in single precision, which trains twice as fast."""
    return jax.tree.map(lambda array: np.asarray(array, dtype=np.float32), tree)
