"""Step a network once per interval, whatever the sample rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.backend import jnp
from ..core.block import Signals
from ..core.declarations import State

MOST_REPEATS = 300
"""A long gap is bridged by this many steps at most. By then a network has forgotten what came before."""


def clock_states(features: int) -> dict[str, State]:
    return {
        "started": State(estimated=False),
        "owed": State(estimated=False, doc="The part of a step by which the network is behind."),
        "sums": State(size=features, estimated=False),
        "span": State("s", estimated=False),
    }


def pace(
    interval: float, state: Signals, dt: Any, features: Any, known: Any, early: float = 0.0
) -> tuple[Signals, Any, Any]:
    """The clock's new state, the mean features since the last step, and how many steps are due.

    A step is due once half of its interval has passed, less the part ``early``.
    """
    dt = jnp.where(known, dt, 0.0)
    sums, span = state["sums"] + features * dt, state["span"] + dt
    owed = jnp.where(known & (state["started"] == 0), 1.0, state["owed"] + dt / interval)
    due = jnp.floor(owed + 0.5 + early)
    clock = {
        "started": jnp.where(known, 1.0, state["started"]),
        "owed": owed - due,
        "sums": jnp.where(due > 0, 0.0, sums),
        "span": jnp.where(due > 0, 0.0, span),
    }
    mean = jnp.where(span > 0, sums / jnp.where(span > 0, span, 1.0), features)
    return clock, mean, jnp.minimum(due, MOST_REPEATS).astype(np.int32)
