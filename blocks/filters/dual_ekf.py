"""The dual extended Kalman filter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import arrays_for, jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Output, State
from ..core.linalg import diagonal, matmul, row_products
from .gaussian import Gaussian
from .kalman import ExtendedKalmanFilter
from .safeguards import below_ceiling
from .steps import predict, update
from .watching import is_watched, show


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
        elif not complaints and not self.space.state_count:
            yield "model", "the model has no states for the first filter. Use an ekf"

    def output_ports(self) -> dict[str, Output]:
        return {
            **super().output_ports(),
            "gain": self.gain_port(slice(self.space.state_count)),
            "parameter_gain": self.gain_port(slice(self.space.state_count, None)),
        }

    def states(self) -> dict[str, State]:
        n, estimated = self.space.state_count, self.space.size - self.space.state_count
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
        n, unchanged = self.space.state_count, np.zeros(self.space.size - self.space.state_count)
        after, outputs = super().step(state, dt, inputs)
        K = outputs["gain"].reshape(self.space.size, -1)[:n]

        def state_and_reading(change: Any) -> tuple[Any, Any]:
            """The predicted x and h(x) after this change of θ. Their derivatives are D and Hθ."""
            before = state["mean"] + jnp.concatenate([matmul(state["sensitivity"], change), change])
            prior, carried = self.transition(state, dt, inputs)(before)
            return prior[:n], self.measurement(carried, inputs)(prior)[0]

        D, H = jax.jacfwd(state_and_reading)(unchanged)
        D -= matmul(K, H)

        P = state["parameter_covariance"]
        growth = below_ceiling(super().process_variance(dt)[n:], diagonal(P), self._ceilings)
        found = update(
            lambda change: (matmul(H, change), None),
            Gaussian(unchanged, P).widened(growth),
            outputs["innovation"],
            outputs["innovation_std"] ** 2,
            gate=lambda *_: outputs["accepted"],
        )
        correction, P = found.posterior
        mean = self.clip(after["mean"] + jnp.concatenate([np.zeros(n), correction]))
        after |= {"mean": mean, "parameter_covariance": P, "sensitivity": D}
        joint = self._joint(after)
        if is_watched():  # The smoother sees the two filters as one joint filter.
            last = Gaussian(state["mean"], self._joint(state))
            noise = jnp.concatenate([self.process_variance(dt)[:n], growth])
            prior = predict(self.transition(state, dt, inputs), last, noise).prior
            show(prior=prior, posterior=Gaussian(mean, joint), unclipped=mean)
        return after, {
            **outputs,
            **self.estimates(mean, joint, after["carried"], inputs),
            "gain": jnp.ravel(K),
            "parameter_gain": jnp.ravel(found.K),
        }

    def _joint(self, state: Signals) -> Any:
        """The covariance of x and θ together."""
        P = state["parameter_covariance"]
        total = jnp.concatenate([state["sensitivity"], np.eye(len(P))])
        return state["covariance"] + row_products(matmul(total, P), total)

    @property
    def _is_state(self) -> Any:
        return 1.0 * (np.arange(self.space.size) < self.space.state_count)

    @property
    def _ceilings(self) -> Any:
        """The initial variances of θ, which process noise may not exceed."""
        return self.space.spread(self.initial_std, "std")[self.space.state_count :] ** 2
