"""The Rauch–Tung–Striebel smoother, for any filter that is written with ``predict`` and ``update``.

See Särkkä, Bayesian Filtering and Smoothing (2013), chapters 8 to 10. A run takes three passes: the filter
runs ``Taped``, ``BackwardPass`` reads that tape from its end, and the filter is ``Replayed`` from the result.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Block, BlockError, Signals, is_in_library
from ..core.declarations import Input, Output, Setting, State
from ..core.linalg import diagonal, divide, matmul, row_products, symmetric
from ..core.states import entries, mapped
from ..systems.containers import Wrapper, all_states
from ..systems.stepping import step_block
from .estimator import Estimator
from .gaussian import TINY, Gaussian
from .kalman import KalmanFilter
from .linear_kalman import LinearKalmanFilter
from .watching import watching

TAPE, STEPPED = "(tape)", "(stepped)"
"""Keys in a filter's state. A filter that has a period does not step at every sample."""
_ROUNDING = 1e-8
"""A state's standard deviation is at least this share of its value, or G would magnify rounding errors."""


def can_be_smoothed(block: Block) -> bool:
    """A user's own estimator is assumed to qualify. ``Taped`` refuses it during tracing if it does not."""
    is_own = isinstance(block, Estimator) and not is_in_library(type(block)) and not block.python
    return is_own or isinstance(block, KalmanFilter | LinearKalmanFilter)


class Sizes(NamedTuple):
    """The parts of one row of a tape, in their order.

    Attributes:
        step: The correction of the mean, the prior's covariance and the cross-covariance.
        estimate: The mean and the covariance, which the backward pass replaces.
        rest: What the model carries, and the outputs that hindsight does not change.
    """

    step: int
    estimate: int
    rest: int


class _OnTape(Wrapper, abstract=True):
    """A wrapper round a filter. Its state is the filter's own, plus the tape."""

    def __init__(self, inner: Block) -> None:
        super().__init__(inner)
        self._fixed["input_shapes"] = inner._fixed["input_shapes"]

    def inner_states(self) -> dict[str, State]:
        return all_states(self.inner)

    def initial_state(self, seed: int = 0) -> Signals:
        return {**self.inner.initial_state(seed), **Block.initial_state(self, seed)}

    def doubts(self, state: Signals) -> Iterator[str]:
        return self.inner.doubts(self._own(state))

    @property
    def size(self) -> int:
        """The length of the filter's state vector."""
        return math.prod(self.shape_for(self.inner.states()["mean"].size))

    @property
    def sizes(self) -> Sizes:
        n, rest = self.size, self._rest(self.inner.initial_state().get("carried", {}))
        return Sizes(n + 2 * n * n, n + n * n, sum(math.prod(shape) for shape in rest.values()))

    def _own(self, state: Signals) -> Signals:
        return {key: value for key, value in state.items() if key not in (TAPE, STEPPED)}

    def _rest(self, carried: Signals) -> dict[str, tuple[int, ...]]:
        revised = self.inner._revised_outputs()  # type: ignore[attr-defined]
        ports = {name: port for name, port in self.output_ports().items() if name not in revised}
        numbers = {key: value for key, value in entries(carried, "(carried)") if _is_real(value)}
        return {key: np.shape(numbers[key]) for key in sorted(numbers)} | {
            name: self.shape_for(port.size) for name, port in ports.items()
        }


class Taped(_OnTape, abstract=True):
    """Runs a filter, and keeps in its state all that the other two passes need of the last step."""

    def states(self) -> dict[str, State]:
        tape = State(size=(sum(self.sizes),), estimated=False, may_be_missing=True)
        return {TAPE: tape, STEPPED: State(estimated=False)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        seen: dict[str, Any] = {}
        with watching(seen):
            after, outputs = step_block(self.inner, "", self._own(state), dt, inputs)
        try:
            (mean, covariance), prior = seen["posterior"], seen["prior"]
            values = dict(entries(after.get("carried", {}), "(carried)")) | outputs
            parts = [seen.get("unclipped", mean) - prior.mean, prior.covariance, seen["cross_covariance"]]
            parts += [mean, covariance, *(values[key] for key in self._rest(after.get("carried", {})))]
            tape = jnp.concatenate([jnp.ravel(part) for part in parts])
            if tape.shape != state[TAPE].shape:
                raise KeyError
        except (KeyError, jax.errors.UnexpectedTracerError):
            reason = "to be smoothed, its step must call predict and then update on its whole state vector"
            raise BlockError([(None, f"{reason}, outside any loop or branch")]) from None
        return {**after, TAPE: tape, STEPPED: 1.0}, outputs

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        return self.inner.inner_faults(self._own(state), dt, inputs)


class Replayed(_OnTape, abstract=True):
    """Stands in for a filter, and puts out its outputs for the smoothed estimate on the tape."""

    def states(self) -> dict[str, State]:
        return {TAPE: State(size=(sum(self.sizes[1:]),), estimated=False, may_be_missing=True)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        n, tape, carried = self.size, state[TAPE], state.get("carried", {})
        values, first = {}, n + n * n
        for key, shape in self._rest(carried).items():
            values[key], first = (
                tape[first : first + math.prod(shape)].reshape(shape),
                first + math.prod(shape),
            )
        carried = mapped(lambda key, value: values.get(key, value), carried, "(carried)")
        estimate = Gaussian(tape[:n], tape[n : n + n * n].reshape(n, n))
        values |= self.inner._revised(estimate, carried, inputs)  # type: ignore[attr-defined]
        return {}, {name: values[name] for name in self.output_ports()}


class BackwardPass(Block, abstract=True):
    """G = C·(P⁻)⁻¹,  xˢ = x + G·(xˢ′ − x⁻),  Pˢ = P + G·(Pˢ′ − P⁻)·Gᵀ

    x and P are a step's posterior. x⁻, P⁻ and C are the next step's prior and cross-covariance, and xˢ′ and
    Pˢ′ its smoothed estimate. The samples come in reverse order. The state is the two terms with G.
    """

    size = Setting(int, low=1)

    def input_ports(self) -> dict[str, Input]:
        return {"row": Input(size=1 + 2 * self.size + 3 * self.size**2)}

    def output_ports(self) -> dict[str, Output]:
        return {"smoothed": Output(size=self.size + self.size**2)}

    def states(self) -> dict[str, State]:
        return {"shift": State(size=(self.size,)), "change": State(size=(self.size,) * 2, is_variance=True)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        n = self.size
        stepped, correction, prior, cross, mean, P = jnp.split(
            inputs["row"], np.cumsum([1, n, n * n, n * n, n])
        )
        prior, P = prior.reshape(n, n), P.reshape(n, n) + state["change"]
        floor = (_ROUNDING * mean) ** 2 + 1e-12 * diagonal(prior) + TINY
        G = divide(cross.reshape(n, n), prior + np.eye(n) * floor)
        after = {
            "shift": matmul(G, correction + state["shift"]),
            "change": symmetric(row_products(row_products(G, P - prior), G)),
        }
        kept = {key: jnp.where(stepped[0] > 0, value, state[key]) for key, value in after.items()}
        return kept, {"smoothed": jnp.concatenate([mean + state["shift"], jnp.ravel(P)])}


def _is_real(value: Any) -> bool:
    return bool(np.result_type(getattr(value, "dtype", float)).kind == "f")
