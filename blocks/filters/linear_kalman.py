"""The linear Kalman filter, for a model that is given as matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import arrays_for, jax, jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import ANY, Input, Output, Parameter, State
from ..core.linalg import diagonal, matmul, row_products, safe_sqrt
from .gaussian import Gaussian
from .steps import predict, update

_DOUBLINGS = 24
"""The matrix exponential is found by scaling and squaring, from a step of dt / 2²⁴."""


class LinearKalmanFilter(Block, name="kalman_filter", family="filters"):
    """dx/dt = A·x + B·input + noise,  measurement = C·x + noise

    The model is in continuous time, so it holds at any sample rate. Matrices are lists, row after row. By
    default A = 0 and C = I: a random walk that is measured. A missing measurement means predict only.
    """

    initial = Parameter(default=0.0, vector=True, doc="x at the start. Its length is the number of states.")
    initial_std = Parameter(default=1.0, low=0, vector=True)
    process_noise = Parameter(low=0, vector=True, doc="Growth of each state's standard deviation per √s.")
    measurement_noise = Parameter(above=0, vector=True, doc="A standard deviation per measurement.")
    a = Parameter(default=None, vector=True, doc="The matrix A, per second.")
    b = Parameter(default=None, vector=True, doc="Needed if input has a wire.")
    c = Parameter(default=None, vector=True)
    input = Input(size=ANY, optional=True)
    measurement = Input(size=ANY)
    estimate = Output(doc="x")
    estimate_std = Output()
    innovation = Output(doc="Measured minus predicted; 0 where the measurement is missing.")

    def check_wiring(self) -> Iterator[Complaint]:
        n, measured, driven = self._sizes()
        if ("input" in self.input_shapes) != (self.b is not None):
            yield "b", "b and a wire to input go together"
        if self.c is None and measured != n:
            yield "c", f"give c, because there are {n} states and {measured} measurements"
        matrices = {"a": (n * n,), "b": (n * driven,), "c": (measured * n,)}
        vectors = {"initial_std": (1, n), "process_noise": (1, n), "measurement_noise": (1, measured)}
        for name, sizes in {**matrices, **vectors}.items():
            if (value := getattr(self, name)) is not None and np.size(value) not in sizes:
                yield name, f"{name} needs {sizes[-1]} numbers here, not {np.size(value)}"

    def output_ports(self) -> dict[str, Output]:
        n, measured, _ = self._sizes()
        return {
            "estimate": Output(size=n),
            "estimate_std": Output(size=n),
            "innovation": Output(size=measured),
        }

    def states(self) -> dict[str, State]:
        n = self._sizes()[0]
        return {
            "mean": State(None, "initial", size=(n,), estimated=False),
            "covariance": State(None, "initial_std", size=(n, n), estimated=False, is_variance=True),
        }

    def initial_state(self, seed: int = 0) -> Signals:
        ones = np.ones(self._sizes()[0])
        return {"mean": self.initial * ones, "covariance": arrays_for(self).diag(self.initial_std**2 * ones)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        n, measured, _ = self._sizes()
        push = np.zeros(n) if self.b is None else matmul(self.b.reshape(n, -1), jnp.ravel(inputs["input"]))
        F, moved, Q = self._discretised(dt, push, np.eye(n) * self.process_noise**2)
        H = np.eye(n) if self.c is None else self.c.reshape(measured, n)
        last = Gaussian(state["mean"], state["covariance"])
        prior = predict(lambda x: (matmul(F, x) + moved, None), last, Q).prior
        y = jnp.ravel(inputs["measurement"])
        found = update(lambda x: (matmul(H, x), None), prior, y, self.measurement_noise**2)
        mean, covariance = found.posterior
        outputs = {**self._revised(found.posterior, {}, inputs), "innovation": found.innovation}
        return {"mean": mean, "covariance": covariance}, outputs

    def _revised_outputs(self) -> set[str]:
        return {"estimate", "estimate_std"}

    def _revised(self, estimate: Gaussian, carried: Signals, inputs: Signals) -> Signals:
        return {"estimate": estimate.mean, "estimate_std": safe_sqrt(diagonal(estimate.covariance))}

    def _discretised(self, dt: Any, push: Any, diffusion: Any) -> tuple[Any, Any, Any]:
        """The exact discrete model: F = exp(A·dt), the change of x that the input makes, and Q."""
        identity = np.eye(len(push))
        if self.a is None:
            return identity, push * dt, diffusion * dt

        # Carrying exp(A·t) − I keeps its digits, which adding 1 would round away.
        def double(_: Any, half: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            change, moved, growth = half
            transition = identity + change
            return (
                2 * change + matmul(change, change),
                moved + matmul(transition, moved),
                growth + row_products(matmul(transition, growth), transition),
            )

        tiny = dt * 2.0**-_DOUBLINGS
        rate = self.a.reshape(identity.shape) * tiny
        start = rate + matmul(rate, rate) / 2, (push + matmul(rate, push) / 2) * tiny, diffusion * tiny
        change, moved, growth = jax.lax.fori_loop(0, _DOUBLINGS, double, start)
        return identity + change, moved, growth

    def _sizes(self) -> tuple[int, int, int]:
        """The lengths of the state, the measurement and the input."""
        measured, driven = (math.prod(self.input_shapes.get(name, ())) for name in ("measurement", "input"))
        return int(np.size(self.initial)), measured, driven
