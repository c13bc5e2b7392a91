"""Say which block first gave a NaN, and why it may have."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...blocks.core.backend import jax
from ...blocks.core.block import Signals
from ...blocks.systems.plain_python import collecting_failures
from ...blocks.systems.stepping import explain
from ...blocks.systems.system import System
from ..errors import CellwireError
from ..graph.build import Built
from .compiled.tick import split_sample

if TYPE_CHECKING:
    from .result import Result


class RunFault(CellwireError):
    """A block gave NaN or infinity.

    Attributes:
        block: Its path.
        time: Seconds.
        result: The samples before the fault, when it came from ``run``.
    """

    def __init__(self, message: str, block: str = "", time: float = 0.0) -> None:
        super().__init__(message)
        self.block, self.time = block, time
        self.result: Result | None = None


def diagnose(built: Built, state: Signals, row: Any, time: float) -> RunFault:
    """Run the failing sample again, and look at every block."""
    system, paths = built.system, list[str]()

    def replay(system: System, state: Signals, row: Any) -> tuple[list[Any], Signals]:
        found = list(system.inner_faults(state, *split_sample(system, row)))
        paths.extend(path for path, _ in found)
        return [flag for _, flag in found], system.tick(state, *split_sample(system, row))[1]

    with collecting_failures() as failures:
        flags, signals = jax.block_until_ready(jax.jit(replay)(system, state, row))
    path = next((path for path, flag in zip(paths, flags, strict=True) if flag), None)
    if path is None:
        return RunFault(
            f"A block gave NaN at {time:.10g} s, but not when that sample was run again.", "", time
        )
    node, outer = built.node(path), system.owner(f"{path}.")
    start = f"{node.place}: {path} ({node.kind})"
    if node.block_type and (error := failures.get(node.block_type)):
        return RunFault(f"{start} failed at {time:.10g} s: {explain(error, node.block_type)}.", path, time)
    stage = next(stage for stage in system.plan.stages if stage.path == outer)
    feeds = {port: np.asarray(signals[source]) for port, source in (*stage.inputs, *stage.driven)}
    shown = ", ".join(f"{port} = {np.array2string(v, precision=6, threshold=6)}" for port, v in feeds.items())
    advice = "Look for a division by zero, a root or logarithm of a negative number, or a loop that grows."
    if missing := [port for port, value in feeds.items() if np.isnan(value).any()]:
        advice = f"If that is because {missing[0]} is missing, put a hold block before it."
    context = f" The inputs of {outer} were {shown}." if feeds else ""
    return RunFault(f"{start} gave NaN or infinity at {time:.10g} s.{context} {advice}", path, time)
