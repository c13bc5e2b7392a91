"""Run a block less often than the rest of its diagram."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Block, Signals
from ..core.declarations import Output, State
from ..core.states import entries, mapped
from .containers import Wrapper
from .stepping import step_block

_TOLERANCE = 1e-6
"""The part of a period by which a sample may be early, so that ten steps of 0.1 s make 1 s."""


class Slowed(Wrapper, abstract=True):
    """Runs ``inner`` at the first sample and then every ``period`` seconds. Outputs hold in between.

    With ``averaged``, the inputs are their means since the last run, so that no charge is lost.
    """

    since = State("s", estimated=False, may_be_missing=False, doc="The time since the last run.")
    wait = State("s", estimated=False, may_be_missing=False, doc="The time until the next.")

    def __init__(self, inner: Block, period: Any, averaged: bool) -> None:
        super().__init__(inner)
        self._values["period"], self._fixed["averaged"] = period, averaged

    def output_ports(self) -> dict[str, Output]:
        # A missing value that is held outlasts the missing input that excused it.
        return {
            name: dataclasses.replace(port, may_be_missing=port.may_be_missing or self.passes_missing)
            for name, port in self.inner.output_ports().items()
        }

    def inner_states(self) -> dict[str, State]:
        return super().inner_states() | dict(entries(self._buffers()))

    def initial_state(self, seed: int = 0) -> Signals:
        return {**super().initial_state(seed), **mapped(lambda _, s: np.zeros(s.size), self._buffers())}

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        period = self._values["period"]
        state, means = self._gather(state, dt, inputs)

        def run() -> Signals:
            inner, held = step_block(self.inner, "", state["inner"], state["since"], means)
            cleared = jax.tree.map(jnp.zeros_like, {key: state[key] for key in ("sums", "spans", "since")})
            periods = jnp.floor(_TOLERANCE - state["wait"] / period) + 1
            # A sample that is on time sets the beat, so that the rounding of dt cannot add up.
            late = jnp.where(abs(state["wait"]) <= _TOLERANCE * period, 0.0, state["wait"])
            return {"inner": inner, "held": held, "wait": late + periods * period, **cleared}

        after = jax.lax.cond(state["wait"] <= _TOLERANCE * period, run, lambda: state)
        return after, after["held"]

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        state, means = self._gather(state, dt, inputs)
        return self.inner.inner_faults(state["inner"], state["since"], means)

    def _buffers(self) -> dict[str, dict[str, State]]:
        """The outputs of the last run, and each input's integral with the time for which it was known."""
        held = {
            name: State(size=self.shape_for(port.size), estimated=False, may_be_missing=port.may_be_missing)
            for name, port in self.output_ports().items()
        }
        averaged = self.input_shapes if self._fixed["averaged"] else {}
        totals = {name: State(size=s, estimated=False, may_be_missing=False) for name, s in averaged.items()}
        return {"held": held, "sums": totals, "spans": totals}

    def _gather(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        sums, spans, means = {}, {}, dict(inputs)
        for name in state["sums"]:
            known = ~jnp.isnan(inputs[name])
            sums[name] = state["sums"][name] + jnp.where(known, inputs[name], 0.0) * dt
            spans[name] = span = state["spans"][name] + jnp.where(known, dt, 0.0)
            means[name] = jnp.where(span > 0, sums[name] / jnp.where(span > 0, span, 1.0), inputs[name])
        clocks = {"since": state["since"] + dt, "wait": state["wait"] - dt}
        return {**state, "sums": sums, "spans": spans, **clocks}, means
