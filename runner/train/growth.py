"""Find the smallest window and width with which a network is accurate enough (Zhou et al. 2021)."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..cells import Cell
from ..errors import CellwireError
from ..files.output import PathLike
from ..graph.build import build
from ..graph.syntax.diagram import Diagram
from ..logs import Log
from .training import Training, read_logs, train_networks

_SHORTEST_WINDOW = 2


def grow_network(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None,
    logs: Iterable[Log | PathLike],
    settings: Mapping[str, Any] | None = None,
    *,
    goal: float = 0.01,
    validation: Iterable[Log | PathLike] = (),
    epochs: int | None = None,
    seed: int = 0,
    progress: Callable[[dict[str, int], float], None] | None = None,
) -> tuple[dict[str, int], Training]:
    """Train ever larger networks until the validation RMSE is under ``goal``, in the target's unit.

    The diagram's parameters ``window`` and ``width`` grow from the least up to their present values: the
    window while it is at most twice the width, else the width. If none reaches the goal, the best is given.

    Returns:
        The two parameters, and the training that goes with them.
    """
    built = build(diagram, cell, settings, untrained=True)
    if not {"window", "width"} <= built.sheet.parameters.keys():
        raise CellwireError(f"To grow its network, {built.name} needs the parameters 'window' and 'width'.")
    longest, widest = (int(built.sheet.parameters[name].value) for name in ("window", "width"))
    taught, kept_back = read_logs(logs, built), read_logs(validation, built)
    sizes = {"window": _SHORTEST_WINDOW, "width": 1}
    tried = []
    while True:
        changes = {**(settings or {}), **sizes}
        training = train_networks(
            diagram, cell, taught, changes, validation=kept_back, epochs=epochs, seed=seed
        )
        error = max(score.validation for score in training.scores.values())
        tried.append((error, dict(sizes), training))
        if progress:
            progress(dict(sizes), error)
        can_lengthen, can_widen = sizes["window"] < longest, sizes["width"] < widest
        if error < goal or training.interrupted or not (can_lengthen or can_widen):
            _, sizes, best = min(tried, key=lambda trial: trial[0])
            return sizes, dataclasses.replace(best, interrupted=training.interrupted)
        lengthen = can_lengthen and (sizes["window"] <= 2 * sizes["width"] or not can_widen)
        sizes["window" if lengthen else "width"] += 1
