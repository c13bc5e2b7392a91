"""The warnings that firmware gives for each sample, as bits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...blocks.core.backend import jnp
from ...blocks.core.block import Concern, Signals
from ..graph.build import Built

BITS: dict[Concern, str] = {
    "out_of_range": "the temperature, the current or the SOC is outside what the cell was fitted on",
    "untrained": "an input of a network is outside what it was trained on",
    "mismatch": "the model has not matched the battery for some time",
}
"""From the lowest bit up. The order is for ever."""


def concerns(built: Built, signals: Signals, ranges: Mapping[str, Any]) -> Iterator[tuple[Concern, Any]]:
    """Each test that may set a bit. ``ranges`` has the ends of what is trusted, by a signal's name."""
    for name, (low, high) in ranges.items():
        if name in (built.outputs if name == "soc" else built.inputs):
            value = signals[built.signals[name].source]
            yield "out_of_range", jnp.any((value < low) | (value > high))
    for stage in built.system.plan.stages:
        block = built.system.blocks[stage.path]
        inputs = {port: signals[source] for port, source in stage.inputs}
        outputs = {port: signals[f"{stage.path}.{port}"] for port in block.output_ports()}
        for concern, holds in block._warnings(inputs, outputs).items():
            yield concern, jnp.any(holds)
