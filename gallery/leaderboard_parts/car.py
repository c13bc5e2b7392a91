"""Fit a cell to the first half of a car's month, and follow the car's own gauge through the second."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from cellwire.runner import Cell, Log, LogOptions, fit_cell, load_cell, read_log
from cellwire.runner.comparison import Comparison, compare

FILE, SERIES, RATED = "vehicle#1.xlsx", 91, 150.0
FITTED = Path(__file__).parents[2] / "build" / "leaderboard" / "car.yaml"


def halves(data: Path) -> tuple[Log, Log]:
    log = read_log(next(data.rglob(FILE)), LogOptions(series=SERIES), capacity=RATED)
    return log.between(None, log.duration / 2), log.between(log.duration / 2)


def fitted_cell(log: Log) -> Cell:
    """The fit is slow, so its result is kept. Delete the file to fit again."""
    if not FITTED.exists():
        FITTED.parent.mkdir(parents=True, exist_ok=True)
        fit_cell([log], RATED, name=FITTED.stem).cell.save(FITTED)
    return load_cell(FITTED)


def against_the_gauge(data: Path, estimators: Sequence[str], workers: int | None) -> Comparison:
    """The second half as it was logged, from a wrong guess: scored over its rows, and over all its time."""
    first, second = halves(data)
    as_logged = {"soc0": "far", "profile": False, "period": None}
    scenarios = [{**as_logged, "title": "rows"}, {**as_logged, "title": "time", "by_time": True}]
    named = {name: name for name in estimators}
    return compare(named, fitted_cell(first), second, scenarios, workers=workers)
