"""Choose the examples that decide when training stops."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..errors import warn
from .examples import Examples, pooled

ByLog = list[tuple[str, list[Examples]]]
"""Each log's name, and the runs that were made from it."""

_ONE_IN = 5
_STRETCHES = 20


def hold_out(logs: ByLog) -> tuple[ByLog, ByLog]:
    """The logs to learn from, and the whole logs to validate on: one in five."""
    if len(logs) == 1:
        return _stretches(logs[0][1])
    # A log that is like another is held out, so that the only cold one is not lost to training.
    features = [pooled(runs)[0] for _, runs in logs]
    spread = np.concatenate(features).std(axis=0)
    traits = np.array(
        [np.ravel([x.mean(axis=0), x.std(axis=0)] / np.where(spread, spread, 1)) for x in features]
    )
    distances = np.linalg.norm(traits[:, None] - traits[None, :], axis=2) + np.diag([np.inf] * len(logs))
    sizes = np.array([len(x) for x in features])
    distances[sizes < np.median(sizes) / 2] += 1e6  # A short log says little.
    held: list[int] = []
    for _ in range(max(1, len(logs) // _ONE_IN)):
        held.append(chosen := int(distances.min(axis=1).argmin()))
        distances[chosen], distances[:, chosen] = np.inf, np.inf
    return [log for i, log in enumerate(logs) if i not in held], [logs[i] for i in sorted(held)]


def _stretches(runs: list[Examples]) -> tuple[ByLog, ByLog]:
    warn(
        "With one log, stretches of it stand in for a held-out run, so the validation error is too low. "
        "Give two logs or more."
    )
    usable = np.zeros(max(run.first + len(run.target) for run in runs), dtype=bool)
    for run in runs:
        usable[run.first :][: len(run.target)] |= run.usable
    held = (np.cumsum(usable) * _STRETCHES // usable.sum()) % _ONE_IN == 2

    def only(rows: np.ndarray) -> ByLog:
        parts = [
            dataclasses.replace(
                run, target=np.where(rows[run.first :][: len(run.target)], run.target, np.nan)
            )
            for run in runs
        ]
        return [("", [part for part in parts if part.usable.any()])]

    return only(~held), only(held)
