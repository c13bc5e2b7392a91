"""A whole run as one pure function, for gradients. It has no chunks, no stop condition and no checks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ...blocks.core.backend import jax
from ...blocks.core.block import Signals
from ..graph.build import Built


def scan(
    built: Built,
    dt: Any,
    inputs: Mapping[str, Any],
    record: Iterable[str],
    state: Signals | None = None,
    seed: int = 0,
) -> tuple[Signals, Signals]:
    """The last state, and the recorded signals with time as their first axis.

    To differentiate, call ``build`` with traced settings or cell values inside the same traced function.
    """
    wanted = built.find(record)

    def tick(before: Signals, sample: tuple[Any, Signals]) -> tuple[Signals, Signals]:
        after, signals = built.system.tick(before, *sample)
        return after, {name: signals[signal.source] for name, signal in wanted.items()}

    start = built.system.initial_state(seed) if state is None else state
    return jax.lax.scan(tick, start, (dt, {name: inputs[name] for name in built.inputs}))
