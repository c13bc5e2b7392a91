"""What all neural networks share: ports, scaling, and noticing inputs outside their training."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Block, Complaint, Concern, Signals
from ..core.curves import clamp
from ..core.declarations import ANY, Input, Output, Parameter, Resource, Setting, State
from ..formulas.expression import parse

Layers = dict[str, Any]
"""The arrays that training adjusts, by name."""

_SMALL_MATRIX = 4096
_WORTH_A_WARNING = 0.01
_TAKEN = ("enable", "reference", "output", "output_std", "trusted")


class Network(Block, abstract=True, family="networks"):
    """A function of named inputs that ``cellwire train`` learns in place in the diagram.

    ``weights`` holds ``layers``; ``centre`` and ``gain``, which scale the inputs; ``low`` and ``high``, the
    range that is known; ``offset``, ``scale``, ``least`` and ``most`` for the output; and ``error``, the RMSE
    in validation.
    """

    inputs = Setting(str, ("input",), many=True, doc="A name for each input. Each may be a vector.")
    target = Setting(
        str, "reference", doc="What to learn: a formula in reference (the true SOC) and the inputs."
    )
    weights = Resource("weights", None, doc="A file from cellwire train. It is found by name if not given.")
    unit = Setting(str, None, doc="The output's unit. Without one, it is not checked.")
    initial = Parameter(default=0.0, doc="The output until all inputs have been known once.")
    enable = Input(optional=True, doc="Where this is 0, the network is neither trained nor trusted.")
    output = Output(doc="Held while an input is missing. Inputs are limited to the range that was trained.")
    trusted = Output(doc="The output, but missing where an input is missing or outside that range.")
    output_std = Output(doc="The RMSE on runs that were held out of training.")

    def new_layers(self, random: np.random.Generator) -> Layers:
        """Layers from which training starts."""
        raise NotImplementedError

    def respond(self, state: Signals, dt: Any, scaled: Any, known: Any) -> tuple[Signals, Any]:
        """Changes to the state, and the scaled output."""
        raise NotImplementedError

    def check(self) -> Iterator[Complaint]:
        if not self.inputs:
            yield "inputs", "inputs must name at least one input, as in [current, voltage]"
        for name in self.inputs:
            if not name.isidentifier() or name in _TAKEN or name in self.declared(Parameter):
                yield "inputs", f"'{name}' cannot be the name of a network's input. Choose another"
            elif self.inputs.count(name) > 1:
                yield "inputs", f"'{name}' is listed twice"
        try:
            if not parse(self.target).names:
                yield "target", "target must name a signal, such as reference"
        except ValueError as error:
            yield "target", str(error)

    def input_ports(self) -> dict[str, Input]:
        return {**dict.fromkeys(self.inputs, Input(size=ANY)), **self.declared(Input)}

    def output_ports(self) -> dict[str, Output]:
        plain = Output(self.unit)
        return {"output": plain, "trusted": Output(self.unit, may_be_missing=True), "output_std": plain}

    def states(self) -> dict[str, State]:
        return {
            "held": State(initial="initial", estimated=False),
            "time_enabled": State("s", estimated=False),
            "time_missing": State("s", estimated=False),
            "time_outside": State("s", size=len(self.inputs), estimated=False),
        }

    @property
    def spans(self) -> dict[str, slice]:
        """Where each input is in the vector of features."""
        spans, first = {}, 0
        for name in self.inputs:
            spans[name] = slice(first, first := first + math.prod(self.input_shapes.get(name, ())))
        return spans

    @property
    def feature_count(self) -> int:
        return int(self.spans[self.inputs[-1]].stop)

    def step(self, state: Signals, dt: Any, inputs: Signals) -> tuple[Signals, Signals]:
        if (weights := self.weights) is None:
            return state, {"output": self.initial, "trusted": self.initial, "output_std": 0.0}
        features = jnp.concatenate([jnp.ravel(inputs[name]) for name in self.inputs])
        known = ~jnp.isnan(features).any()
        enabled = inputs["enable"] != 0 if "enable" in inputs else np.True_
        beyond = (features < weights["low"]) | (features > weights["high"])
        changes, answer = self.respond(state, dt, jnp.where(known, scale(weights, features), 0.0), known)
        output = jnp.where(known, unscale(weights, answer), state["held"])
        spent = jnp.where(enabled, dt, 0.0)
        outside = jnp.stack([beyond[span].any() for span in self.spans.values()])
        return {
            **changes,
            "held": output,
            "time_enabled": state["time_enabled"] + spent,
            "time_missing": state["time_missing"] + jnp.where(known, 0.0, spent),
            "time_outside": state["time_outside"] + jnp.where(outside, spent, 0.0),
        }, {
            "output": output,
            "trusted": jnp.where(known & enabled & ~beyond.any(), output, jnp.nan),
            "output_std": weights["error"],
        }

    def _warnings(self, inputs: Signals, outputs: Signals) -> dict[Concern, Any]:
        is_known = ~jnp.isnan(jnp.concatenate([jnp.ravel(inputs[name]) for name in self.inputs])).any()
        return {"untrained": jnp.isnan(outputs["trusted"]) & is_known & (inputs.get("enable", 1.0) != 0)}

    def doubts(self, state: Signals) -> Iterator[str]:
        if self.weights is None or not (total := float(state["time_enabled"])):
            return
        outside = np.ravel(state["time_outside"]) / total
        for share, (name, span) in zip(outside, self.spans.items(), strict=True):
            if share > _WORTH_A_WARNING:
                low, high = self.weights["low"][span].min(), self.weights["high"][span].max()
                yield (
                    f"for {share:.0%} of the time, {name} was outside the range that the network knows "
                    f"({low:.3g} to {high:.3g}). Train it on logs that cover these conditions"
                )
        if (share := float(state["time_missing"]) / total) > _WORTH_A_WARNING:
            yield f"for {share:.0%} of the time, an input was missing and the network's output stood still"


def scale(weights: Signals, features: Any, xp: Any = jnp) -> Any:
    """Features as the layers take them: within the known range, and mostly from −1 to 1."""
    return (clamp(features, weights["low"], weights["high"], xp) - weights["centre"]) * weights["gain"]


def unscale(weights: Signals, answer: Any, xp: Any = jnp) -> Any:
    """The layers' answer in the target's unit, and within the range that the target had."""
    return clamp(weights["offset"] + weights["scale"] * answer, weights["least"], weights["most"], xp)


def times(vectors: Any, matrix: Any) -> Any:
    """``vectors @ matrix``, for one vector or a batch. A small product is quicker as plain arithmetic."""
    if vectors.ndim == 1 and matrix.size <= _SMALL_MATRIX:
        return (vectors[:, None] * matrix).sum(axis=0)
    return vectors @ matrix


def random_matrix(random: np.random.Generator, rows: int, columns: int) -> Any:
    """Weights that keep a signal's variance."""
    return random.normal(0.0, rows**-0.5, (rows, columns))
