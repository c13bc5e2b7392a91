"""The blocks that, together with ``rls``, identify a cell's circuit on line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, SAME, Input, Output, Parameter, State
from ..signals.memory import relax


class EvenSteps(Block, family="filters"):
    """output = input where dt is within tolerance of interval, else missing

    The coefficients of a difference equation hold for one step size. This hides other steps from rls.
    """

    passes_missing = True
    interval = Parameter("s", 1.0, above=0)
    tolerance = Parameter("1", 0.2, low=0, doc="It is a share of the interval.")
    input = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY, may_be_missing=True)
    even = State("1", estimated=False, may_be_missing=False, doc="How many steps were even.")
    uneven = State("1", estimated=False, may_be_missing=False)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        even = abs(dt - self.interval) <= self.tolerance * self.interval
        counts = {"even": state["even"] + even, "uneven": state["uneven"] + (~even & (dt > 0))}
        return counts, {"output": jnp.where(even, inputs["input"], jnp.nan)}

    def doubts(self, state: Signals) -> Iterator[str]:
        if state["uneven"] > state["even"]:
            yield (
                f"most samples were not {float(self.interval):g} s apart, so they were not used to identify "
                "anything. Set interval to the log's step"
            )


class OneRCValues(Block, name="one_rc_values", family="filters"):
    """ocv = θ₀ / (1 − a₁),  r0 = (a₃ − a₂) / (1 + a₁)
    r1 = 2·(a₁·a₂ + a₃) / (a₁² − 1),  tau1 = r1·c1 = interval·(1 + a₁) / (2·(1 − a₁))

    From the coefficients [θ₀, a₁, a₂, a₃] of V(k) = θ₀ + a₁·V(k−1) + a₂·I(k) + a₃·I(k−1), a one-RC cell
    under the bilinear transform. While they describe no plausible cell, the last good values stand.
    """

    interval = Parameter("s", 1.0, above=0, doc="The step for which the coefficients hold.")
    initial_r0 = Parameter("ohm", above=0)
    initial_r1 = Parameter("ohm", above=0)
    initial_tau1 = Parameter("s", above=0)
    largest_ratio = Parameter("1", 30.0, above=1, doc="A plausible value is within this factor of its start.")
    smoothing = Parameter("s", 10.0, above=0, doc="The time constant with which the values follow.")
    coefficients = Input(size=4)
    r0 = State("ohm", "initial_r0", output=True, estimated=False)
    r1 = State("ohm", "initial_r1", output=True, estimated=False)
    tau1 = State("s", "initial_tau1", output=True, estimated=False)
    ocv = State("V", output=True, estimated=False, doc="0 until the coefficients are first plausible.")
    c1 = Output("F")
    plausible = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        constant, a1, a2, a3 = inputs["coefficients"]
        plausible = abs(a1) < 1
        a1 = jnp.where(plausible, a1, 0.0)
        found = {
            "r0": (a3 - a2) / (1 + a1),
            "r1": 2 * (a1 * a2 + a3) / (a1**2 - 1),
            "tau1": self.interval * (1 + a1) / (2 * (1 - a1)),
        }
        for name, value in found.items():
            ratio = value / getattr(self, f"initial_{name}")
            plausible &= (ratio < self.largest_ratio) & (ratio * self.largest_ratio > 1)
        after = {
            name: relax(state[name], jnp.where(plausible, value, state[name]), dt / self.smoothing)
            for name, value in found.items()
        }
        after["ocv"] = jnp.where(plausible, constant / (1 - a1), state["ocv"])
        return after, {"c1": after["tau1"] / after["r1"], "plausible": plausible}
