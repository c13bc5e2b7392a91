"""An imperfect measurement."""

from __future__ import annotations

from typing import Any

from ..core.backend import jnp
from ..core.block import Block, Signals
from ..core.declarations import ANY, SAME, Input, Output, Parameter, RandomState
from ..core.random import normal, uniform


class Sensor(Block, family="signals"):
    """output = gain · input + offset + noise · N(0, 1), rounded to a multiple of resolution

    A dropout gives a missing reading (NaN). The run's seed and the block's name decide the random numbers.
    """

    passes_missing = True
    gain = Parameter("1", 1.0, vector=True)
    offset = Parameter(SAME, 0.0, vector=True)
    noise = Parameter(SAME, 0.0, low=0, vector=True, doc="A standard deviation.")
    resolution = Parameter(SAME, None, above=0)
    dropouts = Parameter("1", 0.0, low=0, high=1, doc="The chance that a sample is missing.")
    input = Input(SAME, size=ANY)
    output = Output(SAME, size=ANY, may_be_missing=True)
    key = RandomState()

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        key, scatter = normal(state["key"], self.shape_for(ANY))
        key, chance = uniform(key, self.shape_for(ANY))
        reading = self.gain * inputs["input"] + self.offset + self.noise * scatter
        if self.resolution is not None:
            reading = jnp.round(reading / self.resolution) * self.resolution
        return {"key": key}, {"output": jnp.where(chance < self.dropouts, jnp.nan, reading)}
