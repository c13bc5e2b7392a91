"""The dual extended Kalman filter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import arrays_for, jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Output, State
from ..core.linalg import diagonal, matmul, row_products, symmetric
from .kalman import ExtendedKalmanFilter
from .kalman_update import kalman_gain


class DualExtendedKalmanFilter(ExtendedKalmanFilter, name="dual_ekf"):
    """x as in ekf, with the parameters θ taken as known
    D ← ∂f/∂θ + ∂f/∂x·D,  Hθ = ∂h/∂θ + ∂h/∂x·D,  D ← D − K·Hθ
    Kθ = Pθ·Hθᵀ / (Hθ·Pθ·Hθᵀ + S),  θ ← θ + Kθ·(y − h)

    One filter is for the model's states and one for the parameters under estimate. D is the total derivative
    of x by θ. S is the state filter's innovation variance, so a wrong start does not upset the parameters.
    Their variances never grow past the initial ones. The standard deviations include D·Pθ·Dᵀ.
    """

    parameter_gain = Output(doc="Kθ, for each parameter or else its logarithm.")

    def check(self) -> Iterator[Complaint]:
        complaints = list(super().check())
        yield from complaints
        if not self.estimate:
            yield "estimate", "list the parameters for the second filter, as in estimate: [r0.resistance]"
        elif not complaints and not self._state_count:
            yield "model", "the model has no states for the first filter. Use an ekf"

    def output_ports(self) -> dict[str, Output]:
        return {
            **super().output_ports(),
            "gain": self.gain_port(slice(self._state_count)),
            "parameter_gain": self.gain_port(slice(self._state_count, None)),
        }

    def states(self) -> dict[str, State]:
        n, estimated = self._state_count, self.space.size - self._state_count
        return {
            **super().states(),
            "parameter_covariance": State(size=(estimated, estimated), estimated=False, is_variance=True),
            "sensitivity": State(size=(n, estimated), estimated=False),
        }

    def initial_state(self, seed: int = 0) -> Signals:
        state = super().initial_state(seed)
        return {
            **state,
            "covariance": state["covariance"] * self._is_state,
            "parameter_covariance": arrays_for(self).diag(self._ceilings),
        }

    def process_variance(self, dt: Any) -> Any:
        # With no variance in θ, the inherited filter corrects the states alone.
        return super().process_variance(dt) * self._is_state

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        space, drive, n = self.space, self.model_inputs(inputs), self._state_count
        identity = np.eye(space.size - n)
        after, outputs = super().step(state, dt, inputs)
        gain = outputs["gain"].reshape(space.size, -1)[:n]

        def consequences(change: Any) -> tuple[Any, Any]:
            before = state["mean"] + jnp.concatenate([matmul(state["sensitivity"], change), change])
            prior, carried = space.advance(before, state["carried"], dt, drive)
            return prior[:n], self.measured(space.observe(prior, carried, drive))

        sensitivity, slope = jax.jacfwd(consequences)(np.zeros(len(identity)))
        sensitivity -= matmul(gain, slope)

        room = jnp.maximum(self._ceilings - diagonal(state["parameter_covariance"]), 0.0)
        growth = jnp.minimum(super().process_variance(dt)[n:], room)
        covariance = state["parameter_covariance"] + identity * growth
        noise, cross = outputs["innovation_std"] ** 2, row_products(covariance, slope)
        expected = matmul(slope, cross) + np.eye(len(noise)) * noise
        parameter_gain = kalman_gain(cross, expected, outputs["accepted"])
        kept = identity - matmul(parameter_gain, slope)
        covariance = row_products(matmul(kept, covariance), kept)
        covariance = symmetric(covariance + row_products(parameter_gain * noise, parameter_gain))

        correction = matmul(parameter_gain, outputs["innovation"])
        mean = space.clip(after["mean"] + jnp.concatenate([np.zeros(n), correction]))
        total = jnp.concatenate([sensitivity, identity])
        joint = after["covariance"] + row_products(matmul(total, covariance), total)
        return {**after, "mean": mean, "parameter_covariance": covariance, "sensitivity": sensitivity}, {
            **outputs,
            **self.estimates(mean, joint, after["carried"], drive),
            "gain": jnp.ravel(gain),
            "parameter_gain": jnp.ravel(parameter_gain),
        }

    @property
    def _state_count(self) -> int:
        return max((item.span.stop for item in self.space.elements if not item.is_parameter), default=0)

    @property
    def _is_state(self) -> Any:
        return 1.0 * (np.arange(self.space.size) < self._state_count)

    @property
    def _ceilings(self) -> Any:
        return self.space.spread(self.initial_std, "std")[self._state_count :] ** 2
