"""The feed-forward network, which papers also call a back-propagation (BP) network."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.backend import jax, jnp
from ..core.block import Complaint, Signals
from ..core.declarations import Setting
from .network import Layers, Network, random_matrix, times

_ACTIVATIONS: dict[str, Any] = {
    "tanh": lambda x: jnp.tanh(x),
    "sigmoid": lambda x: jax.nn.sigmoid(x),
    "relu": lambda x: jnp.maximum(x, 0.0),
}
_MOST_WEIGHTS = 2**28
"""No weights file can hold more, so training such a network would be in vain."""


class FeedForward(Network):
    """h ← activation(h·W + b) for each hidden layer, from h = the scaled inputs;  output = h·w + b

    It has no memory: for history, put a window block before an input.
    """

    hidden = Setting(int, (16,), many=True, low=1, high=4096, doc="The width of each hidden layer.")
    activation = Setting(str, "tanh", choices=tuple(_ACTIVATIONS))
    trainer = Setting(str, "levenberg_marquardt", choices=("levenberg_marquardt", "adam"))
    weight_decay = Setting(
        float, 1e-6, low=0, doc="In training, the sum of squared weights times this is added to the loss."
    )
    epochs = Setting(
        int, None, low=1, doc="Train this long and never stop early. For a network too small to overfit."
    )

    def check(self) -> Iterator[Complaint]:
        yield from super().check()
        if len(self.hidden) > 20:
            yield "hidden", "a network has at most 20 hidden layers"
        elif (count := sum(a * b for a, b in itertools.pairwise(self.hidden))) > _MOST_WEIGHTS:
            yield (
                "hidden",
                f"these layers have {count:,} weights, and a network has at most {_MOST_WEIGHTS:,}",
            )

    def new_layers(self, random: np.random.Generator) -> Layers:
        layers = {}
        for number, (rows, columns) in enumerate(itertools.pairwise([self.feature_count, *self.hidden, 1])):
            layers[f"matrix{number}"] = random_matrix(random, rows, columns)
            layers[f"bias{number}"] = random.uniform(-0.5, 0.5, columns)
        return layers

    def evaluate(self, layers: Layers, scaled: Any) -> Any:
        """The scaled output, for one vector of scaled features or a batch."""
        signal = scaled
        for number in range(len(self.hidden) + 1):
            signal = _ACTIVATIONS[self.activation](signal) if number else signal
            signal = times(signal, layers[f"matrix{number}"]) + layers[f"bias{number}"]
        return signal[..., 0]

    def respond(self, state: Signals, dt: Any, scaled: Any, known: Any) -> tuple[Signals, Any]:
        return {}, self.evaluate(self.weights["layers"], scaled)
