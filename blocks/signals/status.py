"""Conditions that the user must hear of: as bits for firmware, and in words at the end of a run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Complaint, Concern, Signals
from ..core.declarations import REQUIRED, Input, Output, Parameter, State
from .expression import Names
from .timing import is_on

_MOST_FLAGS = 24
"""Single precision holds whole numbers up to 2²⁴."""


class Status(Block, family="signals"):
    """bits = flag₀ + 2·flag₁ + 4·flag₂ + …;  mismatch = 1 if any flag is on

    There is one input for each flag. A run ends with a warning for each that was on for long enough.
    """

    flags = Names(("warning",), "Each flag's name, from the lowest bit up, and what it means.", REQUIRED)
    reported = Parameter("1", 0.02, low=0, high=1, doc="A flag that is on for this share of a run warns.")
    bits = Output("1")
    mismatch = Output("1", doc="Exported code also sets its warning of this name.")

    def check(self) -> Iterator[Complaint]:
        if not 1 <= len(self.flags) <= _MOST_FLAGS:
            yield "flags", f"flags names from 1 to {_MOST_FLAGS} inputs"

    def input_ports(self) -> dict[str, Input]:
        return {name: Input() for name, _ in self.flags}

    def states(self) -> dict[str, State]:
        return {
            "time": State("s", estimated=False),
            "on": State("s", size=(len(self.flags),), estimated=False),
        }

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        flags = [1.0 * is_on(inputs[name]) for name, _ in self.flags]
        bits = sum(flag * 2.0**place for place, flag in enumerate(flags))
        after = {"time": state["time"] + dt, "on": state["on"] + dt * jnp.stack(flags)}
        return after, {"bits": bits, "mismatch": bits > 0}

    def doubts(self, state: Signals) -> Iterator[str]:
        for (name, details), seconds in zip(self.flags, state["on"], strict=True):
            if seconds > self.reported * state["time"]:
                meaning = dict(details).get("warning", name).rstrip(".")
                yield f"for {float(seconds / state['time']):.0%} of the time, {meaning}"

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        return {"mismatch": outputs["mismatch"] != 0}
