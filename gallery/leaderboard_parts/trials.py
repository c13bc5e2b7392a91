"""Whole lives, things that break, and cells that `recommended` was not designed on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl

from cellwire.runner import Cell, Log, compare, fit_cell, load_cell
from cellwire.runner.datasets import find_trials
from cellwire.runner.datasets.trials import LIVES, NEW_CELLS
from cellwire.runner.scenarios.life import delivered

from .scoring import BEST, EARLIER, Record, score
from .tables import table

_CUT_OFF = 2.7
"""Volts, to which both lives are counted."""
_SMOOTHED = f"{BEST}, smoothed"
_BOTH = {name: name for name in (BEST, EARLIER)}


def _figures(cases: pl.DataFrame, prefix: str = "", names: Iterable[str] = _BOTH) -> Iterator[str]:
    """The CRPS, the RMSE and the time in the band, for each of these estimators."""
    for name in names:
        own = cases.filter(estimator=name).select(f"{prefix}{key}" for key in ("crps", "rmse", "coverage"))
        crps, rmse, inside = own.mean().row(0)
        yield "failed" if crps is None else f"{crps:.2f}, {rmse:.2f}, {inside:.0%}"


def _when_new(life: Log, capacity: float) -> Cell:
    third_cycle = delivered(life, capacity, _CUT_OFF)[0][2]
    return fit_cell([life[: third_cycle + 3]], capacity=capacity).cell


def lives(data: Path, workers: int | None) -> str:
    rows = []
    for known in LIVES:
        (sister,), (trial,) = (find_trials(data, known.cell, role) for role in ("fit", "test"))
        log = {trial.name: trial.load()}
        for name, cell in (
            ("new", _when_new(sister.load(), known.capacity)),
            ("life", load_cell(known.cell)),
        ):
            stated = cell.replace({"cut_off_voltage": _CUT_OFF})
            cases = compare(_BOTH, stated, log, ["life", "shallow_life"], smooth=True, workers=workers).cases
            for use, scenario in (("deep", "life"), ("shallow", "shallow_life")):
                own = cases.filter(scenario=scenario)
                capacities = _figures(own, "capacity_", (BEST, _SMOOTHED, EARLIER))
                rows.append([f"{trial.name}, {use}", name, *capacities, *_figures(own)])
    header = ["usable capacity", "with hindsight", "by 0.2.0", "charge taken out", "by 0.2.0"]
    return table(["record", "cell file", *header], rows)


def events(drives: Iterable[Record], workers: int | None) -> str:
    cases = pl.concat(score(record, list(_BOTH), ["events"], workers)[0] for record in drives)
    rows = []
    for (event,), own in cases.group_by(pl.col("case").str.split(",").list.first(), maintain_order=True):
        times = [own.filter(estimator=name)["mislead_time"].drop_nulls() for name in _BOTH]
        shown = (f"{(time > 120).sum()} of {len(time)}, {time.max():,.0f} s" for time in times)
        rows.append([event, *shown, *_figures(own)])
    return table(["event", "misleads", "with 0.2.0", "score", "with 0.2.0"], rows)


def hindsight(records: Iterable[Record], workers: int | None) -> str:
    found = (
        compare(
            BEST, one.cell, {one.name: one.log}, one.scenario, smooth=True, workers=workers
        ).cases.with_columns(group=pl.lit(one.group))
        for one in records
    )
    rows = [
        [group, *_figures(own, names=(BEST, _SMOOTHED))]
        for (group,), own in pl.concat(found, how="diagonal_relaxed").group_by("group", maintain_order=True)
    ]
    return table(["", "on line", "with hindsight"], rows)


def new_cells(data: Path, workers: int | None) -> str:
    rows: list[Sequence[str]] = []
    for known in NEW_CELLS:
        if tests := {trial.name: trial.load() for trial in find_trials(data, known.cell, "test")}:
            logs = [trial.load() for trial in find_trials(data, known.cell, "fit")]
            cell = fit_cell(logs, capacity=known.capacity).cell
            cases = compare(_BOTH, cell, tests, ["drive"], workers=workers).cases
            rows.append([known.title, *_figures(cases), known.credit])
    return table(["cell", f"`{BEST}`", "that of 0.2.0", "measured by"], rows)
