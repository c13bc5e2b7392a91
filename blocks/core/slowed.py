"""Run a block less often than the rest of its diagram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from .block import Block, Complaint, Signals
from .declarations import Input, Output, Parameter, Shape
from .stepping import step_block

_TOLERANCE = 1e-6
"""The part of a period by which a sample may be early, so that ten steps of 0.1 s make 1 s."""


class Slowed(Block, abstract=True):
    """Runs ``inner`` at the first sample and then every ``period`` seconds. Outputs hold in between.

    With ``averaged``, the inputs are their means since the last run, so that no charge is lost.
    """

    def __init__(self, inner: Block, period: Any, averaged: bool) -> None:
        self._values = {"inner": inner, "period": period}
        self._fixed = {"input_shapes": (), "averaged": averaged}

    @property
    def inner(self) -> Block:
        return self._values["inner"]  # type: ignore[no-any-return]

    @property
    def feedthrough(self) -> bool:  # type: ignore[override]
        return self.inner.feedthrough

    @property
    def passes_missing(self) -> bool:  # type: ignore[override]
        return self.inner.passes_missing

    @property
    def stops(self) -> bool:  # type: ignore[override]
        return self.inner.stops

    def input_ports(self) -> dict[str, Input]:
        return self.inner.input_ports()

    def output_ports(self) -> dict[str, Output]:
        # A missing value that is held outlasts the missing input that excused it.
        return {
            name: Output(port.unit, size=port.size, may_be_missing=port.may_be_missing or self.passes_missing)
            for name, port in self.inner.output_ports().items()
        }

    def shape_for(self, size: int | None) -> Shape:
        return self.inner.shape_for(size)

    def wired(self, shapes: Mapping[str, Shape]) -> Self:
        block = super().wired(shapes)
        block._values["inner"] = self.inner.wired(shapes)
        return block

    def check_wiring(self) -> Iterator[Complaint]:
        return self.inner.check_wiring()

    def parameters(self) -> dict[str, tuple[Parameter, Any]]:
        return self.inner.parameters()

    def replace(self, changes: Mapping[str, Any]) -> Self:
        block = self._copy()
        block._values["inner"] = self.inner.replace(changes)
        return block

    def initial_state(self, seed: int = 0) -> Signals:
        averaged = self.input_shapes if self._fixed["averaged"] else {}
        return {
            "inner": self.inner.initial_state(seed),
            "held": {name: np.zeros(self.shape_for(port.size)) for name, port in self.output_ports().items()},
            "sums": {name: np.zeros(shape) for name, shape in averaged.items()},
            "spans": {name: np.zeros(shape) for name, shape in averaged.items()},
            "since": np.zeros(()),
            "wait": np.zeros(()),
        }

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

    def doubts(self, state: Signals) -> Iterator[str]:
        return self.inner.doubts(state["inner"])

    def inner_faults(self, state: Signals, dt: Any, inputs: Signals) -> Iterator[tuple[str, Any]]:
        state, means = self._gather(state, dt, inputs)
        return self.inner.inner_faults(state["inner"], state["since"], means)

    def _gather(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        sums, spans, means = {}, {}, dict(inputs)
        for name in state["sums"]:
            known = ~jnp.isnan(inputs[name])
            sums[name] = state["sums"][name] + jnp.where(known, inputs[name], 0.0) * dt
            spans[name] = span = state["spans"][name] + jnp.where(known, dt, 0.0)
            means[name] = jnp.where(span > 0, sums[name] / jnp.where(span > 0, span, 1.0), inputs[name])
        clocks = {"since": state["since"] + dt, "wait": state["wait"] - dt}
        return {**state, "sums": sums, "spans": spans, **clocks}, means
