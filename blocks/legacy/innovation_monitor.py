"""Tell from a filter's innovations when it has lost its place, or has the wrong model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Concern, Signals
from ..core.declarations import SAME, Input, Output, Parameter, State
from ..signals.memory import relax

_LARGEST = 1.5
"""One reading counts for at most this multiple of a limit, so that a spike cannot trip a test."""
_REPORTED = 0.02
"""The part of a run's time from which a mismatch is reported."""


class InnovationMonitor(Block, family="legacy"):
    """lost = |mean of innovation / std| > lost_limit;  mismatch = RMS of innovation / std > mismatch_limit

    Innovations that stay off to one side mean that the state has jumped, and call for a restart.
    Innovations that stay too large, or a parameter that no real cell has, mean that the model is wrong.
    """

    lost_limit = Parameter("1", 4.0, above=0, doc="The limit on the mean, in standard deviations.")
    lost_time = Parameter("s", 60.0, above=0, doc="How far back the mean looks.")
    mismatch_limit = Parameter("1", 3.0, above=0, doc="The limit on the RMS, in standard deviations.")
    mismatch_time = Parameter("s", 900.0, above=0, doc="How far back the RMS looks.")
    leeway = Parameter(
        "1",
        0.5,
        low=0,
        doc="The test for lost allows for an error of this share of the recent overpotential.",
    )
    innovation = Input(SAME)
    innovation_std = Input(SAME)
    overpotential = Input(SAME, optional=True, doc="Under load an early knee is no reason to restart.")
    implausible = Input("1", optional=True, doc="Not 0 where an estimated parameter is out of all reason.")
    lost = Output("1")
    mismatch = Output("1")
    peak = State(SAME, estimated=False, doc="The recent peak of the overpotential.")
    bias = State("1", estimated=False)
    mean_square = State("1", estimated=False)
    time = State("s", estimated=False)
    time_mismatched = State("s", estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        innovation, variance = inputs["innovation"], inputs["innovation_std"] ** 2
        peak = jnp.maximum(
            jnp.abs(inputs.get("overpotential", 0.0)), relax(state["peak"], 0.0, dt / self.lost_time)
        )
        lenient = innovation / jnp.sqrt(variance + (self.leeway * peak) ** 2)
        most = _LARGEST * self.lost_limit
        # However slowly a log was sampled, it takes several readings to trip either test.
        bias = relax(state["bias"], jnp.clip(lenient, -most, most), jnp.minimum(dt / self.lost_time, 0.4))
        square = jnp.minimum(innovation**2 / variance, (_LARGEST * self.mismatch_limit) ** 2)
        mean_square = relax(state["mean_square"], square, jnp.minimum(dt / self.mismatch_time, 0.1))
        mismatch = (mean_square > self.mismatch_limit**2) | (inputs.get("implausible", 0.0) != 0)
        return {
            "peak": peak,
            "bias": bias,
            "mean_square": mean_square,
            "time": state["time"] + dt,
            "time_mismatched": state["time_mismatched"] + jnp.where(mismatch, dt, 0.0),
        }, {"lost": jnp.abs(bias) > self.lost_limit, "mismatch": mismatch}

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        return {"mismatch": outputs["mismatch"] != 0}

    def doubts(self, state: Signals) -> Iterator[str]:
        if state["time_mismatched"] > _REPORTED * state["time"]:
            share = float(state["time_mismatched"] / state["time"])
            yield (
                f"the model did not match the battery for {share:.0%} of the time, so do not trust the "
                "estimate there. Check the cell file, its capacity, --parallel, and the current's unit"
            )
