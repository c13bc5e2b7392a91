"""Adam, with clipped gradients and a rate that warms up and then falls."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import optax

from ...blocks.networks.network import Layers

_WARM_UP = 0.02
_WIDE_LAYER = 16


class Adam:
    """``loss(layers, *batch)`` gives the loss, and anything else that ``update`` should hand back."""

    def __init__(self, loss: Callable[..., tuple[Any, Any]], layers: Layers, rate: float) -> None:
        rule = optax.chain(optax.clip_by_global_norm(0.3), optax.scale_by_adam(b2=0.99))
        self._moments, self._rate = rule.init(layers), rate
        # Adam moves every weight about as far, so a unit with many inputs would jump without this.
        reach = {name: min(1.0, _WIDE_LAYER / len(w)) if w.ndim > 1 else 1.0 for name, w in layers.items()}

        @functools.partial(jax.jit, donate_argnums=1)
        def step(layers: Layers, moments: Any, rate: Any, *batch: Any) -> tuple[Layers, Any, Any]:
            slopes, extra = jax.grad(loss, has_aux=True)(layers, *batch)
            moves, moments = rule.update(slopes, moments)
            return {name: w - rate * reach[name] * moves[name] for name, w in layers.items()}, moments, extra

        self._step = step

    def update(self, layers: Layers, part: float, *batch: Any) -> tuple[Layers, Any]:
        """Better layers. ``part`` runs from 0 to 1 over the whole of training."""
        rate = self._rate * min(1.0, 0.05 + part / _WARM_UP) * (0.005 + np.cos(0.5 * np.pi * part) ** 2)
        layers, self._moments, extra = self._step(layers, self._moments, np.float32(rate), *batch)
        return layers, extra
