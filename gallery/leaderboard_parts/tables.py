"""The leaderboard's tables, in Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from cellwire.runner import Log, Result
from cellwire.runner.datasets.data_sets import data_set
from cellwire.runner.logs.arrays import stretches

from .scoring import BEST, EARLIER, FAULTS, UNDER_OTHER_FAULTS, Traces

_REST_RATE, _REST_LASTS = 0.001, 60.0
"""A rest is a true current below this, in C, for at least these seconds."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def groups_in(cases: pl.DataFrame) -> list[str]:
    return cases["group"].unique(maintain_order=True).to_list()


def mean_rmse(cases: pl.DataFrame) -> float:
    """Infinite if a case failed, so that a failure never improves a mean."""
    return float(cases["rmse"].fill_null(np.inf).to_numpy().mean())


def _shown(rmse: float) -> str:
    return f"{rmse:.2f}" if np.isfinite(rmse) else "failed"


def _worst(cases: pl.DataFrame) -> str:
    return _shown(cases["rmse"].fill_null(np.inf).to_numpy().max())


def _band(cases: pl.DataFrame) -> list[str]:
    """The time within ±3σ and the mean σ, if the estimator has a band."""
    inside, band = cases.select("coverage", "band").mean().row(0)
    return ["", ""] if inside is None else [f"{inside:.1%}", f"{band / 3:.2f}"]


def _crps(cases: pl.DataFrame) -> float:
    return float(cases["crps"].fill_null(np.inf).to_numpy().mean())


def headline(cases: pl.DataFrame) -> str:
    rows = []
    for (group,), of_group in cases.group_by("group", maintain_order=True):
        means = {name: _crps(own) for (name,), own in of_group.group_by("estimator")}
        best, earlier = (of_group.filter(estimator=name) for name in (BEST, EARLIER))
        ours = [_shown(means.pop(BEST)), f"{_shown(mean_rmse(best))} ({_worst(best)})", *_band(best)]
        before = [_shown(means.pop(EARLIER)), _shown(mean_rmse(earlier)), _band(earlier)[0]]
        rival = min(means, key=means.__getitem__)
        rows.append([group, *ours, *before, f"{_shown(means[rival])} `{rival}`"])
    header = [
        f"`{BEST}`: CRPS",
        "RMSE (worst)",
        "time in ±3σ",
        "mean σ",
        "0.2.0: CRPS",
        "RMSE",
        "time in ±3σ",
    ]
    return table(["", *header, "best CRPS of the others"], rows)


def ranked(cases: pl.DataFrame) -> str:
    """One cell's estimators, best first, with the best of each column in bold."""
    groups = groups_in(cases)
    means = {
        name: [mean_rmse(own.filter(group=group)) for group in groups]
        for (name,), own in cases.group_by("estimator", maintain_order=True)
    }
    least, rows = np.min(list(means.values()), axis=0), []
    for name in sorted(means, key=lambda name: np.mean(means[name])):
        own = cases.filter(estimator=name)
        figures = [
            f"**{_shown(x)}**" if x == best else _shown(x) for x, best in zip(means[name], least, strict=True)
        ]
        rows.append([f"`{name}`", *figures, _worst(own), *_band(own)])
    names = (group.partition(", ")[2] for group in groups)
    return table(["estimator", *names, "worst case", "time in ±3σ", "mean σ"], rows)


def other_faults(cases: pl.DataFrame) -> str:
    rows = []
    for (cell,), of_cell in cases.group_by("cell", maintain_order=True):
        for name in UNDER_OTHER_FAULTS:
            parts = [of_cell.filter(estimator=name, scenario=scenario) for scenario in FAULTS]
            figures = [f"{_shown(mean_rmse(part))} ({_band(part)[0]})" for part in parts]
            rows.append([f"{cell}, `{name}`", *figures])
    return table(["cell, estimator", *FAULTS.values()], rows)


def health(traces: Traces) -> str:
    rows = []
    for record in dict.fromkeys(record for record, _, _ in traces):
        rated, row = data_set(record.cell).capacity, [record.group]
        for name in (BEST, EARLIER):
            own = [trace for key, trace in traces.items() if key[:2] == (record, name)]
            move = max(_largest_move_at_rest(trace, record.log, rated) for trace in own)
            ends = np.array([trace["capacity"][-1] / rated for trace in own])
            row += [f"{move:.2%}", f"{ends.mean():.3f} ({ends.min():.3f} to {ends.max():.3f})"]
        rows.append(row)
    kinds = ("move in a rest", "health at the end")
    return table(["day", *(f"{name}: {kind}" for name in (f"`{BEST}`", "0.2.0") for kind in kinds)], rows)


def _largest_move_at_rest(trace: Result, log: Log, rated: float) -> float:
    """Of ``capacity``, as a part of its value where the rest began."""
    resting = np.abs(np.interp(trace.time, log.time, log.current)) < _REST_RATE * rated
    rests = [slice(max(first - 1, 0), stop) for first, stop in stretches(resting)]
    parts = [trace["capacity"][rows] for rows in rests if np.ptp(trace.time[rows]) >= _REST_LASTS]
    return max((float(np.ptp(part) / part[0]) for part in parts), default=0.0)


def car(cases: pl.DataFrame) -> str:
    rows = []
    for name in cases.filter(scenario="rows").sort("rmse", nulls_last=True)["estimator"]:
        logged, whole = (cases.filter(estimator=name, scenario=scenario) for scenario in ("rows", "time"))
        largest = logged["max_error"].fill_null(np.inf).item()
        rows.append([f"`{name}`", *map(_shown, (mean_rmse(logged), mean_rmse(whole), largest))])
    return table(["estimator", "RMS over the logged rows", "RMS by time, parked hours too", "largest"], rows)
