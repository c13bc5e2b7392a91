"""Join several estimates of one quantity."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Signals
from ..core.declarations import SAME, Input, Output, Parameter, Setting, State
from ..core.linalg import safe_sqrt
from .arithmetic import LETTERS
from .memory import relax


class FusionSwitch(Block, family="signals"):
    """expected = the trend + the change in counted;  the trend then moves from there towards preferred
    output = preferred if |preferred − expected| ≤ |fallback − expected| + tolerance, else fallback

    It needs no true value: each estimate is judged by how near it is to the trend. A brief outlier hardly
    moves the trend. A lasting change takes it along, so the switch comes back to preferred after about
    0.7·memory. A missing estimate is never chosen.
    """

    tolerance = Parameter(SAME, 0.0, low=0, doc="How much further off preferred may be, and still be used.")
    memory = Parameter("s", 100.0, above=0, doc="The time constant with which the trend follows preferred.")
    trend = Setting(
        str,
        "preferred",
        choices=("preferred", "output"),
        doc=(
            "What the trend follows. If that is output, the switch never leaves a smooth fallback, "
            "even a wrong one."
        ),
    )
    preferred = Input(SAME, doc="Usually the better estimate, but with outliers.")
    fallback = Input(SAME, doc="A steady estimate.")
    counted = Input(SAME, doc="Only its changes are used, so its start may be wrong.")
    output = State(SAME, output=True, estimated=False)
    choice = Output("1", doc="1 for preferred, else 0.")
    last_counted = State(SAME, estimated=False, doc="The count at which the trend equals the last output.")
    started = State(estimated=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        preferred, fallback, counted = inputs["preferred"], inputs["fallback"], inputs["counted"]
        moved_on = state["output"] + counted - state["last_counted"]
        fallback = jnp.where(jnp.isnan(fallback), moved_on, fallback)
        leader = fallback if self.trend == "output" else jnp.where(jnp.isnan(preferred), fallback, preferred)
        expected = jnp.where(state["started"] > 0, moved_on, leader)
        choice = abs(preferred - expected) <= abs(fallback - expected) + self.tolerance
        output = jnp.where(choice, preferred, fallback)
        if self.trend == "preferred":
            counted += output - relax(expected, leader, dt / self.memory)
        return {"output": output, "last_counted": counted, "started": 1.0}, {"choice": choice}


class WeightedFusion(Block, family="signals"):
    """output = Σ wᵢ·xᵢ / Σ wᵢ,  wᵢ = weightᵢ / stdᵢ²

    The estimates are the inputs a, b, c and so on. Wire a_std, b_std and so on for all of them or for none.
    A missing estimate is left out. With stds, there is an output_std.
    """

    passes_missing = True
    count = Setting(int, 2, low=2, high=len(LETTERS), doc="The number of estimates.")
    weights = Parameter("1", 1.0, low=0, vector=True, doc="Give one for all inputs, or one each.")
    correlation = Parameter(
        "1",
        1.0,
        low=0,
        high=1,
        needs="a_std",
        doc="The correlation of their errors. Give 0 only if they share nothing.",
    )
    output = Output(SAME)
    output_std = Output(SAME)

    def check_wiring(self) -> Iterator[Complaint]:
        if np.size(self.weights) not in (1, self.count):
            yield "weights", f"give one weight, or {self.count}"
        if 0 < sum(name.endswith("_std") for name in self.input_shapes) < self.count:
            yield None, "wire a standard deviation for every estimate, or for none"

    def input_ports(self) -> dict[str, Input]:
        names = LETTERS[: self.count]
        return {
            **dict.fromkeys(names, Input(SAME)),
            **{f"{x}_std": Input(SAME, optional=True) for x in names},
        }

    def output_ports(self) -> dict[str, Output]:
        unweighted = bool(self.input_shapes) and "a_std" not in self.input_shapes
        return {"output": Output(SAME)} if unweighted else super().output_ports()

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        names = LETTERS[: self.count]
        estimates = jnp.stack([inputs[name] for name in names])
        stds = jnp.stack([inputs.get(f"{name}_std", 1.0) for name in names])
        known = ~jnp.isnan(estimates + stds)
        stds = jnp.where(known, stds, 1.0)
        shares = jnp.where(known, self.weights / (stds**2 + 1e-30), 0.0)
        shares /= shares.sum()
        outputs = {"output": (shares * jnp.where(known, estimates, 0.0)).sum()}
        if "a_std" in inputs:
            apart, together = ((shares * stds) ** 2).sum(), (shares * stds).sum() ** 2
            outputs["output_std"] = safe_sqrt(apart + self.correlation * (together - apart))
        return state, outputs
