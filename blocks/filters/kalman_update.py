"""What Kalman filters share after their prediction: the gain, adaptive noise, H∞ and the outputs."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jnp
from ..core.block import Complaint, Signals
from ..core.declarations import NamedNumbers, Output, Parameter, Setting, State
from ..core.linalg import diagonal, divide
from ..core.suggestions import suggest
from .outlier_gate import GatedFilter

_FACTOR_RANGES = {"measurement": (1e-2, 1e4), "process": (1.0, 1e6)}
"""How far adaptation may scale each variance. Q never falls: a quiet spell proves nothing about it."""


class Update(NamedTuple):
    """What a plain Kalman update found. ``variance`` is the diagonal of S, and ``noise`` that of R."""

    mean: Any
    covariance: Any
    gain: Any
    carried: Signals
    predicted: Any
    innovation: Any
    variance: Any
    noise: Any
    used: Any
    outliers: Any


class KalmanUpdate(GatedFilter, abstract=True):
    """The adaptive and H∞ options, and the end of a step.

    With adapt, R is scaled to match the residuals (by 0.01 to 10⁴) and Q to match the innovations (by 1 to
    10⁶). With h_infinity, P⁻¹ ← P⁻¹ − θ·dt for the named states before each update. θ is cut back where a
    variance would pass its initial one, so the filter always exists. P is then a bound, not a variance.
    """

    adapt = Setting(str, (), many=True, choices=tuple(_FACTOR_RANGES), doc="Which noise to estimate on line.")
    adapt_time = Parameter("s", 600.0, above=0, needs="adapt", doc="How far back adaptation looks.")
    h_infinity = NamedNumbers(doc="θ by state name, per unit² and second. Larger is more cautious.")
    restart = Setting(
        str,
        (),
        many=True,
        refers_to="model",
        doc="States that become as uncertain as at first, if outliers go on.",
    )

    def check(self) -> Iterator[Complaint]:
        if complaints := list(super().check()):
            yield from complaints
            return
        for name in self.space.unmatched(dict.fromkeys(self.restart)):
            yield (
                "restart",
                f"restart names '{name}', not a state. {suggest(name, self.space.names)}",
            )
        if self.restart and self.gate is None:
            yield "restart", "restart needs a gate, which says what an outlier is"

    def output_ports(self) -> dict[str, Output]:
        sizes = {"measurement": self._measured_size(), "process": 1}
        factors = {f"{kind}_noise_factor": Output("1", size=sizes[kind]) for kind in self.adapt}
        return {**super().output_ports(), **factors}

    def states(self) -> dict[str, State]:
        shapes = {"measurement": (self._measured_size(),), "process": ()}
        factors = {
            f"{kind}_factor": State("1", 1.0, size=shapes[kind], estimated=False, is_variance=True)
            for kind in self.adapt
        }
        return {**super().states(), **factors}

    def _conclude(self, state: Signals, dt: Any, drive: Signals, update: Update) -> tuple[Signals, Signals]:
        """The new state and the outputs, from the plain Kalman ``update``."""
        mean, covariance, gain = update.mean, update.covariance, update.gain
        innovation, variance, used = update.innovation, update.variance, update.used
        mean = self.space.clip(mean)
        after = {
            "mean": mean,
            "covariance": covariance,
            "carried": update.carried,
            "outliers": update.outliers,
        }
        outputs = {
            **self.estimates(mean, covariance, update.carried, drive),
            **update_outputs(update.predicted, innovation, variance, gain, used),
        }
        for kind in self.adapt:
            excess = jnp.where(used, innovation**2 / variance - 1.0, 0.0)
            excess = excess * update.noise / variance if kind == "measurement" else excess.mean()
            factor = state[f"{kind}_factor"] * (1.0 + (1.0 - jnp.exp(-dt / self.adapt_time)) * excess)
            after[f"{kind}_factor"] = factor = jnp.clip(factor, *_FACTOR_RANGES[kind])
            outputs[f"{kind}_noise_factor"] = jnp.sqrt(factor)
        return after, outputs

    def _widened(self, covariance: Any, state: Signals, dt: Any) -> Any:
        """The prior covariance: with Q·dt added, and then with θ·dt taken off its inverse."""
        space = self.space
        growth = self.process_variance(dt) * state.get("process_factor", 1.0)
        ceilings = space.spread(self.initial_std, "std") ** 2
        if self.largest_ratio is not None:
            limited = space.named([item.name for item in space.elements if item.in_log_space])
            growth = jnp.where(limited, jnp.clip(ceilings - diagonal(covariance), 0.0, growth), growth)
        if self.restart:
            lost = (state["outliers"] >= jnp.maximum(self.patience, 1)).any() & space.named(self.restart)
            growth = jnp.where(lost, jnp.maximum(ceilings - diagonal(covariance), growth), growth)
        covariance += np.eye(space.size) * growth
        for item in space.elements:
            for pattern in [key for key in self.h_infinity if fnmatchcase(item.name, key)]:
                thetas = self.h_infinity[pattern] * (item.start**2 if item.in_log_space else 1.0)
                for i, theta in enumerate(thetas * np.ones(item.shape or 1), item.span.start):
                    column, own = covariance[i], jnp.maximum(covariance[i, i], 1e-30)
                    kept = jnp.maximum(1.0 - theta * dt * own, own / jnp.maximum(ceilings[i], own))
                    covariance += column[:, None] * column * ((1.0 / kept - 1.0) / own)
        return covariance


def kalman_gain(cross: Any, expected: Any, used: Any) -> Any:
    """K = cross · expected⁻¹ over the measurements in use, and 0 for the others."""
    both = used[:, None] & used[None, :]
    return divide(jnp.where(used, cross, 0.0), jnp.where(both, expected, np.eye(len(used))))


def update_outputs(predicted: Any, innovation: Any, variance: Any, gain: Any, used: Any) -> Signals:
    """The outputs that describe one measurement update."""
    return {
        "predicted": predicted,
        "innovation": innovation,
        "innovation_std": jnp.sqrt(variance),
        "gain": jnp.ravel(gain),
        "accepted": used,
    }
