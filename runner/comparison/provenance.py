"""Why a score may mislead: above all, that the estimator has seen the log before."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ..cells import Cell
from ..engine.smoothed_reference import SMOOTHER
from ..errors import NAMES_SHOWN, listing
from ..graph.build import Built
from ..graph.resources.weights import trained_on
from ..graph.seen_logs import tuned_on
from ..logs import Log
from ..logs.log import no_temperature


def score_warnings(builds: Mapping[str, Built], cell: Cell, logs: Mapping[str, Log]) -> list[str]:
    """Warnings about scoring these estimators on these logs."""
    uses = [(f"fit the cell {cell.name}", [name for name, log in logs.items() if cell.was_fitted_to(log)])]
    for name, built in builds.items():
        for purpose, known in ((f"train {name}", trained_on(built.files)), (f"tune {name}", tuned_on(built))):
            uses.append((purpose, [label for label, log in logs.items() if log.fingerprints & known]))
    found = []
    for purpose, seen in uses:
        if seen:
            found.append(
                f"{listing(seen)} {'was' if len(seen) == 1 else 'were'} used to {purpose}, "
                "so those scores are better than new logs will give."
            )
    return [*found, *log_warnings(list(builds.values()), cell, logs)]


def log_warnings(builds: Sequence[Built], cell: Cell, logs: Mapping[str, Log]) -> Iterator[str]:
    """Warnings about the logs themselves."""
    own = [built.name for built in builds if any(file.stem == SMOOTHER for file in built.files)]
    if own and any(log.reference_is_smoothed for log in logs.values()):
        yield (
            f"{listing(list(dict.fromkeys(own)))} is scored against its own smoothing, "
            "so the errors that it shares with that do not show."
        )
    unknown = {name: log for name, log in logs.items() if log.temperature is None}
    if unknown and any("temperature" in built.inputs for built in builds):
        yield no_temperature(unknown)
    outside = {name: texts for name, log in logs.items() if (texts := cell.range_warnings(log))}
    for texts in list(outside.values())[:NAMES_SHOWN]:
        yield from texts
    if len(outside) > NAMES_SHOWN:
        yield f"{listing(list(outside)[NAMES_SHOWN:])} also left the range in which {cell.name} was fitted."
