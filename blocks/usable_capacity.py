"""SOC as a part of what the cell can deliver now, which is less in the cold and at high rates."""

from __future__ import annotations

from typing import Any

from .core.block import Block, Signals
from .core.curves import look_up
from .core.declarations import Input, Output, Parameter


class UsableCapacity(Block):
    """capacity = table(temperature, current);  share = capacity / rated

    An SOC that is relative to this capacity is 1 − (1 − soc) / share, where soc is relative to the rated one.
    """

    table = Parameter("Ah", above=0, over=("temperature", "current"), doc="From full to the cut-off voltage.")
    rated = Parameter("Ah", above=0)
    current = Input("A", doc="The rate of discharge. Smooth a load that varies.")
    temperature = Input("°C")
    capacity = Output("Ah")
    share = Output("1")

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        capacity = look_up(self.table, inputs)
        return state, {"capacity": capacity, "share": capacity / self.rated}
