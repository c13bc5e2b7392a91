"""Recursive least squares."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import arrays_for, jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import ANY, Input, Output, Parameter, State
from ..core.linalg import matmul


class RecursiveLeastSquares(Block, name="rls", family="filters"):
    """K = P·φ / (λ + φᵀ·P·φ);  θ ← θ + K·(measurement − φᵀ·θ);  P ← (P − K·φᵀ·P) / λ

    φ is the regressors, θ the coefficients and λ the forgetting factor. Against wind-up, forgetting never
    takes a coefficient's variance above its initial one. A sample with a missing value or dt = 0 is skipped.
    """

    initial = Parameter(default=0.0, vector=True, doc="The coefficients at the start.")
    initial_variance = Parameter(default=1e3, above=0, vector=True, doc="Relative to the measurement's.")
    forgetting = Parameter(
        "1", 0.999, above=0, high=1, doc="The forgetting factor for each sample. 1 forgets nothing."
    )
    regressors = Input(size=ANY)
    measurement = Input()
    coefficients = Output(size=ANY)
    predicted = Output(doc="φᵀ·θ before the update; 0 where a regressor is missing.")
    innovation = Output(doc="Measured minus predicted; 0 where the sample is skipped.")

    def check_wiring(self) -> Iterator[Complaint]:
        yield from super().check_wiring()
        if self.input_shapes.get("regressors") == () and self.shape_for(ANY):
            yield "initial", "there is one regressor, so initial and initial_variance are single numbers"

    def states(self) -> dict[str, State]:
        shape = self.shape_for(ANY) or (1,)
        return {
            "coefficients": State(None, "initial", size=shape, estimated=False),
            "root": State(None, "initial_variance", size=shape * 2, estimated=False, doc="P = root·rootᵀ"),
        }

    def initial_state(self, seed: int = 0) -> Signals:
        xp = arrays_for(self)
        ones = np.ones(self.shape_for(ANY) or 1)
        return {"coefficients": self.initial * ones, "root": xp.diag(xp.sqrt(self.initial_variance) * ones)}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        complete = jnp.isfinite(inputs["regressors"]).all()
        usable = complete & jnp.isfinite(inputs["measurement"]) & (dt > 0)
        regressors = jnp.where(complete, jnp.atleast_1d(inputs["regressors"]), 0.0)
        predicted = (regressors * state["coefficients"]).sum()
        innovation = jnp.where(usable, jnp.where(usable, inputs["measurement"], 0.0) - predicted, 0.0)

        # Scaling rows and columns alike keeps P positive definite, and one idle direction does not stop
        # the others from forgetting.
        room = self.initial_variance / (state["root"] ** 2).sum(axis=1)
        prior = state["root"] * jnp.sqrt(jnp.clip(room, 1.0, 1.0 / self.forgetting))[:, None]
        # Potter's form, with P = root·rootᵀ: P itself is too ill-conditioned for single precision.
        projected = matmul(prior.T, regressors)
        share = 1.0 / (1.0 + (projected**2).sum())
        gain = share * matmul(prior, projected)
        root = prior - gain[:, None] * projected[None, :] / (1.0 + jnp.sqrt(share))
        coefficients = state["coefficients"] + gain * innovation
        return {
            "coefficients": coefficients,
            "root": jnp.where(usable, root, state["root"]),
        }, {
            "coefficients": coefficients,
            "predicted": predicted,
            "innovation": innovation,
        }
