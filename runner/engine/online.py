"""Which diagrams can be smoothed, and the names under which their on-line estimates stay in the result."""

from __future__ import annotations

import dataclasses

from ...blocks.core.block import Block, family_of
from ...blocks.filters.tapes import tapes_in, writing_tapes
from ...blocks.systems.containers import unwrapped
from ..errors import CellwireError
from ..graph.build import Built
from .scores import is_soc

ONLINE = "online_"


def has_filter(built: Built) -> bool:
    """Whether the diagram has a filter that can be smoothed."""
    return bool(tapes_in(writing_tapes(built.system)))


def for_smoothing(built: Built) -> Built:
    """The same diagram, with an output ``online_NAME`` for each estimate that has a band or is an SOC."""
    if not has_filter(built):
        kinds = {unwrapped(block).type_name for block in built.system.blocks.values() if _is_filter(block)}
        has = f"Its {' and '.join(sorted(kinds))} keeps no such prediction" if kinds else "It has none"
        raise CellwireError(
            f"{built.name} cannot be smoothed: that needs a Kalman filter's prediction and its covariance. "
            f"{has}. Try recommended or ekf."
        )
    outputs = [name for name in built.outputs if not built.signals[name].shape]
    estimates = [name for name in outputs if is_soc(name) or f"{name}_std" in outputs]
    names = [each for name in estimates for each in (name, f"{name}_std") if each in outputs]
    online = {name: ONLINE + name for name in names if ONLINE + name not in built.signals}
    twins = {twin: built.signals[name] for name, twin in online.items()}
    return dataclasses.replace(built, signals={**built.signals, **twins}, online=online)


def _is_filter(block: Block) -> bool:
    return family_of(type(unwrapped(block))) in ("filters", "legacy")
